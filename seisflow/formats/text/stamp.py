"""The comment line that gives a text file's format version, and a checksum that shows later edits."""

import hashlib
import re
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError


def checksum(values: np.ndarray) -> str:
    """Of the numbers, not of their spelling, so that saving the file from a spreadsheet is no edit."""
    return hashlib.sha256(np.rint(values * 1000).astype("<i8").tobytes()).hexdigest()[:12]


def stamp(kind: str, version: int, values: np.ndarray | None = None) -> str:
    return f"seisflow {kind} version {version}" + ("" if values is None else f" checksum {checksum(values)}")


def read_stamp(path: Path, text: str, kind: str, version: int) -> str | None:
    """Refuse a file of a later version, and return its checksum if it has one."""
    found = re.search(rf"(?i)seisflow\W+{kind}\W+version\W+(\d{{1,9}})(?:\W+checksum\W+(\w+))?", text)
    if found and int(found[1]) > version:
        raise InputError(
            f"{path} is version {found[1]} of the {kind} format, and this seisflow reads up to {version}: upgrade it"
        )
    return found[2].lower() if found and found[2] else None
