"""Tells whether a file has changed without reading all of it."""

import os
from pathlib import Path
from typing import NamedTuple

import xxhash

HAS_CHANGE_TIME = os.name != "nt"  # on Windows `st_ctime` is the time of creation
_SAMPLES, _SAMPLE_BYTES = 16, 4096


class Stamp(NamedTuple):
    size: int
    modified_ns: int
    witness: int  # moves even if a program puts the time of modification back, and sometimes without an edit

    def same_writing(self, other: "Stamp") -> bool:
        return (self.size, self.modified_ns) == (other.size, other.modified_ns)


def stamp_of(path: Path) -> Stamp:
    status = path.stat()
    witness = status.st_ctime_ns if HAS_CHANGE_TIME else _sampled(path, status.st_size)
    return Stamp(status.st_size, status.st_mtime_ns, witness ^ status.st_ino)


def _sampled(path: Path, size: int) -> int:
    """A hash of blocks spread from the file's start to its end."""
    digest = xxhash.xxh3_64()
    with path.open("rb") as file:
        for number in range(_SAMPLES):
            file.seek(max(size - _SAMPLE_BYTES, 0) * number // (_SAMPLES - 1))
            digest.update(file.read(_SAMPLE_BYTES))
    return digest.intdigest()
