"""Heights of the sea or of the vessel, by time or by shot: a tide table, or a motion sensor's log."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.notices import notice
from seisflow.core.parameters import InputFile, param
from seisflow.formats.text.clock import DATES_HELP, DateOrder, find_times, read_timed_columns, spelled
from seisflow.formats.text.columns import DECIMAL_HELP, Columns, Decimal, is_number
from seisflow.formats.text.conventions import NULLS, numbered_columns
from seisflow.formats.text.decoding import read_text
from seisflow.formats.text.path_first import PathFirst
from seisflow.formats.text.units import LENGTH_WORDS, SIZES, stated_unit

_NAMES = ("heave", "tide", "height", "level", "elevation", "prediction", "z", "h")
_WORDS = LENGTH_WORDS | {"cm": "cm", "mm": "mm"}
_SIZES = SIZES | {"cm": 0.01, "mm": 0.001}
_NULLS = (*NULLS, -99, 9999)  # a horizon may have these two as values
_HIGHEST_M = 20  # no tide or wave is higher


@dataclass(frozen=True, eq=False)
class Heights:
    """Metres, upward, at increasing places: seconds for the key "time", as `clock.Times` counts them."""

    key: Literal["time", "shot", "shotpoint"]
    places: np.ndarray
    metres: np.ndarray
    dated: bool = False

    def named(self, place: float) -> str:
        return spelled(place, self.dated) if self.key == "time" else f"{self.key} {place:.10g}"


class HeightFile(PathFirst):
    """A table of heights: a path, or these values."""

    path: InputFile = param(..., "Columns of date and time, shot or shotpoint, with a height that is positive upward.")
    units: Literal["metres", "feet", "cm", "mm"] | None = param(
        None, "Unit of the heights, if no column name gives it. By default metres."
    )
    dates: DateOrder | None = param(None, DATES_HELP)
    decimal: Decimal | None = param(None, DECIMAL_HELP)

    def read(self) -> Heights:
        table = read_timed_columns(self.path, read_text(self.path), self.decimal)
        key: Literal["time", "shot", "shotpoint"]
        if numbered := numbered_columns(table):
            key, column = next(iter(numbered.items()))
            places, dated, used = table.numbers(column), False, [column]
        elif times := find_times(table, self.dates):
            key, (places, dated, used) = "time", times
        else:
            raise InputError(f"{self.path}: no column holds times, or is named shot or shotpoint")
        metres, lines = self._metres(table, used), table.lines
        places, metres, lines = (values[np.isfinite(metres)] for values in (places, metres, lines))
        if len(places) < 2:
            raise InputError(f"{self.path}: at least two heights are needed")
        unique, firsts, members = np.unique(places, return_index=True, return_inverse=True)
        heights = Heights(key, unique, metres[firsts], dated)
        for row in np.flatnonzero(metres != metres[firsts][members])[:1]:
            raise InputError(
                f"{self.path}:{lines[row]}: {heights.named(places[row])} has a second height;"
                f" see line {lines[firsts[members[row]]]}"
            )
        return heights

    def _metres(self, table: Columns, used: list[int]) -> np.ndarray:
        """NaN for a null value."""
        if (column := table.find(*_NAMES, without=("time", "date"))) is None:
            last = table.rows[-1].cells
            others = [column for column in range(table.width) if column not in used and is_number(last[column])]
            if len(others) != 1:
                raise InputError(f"{self.path}: no column is named height_m, tide_m or heave_m")
            column = others[0]
        values = table.numbers(column)
        if (null := np.isin(values, _NULLS)).any():
            notice(f"{self.path.name}: {null.sum()} null values such as {values[null][0]:g} are passed over")
        unit = stated_unit(self.path, "units", self.units, table.unit(column, _WORDS))
        if unit is None:
            notice(f"{self.path.name}: the heights are read as metres")
        metres = np.where(null, np.nan, values * _SIZES[unit or "metres"])
        for row in np.flatnonzero(np.abs(metres) > _HIGHEST_M)[:1]:
            raise InputError(
                f"{self.path}:{table.lines[row]}: a height of {metres[row]:g} m cannot be right; see units"
            )
        return metres
