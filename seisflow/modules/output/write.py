"""Delivery: SEG-Y, SU, or a table of headers."""

import hashlib
import io
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, combinations, pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from seisflow.core.errors import InputError
from seisflow.core.files import atomic, write_text
from seisflow.core.gather import Gather
from seisflow.core.grouping import GatherIndex
from seisflow.core.headers import Headers, missing_header
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import ExistingHeader, HeaderName, OutputFile, param
from seisflow.formats.segy import binary_header, text_header, trace_header, writer
from seisflow.formats.segy.layout import Layout
from seisflow.formats.segy.trace_header import COORDINATE_SCALAR, ELEVATION_SCALAR, TIME_SCALAR, HeaderByte, Slot
from seisflow.formats.segy.writer import Encoder
from seisflow.formats.traces import line_geometry
from seisflow.formats.traces.encodings import ByteOrder
from seisflow.formats.traces.kept import Kept
from seisflow.formats.traces.time_axis import Records, on_axis
from seisflow.modules.base import Module, Objection, Reads
from seisflow.modules.line import Line
from seisflow.modules.output._segy_headers import (
    binary_fields,
    may_be_pings,
    numbers_in_gather,
    trace_layout,
    with_delays,
)
from seisflow.modules.output._text_header import compose
from seisflow.modules.state import State

_TASK_BYTES = 16 << 20
_HEADER_BYTES = 500  # in memory for each trace
_TABLE_ROWS = 20_000
_TABLE = ("shotpoint", "cdp", "cdp_x_m", "cdp_y_m")
_TEXT = ("title", "text", "extended_text")
_UNUSED = {
    "SEG-Y": ("columns",),
    "SU": ("columns", "format", *_TEXT),
    "CSV": ("format", "start", "byte_order", "headers", "polarity", "coordinate_scalar", "keep", *_TEXT),
}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


Places = Annotated[list[HeaderByte], BeforeValidator(_listed, json_schema_input_type=Any)]
Text = Annotated[list[str], BeforeValidator(_listed, json_schema_input_type=str | list[str]), Field(max_length=30)]


@dataclass(frozen=True)
class Written:
    """A delivered file, for the archive listing."""

    path: Path
    kind: str  # "SEG-Y", "SU" or "CSV"
    size: int
    mtime_ns: int
    sha256: str
    traces: int
    described: str = field(repr=False)  # for `is_current`, and not for the listing
    title: str = ""
    sample_format: str = ""
    polarity: str = ""  # empty if nobody has stated it
    text_header: tuple[str, ...] = ()
    byte_map: tuple[Slot, ...] = ()


class Write(Module):
    """Write the traces as SEG-Y or SU, or their headers as a CSV table; the file's suffix decides which.

    The traces go on unchanged, and are written in the order of the last sort or gather. The file appears only when it
    is complete. SEG-Y is revision 1, or revision 2 where a size or the byte order needs it, with lengths in metres. Its
    text header is made from the flow's `about` values, the steps that these traces passed through and the geometry in
    their headers, and lists the header bytes, so that seisflow can read the file back as it was.

    Headers go to their standard bytes, and to any that the input had them at, unless `headers` moves them; one with no
    such place is written only if it is given one. The input's text, its binary header's fields and the trace header
    words that have no name are kept; of those words, only the ones that every trace shared outlast a stack.

    A CSV file has a row for each trace: after `stack` it is the shotpoint-to-CDP table. It replaces only a table
    that this project wrote and nobody has changed; any other file of that name stays, with a warning.
    """

    name = "write"
    example = "write: {path: out/final.sgy, polarity: seg_negative, headers: {cdp_x_m: 193, cdp_y_m: 197}}"
    main = "path"
    makes = "file"

    path: OutputFile = param(..., "The file: SU if it ends in .su, a table of headers if in .csv, otherwise SEG-Y.")
    format: Literal["ieee", "ibm"] = param("ieee", "The kind of four-byte float for SEG-Y samples.")
    start: Literal["zero", "recorded"] = param(
        "zero", "Where the traces start: at time zero, or after their recording delay, which is then kept in byte 109."
    )
    byte_order: ByteOrder | None = param(None, "By default big for SEG-Y and little for SU.")
    polarity: Literal["seg_positive", "seg_negative"] | None = param(
        None,
        "Whether an increase in impedance is written as a positive or a negative number. By default the samples are"
        " written as they are, and a polarity is stated only if the input or a step gave one. Samples of unknown"
        " polarity are taken to be positive.",
    )
    headers: dict[HeaderName, Places] = param(
        {},
        "Other places for headers: name: byte, name: {byte, type, scalar}, a list of those, or null to leave one out.",
    )
    coordinate_scalar: Literal[-10_000, -1000, -100, -10, 1, 10, 100, 1000, 10_000] | None = param(
        None,
        "The scalar in byte 71. By default the input's, unless that would lose digits; otherwise -100, for"
        " centimetres, or the next that does not overflow.",
    )
    title: str | None = param(None, "The name of the dataset in the text header; by default the flow's name.")
    text: Text = param([], "More lines for the text header.")
    keep: list[Literal["text", "binary_header", "trace_headers"]] = param(
        ["text", "binary_header", "trace_headers"],
        "What is passed on from the input.",
    )
    extended_text: bool | None = param(
        None,
        "Whether text of the input that does not fit the text header goes in extended ones, which ObsPy and some older"
        " programs cannot read. By default only in a plain copy, or if the input has such headers itself.",
    )
    columns: list[ExistingHeader] | None = param(
        None, "The headers in a CSV file; by default those of shotpoint, cdp, cdp_x_m and cdp_y_m that the data has."
    )

    @property
    def kind(self) -> str:
        return {".su": "SU", ".csv": "CSV"}.get(self.path.suffix.lower(), "SEG-Y")

    @property
    def reads_window(self) -> bool:
        return self.start == "recorded"

    def check(self, state: State) -> Iterator[Objection]:
        for name in _UNUSED[self.kind]:
            if getattr(self, name) != type(self).model_fields[name].default:
                yield name, f"has no effect on a {self.kind} file"
        if self.path.is_dir():
            yield "path", f"{self.path} is a folder"
        elif self.path.suffix.lower() in (".segd", ".sgd"):
            yield "path", "SEG-D cannot be written; end the name in .sgy, .su or .csv"
        elif self.path.suffix.lower() in (".sg2", ".seg2", ".gz"):
            warn(f"{self.path.name} will be plain SEG-Y, whatever its name")
        if self.kind == "CSV" and not self._columns(state):
            yield "columns", "name the headers to list: the data has no shotpoints or CDPs here"
        if self.kind == "SU" and (
            objection := writer.su_objection(state.dt, state.held_ns if self.reads_window else state.ns)
        ):
            yield "path", objection
        if self.kind != "CSV" and state.windowed and "start" not in self.model_fields_set:
            times = state.ns / state.held_ns
            warn(f"padding to time zero makes the file {times:.0f} times larger; `start: recorded` keeps the delay")
        if self.polarity and state.facts.get("signal") == "envelope":
            yield "polarity", "envelopes have no polarity"
        yield from (("headers", objection) for objection in self._misplaced(state))

    def _misplaced(self, state: State) -> Iterator[str]:
        known = state.headers | {"trace_id", *(slot.name for slot in trace_header.SEQUENCE)}
        yield from (
            missing_header(name, known) for name, places in self.headers.items() if places and name not in known
        )
        try:
            slots = [slot for slots in self._chosen().values() for slot in slots]
        except ValueError as error:
            yield str(error)
            return
        scalars = {slot.scalar_byte for slot in slots} - {TIME_SCALAR} | {ELEVATION_SCALAR, COORDINATE_SCALAR}
        fixed = [Slot("the scalar", byte, "int16") for byte in scalars if byte]
        fixed += [Slot("the time axis", slot.byte, slot.type) for slot in writer.RESERVED]
        for one, other in combinations([*slots, *fixed], 2):
            if one.bytes & other.bytes:
                yield f"{one.name} at byte {one.byte} overlaps {other.name} at byte {other.byte}"

    def _chosen(self) -> dict[str, list[Slot]]:
        return {name: [place.slot(name) for place in places] for name, places in self.headers.items()}

    def _columns(self, state: State) -> list[str]:
        return self.columns or [name for name in _TABLE if name in state.headers]

    def design_reads(self) -> Reads:
        return "headers" if self.kind == "CSV" else "samples"

    def _described(self) -> str:
        """What goes into the file besides the traces, and may change when they do not."""
        state = self.context.state
        return repr((state.history, sorted(state.facts.items()), state.nmo, state.stacked, state.migrated, state.order))

    def is_current(self, product: Written) -> bool:
        try:
            status = self.path.stat()
        except OSError:
            return False
        untouched = (product.path, product.size, product.mtime_ns) == (self.path, status.st_size, status.st_mtime_ns)
        return untouched and product.described == self._described()

    def design(self, line: Line) -> Written:
        state = self.context.state
        if line.count == 0:
            raise InputError(f"there are no traces to write to {self.path}")
        order = line.gathers(state.order).traces if state.order else np.arange(line.count)
        if self.kind == "CSV":
            write_text(self.path, self._table(line, order))
            details, checksum = {}, _checksum(self.path, None)
        else:
            with atomic(self.path) as temporary:
                details = self._write_traces(line, order, temporary)
                [checksum] = line.map(partial(_checksum, temporary), [order[:1]])
        status = self.path.stat()
        size, written_ns = status.st_size, status.st_mtime_ns
        return Written(self.path, self.kind, size, written_ns, checksum, line.count, self._described(), **details)

    def findings(self) -> dict[str, str]:
        written: Written = self.product
        return {"File": written.path.name, "Traces": f"{written.traces:,}", "Size": f"{written.size:,} bytes"}

    def _table(self, line: Line, order: np.ndarray) -> str:
        # Only header names and numbers reach the file, and neither can be taken for a formula.
        names = self._columns(self.context.state)
        columns, text = line.columns(*names), io.StringIO()
        text.write(",".join(names) + "\n")
        for first in range(0, len(order), _TABLE_ROWS):
            rows = np.column_stack([columns[name][order[first : first + _TABLE_ROWS]] for name in names])
            np.savetxt(text, rows.round(4) + 0.0, fmt="%.14g", delimiter=",")  # the sum turns -0 into 0
        return text.getvalue()

    def _write_traces(self, line: Line, order: np.ndarray, temporary: Path) -> dict[str, Any]:
        state, su = self.context.state, self.kind == "SU"
        kept, headers = self._kept(), line.columns(*line_geometry.NAMES)
        layout = trace_layout(line, state, headers, kept, self._chosen(), su, self.coordinate_scalar)
        records = Records(np.zeros(line.count), state.ns)
        if self.start == "recorded" and state.recorded_ms is not None:
            layout, records = with_delays(line, state, layout, kept, su)
        held = state.facts.get("polarity") if state.facts.get("polarity") in binary_header.POLARITY_CODES else None
        polarity = self.polarity or held or ""
        lines, stanzas = ([], b"") if su else self._text(headers, layout, kept, polarity)
        encoder = Encoder(
            state.dt,
            records.ns,
            layout,
            su,
            self.format,
            self.byte_order or ("little" if su else "big"),
            negate=self.polarity not in (None, held or "seg_positive"),
            in_depth=state.in_depth,
            correlated=state.facts.get("correlated") == "yes",
            kept=kept,
            same_traces=state.order is None and line.count == kept.count,
            extended_texts=len(stanzas) // text_header.SIZE,
        )

        in_cdp = numbers_in_gather(headers["cdp"][order]) if "cdp" in headers else np.zeros(len(order), np.int32)
        fields = binary_fields(state, headers, int(in_cdp.max()), encoder, polarity)
        cards = () if su else text_header.cards(lines, encoder.revision(fields["ensemble"]))
        temporary.write_bytes(encoder.file_header(cards, **fields) + stanzas)

        blocks = self._blocks(line, order, records.ns)
        task, delays = partial(_write_block, temporary, encoder), records.delays_ms[order]
        per_block = ([column[block] for block in blocks] for column in (order, in_cdp, delays))
        line.map(task, *per_block, [block.start for block in blocks])
        return {
            "title": self.title or state.facts.get("name", ""),
            "sample_format": self.format,
            "polarity": polarity,
            "text_header": cards,
            "byte_map": tuple(sorted(layout.slots, key=lambda slot: slot.byte)),
        }

    def _blocks(self, line: Line, order: np.ndarray, ns: int) -> list[slice]:
        """The tasks, as places in the file. Each is small both as it is read and as it is written."""
        edges = set(range(0, len(order), max(_TASK_BYTES // (4 * ns + _HEADER_BYTES), 1)))
        if self.reads_window:
            pieces = line.blocks(GatherIndex(order, np.arange(len(order) + 1)), _TASK_BYTES / 1e6, whole_gathers=False)
            edges.update(accumulate(len(piece.traces) for piece in pieces))
        return [slice(*pair) for pair in pairwise(sorted({*edges, len(order)}))]

    def _kept(self) -> Kept:
        """What the user wants passed on from the input."""
        kept: Kept = self.context.state.kept or Kept()
        if "trace_headers" not in self.keep:
            kept = Kept(kept.text, kept.binary, kept.numbering)
        return kept if "binary_header" in self.keep else replace(kept, binary=b"")

    def _text(self, headers: Headers, layout: Layout, kept: Kept, polarity: str) -> tuple[list[str], bytes]:
        """The lines of the text header, and the extended headers."""
        state = self.context.state
        facts = state.facts | {"polarity": polarity}
        if "depth_interval_m" in facts:
            facts["depth_interval_m"] = f"{state.dt * 1e3:.9g}"  # it may have been resampled since
        states = frozenset(name for name in ("nmo", "stacked", "migrated") if getattr(state, name))
        stamp = text_header.Stamp(
            None if may_be_pings(state, kept) else states,
            layout.listed,
            facts,
            frozenset((np.flatnonzero(layout.kept_bytes & kept.unknown) + 1).tolist()),
        )
        earlier = kept.text if "text" in self.keep else ()
        stanzas = kept.first.stanzas() if kept.first and "text" in self.keep and self.extended_text is not False else []
        may_extend = bool(stanzas or not state.history) if self.extended_text is None else self.extended_text
        text = compose(state, headers, self.title, self.text, stamp, earlier, may_extend)
        if not text.complete:
            warn("the text header's 40 lines cannot hold everything, so it is shortened")
        if text.left_out:
            notice(f"{text.left_out} lines of the input's text find no room; `extended_text: true` keeps them")
        if (text.overflow or stanzas) and self.extended_text is None:
            notice("the input's text goes in extended headers; for programs that cannot read those, see extended_text")
        return text.lines, b"".join([text_header.stanza(text.overflow) if text.overflow else b"", *stanzas])


def _write_block(
    path: Path, encoder: Encoder, traces: Gather, in_cdp: np.ndarray, delays_ms: np.ndarray, first: int
) -> None:
    samples = on_axis(traces.samples, traces.first - delays_ms / (traces.dt * 1e3), encoder.ns)
    traces = Gather(samples, traces.dt, traces.headers | {trace_header.DELAY.name: delays_ms})
    with path.open("r+b") as file:
        file.seek(encoder.position(first))
        file.write(encoder.traces(traces, first, in_cdp).data)


def _checksum(path: Path, _: Gather | None) -> str:
    """Shaped as a task, so that a worker reads the file back and the client need not."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
