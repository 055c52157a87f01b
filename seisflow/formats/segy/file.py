"""SEG-Y and SU files: their layout is settled once, and then traces are read in bulk."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import Headers
from seisflow.core.notices import notice, warn
from seisflow.formats.segy import places, sample_kinds, shape, text_header, trace_header
from seisflow.formats.segy.binary_header import FileHeader, read_file_header
from seisflow.formats.segy.framing import Framing, stated_shape, variable_length
from seisflow.formats.segy.text_header import Stamp
from seisflow.formats.segy.trace_header import (
    COORDINATES,
    INTERVAL,
    LAST_SU_BYTE,
    SAMPLES,
    STANDARD_SLOTS,
    WEIGHT,
    Slot,
    byte_mask,
)
from seisflow.formats.text.units import FOOT
from seisflow.formats.traces import encodings
from seisflow.formats.traces.encodings import SEGY_CODES, ByteOrder
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.formats.traces.trace_file import bytes_at, opened, read_headers, read_records, record_blocks, size_of

_PROBED_HEADERS, _PROBED_TRACES = 256, 16
_VELOCITY_BYTES = slice(90, 94)  # weathering and subweathering velocity
# What every writer sets for itself, and the standard places of named headers.
_NEVER_KEPT = (
    *trace_header.SEQUENCE,
    *(slot for slot in STANDARD_SLOTS if slot.byte <= LAST_SU_BYTE),
    *(SAMPLES, INTERVAL, trace_header.DELAY, trace_header.UNITS),
)


@dataclass(frozen=True, eq=False)
class SegyFile:
    """A `TraceFile` for SEG-Y, or for SU, which is SEG-Y without the file header."""

    path: Path
    framing: Framing
    encoding: str
    sample_order: ByteOrder
    dt: float
    slots: tuple[Slot, ...]
    feet: bool = False
    header: FileHeader | None = None
    stamp: Stamp | None = None
    text: tuple[str, ...] = ()
    moved: tuple[Slot, ...] = ()  # the places that the user or the stamp gave
    facts: dict[str, str] = field(default_factory=dict)
    interleaved: bool = False  # the samples are the real and imaginary parts of an analytic signal, in turn

    @property
    def count(self) -> int:
        return self.framing.count

    @property
    def unnamed(self) -> np.ndarray:
        """A mask of the trace header's bytes that are read as nothing."""
        shared = (trace_header.TIME_SCALAR, trace_header.TIME_SCALAR + 1)  # it stays unless times are written
        named = {byte for slot in (*_NEVER_KEPT, *self.slots) for byte in slot.footprint - set(shared) | slot.bytes}
        return ~byte_mask(named)

    @property
    def unassigned(self) -> np.ndarray:
        """A mask of the bytes that have a meaning in later revisions, but none in this file."""
        if self.stamp:
            return byte_mask(self.stamp.unknown)
        later = set(range(LAST_SU_BYTE + 1, 233)) - {byte for slot in self.slots for byte in slot.footprint}
        return byte_mask(() if self.header and self.header.revision else later)

    def headers(self, rows: np.ndarray, names: Collection[str] | None = None) -> Headers:
        return self._decode(read_headers(self.path, self.framing.starts(rows), self._read_bytes), rows, names)

    def stored_headers(self, rows: np.ndarray) -> np.ndarray:
        """The trace headers' bytes, big-endian and with their velocities in metres."""
        return self._standardised(read_headers(self.path, self.framing.starts(rows), trace_header.SIZE))

    def read(self, rows: np.ndarray, names: Collection[str]) -> tuple[np.ndarray, Headers]:
        raw = np.empty((len(rows), self._read_bytes), np.uint8)
        samples = np.empty((len(rows), self.framing.lengths(rows).max()), np.float32)
        finite = np.empty(len(rows), bool)
        for block, records in _record_blocks(self.path, self.framing, rows):
            raw[block] = records[:, : self._read_bytes]
            finite[block] = encodings.decode_into(samples, block.start, records, self.encoding, self.sample_order)
        if WEIGHT in self.slots and (weights := WEIGHT.read(raw, self.framing.order)).any():
            finite[:] = False
            with np.errstate(over="ignore"):
                samples = np.ldexp(samples, -weights.astype(np.int32)[:, None])
        if self.interleaved:
            return sample_kinds.real_trace(samples), self._decode(raw, rows, names)
        return samples, self._decode(raw, rows, names) | {"_finite": finite}

    def stanzas(self) -> list[bytes]:
        """The extended text headers and the trailer's, but for those that describe how this file is stored."""
        if not self.header:
            return []
        with opened(self.path) as file:
            spans = (self.header.end, self.framing.start), (self.framing.end, size_of(file))
            starts = (start for first, stop in spans for start in range(first, stop, text_header.SIZE))
            blocks = [bytes_at(file, start, text_header.SIZE) for start in starts]
        return text_header.lasting(blocks)

    @property
    def _read_bytes(self) -> int:
        return min(self.framing.header_bytes, 2 * trace_header.SIZE)

    def _standardised(self, raw: np.ndarray) -> np.ndarray:
        stored = raw[:, : trace_header.SIZE]
        if self.framing.order == "little":
            stored = stored.take(trace_header.swapped_order(su=self.header is None), axis=1)
        if self.feet:
            stored = stored.copy()
            velocities = stored[:, _VELOCITY_BYTES].view(">i2")
            velocities[:] = np.rint(velocities * FOOT)
        return stored

    def _decode(self, raw: np.ndarray, rows: np.ndarray, names: Collection[str] | None) -> Headers:
        slots = [slot for slot in self.slots if names is None or slot.name in names]
        headers = trace_header.read_slots(slots, raw, self.framing.order)
        if self.feet:  # coordinates wait until it is known that they are not angles
            headers |= {name: headers[name] * FOOT for name in headers if name[-2:] == "_m" and name not in COORDINATES}
        if self.interleaved and INTERVAL.name in headers:
            headers[INTERVAL.name] = headers[INTERVAL.name] / 2
        if names is None and self.slots:
            headers |= {"_stated_samples": SAMPLES.read(raw, self.framing.order), "_stored": self._standardised(raw)}
        return headers | {"_samples": self.framing.lengths(rows), "_feet": np.full(len(rows), self.feet)}

    def layout(self) -> dict[str, str]:
        framing = self.framing
        return {
            "format": f"SEG-Y revision {self.header.revision}" if self.header else "SU",
            "byte order": f"{framing.order}-endian",
            "sample format": self.encoding,
            "first trace at byte": str(framing.start + 1),
            "trace header bytes": str(framing.header_bytes),
            "samples stored": f"{'' if framing.edges is None else 'up to '}{framing.ns}",
        }

    def with_own_lengths(self) -> "SegyFile":
        """The file with each trace as long as its header says, if it can be read so."""
        with opened(self.path) as file:
            framing = variable_length(file, self.framing) if self.framing.every == 1 else None
        return replace(self, framing=framing) if framing and framing.fills_file else self


def _record_blocks(path: Path, framing: Framing, rows: np.ndarray) -> Iterable[tuple[slice, np.ndarray]]:
    if framing.edges is None:
        return record_blocks(path, framing.starts(rows), framing.stride)
    return [(slice(0, len(rows)), _records(path, framing, rows))]


def _records(path: Path, framing: Framing, rows: np.ndarray) -> np.ndarray:
    """The bytes of whole traces, padded to the longest."""
    if framing.edges is None:
        return read_records(path, framing.starts(rows), framing.stride)
    lengths = framing.header_bytes + framing.lengths(rows) * framing.sample_bytes
    raw = np.zeros((len(rows), lengths.max()), np.uint8)
    for length in np.unique(lengths).tolist():
        alike = lengths == length
        raw[alike, :length] = read_records(path, framing.starts(rows[alike]), length)
    return raw


def open_segy(path: Path, spec: InputSpec) -> SegyFile:
    with opened(path) as file:
        header = read_file_header(file, path, spec.byte_order)
        encoding = spec.format if spec.format in SEGY_CODES.values() else SEGY_CODES.get(header.format_code)
        if encoding is None:
            raise InputError(
                f"{path}: byte {header.label_bytes + 3225}: {header.format_code} is not a SEG-Y sample format code;"
                " if this is SEG-Y, give input.format (such as ibm, ieee or int16), or else input.format su or segd"
            )
        if header.label_bytes:
            notice("skipped a 128-byte tape label")
        if header.order == "little" and not spec.byte_order:
            notice("the SEG-Y is little-endian")
        framing = shape.frame_segy(file, path, header, encodings.width(encoding), spec)
        shape.check_tail(path, framing, spec)
        if header.traces and header.traces != framing.count:
            warn(f"{path}: the binary header counts {header.traces} traces, but the file holds {framing.count}")
        headerless = shape.is_headerless(file, framing) and bool(header.interval_us)
        if headerless:
            warn("the first trace header is blank and the others hold no header values: all are ignored")
            dt = (spec.sample_interval_ms or header.interval_us / 1e3) / 1e3
        else:
            dt = shape.sample_interval(file, path, framing, header.interval_us, spec)
        text = bytes_at(file, header.label_bytes, text_header.SIZE)
    stamp = Stamp.find(text_header.decode(text))
    encoding, order = (
        (encoding, framing.order) if stamp or encoding == spec.format else _checked(path, framing, encoding)
    )
    feet = spec.units == "feet" if spec.units else header.feet
    if feet and not spec.units:
        notice("lengths are in feet, says the binary header: converted to metres")
    slots = () if headerless else places.segy_slots(_probe(path, framing), header.revision, stamp, encoding, spec)
    moved = tuple(slot for slot in slots if slot.name in spec.headers or (stamp and slot in stamp.slots))
    facts = ({"polarity": header.polarity} if header.polarity else {}) | (stamp.facts if stamp else {})
    contents = text_header.contents(text)
    found = SegyFile(path, framing, encoding, order, dt, slots, feet, header, stamp, contents, moved, facts)
    return found if stamp and not spec.signal else _with_signal(found, spec)


def open_su(path: Path, spec: InputSpec) -> SegyFile:
    told = spec.format in SEGY_CODES.values()
    with opened(path) as file:
        framing = shape.frame_su(file, spec)
        if framing is None:
            counts = " or ".join(f"{stated_shape(file, 0, order)[0]} ({order}-endian)" for order in shape.ORDERS)
            raise InputError(
                f"{path}: byte 115: traces of {counts} samples do not fit the file's {size_of(file)} bytes;"
                " if this is SU, give input.samples and input.byte_order"
            )
        if not spec.byte_order:
            notice(f"the SU data is {framing.order}-endian")
        shape.check_tail(path, framing, spec)
        dt = shape.sample_interval(file, path, framing, None, spec)
    encoding, order = str(spec.format), framing.order
    if not told and framing.sample_bytes == 2:
        warn("the traces have room for two bytes a sample: read as 16-bit integers; input.format overrides")
        encoding = "int16"
    elif not told:
        encoding, order = _checked(path, framing, "ieee")
    slots = places.su_slots(_probe(path, framing), encoding, spec)
    moved = tuple(slot for slot in slots if slot.name in spec.headers)
    return _with_signal(SegyFile(path, framing, encoding, order, dt, slots, spec.units == "feet", moved=moved), spec)


def _probe(path: Path, framing: Framing) -> places.Probe:
    starts = framing.starts(framing.spread(_PROBED_HEADERS))
    return places.Probe(read_headers(path, starts, framing.header_bytes), framing.order)


def _checked(path: Path, framing: Framing, encoding: str) -> tuple[str, ByteOrder]:
    """The encoding and byte order of the samples, now that their bits have been seen."""
    if encoding not in ("ibm", "ieee"):
        return encoding, framing.order
    raw = _records(path, framing, framing.spread(_PROBED_TRACES))
    words = raw[:, framing.header_bytes :][:, :16_000].ravel()
    supposed = sample_kinds.as_supposed_floats(words, framing.order, path) if encoding == "ieee" else None
    if supposed and supposed != ("ieee", framing.order):
        return supposed
    return sample_kinds.float_kind(words, framing.order, encoding), framing.order


def _with_signal(file: SegyFile, spec: InputSpec) -> SegyFile:
    """The file as what its traces hold: a sub-bottom profiler may record the envelope or the analytic signal."""
    signal, pairing = spec.signal, None
    if signal == "analytic" or (signal is None and file.dt <= sample_kinds.PROFILER_INTERVAL):
        firsts = np.unique(file.framing.spread(_PROBED_TRACES) // 2 * 2)
        rows = np.column_stack([firsts, firsts + 1]).ravel()
        traces = np.nan_to_num(file.read(rows[rows < file.count], ())[0], posinf=0, neginf=0).astype(np.float64)
        pairing = sample_kinds.analytic_pairing(traces)
        if signal is None and sample_kinds.is_envelope(traces):
            notice("no sample is negative, so the traces are taken to be envelopes; input.signal overrides")
            signal = "envelope"
    if pairing == "traces":
        notice("every second trace is the imaginary part of an analytic signal, and is left out; see input.signal")
        return replace(file, framing=replace(file.framing, count=file.count // 2, every=2))
    if pairing or signal == "analytic":
        notice(
            f"the samples are pairs of an analytic signal, {file.dt * 1e3:g} ms apart: read as the real trace at half"
            " that interval; see input.signal"
        )
        return replace(file, dt=file.dt / 2, interleaved=True)
    facts = {
        name: value for name, value in file.facts.items() if name != ("polarity" if signal == "envelope" else "signal")
    }
    return replace(file, facts=facts | ({"signal": "envelope"} if signal == "envelope" else {}))
