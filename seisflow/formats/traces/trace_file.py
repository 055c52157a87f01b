"""What the SEG-Y, SU, SEG-D and SEG-2 readers have in common."""

import mmap
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, Generic, Protocol, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisflow.core.errors import InputError
from seisflow.core.headers import Headers
from seisflow.core.notices import warn
from seisflow.formats.traces.compressed import open_plain

MAX_SAMPLES = 1_000_000  # in a trace, with its recording delay
MAX_PADDING = 1000  # times the samples in the files that one time axis may hold
_WINDOW_BYTES = 32 << 20
_CACHED_BYTES = 1 << 19


class TraceFile(Protocol):
    """One file's traces as they are stored. `rows` are trace numbers from 0, ascending.

    Lengths are in metres unless the file calls them angles. A name that begins with an underscore describes the
    storage: `_samples`, `_delay_ms`, `_interval_us`, and the coordinates' `_units` and `_scalar`.
    """

    @property
    def path(self) -> Path: ...

    @property
    def count(self) -> int: ...

    @property
    def dt(self) -> float: ...

    @property
    def text(self) -> tuple[str, ...]:
        """The lines of its own description that say something."""

    def headers(self, rows: np.ndarray, names: Collection[str] | None = None) -> Headers:
        """Those of the headers that the format has; all of them by default."""

    def read(self, rows: np.ndarray, names: Collection[str]) -> tuple[np.ndarray, Headers]:
        """The samples, padded to the longest of these traces, and those headers. `_finite` may vouch for a trace."""

    def layout(self) -> dict[str, str]:
        """How the file is laid out, in words."""


Part = TypeVar("Part", bound=TraceFile, covariant=True)


@dataclass(frozen=True, eq=False)
class Numbering(Generic[Part]):
    """Where the traces of a line are. They are numbered from 0 in the files' order, without those set aside."""

    parts: tuple[Part, ...]
    firsts: np.ndarray  # the number of each file's first stored trace
    gaps: np.ndarray  # for each trace set aside, the number of the trace that follows it

    def by_file(self, traces: np.ndarray) -> Iterator[tuple[Part, np.ndarray, np.ndarray]]:
        """Each file that holds some of these ascending traces, with their numbers in the file and in the line."""
        stored = traces + np.searchsorted(self.gaps, traces, side="right")
        owners = np.searchsorted(self.firsts, stored, side="right") - 1
        for owner in np.unique(owners):
            own = owners == owner
            yield self.parts[owner], stored[own] - self.firsts[owner], traces[own]


def spread(count: int, most: int) -> np.ndarray:
    """The numbers of up to `most` traces out of `count`, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, max(most, 1)).astype(np.int64))


class CutShort(InputError):
    """The file ends inside a record."""


def stop_at_cut(cut: str, keep_whole_traces: bool) -> None:
    """Refuse a record that is cut short, unless the user wants what there is."""
    if not keep_whole_traces:
        raise InputError(f"{cut}; set input.keep_whole_traces to true to read the traces before it")
    warn(f"{cut}: kept the traces before it")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with open_plain(path) as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def size_of(file: BinaryIO) -> int:
    return os.fstat(file.fileno()).st_size


def bytes_at(file: BinaryIO, start: int, length: int) -> bytes:
    """Fewer than `length` bytes where the file ends."""
    file.seek(start)
    return file.read(length)


def is_padding(file: BinaryIO, start: int, stop: int) -> bool:
    """Whether those bytes are only what copying programs add to fill a block."""
    return not any(
        bytes_at(file, first, min(stop - first, 1 << 16)).strip(b"\x00\x20\x40\x1a\xff\r\n")
        for first in range(start, stop, 1 << 16)
    )


def read_records(path: Path, starts: np.ndarray, length: int) -> np.ndarray:
    """A row of bytes from each start."""
    records = np.empty((len(starts), length), np.uint8)
    with opened(path) as file:
        _fill(records, file, path, starts.tolist())
    return records


def record_blocks(path: Path, starts: np.ndarray, length: int) -> Iterator[tuple[slice, np.ndarray]]:
    """As `read_records`, in blocks that can be decoded while they are in the cache. Each overwrites the last."""
    step = max(_CACHED_BYTES // length, 1)
    records = np.empty((step, length), np.uint8)
    with opened(path) as file:
        for first in range(0, len(starts), step):
            own = starts[first : first + step].tolist()
            _fill(records, file, path, own)
            yield slice(first, first + step), records[: len(own)]


def _fill(records: np.ndarray, file: BinaryIO, path: Path, starts: list[int]) -> None:
    """Records that touch come in one read."""
    memory, length = records.reshape(-1).data, records.shape[1]
    if starts and starts == list(range(starts[0], starts[-1] + 1, length)):
        edges = [0]
    else:
        edges = [row for row, (last, start) in enumerate(pairwise([-2 * length, *starts])) if start - last != length]
    for first, stop in pairwise([*edges, len(starts)]):
        file.seek(starts[first])
        target = memory[first * length : stop * length]
        while len(target):
            if not (done := file.readinto(target)):  # type: ignore[attr-defined]
                raise _shrunk(path)
            target = target[done:]


def read_headers(path: Path, starts: np.ndarray, length: int) -> np.ndarray:
    """As `read_records`, for many short records far apart. The file is mapped one small window at a time."""
    records = np.empty((len(starts), length), np.uint8)
    edges = np.flatnonzero(np.diff(starts // _WINDOW_BYTES, prepend=-1))
    with opened(path) as file:
        for first, stop in pairwise([*edges.tolist(), len(starts)]):
            base = int(starts[first]) // mmap.ALLOCATIONGRANULARITY * mmap.ALLOCATIONGRANULARITY
            end = int(starts[stop - 1]) + length
            if end > size_of(file):
                raise _shrunk(path)
            window = np.frombuffer(mmap.mmap(file.fileno(), end - base, access=mmap.ACCESS_READ, offset=base), np.uint8)
            records[first:stop] = sliding_window_view(window, length)[starts[first:stop] - base]
    return records


def _shrunk(path: Path) -> InputError:
    return InputError(f"{path} has become shorter since it was opened")
