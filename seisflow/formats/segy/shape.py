"""Settles the length, number and sample interval of a SEG-Y or SU file's traces, among what its headers claim."""

from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.notices import notice, warn
from seisflow.formats.segy import text_header, trace_header
from seisflow.formats.segy.binary_header import FileHeader
from seisflow.formats.segy.framing import PROBES, Framing, fixed_length, stated_shape, variable_length
from seisflow.formats.segy.trace_header import INTERVAL, STANDARD_SLOTS
from seisflow.formats.traces import encodings
from seisflow.formats.traces.encodings import SEGY_CODES, ByteOrder
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.formats.traces.trace_file import MAX_SAMPLES, bytes_at, size_of

ORDERS: tuple[ByteOrder, ...] = ("big", "little")


def frame_su(file: BinaryIO, spec: InputSpec) -> Framing | None:
    """Samples have four bytes unless the user says otherwise, or only two bring one header after another."""
    if spec.format in SEGY_CODES.values():
        return _frame_su(file, spec, encodings.width(str(spec.format)))
    usual = _frame_su(file, spec, 4)
    narrow = None if usual and usual.agrees else _frame_su(file, spec, 2)
    return narrow if narrow and narrow.agrees else usual


def _frame_su(file: BinaryIO, spec: InputSpec, sample_bytes: int) -> Framing | None:
    framings = []
    for order in [spec.byte_order] if spec.byte_order else ORDERS:
        if ns := spec.samples or stated_shape(file, 0, order)[0]:
            framing = fixed_length(file, Framing(0, trace_header.SIZE, sample_bytes, order, ns))
            if not spec.samples and not (framing.agreement == 1 and framing.fills_file):
                framing = variable_length(file, framing) or framing
            framings.append(framing)
    credible = [one for one in framings if one.fills_file or one.agrees or (spec.samples and one.count)]
    return max(credible, key=lambda one: (one.merit, -_strangeness(file, one)), default=None)


def _strangeness(file: BinaryIO, framing: Framing) -> float:
    """In the wrong byte order, header values are huge and samples range over every power of ten."""
    raw = np.frombuffer(bytes_at(file, 0, framing.stride).ljust(framing.stride, b"\0"), np.uint8)[None]
    digits = sum(np.log10(1 + abs(slot.stored(raw, framing.order)[0])) for slot in (*STANDARD_SLOTS[:5], INTERVAL))
    words = raw[:, trace_header.SIZE :][:, : framing.ns * framing.sample_bytes // 4 * 4]
    sizes = np.abs(encodings.decode(words, "ieee", framing.order, np.float64))
    return float(digits + 100 * np.sum(~((sizes == 0) | ((sizes > 1e-20) & (sizes < 1e20)))) / max(sizes.size, 1))


def frame_segy(file: BinaryIO, path: Path, header: FileHeader, sample_bytes: int, spec: InputSpec) -> Framing:
    """The best of all the readings that the headers allow."""

    def merit(framing: Framing) -> tuple[bool, ...]:
        ns, interval = stated_shape(file, framing.start, header.order)
        like_a_header = bool((ns and ns == header.ns) or (interval and interval == header.interval_us))
        return like_a_header, *framing.merit

    framings = _readings(file, header, sample_bytes, spec)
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

    if not spec.samples and best.edges is None and best.ns <= 0xFFFF:
        _check_counts(file, path, header, best)
    if best.start > header.end:
        notice(f"there are {(best.start - header.end) // text_header.SIZE} extended text headers")
    elif header.extended_texts:
        notice(f"the binary header counts {header.extended_texts} extended text headers, but there are none")
    if best.stop < size_of(file):
        notice("a trailer of text follows the last trace")
    return best


def _readings(file: BinaryIO, header: FileHeader, sample_bytes: int, spec: InputSpec) -> list[Framing]:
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
    return framings


def _check_counts(file: BinaryIO, path: Path, header: FileHeader, best: Framing) -> None:
    """Say which of the two sample counts was taken, or refuse the file if neither fits it."""
    stated = stated_shape(file, best.start, header.order)[0]
    claims = f"the binary header says {header.ns} samples a trace and the first trace {stated}"
    doubtful = not best.fills_file and not best.agrees
    if doubtful and (best.tail == "other" or (header.ns and stated and header.ns != stated)):
        raise InputError(
            f"{path}: {claims}, but such traces of {best.sample_bytes}-byte samples do not fit the file's"
            f" {size_of(file)} bytes; give input.samples, or input.format if the sample format is wrong"
        )
    if stated and header.ns and stated != header.ns:
        notice(f"{claims}: {best.ns} fits the file")
    elif stated != header.ns:
        blank, other = ("binary header", "trace headers") if stated else ("trace headers", "binary header")
        notice(f"the sample count is zero in the {blank}: took {best.ns} from the {other}")


def check_tail(path: Path, framing: Framing, spec: InputSpec) -> None:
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


def _probed_shapes(file: BinaryIO, framing: Framing) -> list[tuple[int, int]]:
    return [stated_shape(file, start, framing.order) for start in framing.starts(framing.spread(PROBES)).tolist()]


def is_headerless(file: BinaryIO, framing: Framing) -> bool:
    if any(bytes_at(file, framing.start, trace_header.SIZE)):
        return False
    counts = {ns for ns, _ in _probed_shapes(file, framing)}
    return len(counts - {0}) > 1 and framing.ns not in counts and framing.tail == "none"


def sample_interval(file: BinaryIO, path: Path, framing: Framing, binary: float | None, spec: InputSpec) -> float:
    """In seconds. The pass over the headers holds every trace to it."""
    if spec.sample_interval_ms:
        return spec.sample_interval_ms / 1e3
    intervals = [interval for _, interval in _probed_shapes(file, framing)]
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
