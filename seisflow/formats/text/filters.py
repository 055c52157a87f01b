"""Designed filters as CSV: times and coefficients, under comments that say which ghosts they were designed with."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.files import write_text
from seisflow.formats.text.decoding import read_text
from seisflow.formats.text.signatures import Signature, SignatureFile
from seisflow.formats.text.stamp import read_stamp, stamp

VERSION = 1
_KIND = "filter"
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"


@dataclass(frozen=True, eq=False)
class StoredFilter:
    taps: Signature
    notes: dict[str, tuple[float, ...]]  # such as "ormsby_hz" and "cable_ghost"


def write_filter(path: Path, stored: StoredFilter) -> None:
    taps = stored.taps
    times = (taps.start + np.arange(len(taps.samples)) * taps.dt) * 1e3
    notes = [f"# {name}: {' '.join(f'{value:.6g}' for value in values)}" for name, values in stored.notes.items()]
    rows = [f"{round(time, 6) + 0:.10g},{value:.8e}" for time, value in zip(times, taps.samples, strict=True)]
    write_text(path, "\n".join([f"# {stamp(_KIND, VERSION)}", *notes, "time_ms,coefficient", *rows, ""]))


def read_filter(path: Path, sizes: dict[str, int]) -> StoredFilter:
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
