"""Writes SEG-Y and SU. Every trace has a known place in the file, so any number of workers can write at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.files import atomic
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers
from seisflow.core.notices import warn
from seisflow.formats.segy import binary_header, text_header, trace_header
from seisflow.formats.segy.layout import Extent, Layout, scalar_for, usual_slots
from seisflow.formats.segy.text_header import Stamp
from seisflow.formats.segy.trace_header import (
    COORDINATE_SCALAR,
    DELAY,
    ELEVATION_SCALAR,
    INTERVAL,
    SAMPLES,
    SEQUENCE,
    TIME_SCALAR,
    UNITS,
    Slot,
)
from seisflow.formats.traces import encodings, trace_codes
from seisflow.formats.traces.encodings import SEGY_CODES, ByteOrder
from seisflow.formats.traces.kept import ORIGIN, Kept

RESERVED = (SAMPLES, INTERVAL, DELAY)
_CORRELATED, _YES = Slot("correlated", 125, "int16"), 2
_MAX_SHORT, _MAX_SIGNED_SHORT = 0xFFFF, 0x7FFF


def is_su(path: Path) -> bool:
    return path.suffix.lower() == ".su"


@dataclass(frozen=True, eq=False)
class Encoder:
    """Turns traces into the bytes of one file."""

    dt: float  # in a depth section, kilometres
    ns: int
    layout: Layout
    su: bool = False
    encoding: str = "ieee"
    order: ByteOrder = "big"
    negate: bool = False
    in_depth: bool = False
    correlated: bool = False  # true says so in the headers; false leaves them as they came
    kept: Kept = field(default_factory=Kept)
    same_traces: bool = False  # they are those of the input, in its order
    extended_texts: int = 0

    @property
    def interval_us(self) -> float:
        return round(self.dt * 1e6, 6)

    @property
    def needs_wide_fields(self) -> bool:
        return self.ns > _MAX_SHORT or self.interval_us > _MAX_SHORT or self.interval_us % 1 != 0

    def position(self, trace: int) -> int:
        """The byte at which a trace starts."""
        start = 0 if self.su else binary_header.SIZE + self.extended_texts * text_header.SIZE
        return start + trace * (trace_header.SIZE + 4 * self.ns)

    def revision(self, ensemble: int) -> int:
        return 2 if self.needs_wide_fields or ensemble > _MAX_SIGNED_SHORT or self.order == "little" else 1

    def file_header(self, cards: Sequence[str], ensemble: int, fold: int = 0, **others: float) -> bytes:
        """`ensemble` is the number of traces in the largest gather. `others` are more of `binary_header.FIELDS`."""
        if self.su:
            return b""
        values: dict[str, float] = {
            "traces_per_ensemble": min(ensemble, _MAX_SIGNED_SHORT),
            "auxiliary_traces": 0,
            "interval_us": _short(self.interval_us),
            "ns": _short(self.ns),
            "format_code": next(code for code, name in SEGY_CODES.items() if name == self.encoding),
            "fold": min(fold, _MAX_SIGNED_SHORT),
            "measurement_system": 1,
            "major_revision": self.revision(ensemble),
            "fixed_length": 1,
            "extended_texts": self.extended_texts,
        } | ({"correlated": _YES} if self.correlated else {})
        if self.revision(ensemble) == 2:
            values |= {
                "extended_traces_per_ensemble": ensemble,
                "extended_ns": self.ns,
                "extended_interval_us": self.interval_us,
                "extended_fold": fold,
                "byte_order_mark": 0x01020304,
            }
        return binary_header.pack(text_header.encode(cards), self.order, self.kept.binary, values | others)

    def traces(self, gather: Gather, first: int, trace_in_cdp: np.ndarray | int = 0) -> np.ndarray:
        """A row of bytes for each trace. `first` traces come before them in the file.

        A header `_delay_ms` gives the time of each trace's first sample, beyond the gather's own start.
        """
        raw = np.empty((len(gather), trace_header.SIZE + 4 * self.ns), np.uint8)
        raw[:, : trace_header.SIZE] = self._headers(gather, np.arange(len(gather)) + first + 1.0, trace_in_cdp)
        samples = 0 - gather.samples if self.negate else gather.samples  # a muted sample stays +0
        encodings.encode(samples, self.encoding, self.order, raw[:, trace_header.SIZE :])
        return raw

    def _headers(self, gather: Gather, numbers: np.ndarray, trace_in_cdp: np.ndarray | int) -> np.ndarray:
        count = len(gather)
        values = {"trace_id": 1, "trace_in_line": numbers, "trace_in_file": numbers, "trace_in_cdp": trace_in_cdp}
        columns = {name: np.full(count, column, np.float64) for name, column in values.items()}
        earlier = self.kept.trace_headers(gather.headers.get(ORIGIN, numbers * self.same_traces))
        columns |= (self._earlier_numbers(earlier, gather, columns) if self.same_traces else {}) | gather.headers
        if self.in_depth:
            code = trace_codes.SU_DEPTH if self.su else trace_codes.DEPTH
            columns["trace_id"] = np.where(columns["trace_id"] == trace_codes.SEISMIC, code, columns["trace_id"])

        header = earlier * self.layout.kept_bytes
        if self.order == "little":
            header = header.take(trace_header.swapped_order(self.su), axis=1)
        fixed = {SAMPLES: _short(self.ns), INTERVAL: _short(self.interval_us), UNITS: 1}
        fixed |= {_CORRELATED: _YES} if self.correlated else {}
        delays = columns.get(DELAY.name, np.zeros(count)) + gather.start_ms
        scalars = self._scalars(columns, bool(delays.any()))
        self._put(header, DELAY, trace_header.scaled(delays, -scalars.get(TIME_SCALAR, 1)))
        fixed |= {Slot("scalar", byte, "int16"): scalar for byte, scalar in scalars.items()}
        for slot, value in fixed.items():
            self._put(header, slot, np.full(count, value))
        for slot in self.layout.slots:
            factor = scalars[slot.scalar_byte] if slot.scalar_byte else slot.scalar
            self._put(header, slot, trace_header.scaled(columns[slot.name], -factor))
        return header

    def _earlier_numbers(self, earlier: np.ndarray, gather: Gather, fresh: Headers) -> Headers:
        """The input's sequence numbers, where it had them; that within the CDP only on traces still in that CDP."""
        numbers = {slot.name: slot.read(earlier, "big") for slot in SEQUENCE if self.kept.filled[slot.span].any()}
        if "trace_in_cdp" in numbers:
            same_cdp = gather.headers.get("cdp", 0) == trace_header.CDP.read(earlier, "big")
            numbers["trace_in_cdp"] = np.where(same_cdp, numbers["trace_in_cdp"], fresh["trace_in_cdp"])
        if self.kept.first and self.kept.first.count != self.kept.count:  # files were joined, or traces set aside
            return {name: column for name, column in numbers.items() if name == "trace_in_cdp"}
        return numbers

    def _scalars(self, columns: Mapping[str, np.ndarray], delayed: bool) -> dict[int, int]:
        scalars = {byte: self.kept.scalars.get(byte, 1) for byte in (ELEVATION_SCALAR, COORDINATE_SCALAR)}
        for byte in {slot.scalar_byte for slot in self.layout.slots if slot.scalar_byte} - set(self.layout.scalars):
            members = [(slot, Extent.of(columns[slot.name])) for slot in self.layout.slots if slot.scalar_byte == byte]
            scalars[byte] = scalar_for(byte, members)
        scalars |= ({TIME_SCALAR: 1} if delayed and TIME_SCALAR in scalars else {}) | self.layout.scalars
        if scalars.get(TIME_SCALAR) == 1 and self.kept.scalars.get(TIME_SCALAR) != 1:
            scalars[TIME_SCALAR] = 0  # which stands for one, and is all that revision 0 knows
        return scalars

    def _put(self, header: np.ndarray, slot: Slot, stored: np.ndarray) -> None:
        if "int" in slot.type:
            stored, limits = np.rint(np.nan_to_num(stored)), np.iinfo(slot.type)
            if (outside := (stored < limits.min) | (stored > limits.max)).any():
                misfit = f"{slot.name} does not fit the {slot.type} at byte {slot.byte}"
                if slot.name != "fold" and not slot.name.endswith("_ms"):
                    raise InputError(f"{misfit}, as {stored[outside][0]:.0f}; give it another type or scalar")
                warn(f"{misfit} and is clipped; give it another place under headers")
                stored = stored.clip(limits.min, limits.max)
        encodings.encode(stored[:, None], slot.type, self.order, header[:, slot.span])


def _short(value: float) -> int:
    """A value for a two-byte field; zero sends a reader to the wider field of revision 2."""
    return round(value) if value <= _MAX_SHORT else 0


def su_objection(dt: float, ns: int) -> str | None:
    """Why SU cannot hold such traces, if it cannot."""
    if not Encoder(dt, ns, Layout(())).needs_wide_fields:
        return None
    return (
        f"SU holds up to {_MAX_SHORT} samples at a whole number of microseconds up to {_MAX_SHORT},"
        f" not {ns} at {dt * 1e6:g}; write SEG-Y"
    )


def write_gathers(path: Path | str, gathers: Iterable[Gather], text: Sequence[str] = ()) -> None:
    """Write gathers that share a time axis and headers as they come: SU if the name ends in .su, otherwise SEG-Y."""
    path, gathers = Path(path), iter(gathers)
    if (first := next(gathers, None)) is None:
        raise InputError(f"{path}: there are no traces to write")
    su = is_su(path)
    if su and (objection := su_objection(first.dt, first.ns)):
        raise InputError(f"{path}: {objection}")
    encoder = Encoder(
        first.dt, first.ns, Layout(tuple(usual_slots(first.headers, su))), su, order="little" if su else "big"
    )
    stamp = Stamp(None, encoder.layout.listed).lines()
    cards = text_header.cards([*text[: text_header.LINES - len(stamp)], *stamp], encoder.revision(len(first)))
    with atomic(path) as temporary, temporary.open("wb") as file:
        file.write(encoder.file_header(cards, ensemble=len(first)))
        count = 0
        for gather in chain([first], gathers):
            if (gather.dt, gather.ns) != (first.dt, first.ns):
                raise ValueError("the gathers of one file must share a time axis")
            file.write(encoder.traces(gather, count).data)
            count += len(gather)
