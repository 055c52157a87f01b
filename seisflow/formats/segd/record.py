"""The header blocks of a demultiplexed SEG-D record, revisions 1 and 2, and where its traces lie."""

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from seisflow.core.errors import InputError
from seisflow.formats.segy import text_header
from seisflow.formats.traces.trace_file import MAX_SAMPLES, bytes_at, size_of

BLOCK = 32
LABEL_SIZE = 128
TRACE_HEADER = 20
ENCODINGS = {"8058": "ieee", "8036": "int24", "8038": "int32", "8048": "ibm", "8015": "20-bit float"}
_OTHER_CODES = (
    "8022",
    "8024",
    "8042",
    "8044",
    "8080",
    "0015",
    "0022",
    "0024",
    "0036",
    "0038",
    "0042",
    "0044",
    "0048",
    "0058",
)
_SEISMIC = 1  # a channel type
_TEST_RECORD = 2  # a record type


@dataclass(frozen=True, slots=True)
class ChannelSet:
    """Consecutive traces of one shape."""

    start: int
    count: int
    header_bytes: int
    ns: int
    code: str
    dt: float
    delay_ms: float
    multiplier: float  # to millivolts
    seismic: bool

    @property
    def stride(self) -> int:
        return self.header_bytes + _sample_bytes(self.code, self.ns)


@dataclass(frozen=True, slots=True)
class Record:
    """One shot. If `cut` is set the file ends inside it, and `sets` holds its whole traces."""

    end: int
    revision: str
    test: bool
    values: dict[str, float]  # the headers that all its traces share
    sets: tuple[ChannelSet, ...]
    cut: str | None = None


class CutShort(InputError):
    """The file ends among a record's header blocks."""


@dataclass(frozen=True)
class _Block:
    """Bytes count from 1, as in the standard."""

    path: Path
    start: int
    raw: bytes

    def binary(self, byte: int, length: int = 1) -> int:
        return int.from_bytes(self.raw[byte - 1 : byte - 1 + length], "big")

    def digits(self, byte: int, length: int = 1) -> str:
        return self.raw[byte - 1 : byte - 1 + length].hex()

    def decimal(self, byte: int, length: int, what: str, wider: int | None = None) -> int:
        """A binary-coded decimal field, or the `wider` one that it points to by being all F."""
        digits = self.digits(byte, length)
        if wider is not None and set(digits) == {"f"}:
            return wider
        if not digits.isdigit():
            raise self.error(byte, f"{what} should be decimal digits but is hexadecimal {digits.upper()}")
        return int(digits)

    def error(self, byte: int, cause: str) -> InputError:
        return InputError(f"{self.path}: byte {self.start + byte}: {cause}")


def label_size(head: bytes) -> int:
    """The length of the storage unit label at the start of a file, or 0."""
    if head[2:4].hex() in ENCODINGS or len(head) < LABEL_SIZE:
        return 0
    named = text_header.decode(head[:LABEL_SIZE])[0][4:6] == "SD"
    return LABEL_SIZE if named or head[LABEL_SIZE + 2 : LABEL_SIZE + 4].hex() in ENCODINGS else 0


def is_segd(head: bytes) -> bool:
    """Whether a file's first 256 bytes are those of SEG-D that can be read."""
    first = head[label_size(head) :]
    return (
        first[2:4].hex() in ENCODINGS
        and len(first) >= BLOCK
        and first[22] > 0
        and first[27:28].hex().isdigit()
        and first[27] > 0
    )


def _sample_bytes(code: str, ns: int) -> int:
    return -(-ns // 4) * 10 if code == "8015" else ns * (3 if code == "8036" else 4)


def _block(file: BinaryIO, path: Path, start: int, what: str) -> _Block:
    raw = bytes_at(file, start, BLOCK)
    if len(raw) < BLOCK:
        raise CutShort(f"{path}: the file ends at byte {size_of(file)}, but {what} should be at byte {start + 1}")
    return _Block(path, start, raw)


def read_record(file: BinaryIO, path: Path, start: int) -> Record:
    first = _block(file, path, start, "general header block 1")
    code = first.digits(3, 2)
    if code not in ENCODINGS:
        kind = "is not read" if code in _OTHER_CODES else "is not a SEG-D format code"
        raise first.error(3, f"{code.upper()} {kind}; seisflow reads {', '.join(ENCODINGS)}")
    generals = 1 + (first.binary(12) >> 4)
    second, third = (
        _block(file, path, start + BLOCK * number, f"general header block {number + 1}")
        if number < generals
        else _Block(path, start, bytes(BLOCK))
        for number in (1, 2)
    )
    if second.binary(11) > 2:
        raise second.error(11, f"this is revision {second.binary(11)}; seisflow reads SEG-D revisions 1 and 2")
    if first.binary(23) == 0:
        raise first.error(23, "the base sample interval is zero")
    scan_types = first.decimal(28, 1, "the number of scan types")
    per_scan = first.decimal(29, 1, "the number of channel sets", second.binary(4, 2))
    skews = first.decimal(30, 1, "the number of skew blocks")
    extended = first.decimal(31, 1, "the number of extended header blocks", second.binary(6, 2))
    fairfield = first.digits(17) == "20"
    external = first.decimal(32, 1, "the number of external header blocks", second.binary(8, 3 if fairfield else 2))
    position = start + BLOCK * (generals + scan_types * (per_scan + skews) + extended + external)
    if position > size_of(file):
        raise CutShort(
            f"{path}: the file ends at byte {size_of(file)}, but the counts in bytes {start + 28} to {start + 32} put"
            f" the first trace at byte {position + 1}"
        )

    sets: list[ChannelSet] = []
    cut = None
    for scan, number in ((scan, number) for scan in range(scan_types) for number in range(per_scan)):
        place = start + BLOCK * (generals + scan * (per_scan + skews) + number)
        descriptor = _block(file, path, place, "a channel set descriptor")
        if not (count := descriptor.decimal(9, 2, "the number of channels")):
            continue
        channels = _channel_set(file, first, descriptor, position, count)
        sets.append(channels)
        position += channels.count * channels.stride
        if channels.count < count:
            trace = sum(one.count for one in sets) + 1
            left = size_of(file) - position
            cut = f"{path}: trace {trace} of the record, at byte {position + 1}, is cut short after {left} bytes"
            break
    if not sets:
        raise first.error(29, "the record has no channels")
    values = {
        "shot": first.decimal(1, 2, "the file number", second.binary(1, 3)),
        "shotpoint": int.from_bytes(third.raw[8:11], "big", signed=True) + third.binary(12, 2) / 65536,
    }
    revision = f"{second.binary(11)}.{second.binary(12)}"
    end = position + BLOCK * second.binary(13, 2)
    return Record(end, revision, first.binary(26) >> 4 == _TEST_RECORD, values | _moment(first), tuple(sets), cut)


def _moment(first: _Block) -> dict[str, float]:
    """A clock that was not set is no reason to refuse a record."""
    digits = first.digits(11, 6)
    fields = {
        "year": digits[:2],
        "day": digits[3:6],
        "hour": digits[6:8],
        "minute": digits[8:10],
        "second": digits[10:],
    }
    if not all(map(str.isdigit, fields.values())) or not int(fields["day"]):
        return {}
    year = int(fields["year"])
    return {name: float(value) for name, value in fields.items()} | {"year": year + (2000 if year < 70 else 1900)}


def _channel_set(file: BinaryIO, first: _Block, descriptor: _Block, start: int, count: int) -> ChannelSet:
    code = first.digits(3, 2)
    dt_ms = first.binary(23) / 16 / 2 ** (descriptor.binary(12) >> 4)
    start_ms, end_ms = 2 * descriptor.binary(3, 2), 2 * descriptor.binary(5, 2)
    trace = _Block(first.path, start, bytes_at(file, start, TRACE_HEADER + BLOCK))
    header_bytes = TRACE_HEADER + BLOCK * trace.binary(10)
    ns = trace.binary(TRACE_HEADER + 8, 3) if header_bytes > TRACE_HEADER and len(trace.raw) >= TRACE_HEADER + 10 else 0
    if len(trace.raw) >= 4 and trace.digits(4) not in (descriptor.digits(2), "ff"):
        raise trace.error(
            4,
            f"a trace of channel set {descriptor.digits(2)} should start at byte {start + 1}, but this says set"
            f" {trace.digits(4).upper()}: the trace header or a block count before it is damaged",
        )
    if ns > MAX_SAMPLES:
        raise trace.error(TRACE_HEADER + 8, f"the trace claims {ns} samples, and the limit is {MAX_SAMPLES}")
    if ns == 0:
        ns = round((end_ms - start_ms) / dt_ms)
        if not 0 < ns < MAX_SAMPLES:
            raise descriptor.error(3, f"a channel set cannot run from {start_ms} to {end_ms} ms at {dt_ms:g} ms")
        # Recorders differ on whether the end time has a sample, so look where the next trace begins.
        ends = [start + header_bytes + _sample_bytes(code, length) for length in (ns, ns + 1)]
        follows = [_trace_follows(file, end, trace, count) for end in ends]
        ns += follows[1] > follows[0]
    magnitude = ((descriptor.binary(8) & 0x7F) * 256 + descriptor.binary(7)) / 1024
    return ChannelSet(
        start=start,
        count=min(count, (size_of(file) - start) // (header_bytes + _sample_bytes(code, ns))),
        header_bytes=header_bytes,
        ns=ns,
        code=code,
        dt=dt_ms / 1e3,
        delay_ms=start_ms,
        multiplier=2 ** (-magnitude if descriptor.binary(8) & 0x80 else magnitude),
        seismic=descriptor.binary(11) >> 4 == _SEISMIC,
    )


def _trace_follows(file: BinaryIO, position: int, trace: _Block, count: int) -> bool:
    """Whether the next trace, the next record or the end of the file is at that byte."""
    following = bytes_at(file, position, 4)
    if count > 1:
        return following == trace.raw[:4]
    return position == size_of(file) or following[:3] == trace.raw[:3] or following[2:].hex() in ENCODINGS
