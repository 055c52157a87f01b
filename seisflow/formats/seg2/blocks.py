"""The descriptor blocks of a SEG-2 file (Pullan, 1990, Geophysics 55): a few binary fields, then keyword strings."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from seisflow.core.errors import InputError
from seisflow.formats.traces.encodings import ByteOrder
from seisflow.formats.traces.trace_file import MAX_SAMPLES, CutShort, bytes_at, size_of

FIXED = 32  # bytes at the start of either kind of block
TWENTY_BIT = "20-bit float"
ENCODINGS = {1: "int16", 2: "int32", 3: TWENTY_BIT, 4: "ieee", 5: "float64"}
_BYTES_A_GROUP = {1: 8, 2: 16, 3: 10, 4: 16, 5: 32}  # of four samples
_ORDERS: dict[bytes, ByteOrder] = {b"\x55\x3a": "little", b"\x3a\x55": "big"}
_TRACE_MARK = 0x4422
_MOST_STRING_BYTES = 1 << 20

Strings = dict[str, str]  # values by their keywords


class Stored(NamedTuple):
    """One trace's samples in the file."""

    start: int
    ns: int
    code: int

    @property
    def size(self) -> int:
        group = _BYTES_A_GROUP[self.code]
        return -(-self.ns // 4) * group if ENCODINGS[self.code] == TWENTY_BIT else self.ns * group // 4


@dataclass(frozen=True)
class FileBlock:
    order: ByteOrder
    terminator: bytes  # of a string
    pointers: tuple[int, ...]  # to each trace's block
    strings: Strings


def is_seg2(head: bytes) -> bool:
    if len(head) < FIXED or head[:2] not in _ORDERS:
        return False
    room, count = _unpack(_ORDERS[head[:2]], "HH", head, 4)
    return 0 < 4 * count <= room and head[8] <= 2  # the length of a string's terminator; some leave it zero


def _unpack(order: ByteOrder, codes: str, raw: bytes, start: int = 0) -> tuple[int, ...]:
    return struct.unpack_from((">" if order == "big" else "<") + codes, raw, start)


def read_file_block(file: BinaryIO, path: Path) -> FileBlock:
    head = bytes_at(file, 0, FIXED)
    if len(head) < FIXED:
        raise InputError(f"{path}: the file has {len(head)} bytes, and a SEG-2 file descriptor alone needs {FIXED}")
    if head[:2] not in _ORDERS:
        raise InputError(f"{path}: byte 1: SEG-2 begins with hexadecimal 3A55, not {head[:2].hex().upper()}")
    order = _ORDERS[head[:2]]
    room, count = _unpack(order, "HH", head, 4)
    if not 0 < 4 * count <= room:
        raise InputError(f"{path}: byte 7: the file counts {count} traces and has room for {room // 4} trace pointers")
    if size_of(file) < FIXED + room:
        raise InputError(f"{path}: the file ends at byte {size_of(file)}, among its trace pointers")
    pointers = _unpack(order, f"{count}I", bytes_at(file, FIXED, 4 * count))
    if min(pointers) < FIXED + 4 * count:
        number = pointers.index(min(pointers))
        raise InputError(f"{path}: byte {FIXED + 4 * number + 1}: trace {number + 1} is said to lie among the pointers")
    terminator = head[9 : 9 + max(min(head[8], 2), 1)]
    raw = bytes_at(file, FIXED + room, min(max(min(pointers) - FIXED - room, 0), _MOST_STRING_BYTES))
    return FileBlock(order, terminator, pointers, _strings(raw, order, terminator))


def read_trace_block(file: BinaryIO, path: Path, block: FileBlock, number: int) -> tuple[Stored, Strings]:
    """`number` counts from 0."""
    start = block.pointers[number]
    head, place = bytes_at(file, start, FIXED), f"{path}: trace {number + 1}, at byte {start + 1},"
    if len(head) < FIXED:
        raise CutShort(f"{place} is cut short: the file ends at byte {size_of(file)}")
    mark, size, room, ns, code = _unpack(block.order, "HHIIB", head)
    if mark != _TRACE_MARK or size < FIXED:
        raise InputError(f"{place} does not begin like a trace: its pointer or its descriptor is damaged")
    if code not in ENCODINGS:
        raise InputError(f"{place} has the sample format code {code}, and SEG-2 has only 1 to 5")
    stored = Stored(start + size, ns, code)
    if not 0 < ns <= MAX_SAMPLES or 0 < room < stored.size:
        raise InputError(f"{place} claims {ns} samples in {room} bytes: its descriptor is damaged")
    if stored.start + stored.size > size_of(file):
        raise CutShort(f"{place} is cut short: the file ends at byte {size_of(file)}")
    return stored, _strings(bytes_at(file, start + FIXED, size - FIXED), block.order, block.terminator)


def _strings(raw: bytes, order: ByteOrder, terminator: bytes) -> Strings:
    """Each begins with its own length. Those that repeat a keyword, as notes do, are joined."""
    strings: Strings = {}
    start = 0
    while (length := int.from_bytes(raw[start : start + 2], order)) >= 2:
        text = raw[start + 2 : start + length].partition(terminator)[0].decode("latin-1")
        if words := re.fullmatch(r"\s*(\w+)\s*(.*?)[\s\0]*", text, re.DOTALL):
            keyword = words[1].upper()
            strings[keyword] = f"{strings[keyword]}\n{words[2]}" if keyword in strings else words[2]
        start += length
    return strings
