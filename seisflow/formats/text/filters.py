"""Designed filters as CSV: times and coefficients, under comments that say which ghosts they were designed with."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.files import write_text
from seisflow.core.wavelet import Wavelet
from seisflow.formats.text.decoding import read_text
from seisflow.formats.text.signatures import SignatureFile
from seisflow.formats.text.stamp import checksum, read_stamp, stamp

VERSION = 1
_KIND = "filter"
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_NOTES = {"ormsby_hz": 4, "source_ghost": 3, "cable_ghost": 3}
_COLUMNS = "time_ms,coefficient"


@dataclass(frozen=True, eq=False)
class StoredFilter:
    taps: Wavelet
    notes: dict[str, tuple[float, ...]]  # a ghost's are its delay and spread in ms, and its strength


def write_filter(path: Path, stored: StoredFilter) -> None:
    write_text(path, "\n".join([f"# {stamp(_KIND, VERSION, _values(stored))}", *_lines(stored), ""]))


def read_filter(path: Path, sizes: dict[str, int] = _NOTES) -> StoredFilter:
    """`sizes` names the notes that are wanted, with how many numbers each has."""
    text = read_text(path)
    read_stamp(path, text, _KIND, VERSION)
    notes = {}
    for name, size in sizes.items():
        if found := re.search(rf"(?im)^\W*{name}:(.*)$", text):
            notes[name] = tuple(float(word.replace(",", ".")) for word in re.findall(f"(?i){_NUMBER}", found[1]))
            if len(notes[name]) != size or not all(0 <= value < 1e6 for value in notes[name]):
                line = text.count("\n", 0, found.start(1)) + 1
                raise InputError(f"{path}:{line}: {name} takes {size} numbers, none of them negative")
    return StoredFilter(SignatureFile.model_construct(path=path).read(), notes)


def edited_filter(path: Path) -> StoredFilter | None:
    """The filter there, unless there is none or its numbers are still those that `write_filter` gave it."""
    if not path.exists():
        return None
    stored = read_filter(path)
    return None if read_stamp(path, read_text(path), _KIND, VERSION) == checksum(_values(stored)) else stored


def _lines(stored: StoredFilter) -> list[str]:
    notes = [f"# {name}: {' '.join(f'{value:.6g}' for value in values)}" for name, values in stored.notes.items()]
    pairs = zip(stored.taps.times * 1e3, stored.taps.samples, strict=True)
    return [*notes, _COLUMNS, *(f"{round(time, 6) + 0:.10g},{value:.8e}" for time, value in pairs)]


def _values(stored: StoredFilter) -> np.ndarray:
    """Every number as it is printed, in a form whose checksum does not depend on their size."""
    words = re.findall(_NUMBER, " ".join(_lines(stored)).replace(",", " "))
    fractions, exponents = np.frexp(np.array(words, float))
    return np.r_[fractions * 1e3, exponents]
