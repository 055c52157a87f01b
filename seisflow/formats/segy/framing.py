"""Finds where the traces of a SEG-Y or SU file lie, by testing what the headers claim against the file itself."""

from array import array
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from seisflow.formats.segy import text_header
from seisflow.formats.segy.trace_header import SAMPLES, SIZE
from seisflow.formats.traces.encodings import ByteOrder
from seisflow.formats.traces.trace_file import bytes_at, is_padding, size_of, spread

_SHAPE = slice(SAMPLES.byte - 1, SAMPLES.byte + 3)  # the sample count and the interval
PROBES = 32  # headers that are looked at to test a reading
_AGREEING = 0.9
_MOST_STANZAS = 100
_STANZA_MARKS = (b"((", "((".encode("cp037"))


@dataclass(frozen=True, eq=False)
class Framing:
    """One reading of a file as a row of traces, and how well it fits."""

    start: int
    header_bytes: int
    sample_bytes: int
    order: ByteOrder
    ns: int  # of the longest trace
    stop: int = 0  # the byte after the traces, where a header says that a trailer follows them
    count: int = 0
    edges: np.ndarray | None = None  # where lengths vary: each trace's first byte, and the end of the last
    agreement: float = 0  # share of the later headers that repeat the first one's sample count; 0 if it states none
    tail: str = "none"  # what follows the last whole trace: "none", "padding", "other" or "cut"
    every: int = 1  # 2 passes over every second trace, which `count` then leaves out

    @property
    def stride(self) -> int:
        return self.header_bytes + self.ns * self.sample_bytes

    @property
    def end(self) -> int:
        return self.start + self.count * self.every * self.stride if self.edges is None else int(self.edges[-1])

    @property
    def fills_file(self) -> bool:
        return self.count > 0 and self.tail in ("none", "padding")

    @property
    def agrees(self) -> bool:
        """Whether one header follows another, allowing for a few that are damaged."""
        return self.agreement > _AGREEING

    @property
    def merit(self) -> tuple[bool, bool, bool]:
        return self.agrees, self.fills_file, self.tail == "none"

    def spread(self, most: int) -> np.ndarray:
        return spread(self.count, most)

    def starts(self, rows: np.ndarray) -> np.ndarray:
        rows = rows.astype(np.int64) * self.every
        return self.start + rows * self.stride if self.edges is None else self.edges[rows]

    def lengths(self, rows: np.ndarray) -> np.ndarray:
        """Samples in each trace."""
        if self.edges is None:
            return np.full(len(rows), self.ns)
        rows = rows * self.every
        return (self.edges[rows + 1] - self.edges[rows] - self.header_bytes) // self.sample_bytes


def stated_shape(file: BinaryIO, start: int, order: ByteOrder) -> tuple[int, int]:
    """The sample count and the interval in microseconds in the trace header at `start`."""
    shape = bytes_at(file, start + _SHAPE.start, 4).ljust(4, b"\0")
    return int.from_bytes(shape[:2], order), int.from_bytes(shape[2:], order)


def fixed_length(file: BinaryIO, guess: Framing) -> Framing:
    """The file as traces that all have `guess.ns` samples."""
    start, stride = guess.start, guess.stride
    size = guess.stop or _trailer_start(file, start, stride)
    count = max(size - start, 0) // stride
    if not is_padding(file, start, start + SIZE):  # otherwise an empty trace cannot be told from padding
        while count > 1 and is_padding(file, start + (count - 1) * stride, start + count * stride):
            count -= 1
    first = stated_shape(file, start, guess.order)
    later = np.unique(np.linspace(1, count - 1, PROBES).astype(int)).tolist() if count > 1 else []
    end = start + count * stride
    shapes = [stated_shape(file, start + row * stride, guess.order) for row in later]
    tail = _tail(file, end, size, first, guess.order)
    if count and tail == "cut" and size - end >= _SHAPE.stop:
        shapes.append(stated_shape(file, end, guess.order))
    field = 0 if first[0] else 1
    agreement = np.mean([shape[field] == first[field] for shape in shapes]) if shapes and first[field] else 0
    return replace(guess, stop=size, count=count, edges=None, agreement=float(agreement), tail=tail)


def _trailer_start(file: BinaryIO, start: int, stride: int) -> int:
    """Where the text stanzas begin that revision 2 allows after the last trace; without any, the file's end."""
    size = size_of(file)
    places = range(size - text_header.SIZE, max(size - _MOST_STANZAS * text_header.SIZE, start), -text_header.SIZE)
    marked = (at for at in places if (at - start) % stride == 0 and bytes_at(file, at, 2) in _STANZA_MARKS)
    return min((at for at in marked if text_header.is_text(bytes_at(file, at, text_header.SIZE))), default=size)


def variable_length(file: BinaryIO, guess: Framing) -> Framing | None:
    """The file as traces of the lengths in their own headers, if those differ and lead through it."""
    size, edges = guess.stop or size_of(file), array("q", [guess.start])
    first = stated_shape(file, guess.start, guess.order)
    while True:
        ns, interval = stated_shape(file, edges[-1], guess.order)
        end = edges[-1] + guess.header_bytes + ns * guess.sample_bytes
        if ns == 0 or end > size or (first[1] and interval not in (0, first[1])):
            break
        edges.append(end)
    lengths = (np.diff(edges) - guess.header_bytes) // guess.sample_bytes
    if len(np.unique(lengths)) < 2:
        return None
    tail = _tail(file, edges[-1], size, (0, first[1]), guess.order)
    if tail == "other" or (tail == "cut" and not first[1]):
        return None
    return replace(guess, ns=int(lengths.max()), count=len(lengths), edges=np.array(edges), agreement=1, tail=tail)


def _tail(file: BinaryIO, end: int, size: int, first: tuple[int, int], order: ByteOrder) -> str:
    if end >= size:
        return "none"
    if is_padding(file, end, size):
        return "padding"
    if size - end < _SHAPE.stop or not any(first):
        return "cut"
    shape = stated_shape(file, end, order)
    return "cut" if any(value and value == found for value, found in zip(first, shape, strict=True)) else "other"
