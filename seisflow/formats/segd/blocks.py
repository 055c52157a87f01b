"""The 32-byte blocks of which SEG-D headers are made, and how a record's start is recognised."""

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from seisflow.core.errors import InputError
from seisflow.formats.segd.samples import FORMATS
from seisflow.formats.segy import text_header
from seisflow.formats.traces.trace_file import CutShort, bytes_at, size_of

BLOCK = 32
LABEL_SIZE = 128
TRACE_HEADER = 20


@dataclass(frozen=True)
class Block:
    """Bytes count from 1, as in the standard."""

    path: Path
    start: int
    raw: bytes

    def binary(self, byte: int, length: int = 1, signed: bool = False) -> int:
        return int.from_bytes(self.raw[byte - 1 : byte - 1 + length], "big", signed=signed)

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


def read_block(file: BinaryIO, path: Path, start: int, what: str) -> Block:
    raw = bytes_at(file, start, BLOCK)
    if len(raw) < BLOCK:
        raise CutShort(f"{path}: the file ends at byte {size_of(file)}, but {what} should be at byte {start + 1}")
    return Block(path, start, raw)


def has_format_code(head: bytes) -> bool:
    """Whether these may be the first bytes of a record."""
    return head[2:4].hex() in FORMATS


def label_size(head: bytes) -> int:
    """The length of the storage unit label at the start of a file, or 0."""
    if has_format_code(head) or len(head) < LABEL_SIZE:
        return 0
    named = text_header.decode(head[:LABEL_SIZE])[0][4:6] == "SD"
    return LABEL_SIZE if named or has_format_code(head[LABEL_SIZE:]) else 0


def is_segd(head: bytes) -> bool:
    """Whether a file's first 256 bytes are those of SEG-D that can be read."""
    first = head[label_size(head) :]
    return (
        has_format_code(first)
        and len(first) >= BLOCK
        and first[22] > 0
        and first[27:28].hex().isdigit()
        and first[27] > 0
    )
