"""Traces on disk between stages: one part a task, in two files. One holds samples and layers, the other headers.

A stage that changes only headers shares the first with the stage before it, as a hard link, so either can be removed.
On a line with long delays a part holds only each trace's live samples, end to end, and its zones say where they go.
"""

import mmap
import os
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xxhash

from seisflow.core.files import temporary_name
from seisflow.core.gather import Gather, covering
from seisflow.core.headers import Headers
from seisflow.core.source import Spans
from seisflow.core.zones import NAMES as ZONE_NAMES
from seisflow.core.zones import Zones
from seisflow.engine.fingerprint import file_checksum

_DIGEST_BYTES = 16


def _write(path: Path, chunks: Sequence[Any]) -> None:
    """Rename into place without waiting for the disk: whatever a power cut damages fails its checksum."""
    temporary = temporary_name(path)
    try:
        with temporary.open("wb") as file:
            for chunk in chunks:
                file.write(chunk)
        temporary.replace(path)
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        temporary.unlink(missing_ok=True)


def save_object(path: Path, value: object) -> None:
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    _write(path, [xxhash.xxh3_128_digest(data), data])


def load_object(path: Path) -> Any:
    """What `save_object` stored, or None if it is missing or damaged."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return None
    body = data[_DIGEST_BYTES:]
    return pickle.loads(body) if xxhash.xxh3_128_digest(body) == data[:_DIGEST_BYTES] else None


def part_path(folder: Path, number: int) -> Path:
    return folder / f"{number:06}.part"


def _headers_path(part: Path) -> Path:
    return part.with_suffix(".headers")


class Checksums(NamedTuple):
    samples: str
    headers: str


def part_is_there(path: Path) -> bool:
    return path.is_file() and _headers_path(path).is_file()


def part_is_sound(path: Path, checksums: Checksums) -> bool:
    return part_is_there(path) and Checksums(file_checksum(path), file_checksum(_headers_path(path))) == checksums


def write_part(path: Path, traces: Gather, only_live: bool = False) -> Checksums:
    planes = [traces.samples, *(traces.layers[name] for name in sorted(traces.layers))]
    if only_live and len(traces):
        first, stop = traces.zones.spans(traces.dt, traces.ns)
        places = list(enumerate(zip(first.tolist(), stop.tolist(), strict=True)))
        planes = [np.concatenate([plane[row, a:b] for row, (a, b) in places]) for plane in planes]
        from_zero = Zones.from_spans(first + traces.first, stop + traces.first, traces.dt, traces.zones.holes)
        traces = traces.with_zones(from_zero)
    return Checksums(_write_arrays(path, planes, np.float32), _write_headers(path, traces))


def share_part(path: Path, traces: Gather, original: Path, its_checksums: Checksums) -> Checksums:
    """Store traces whose samples and layers are those of the `original` part."""
    try:
        path.unlink(missing_ok=True)
        os.link(original, path)
    except OSError:  # not every file system has hard links
        return write_part(path, traces)
    return Checksums(its_checksums.samples, _write_headers(path, traces))


def _write_headers(part: Path, traces: Gather) -> str:
    return _write_arrays(_headers_path(part), [traces[name] for name in sorted(traces.headers)], np.float64)


def _write_arrays(path: Path, arrays: Sequence[np.ndarray], dtype: type) -> str:
    chunks = [np.ascontiguousarray(array, dtype).reshape(-1).view(np.uint8) for array in arrays]
    digest = xxhash.xxh3_128()
    for chunk in chunks:
        digest.update(chunk.data)
    _write(path, chunks)
    return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A stage's finished output, as a WindowSource."""

    folder: Path
    dt: float
    ns: int
    names: frozenset[str]
    layers: tuple[str, ...]
    starts: np.ndarray  # the number of each part's first trace, and the total
    windowed: bool = False

    @property
    def count(self) -> int:
        return int(self.starts[-1])

    @property
    def _stored_names(self) -> list[str]:
        return sorted({*self.names, *ZONE_NAMES})

    def whole_part(self, part: int) -> Gather:
        """Not copied, so that samples which no step looks at are not even read. The line must not be `windowed`."""
        planes = self._planes(part)
        return self._gather(planes.reshape(len(planes), -1, self.ns), np.array(self._headers(part)))

    def columns(self, names: Sequence[str]) -> Headers:
        rows = [self._stored_names.index(name) for name in names]
        table = np.empty((len(rows), self.count))
        for part in np.flatnonzero(np.diff(self.starts)).tolist():
            table[:, self.starts[part] : self.starts[part + 1]] = self._headers(part)[rows]
        return dict(zip(names, table, strict=True))

    def spans(self) -> Spans:
        return Spans(*Zones.of(self.columns(ZONE_NAMES)).spans(self.dt, self.ns))

    def read(self, traces: np.ndarray) -> Gather:
        return self.read_window(traces).window(0, self.ns)

    def read_window(self, traces: np.ndarray) -> Gather:
        if self.windowed:
            return self._read_live(traces)
        planes = np.empty((1 + len(self.layers), len(traces), self.ns), np.float32)
        table = np.empty((len(self._stored_names), len(traces)))
        for part, places, rows in self._by_part(traces):
            planes[:, places] = self._planes(part).reshape(len(planes), -1, self.ns)[:, rows]
            table[:, places] = self._headers(part)[:, rows]
        return self._gather(planes, table)

    def _read_live(self, traces: np.ndarray) -> Gather:
        table, offsets = np.empty((len(self._stored_names), len(traces))), np.empty(len(traces), int)
        for part, places, rows in self._by_part(traces):
            headers = self._headers(part)
            first, stop = self._spans_in(headers)
            table[:, places], offsets[places] = headers[:, rows], (np.cumsum(stop - first) - (stop - first))[rows]
        first, stop = self._spans_in(table)
        low, high = covering(first, stop)
        planes = np.zeros((1 + len(self.layers), len(traces), high - low), np.float32)
        for part, places, _ in self._by_part(traces):
            stored = self._planes(part)
            for row in np.arange(len(traces))[places].tolist():
                offset, length, start = offsets[row], stop[row] - first[row], first[row] - low
                planes[:, row, start : start + length] = stored[:, offset : offset + length]
        gather = self._gather(planes, table, low)
        return gather.with_zones(gather.zones.shifted(-gather.start_ms))

    def _spans_in(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return Zones.of(dict(zip(self._stored_names, table, strict=True))).spans(self.dt, self.ns)

    def _gather(self, planes: np.ndarray, table: np.ndarray, first: int = 0) -> Gather:
        layers = dict(zip(sorted(self.layers), planes[1:], strict=True))
        return Gather(planes[0], self.dt, dict(zip(self._stored_names, table, strict=True)), layers, first)

    def _by_part(self, traces: np.ndarray) -> Iterator[tuple[int, np.ndarray | slice, np.ndarray | slice]]:
        parts = np.searchsorted(self.starts, traces, "right") - 1
        order = np.argsort(parts, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(parts[order])) + 1) if len(traces) else ():
            part = parts[places[0]]
            yield part, _as_slice(places), _as_slice(traces[places] - self.starts[part])

    def _planes(self, part: int) -> np.ndarray:
        return _mapped(part_path(self.folder, part), np.float32).reshape(1 + len(self.layers), -1)

    def _headers(self, part: int) -> np.ndarray:
        return _mapped(_headers_path(part_path(self.folder, part)), np.float64).reshape(len(self._stored_names), -1)


def _mapped(path: Path, dtype: type) -> np.ndarray:
    """A file is mapped only while the array lives, so that resident memory does not grow. Changes do not reach it."""
    with path.open("rb", buffering=0) as file:
        empty = not os.fstat(file.fileno()).st_size
        return np.frombuffer(b"" if empty else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), dtype)


def _as_slice(numbers: np.ndarray) -> np.ndarray | slice:
    return slice(numbers[0], numbers[-1] + 1) if (np.diff(numbers) == 1).all() else numbers
