"""What every kind of navigation file is read into."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.notices import notice
from seisflow.formats.text.decoding import as_text, read_bytes
from seisflow.formats.traces.geographic import Projection, utm_zone

MAX_BYTES = 1_000_000_000
_PROBE = 4000
_EBCDIC_BLANK, _EBCDIC_ZERO = 0x40, 0xF0
Key = Literal["shotpoint", "shot", "time"]


@dataclass(frozen=True, eq=False)
class Positions:
    """A row for each fix, in the file's order. Map positions are complex, easting + i northing, in metres."""

    key: Key  # what ties a row to the traces
    shotpoints: np.ndarray  # the rows' numbers; for the key "time", their seconds
    sources: np.ndarray
    projection: str | None = None
    point: Literal["source", "midpoint", "antenna"] = "source"  # what `sources` are the positions of
    seconds: np.ndarray | None = None  # as `clock.Times` counts them
    dated: bool = False
    water_depths: np.ndarray | None = None  # NaN where the file leaves one out
    groups: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # the receiver groups' numbers, increasing
    cables: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # rows x groups, from the source; or NaN
    cable_depths: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))

    def take(self, rows: np.ndarray) -> "Positions":
        names = ["shotpoints", "sources", "seconds", "water_depths"]
        names += ["cables", "cable_depths"] if len(self.groups) else []
        return replace(self, **{name: values[rows] for name in names if (values := getattr(self, name)) is not None})


def read_navigation_text(path: Path) -> str:
    """As `read_text`, and also EBCDIC from tape, which is mostly that code's blanks and digits."""
    content = read_bytes(path, MAX_BYTES)
    head = np.frombuffer(content[:_PROBE], np.uint8)
    if len(head) and np.mean((head == _EBCDIC_BLANK) | (head >= _EBCDIC_ZERO)) > 0.5:
        notice(f"{path.name} is read as EBCDIC")
        return re.sub(r"\r?[\n\x85]|\r", "\n", content.decode("cp037")).rstrip("\0\x1a")
    return as_text(content, path)


def on_map(path: Path, degrees: np.ndarray, projection: str | None) -> tuple[np.ndarray, str]:
    """Longitude + i latitude in metres, by default in the UTM zone of the line's middle; and the projection's title."""
    middle = degrees[np.argsort(degrees.real)[len(degrees) // 2]]
    chosen = Projection("degrees", projection or utm_zone(middle.real, middle.imag))
    try:
        east, north = chosen.apply(degrees.real, degrees.imag)
    except InputError as error:
        cause = str(error).removeprefix("input.")
        raise InputError(f"{path} has only latitudes and longitudes to project, but {cause}") from None
    if not east.all():
        raise InputError(f"{path}: a latitude and longitude cannot be put on {chosen.title()}")
    if projection is None:
        notice(f"{path.name}: latitudes and longitudes are projected to {chosen.title()}; projection overrides")
    return east + 1j * north, chosen.title()


def last_of_each(path: Path, numbers: np.ndarray, what: str) -> np.ndarray:
    """The rows to keep, in order, where numbers are given again."""
    last = np.sort(len(numbers) - 1 - np.unique(numbers[::-1], return_index=True)[1])
    if repeats := len(numbers) - len(last):
        notice(f"{path.name}: {repeats} {what}s are given again; the last position of each is used")
    return last
