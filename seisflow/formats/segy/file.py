"""SEG-Y and SU files: their layout is settled once, and then traces are read in bulk."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import Headers
from seisflow.core.notices import notice, warn
from seisflow.formats.segy import text_header, trace_header
from seisflow.formats.segy.binary_header import FileHeader, read_file_header
from seisflow.formats.segy.framing import Framing, fixed_length, stated_shape, variable_length
from seisflow.formats.segy.text_header import Stamp
from seisflow.formats.segy.trace_header import (
    COORDINATES,
    DELAY,
    FOOT,
    INTERVAL,
    SAMPLES,
    SCALAR,
    STANDARD_SLOTS,
    UNITS,
    Slot,
)
from seisflow.formats.traces import encodings
from seisflow.formats.traces.encodings import SEGY_CODES, ByteOrder
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.formats.traces.trace_file import MAX_SAMPLES, bytes_at, opened, read_headers, read_records, size_of

ORDERS: tuple[ByteOrder, ...] = ("big", "little")


@dataclass(frozen=True, eq=False)
class SegyFile:
    """A `TraceFile` for SEG-Y, or for SU, which is SEG-Y without the file header."""

    path: Path
    framing: Framing
    encoding: str
    dt: float
    slots: tuple[Slot, ...]
    feet: bool = False
    header: FileHeader | None = None
    stamp: Stamp | None = None

    @property
    def count(self) -> int:
        return self.framing.count

    def headers(self, rows: np.ndarray, names: Collection[str] | None = None) -> Headers:
        return self._decode(read_headers(self.path, self.framing.starts(rows), trace_header.SIZE), rows, names)

    def read(self, rows: np.ndarray, names: Collection[str]) -> tuple[np.ndarray, Headers]:
        framing = self.framing
        if framing.edges is None:
            raw = read_records(self.path, framing.starts(rows), framing.stride)
        else:
            lengths = framing.header_bytes + framing.lengths(rows) * framing.sample_bytes
            raw = np.zeros((len(rows), lengths.max()), np.uint8)
            for length in np.unique(lengths).tolist():
                alike = lengths == length
                raw[alike, :length] = read_records(self.path, framing.starts(rows[alike]), length)
        samples = encodings.decode(raw[:, framing.header_bytes :], self.encoding, framing.order)
        return samples, self._decode(np.ascontiguousarray(raw[:, : trace_header.SIZE]), rows, names)

    def _decode(self, raw: np.ndarray, rows: np.ndarray, names: Collection[str] | None) -> Headers:
        slots = {slot.name: slot for slot in self.slots if names is None or slot.name in names}
        headers = {name: slot.read(raw, self.framing.order) for name, slot in slots.items()}
        if self.feet:  # coordinates wait until it is known that they are not angles
            headers |= {name: headers[name] * FOOT for name in headers if name[-2:] == "_m" and name not in COORDINATES}
        if names is None and self.slots:
            headers["_stated_samples"] = SAMPLES.read(raw, self.framing.order)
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
            framing = variable_length(file, self.framing)
        return replace(self, framing=framing) if framing and framing.fills_file else self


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
        _check_tail(file, path, framing, spec)
        headerless = _is_headerless(file, framing) and bool(header.interval_us)
        if headerless:
            warn("the first trace header is blank and the others hold no header values: all are ignored")
            dt = (spec.sample_interval_ms or header.interval_us / 1e3) / 1e3
        else:
            dt = _interval(file, path, framing, header.interval_us, spec)
        stamp = Stamp.find(text_header.decode(bytes_at(file, header.label_bytes, text_header.SIZE)))
        if encoding in ("ibm", "ieee") and encoding != spec.format and not stamp:
            encoding = _float_format(file, framing, encoding)
    feet = spec.units == "feet" if spec.units else header.feet
    if feet and not spec.units:
        notice("lengths are in feet, says the binary header: converted to metres")
    usual: tuple[Slot, ...] = (*STANDARD_SLOTS, DELAY)
    if stamp:
        usual = trace_header.rearranged(usual, {slot.name: [slot] for slot in stamp.slots})
    return SegyFile(path, framing, encoding, dt, () if headerless else _slots(usual, spec), feet, header, stamp)


def open_su(path: Path, spec: InputSpec) -> SegyFile:
    encoding = str(spec.format) if spec.format in SEGY_CODES.values() else "ieee"
    with opened(path) as file:
        framing = frame_su(file, spec, encodings.width(encoding))
        if framing is None:
            counts = " or ".join(f"{stated_shape(file, 0, order)[0]} ({order}-endian)" for order in ORDERS)
            raise InputError(
                f"{path}: byte 115: traces of {counts} samples do not fit the file's {size_of(file)} bytes;"
                " if this is SU, give input.samples and input.byte_order"
            )
        if not spec.byte_order:
            notice(f"the SU data is {framing.order}-endian")
        _check_tail(file, path, framing, spec)
        dt = _interval(file, path, framing, None, spec)
    usual = [
        replace(slot, scalar_byte=None) if slot.name.endswith("_ms") else slot for slot in (*STANDARD_SLOTS, DELAY)
    ]
    slots = _slots([slot for slot in usual if slot.byte <= trace_header.LAST_SU_BYTE], spec)
    return SegyFile(path, framing, encoding, dt, slots, spec.units == "feet")


def frame_su(file: BinaryIO, spec: InputSpec, sample_bytes: int = 4) -> Framing | None:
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


def _slots(usual: Collection[Slot], spec: InputSpec) -> tuple[Slot, ...]:
    slots = trace_header.rearranged([*usual, INTERVAL, UNITS, SCALAR], spec.slots())
    if spec.coordinate_scalar is None:
        return slots
    return tuple(
        replace(slot, scalar=spec.coordinate_scalar, scalar_byte=None) if slot.scalar_byte == SCALAR.byte else slot
        for slot in slots
        if slot != SCALAR
    )


def _frame_segy(file: BinaryIO, path: Path, header: FileHeader, sample_bytes: int, spec: InputSpec) -> Framing:
    def merit(framing: Framing) -> tuple[bool, ...]:
        ns, interval = stated_shape(file, framing.start, header.order)
        like_a_header = bool((ns and ns == header.ns) or (interval and interval == header.interval_us))
        return like_a_header, *framing.merit

    framings = []
    for start in header.trace_starts(file):
        stated = stated_shape(file, start, header.order)[0]
        # Of two counts that both fit, the larger takes several traces for one.
        for ns in [spec.samples] if spec.samples else sorted({header.ns, stated} - {0}):
            for extra in dict.fromkeys([header.extra_trace_headers, 0]):
                guess = Framing(start, trace_header.SIZE * (1 + extra), sample_bytes, header.order, ns)
                framings.append(fixed_length(file, guess))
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
        notice(f"skipped {(best.start - header.end) // text_header.SIZE} extended text headers")
    elif header.extended_texts:
        notice(f"the binary header counts {header.extended_texts} extended text headers, but there are none")
    if best.header_bytes > trace_header.SIZE:
        notice(f"skipped {best.header_bytes // trace_header.SIZE - 1} extra trace headers in each trace")
    return best


def _check_tail(file: BinaryIO, path: Path, framing: Framing, spec: InputSpec) -> None:
    left = size_of(file) - framing.end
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


def _float_format(file: BinaryIO, framing: Framing, flagged: str) -> str:
    rows = _spread(framing, 16)
    places = zip(framing.starts(rows).tolist(), framing.lengths(rows).tolist(), strict=True)
    words = b"".join(bytes_at(file, start + framing.header_bytes, 4 * min(ns, 4000)) for start, ns in places)
    evident = encodings.evident_float(np.frombuffer(words, np.uint8), framing.order)
    if (flagged, evident) == ("ibm", "ieee"):
        notice("the samples are flagged as IBM floats but their bits are IEEE: read as IEEE (input.format overrides)")
        return "ieee"
    if (flagged, evident) == ("ieee", "ibm"):
        warn("the samples are flagged as IEEE floats but their bits look like IBM; set input.format to ibm or ieee")
    return flagged
