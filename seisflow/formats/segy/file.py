"""SEG-Y and SU files: their layout is settled once, and then traces are read in bulk."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import Headers
from seisflow.core.notices import notice, warn
from seisflow.formats.segy import places, sample_kinds, text_header, trace_header
from seisflow.formats.segy.binary_header import FileHeader, read_file_header
from seisflow.formats.segy.framing import Framing, fixed_length, stated_shape, variable_length
from seisflow.formats.segy.text_header import Stamp
from seisflow.formats.segy.trace_header import (
    COORDINATES,
    FOOT,
    INTERVAL,
    LAST_SU_BYTE,
    SAMPLES,
    STANDARD_SLOTS,
    WEIGHT,
    Slot,
    byte_mask,
)
from seisflow.formats.traces import encodings
from seisflow.formats.traces.encodings import SEGY_CODES, ByteOrder
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.formats.traces.trace_file import MAX_SAMPLES, bytes_at, opened, read_headers, read_records, size_of

ORDERS: tuple[ByteOrder, ...] = ("big", "little")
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
        raw = _records(self.path, self.framing, rows)
        samples = encodings.decode(raw[:, self.framing.header_bytes :], self.encoding, self.sample_order)
        if WEIGHT in self.slots and (weights := WEIGHT.read(raw, self.framing.order)).any():
            with np.errstate(over="ignore"):
                samples = np.ldexp(samples, -weights.astype(np.int32)[:, None])
        if self.interleaved:
            samples = sample_kinds.real_trace(samples)
        return samples, self._decode(np.ascontiguousarray(raw[:, : self._read_bytes]), rows, names)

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
        framing = _frame_segy(file, path, header, encodings.width(encoding), spec)
        _check_tail(path, framing, spec)
        if header.traces and header.traces != framing.count:
            warn(f"{path}: the binary header counts {header.traces} traces, but the file holds {framing.count}")
        headerless = _is_headerless(file, framing) and bool(header.interval_us)
        if headerless:
            warn("the first trace header is blank and the others hold no header values: all are ignored")
            dt = (spec.sample_interval_ms or header.interval_us / 1e3) / 1e3
        else:
            dt = _interval(file, path, framing, header.interval_us, spec)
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
        framing = frame_su(file, spec)
        if framing is None:
            counts = " or ".join(f"{stated_shape(file, 0, order)[0]} ({order}-endian)" for order in ORDERS)
            raise InputError(
                f"{path}: byte 115: traces of {counts} samples do not fit the file's {size_of(file)} bytes;"
                " if this is SU, give input.samples and input.byte_order"
            )
        if not spec.byte_order:
            notice(f"the SU data is {framing.order}-endian")
        _check_tail(path, framing, spec)
        dt = _interval(file, path, framing, None, spec)
    encoding, order = str(spec.format), framing.order
    if not told and framing.sample_bytes == 2:
        warn("the traces have room for two bytes a sample: read as 16-bit integers; input.format overrides")
        encoding = "int16"
    elif not told:
        encoding, order = _checked(path, framing, "ieee")
    slots = places.su_slots(_probe(path, framing), encoding, spec)
    moved = tuple(slot for slot in slots if slot.name in spec.headers)
    return _with_signal(SegyFile(path, framing, encoding, order, dt, slots, spec.units == "feet", moved=moved), spec)


def frame_su(file: BinaryIO, spec: InputSpec) -> Framing | None:
    """Samples have four bytes unless the user says otherwise, or only two bring one header after another."""
    if spec.format in SEGY_CODES.values():
        return _frame_su(file, spec, encodings.width(str(spec.format)))
    usual = _frame_su(file, spec, 4)
    narrow = None if usual and usual.agreement > 0.9 else _frame_su(file, spec, 2)
    return narrow if narrow and narrow.agreement > 0.9 else usual


def _frame_su(file: BinaryIO, spec: InputSpec, sample_bytes: int) -> Framing | None:
    framings = []
    for order in [spec.byte_order] if spec.byte_order else ORDERS:
        if ns := spec.samples or stated_shape(file, 0, order)[0]:
            framing = fixed_length(file, Framing(0, trace_header.SIZE, sample_bytes, order, ns))
            if not spec.samples and not (framing.agreement == 1 and framing.fills_file):
                framing = variable_length(file, framing) or framing
            framings.append(framing)
    credible = [one for one in framings if one.fills_file or one.agreement > 0.9 or (spec.samples and one.count)]
    return max(credible, key=lambda one: (one.merit, -_strangeness(file, one)), default=None)


def _strangeness(file: BinaryIO, framing: Framing) -> float:
    """In the wrong byte order, header values are huge and samples range over every power of ten."""
    raw = np.frombuffer(bytes_at(file, 0, framing.stride).ljust(framing.stride, b"\0"), np.uint8)[None]
    digits = sum(np.log10(1 + abs(slot.stored(raw, framing.order)[0])) for slot in (*STANDARD_SLOTS[:5], INTERVAL))
    words = raw[:, trace_header.SIZE :][:, : framing.ns * framing.sample_bytes // 4 * 4]
    sizes = np.abs(encodings.decode(words, "ieee", framing.order, np.float64))
    return float(digits + 100 * np.sum(~((sizes == 0) | ((sizes > 1e-20) & (sizes < 1e20)))) / max(sizes.size, 1))


def _frame_segy(file: BinaryIO, path: Path, header: FileHeader, sample_bytes: int, spec: InputSpec) -> Framing:
    def merit(framing: Framing) -> tuple[bool, ...]:
        ns, interval = stated_shape(file, framing.start, header.order)
        like_a_header = bool((ns and ns == header.ns) or (interval and interval == header.interval_us))
        return like_a_header, *framing.merit

    framings = []
    for start in header.trace_starts(file):
        stated = stated_shape(file, start, header.order)[0]
        # Of two counts that both fit, the larger takes several traces for one.
        counts = sorted({header.ns, stated} - {0})
        pairs = [2 * ns for ns in counts if spec.signal == "analytic"]  # a recorder may count complex samples
        for ns in [spec.samples] if spec.samples else counts + pairs:
            for extra in dict.fromkeys([header.extra_trace_headers, 0]):
                guess = Framing(start, trace_header.SIZE * (1 + extra), sample_bytes, header.order, ns)
                stop = header.trailer_start(file, start, guess.stride)
                framings.append(fixed_length(file, replace(guess, stop=stop)))
    if size_of(file) <= header.end:
        raise InputError(f"{path}: there are no traces after the file header")
    if not framings:
        raise InputError(
            f"{path}: the sample count is zero in the binary header and the first trace; give input.samples"
        )
    best = max(framings, key=merit)
    if best.ns > MAX_SAMPLES:
        raise InputError(f"{path}: the headers claim {best.ns} samples a trace, and the limit is {MAX_SAMPLES}")
    if not spec.samples and not (best.agreement == 1 and best.fills_file):
        walked = variable_length(file, best)
        best = walked if walked and (walked.fills_file or not best.fills_file) else best

    stated = stated_shape(file, best.start, header.order)[0]
    claims = f"the binary header says {header.ns} samples a trace and the first trace {stated}"
    if not spec.samples and best.edges is None and best.ns <= 0xFFFF:
        doubtful = not best.fills_file and best.agreement <= 0.9
        if doubtful and (best.tail == "other" or (header.ns and stated and header.ns != stated)):
            raise InputError(
                f"{path}: {claims}, but such traces of {sample_bytes}-byte samples do not fit the file's"
                f" {size_of(file)} bytes; give input.samples, or input.format if the sample format is wrong"
            )
        if stated and header.ns and stated != header.ns:
            notice(f"{claims}: {best.ns} fits the file")
        elif stated != header.ns:
            blank, other = ("binary header", "trace headers") if stated else ("trace headers", "binary header")
            notice(f"the sample count is zero in the {blank}: took {best.ns} from the {other}")
    if best.start > header.end:
        notice(f"there are {(best.start - header.end) // text_header.SIZE} extended text headers")
    elif header.extended_texts:
        notice(f"the binary header counts {header.extended_texts} extended text headers, but there are none")
    if best.stop < size_of(file):
        notice("a trailer of text follows the last trace")
    return best


def _check_tail(path: Path, framing: Framing, spec: InputSpec) -> None:
    left = framing.stop - framing.end
    if framing.count == 0:
        raise InputError(f"{path}: trace 1 is cut short: it needs {framing.stride} bytes and has {max(left, 0)}")
    if framing.tail == "cut":
        cut = f"{path}: trace {framing.count + 1}, at byte {framing.end + 1}, is cut short after {left} bytes"
        if not spec.keep_whole_traces:
            raise InputError(f"{cut}; set input.keep_whole_traces to true to read the {framing.count} before it")
        warn(f"{cut}: kept the {framing.count} before it")
    elif framing.tail == "padding":
        notice("ignored padding after the last trace")
    elif framing.tail == "other":
        warn(f"{path}: ignored {left} bytes after trace {framing.count} that do not begin like a trace")


def _spread(framing: Framing, count: int) -> np.ndarray:
    return np.unique(np.linspace(0, framing.count - 1, count).astype(int))


def _is_headerless(file: BinaryIO, framing: Framing) -> bool:
    if any(bytes_at(file, framing.start, trace_header.SIZE)):
        return False
    counts = {stated_shape(file, start, framing.order)[0] for start in framing.starts(_spread(framing, 32)).tolist()}
    return len(counts - {0}) > 1 and framing.ns not in counts and framing.tail == "none"


def _interval(file: BinaryIO, path: Path, framing: Framing, binary: float | None, spec: InputSpec) -> float:
    """In seconds. The pass over the headers holds every trace to it."""
    if spec.sample_interval_ms:
        return spec.sample_interval_ms / 1e3
    intervals = [stated_shape(file, start, framing.order)[1] for start in framing.starts(_spread(framing, 32)).tolist()]
    stated = max(filter(None, intervals), key=intervals.count, default=0)
    if not binary and not stated:
        where = "the trace headers" if binary is None else "the binary header and the trace headers"
        raise InputError(f"{path}: the sample interval is zero in {where}; give input.sample_interval_ms")
    if binary and stated and abs(binary - stated) >= 1:
        signed = f" ({stated - 0x10000} if signed)" if stated > 0x7FFF else ""
        raise InputError(
            f"{path}: the sample interval is {binary:g} microseconds in the binary header but {stated}{signed} in the"
            " trace headers; give the right one as input.sample_interval_ms"
        )
    if binary == 0:
        notice(f"the binary header has no sample interval: took {stated / 1e3:g} ms from the trace headers")
    elif binary and binary <= 0xFFFF and not stated:
        notice(f"the trace headers have no sample interval: took {binary / 1e3:g} ms from the binary header")
    return (binary or stated) / 1e6


def _probe(path: Path, framing: Framing) -> places.Probe:
    starts = framing.starts(_spread(framing, _PROBED_HEADERS))
    return places.Probe(read_headers(path, starts, framing.header_bytes), framing.order)


def _checked(path: Path, framing: Framing, encoding: str) -> tuple[str, ByteOrder]:
    """The encoding and byte order of the samples, now that their bits have been seen."""
    if encoding not in ("ibm", "ieee"):
        return encoding, framing.order
    raw = _records(path, framing, _spread(framing, _PROBED_TRACES))
    words = raw[:, framing.header_bytes :][:, :16_000].ravel()
    supposed = sample_kinds.as_supposed_floats(words, framing.order, path) if encoding == "ieee" else None
    if supposed and supposed != ("ieee", framing.order):
        return supposed
    return sample_kinds.float_kind(words, framing.order, encoding), framing.order


def _with_signal(file: SegyFile, spec: InputSpec) -> SegyFile:
    """The file as what its traces hold: a sub-bottom profiler may record the envelope or the analytic signal."""
    signal, pairing = spec.signal, None
    if signal == "analytic" or (signal is None and file.dt <= sample_kinds.PROFILER_INTERVAL):
        firsts = np.unique(_spread(file.framing, _PROBED_TRACES) // 2 * 2)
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
