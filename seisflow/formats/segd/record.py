"""The header blocks of a demultiplexed SEG-D record, revisions 0 to 3, and where its traces lie.

A record is its general header blocks; for each scan type, its channel set descriptors and skew blocks; the extended and
the external header; the traces of each channel set in turn; and a trailer. Revision 3 widens most counts, gives times
in microseconds, has descriptors of three blocks, and ends each block with its type.
"""

import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from seisflow.core.notices import notice, warn
from seisflow.formats.segd import samples
from seisflow.formats.segd.blocks import BLOCK, TRACE_HEADER, Block, has_format_code, read_block
from seisflow.formats.traces.trace_file import MAX_SAMPLES, CutShort, bytes_at, size_of

_TEST_RECORD = 2  # a record type
_FAIRFIELD, _SERCEL = "20", "13"  # makers' codes
_SOURCE_BLOCKS = (0x15, 0x16, 0x17, 0x18, 0x19, 0x1F)  # vibrator, explosive, air gun, water gun, electric, other
_POSITION_BLOCK = 0x50
_MOST_NOTE_BYTES = 1 << 16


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
    has_sensor_types: bool

    @property
    def stride(self) -> int:
        return self.header_bytes + samples.size(self.code, self.ns)


@dataclass(frozen=True, slots=True)
class Record:
    """One shot. If `cut` is set the file ends inside it, and `sets` holds its whole traces."""

    end: int
    revision: str
    test: bool
    values: dict[str, float]  # the headers that all its traces share
    sets: tuple[ChannelSet, ...]
    notes: tuple[bytes, bytes]  # the external and the extended header, which hold what the maker or the crew chose
    cut: str | None = None


class _General(NamedTuple):
    """The general header."""

    first: Block
    second: Block
    others: list[Block]

    @property
    def revision(self) -> int:
        return self.second.binary(11)

    @property
    def code(self) -> str:
        return self.first.digits(3, 2)


class _Counts(NamedTuple):
    """Scan types, and channel sets in each; the rest are in blocks."""

    scan_types: int
    sets: int
    descriptor: int
    skews: int
    extended: int
    external: int
    trailer: int

    @property
    def scan(self) -> int:
        return self.sets * self.descriptor + self.skews


class _Descriptor(NamedTuple):
    block: Block
    number: int
    channels: int
    dt_ms: float
    start_ms: float
    end_ms: float
    ns: int  # zero if it does not say
    multiplier: float
    seismic: bool


def read_record(file: BinaryIO, path: Path, start: int) -> Record:
    general = _general_header(file, path, start)
    counts, first = _counts(general), general.first
    scans = start + BLOCK * _general_blocks(first, general.second)
    extended = scans + BLOCK * counts.scan_types * counts.scan
    external = extended + BLOCK * counts.extended
    position = external + BLOCK * counts.external
    if position > size_of(file):
        raise CutShort(
            f"{path}: the file ends at byte {size_of(file)}, but the counts in bytes {start + 28} to {start + 32} put"
            f" the first trace at byte {position + 1}"
        )
    spans = (external, position), (extended, external)
    notes = [bytes_at(file, begin, min(stop - begin, _MOST_NOTE_BYTES)) for begin, stop in spans]

    sets: list[ChannelSet] = []
    cut = None
    for scan, number in ((scan, number) for scan in range(counts.scan_types) for number in range(counts.sets)):
        place = scans + BLOCK * (scan * counts.scan + number * counts.descriptor)
        block = read_block(file, path, place, "a channel set descriptor")
        descriptor = _wide_descriptor(block, general) if general.revision == 3 else _descriptor(block, general)
        if not descriptor.channels:
            continue
        sets.append(channels := _channel_set(file, general, descriptor, position))
        position += channels.count * channels.stride
        if channels.count < descriptor.channels:
            trace, left = sum(one.count for one in sets) + 1, size_of(file) - position
            cut = f"{path}: trace {trace} of the record, at byte {position + 1}, is cut short after {left} bytes"
            break
    if not sets:
        raise first.error(29, "the record has no channels")
    shot = first.decimal(1, 2, "the file number", general.second.binary(1, 3))
    return Record(
        end=_end(general, counts, position),
        revision=f"{general.revision}.{general.second.binary(12)}",
        test=first.binary(26) >> 4 == _TEST_RECORD,
        values={"shot": shot, "shotpoint": _shotpoint(general)} | _moment(first),
        sets=tuple(sets),
        notes=(notes[0], notes[1]),
        cut=cut,
    )


def _general_header(file: BinaryIO, path: Path, start: int) -> _General:
    first = read_block(file, path, start, "general header block 1")
    if (code := first.digits(3, 2)) not in samples.FORMATS:
        kind = "is multiplexed, which is not read" if code in samples.MULTIPLEXED else "is not a SEG-D format code"
        raise first.error(3, f"{code.upper()} {kind}; seisflow reads {', '.join(samples.FORMATS)}")
    if first.binary(23) == 0:
        raise first.error(23, "the base sample interval is zero")
    alone = first.binary(12) >> 4 == 0
    second = (
        Block(path, start, bytes(BLOCK)) if alone else read_block(file, path, start + BLOCK, "general header block 2")
    )
    if second.binary(11) > 3:
        raise second.error(11, f"this is revision {second.binary(11)}; seisflow reads SEG-D up to revision 3")
    others = [
        read_block(file, path, start + BLOCK * number, f"general header block {number + 1}")
        for number in range(2, _general_blocks(first, second))
    ]
    if second.binary(11) == 3:
        if not others or others[0].binary(32) != 3:
            raise second.error(11, "this says revision 3, but the block of times and sizes that it needs is missing")
        if others[0].binary(29):
            warn("the SEG-D is in extended recording mode: every trace is read from its channel set's start time")
        if any(block.binary(32) == _POSITION_BLOCK for block in others):
            notice("the position blocks of SEG-D revision 3 are not read: merge navigation")
    return _General(first, second, others)


def _general_blocks(first: Block, second: Block) -> int:
    further = first.binary(12) >> 4
    return 1 + (second.binary(23, 2) if further == 0xF and second.binary(11) == 3 else further)


def _counts(general: _General) -> _Counts:
    first, second, wide = general.first, general.second, general.revision == 3
    external = second.binary(28, 3) if wide else second.binary(8, 3 if first.digits(17) == _FAIRFIELD else 2)
    return _Counts(
        scan_types=first.decimal(28, 1, "the number of scan types"),
        sets=first.decimal(29, 1, "the number of channel sets", second.binary(4, 2)),
        descriptor=3 if wide else 1,
        skews=first.decimal(30, 1, "the number of skew blocks", second.binary(9, 2) if wide else None),
        extended=first.decimal(31, 1, "the number of extended header blocks", second.binary(6, 3 if wide else 2)),
        external=first.decimal(32, 1, "the number of external header blocks", external),
        trailer=max(second.binary(13, 4, signed=True), 0) if wide else second.binary(13, 2),
    )


def _end(general: _General, counts: _Counts, after_traces: int) -> int:
    """Revision 3 may leave the trailer uncounted, and give the size of the whole record instead."""
    if general.revision == 3 and general.second.digits(13, 4) == "ffffffff":
        return max(general.first.start + general.others[0].binary(9, 8), after_traces)
    return after_traces + BLOCK * counts.trailer


def _shotpoint(general: _General) -> float:
    sources = [block for block in general.others if general.revision < 3 or block.binary(32) in _SOURCE_BLOCKS]
    return sources[0].binary(9, 5, signed=True) / 65536 if sources else 0


def _moment(first: Block) -> dict[str, float]:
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


def _descriptor(block: Block, general: _General) -> _Descriptor:
    # The multiplier's exponent is a sign and a magnitude in 1024ths, with the high byte second.
    magnitude = ((block.binary(8) & 0x7F) * 256 + block.binary(7)) / 1024
    return _Descriptor(
        block=block,
        number=int(block.digits(2)) if block.digits(2).isdigit() else block.binary(27, 2),
        channels=block.decimal(9, 2, "the number of channels"),
        dt_ms=general.first.binary(23) / 16 / 2 ** (block.binary(12) >> 4),
        start_ms=2 * block.binary(3, 2),
        end_ms=2 * block.binary(5, 2),
        ns=0,
        multiplier=2 ** (-magnitude if block.binary(8) & 0x80 else magnitude),
        seismic=block.binary(11) >> 4 == 1,
    )


def _wide_descriptor(block: Block, general: _General) -> _Descriptor:
    count, base = block.binary(21, 3), general.first.binary(23)
    interval_us = block.binary(24, 3) or general.second.binary(25, 3) or (base < 0xFF) * base * 62.5
    [multiplier] = struct.unpack_from(">f", block.raw, 16)
    if count and not interval_us:
        raise block.error(24, "the channel set's sample interval is zero")
    if count and not math.isfinite(multiplier):
        raise block.error(17, "the channel set's descaling factor is not a number")
    return _Descriptor(
        block=block,
        number=block.binary(2, 2),
        channels=count,
        dt_ms=interval_us / 1e3,
        start_ms=block.binary(5, 4, signed=True) / 1e3,
        end_ms=block.binary(9, 4, signed=True) / 1e3,
        ns=block.binary(13, 4),
        multiplier=multiplier or 1,
        seismic=block.binary(4) == 0x10,
    )


def _channel_set(file: BinaryIO, general: _General, descriptor: _Descriptor, start: int) -> ChannelSet:
    trace = Block(general.first.path, start, bytes_at(file, start, TRACE_HEADER + BLOCK))
    if len(trace.raw) >= 4 and trace.digits(4) not in (f"{descriptor.number:02}", "ff"):
        raise trace.error(
            4,
            f"a trace of channel set {descriptor.number:02} should start at byte {start + 1}, but this says set"
            f" {trace.digits(4).upper()}: the trace header or a block count before it is damaged",
        )
    header_bytes = TRACE_HEADER + BLOCK * trace.binary(10)
    ns = _samples_in(file, general, descriptor, trace, header_bytes)
    return ChannelSet(
        start=start,
        count=min(descriptor.channels, (size_of(file) - start) // (header_bytes + samples.size(general.code, ns))),
        header_bytes=header_bytes,
        ns=ns,
        code=general.code,
        dt=descriptor.dt_ms / 1e3,
        delay_ms=descriptor.start_ms,
        multiplier=descriptor.multiplier,
        seismic=descriptor.seismic,
        has_sensor_types=general.revision >= 2 or general.first.digits(17) in (_SERCEL, _FAIRFIELD),
    )


def _samples_in(file: BinaryIO, general: _General, descriptor: _Descriptor, trace: Block, header_bytes: int) -> int:
    """From the first trace's header extension, or else from the descriptor."""
    byte, length = (TRACE_HEADER + 25, 4) if general.revision == 3 else (TRACE_HEADER + 8, 3)
    ns = trace.binary(byte, length) if min(header_bytes, len(trace.raw)) >= byte + length - 1 else 0
    if ns > MAX_SAMPLES:
        raise trace.error(byte, f"the trace claims {ns} samples, and the limit is {MAX_SAMPLES}")
    if descriptor.ns > MAX_SAMPLES or (ns and descriptor.ns not in (0, ns)):
        raise descriptor.block.error(13, f"the channel set claims {descriptor.ns} samples and its first trace {ns}")
    if ns or descriptor.ns:
        return ns or descriptor.ns
    dt_ms, start_ms, end_ms = descriptor.dt_ms, descriptor.start_ms, descriptor.end_ms
    ns = round((end_ms - start_ms) / dt_ms)
    if not 0 < ns < MAX_SAMPLES:
        raise descriptor.block.error(3, f"a channel set cannot run from {start_ms} to {end_ms} ms at {dt_ms:g} ms")
    # Recorders differ on whether the end time has a sample, so look where the next trace begins.
    ends = [trace.start + header_bytes + samples.size(general.code, length) for length in (ns, ns + 1)]
    without, with_it = (_trace_follows(file, end, trace, descriptor.channels) for end in ends)
    return ns + (with_it and not without)


def _trace_follows(file: BinaryIO, position: int, trace: Block, count: int) -> bool:
    """Whether the next trace, the next record or the end of the file is at that byte."""
    following = bytes_at(file, position, 4)
    if count > 1:
        return following == trace.raw[:4]
    return position == size_of(file) or following[:3] == trace.raw[:3] or has_format_code(following)
