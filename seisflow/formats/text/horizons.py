"""Horizons such as the water bottom: a time or a depth by CDP, shot, shotpoint or map position."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.files import write_text
from seisflow.core.notices import collecting, notice
from seisflow.core.parameters import InputFile, param
from seisflow.formats.text.columns import DECIMAL_HELP, Columns, Decimal, read_columns
from seisflow.formats.text.conventions import NULLS, numbered_columns
from seisflow.formats.text.decoding import read_text
from seisflow.formats.text.path_first import PathFirst
from seisflow.formats.text.stamp import checksum, read_stamp, stamp
from seisflow.formats.text.units import LENGTH_WORDS, SIZES, TIME_WORDS, stated_unit

Key = Literal["cdp", "shotpoint", "shot", "x", "xy"]
VERSION = 1
_KIND = "horizon"
_LONGEST_S = 15  # times that all lie below this are seconds
_MOST = 1e5  # milliseconds or metres
_NAMES: dict[Key, list[str]] = {"x": ["x_m"], "xy": ["x_m", "y_m"]}


@dataclass(frozen=True, eq=False)
class Horizon:
    """`places` increase; for the key "xy" they are complex, x + iy, in any order."""

    key: Key
    places: np.ndarray
    values: np.ndarray  # two-way milliseconds, or metres below the surface
    is_depth: bool = False

    def times_ms(self, water_velocity: float) -> np.ndarray:
        return self.values * 2e3 / water_velocity if self.is_depth else self.values


class HorizonFile(PathFirst):
    """A horizon in columns: a path, or these values."""

    path: InputFile = param(..., "Columns of cdp, shotpoint, shot, x, or x and y, with time_ms or depth_m.")
    by: Key | None = param(None, "What places the values, if the columns have no names or offer a choice.")
    units: Literal["ms", "s", "metres", "feet"] | None = param(
        None, "Unit of the two-way times or depths, if no column name gives it."
    )
    decimal: Decimal | None = param(None, DECIMAL_HELP)

    def read(self) -> Horizon:
        text = read_text(self.path)
        read_stamp(self.path, text, _KIND, VERSION)
        table = read_columns(self.path, text, self.decimal)
        key, place_columns = self._key(table)
        column, is_depth = self._quantity(table, place_columns)
        coordinates = [table.numbers(one) * SIZES[table.unit(one, LENGTH_WORDS) or "metres"] for one in place_columns]
        places = coordinates[0] + 1j * coordinates[1] if key == "xy" else coordinates[0]
        values, lines = table.numbers(column), table.lines
        if (null := np.isin(values, NULLS)).any():
            notice(f"{self.path.name}: {null.sum()} null values such as {values[null][0]:g} are passed over")
            places, values, lines = places[~null], values[~null], lines[~null]
        if not values.any():
            raise InputError(f"{self.path}: every value is zero or null")
        if values.max() <= 0:
            notice(f"{self.path.name}: the values are all negative, and are read as below the surface")
            values = -values
        values = values * self._scale(table, column, is_depth, values)
        for row in np.flatnonzero((values < 0) | (values > _MOST))[:1]:
            raise InputError(f"{self.path}:{lines[row]}: {values[row]:g} {'m' if is_depth else 'ms'} cannot be right")
        unique, firsts, members = np.unique(places, return_index=True, return_inverse=True)
        for row in np.flatnonzero(values != values[firsts][members])[:1] if key != "xy" else ():
            raise InputError(
                f"{self.path}:{lines[row]}: {key} {places[row]:.10g} has a second value;"
                f" see line {lines[firsts[members[row]]]}"
            )
        return Horizon(key, unique, values[firsts], is_depth)

    def _key(self, table: Columns) -> tuple[Key, list[int]]:
        x, y = table.find("x", "easting", "cdpx", "east"), table.find("y", "northing", "cdpy", "north")
        named: dict[Key, list[int | None]] = {
            "cdp": [table.find("cdp", "cmp", without=("x", "y", "shotpoint"))],
            "shotpoint": [numbered_columns(table).get("shotpoint")],
            "shot": [numbered_columns(table).get("shot")],
            "xy": [x, y],
            "x": [x],
        }
        for key, columns in named.items():
            if self.by in (None, key) and None not in columns:
                return key, [column for column in columns if column is not None]
        if self.by and table.width == 2 + (self.by == "xy") and all(None in columns for columns in named.values()):
            return self.by, list(range(table.width - 1))
        raise InputError(
            f"{self.path}: no column is named {self.by or 'cdp, shotpoint, shot or x'};"
            " name the columns, or give by and units beside the path"
        )

    def _quantity(self, table: Columns, taken: list[int]) -> tuple[int, bool]:
        time = table.find("time", "twt", "twtt", "wbt", "t")
        depth = table.find("depth", "bathymetry", "elevation", "wd", "z")
        if time is not None and (depth is None or self.units in (None, "ms", "s")):
            column = time
        elif depth is not None:
            column = depth
        elif len(others := [column for column in range(table.width) if column not in taken]) == 1:
            column = others[0]
        else:
            raise InputError(f"{self.path}: no column is named time_ms or depth_m")
        unit = self.units or table.unit(column, TIME_WORDS | LENGTH_WORDS)
        if unit is None and column not in (time, depth):
            raise InputError(
                f"{self.path}: are the values times or depths? Name the column, or give units: ms or metres"
            )
        return column, unit in LENGTH_WORDS.values() if unit else column == depth

    def _scale(self, table: Columns, column: int, is_depth: bool, values: np.ndarray) -> float:
        """To metres or milliseconds."""
        unit = stated_unit(self.path, "units", self.units, table.unit(column, TIME_WORDS | LENGTH_WORDS))
        if unit is None:
            unit = "metres" if is_depth else "s" if values.max() < _LONGEST_S else "ms"
            if unit != "ms":
                notice(
                    f"{self.path.name}: values up to {values.max():g} are read as {'metres' if is_depth else 'seconds'}"
                )
        return SIZES[unit] * (1 if is_depth else 1e3)


def _table(horizon: Horizon) -> np.ndarray:
    places = [horizon.places.real, horizon.places.imag] if horizon.key == "xy" else [horizon.places]
    return np.unique(np.column_stack([*places, horizon.values]).round(3), axis=0)


def write_horizon(path: Path, horizon: Horizon, edited: bool = False) -> None:
    """A file that already holds it is left alone. An `edited` one has no checksum, so it counts as a person's."""
    names = [*_NAMES.get(horizon.key, [horizon.key]), "depth_m" if horizon.is_depth else "time_ms"]
    table = _table(horizon)
    rows = [",".join(f"{value:.12g}" for value in row) for row in table]
    if edited or _state(path) != (checksum(table), checksum(table)):
        mark = stamp(_KIND, VERSION, None if edited else table)
        write_text(path, "\n".join([",".join(names), f"# {mark}", *rows, ""]))


def was_edited(path: Path) -> bool:
    """False only for a file from `write_horizon` whose values are still the same."""
    written, present = _state(path)
    return written is None or written != present


def _state(path: Path) -> tuple[str | None, str | None]:
    """The checksum that a file was written with, and that of its values now."""
    try:
        with collecting():
            written = read_stamp(path, read_text(path), _KIND, VERSION)
            return written, checksum(_table(HorizonFile.model_construct(path=path).read()))
    except InputError:
        return None, None
