"""Navigation in named columns: a shot or a time, with an easting and northing or a latitude and longitude."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError
from seisflow.formats.navigation.positions import Key, Positions, last_of_each, on_map
from seisflow.formats.text.clock import DateOrder, find_times, read_timed_columns
from seisflow.formats.text.columns import Columns, Decimal, is_number
from seisflow.formats.text.conventions import NULLS, numbered_columns
from seisflow.formats.text.units import LENGTH_WORDS, SIZES

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"(?i)([-+NSEW]?) *{_PART}(?:[^\w.,]+{_PART})?(?:[^\w.,]+{_PART})?[^\w.,+-]*([NSEW]?)", re.ASCII)
_SPACED_ANGLE = re.compile(r"(?m)(?<=[,;\t]) *\d{1,3}(?: +\d[\d.]*){1,2} *[NSEW](?= *(?:[,;\t]|$))")
_OTHER_POINTS = ("receiver", "rec", "cdp", "cmp", "tail")
_SMALLEST_STEP_M = 0.01  # between fixes; degrees change by less
_MOST_DEGREES = 200  # no longitude and latitude are further from zero
_NEAR_ZERO_M = 1000  # on a local grid that comes so near its origin, (0, 0) is a place and no blank


def read_table(
    path: Path,
    text: str,
    by: Key | None = None,
    projection: str | None = None,
    dates: DateOrder | None = None,
    decimal: Decimal | None = None,
) -> Positions:
    text = _SPACED_ANGLE.sub(lambda found: "'".join(found[0].split()), text)  # blanks would pass for the separator
    table = read_timed_columns(path, text, decimal)
    numbered = numbered_columns(table)
    key: Key = by or next(iter(numbered), "time")
    times = find_times(table, dates) if key == "time" else None
    if key != "time" and key in numbered:
        numbers = table.numbers(numbered[key])
    elif times:
        numbers = times.seconds
    else:
        raise InputError(f"{path}: no column is named {by or 'shotpoint, shot or time'}")
    places, are_degrees = _places(table)
    zero_is_a_place = not are_degrees and np.abs(places[places != 0]).min(initial=np.inf) < _NEAR_ZERO_M
    if not len(fixed := np.flatnonzero(((places != 0) | zero_is_a_place) & ~np.isin(places.real, NULLS))):
        raise InputError(f"{path}: every position is zero or null")
    rows = fixed[last_of_each(path, numbers[fixed], key)]
    sources, title = on_map(path, places[rows], projection) if are_degrees else (places[rows], None)
    depths = _water_depths(table)
    return Positions(
        key,
        numbers[rows],
        sources,
        title,
        seconds=numbers[rows] if times else None,
        dated=bool(times and times.dated),
        water_depths=None if depths is None else depths[rows],
    )


def _metres(table: Columns, column: int) -> np.ndarray:
    return table.numbers(column) * SIZES[table.unit(column, LENGTH_WORDS) or "metres"]


def _places(table: Columns) -> tuple[np.ndarray, bool]:
    """Easting + i northing, or else longitude + i latitude, and whether it is the latter."""
    east = table.find("easting", "eastings", "east", "x", "sx", without=(*_OTHER_POINTS, "longitude", "lon"))
    north = table.find("northing", "northings", "north", "y", "sy", without=(*_OTHER_POINTS, "latitude", "lat"))
    if east is not None and north is not None:
        places = _metres(table, east) + 1j * _metres(table, north)
        step = np.abs(np.diff(places)).mean() if len(places) > 1 else 0
        if np.abs(places).max() < _MOST_DEGREES and 0 < step < _SMALLEST_STEP_M:
            raise InputError(f"{table.path}: the coordinates look like degrees; name them longitude and latitude")
        return places, False
    hemisphere = ("dir", "direction", "hemisphere", *_OTHER_POINTS)
    east, north = (
        table.find(*names, without=hemisphere) for names in (("longitude", "lon", "long", "lng"), ("latitude", "lat"))
    )
    if east is None or north is None:
        raise InputError(f"{table.path}: no columns are named easting and northing, or latitude and longitude")
    return (_degrees(table, east, "EW") + 180) % 360 - 180 + 1j * _degrees(table, north, "NS"), True


def _degrees(table: Columns, column: int, sides: str) -> np.ndarray:
    """Decimal, or with minutes and seconds; the hemisphere is a sign, a letter, or a letter in the next column."""
    if all(is_number(cells[column]) and " " not in cells[column] for _, cells in table.rows):
        degrees = table.numbers(column)
    else:
        degrees = np.array([_angle(cells[column], sides) for _, cells in table.rows])
    if column + 1 < table.width and table.rows[0].cells[column + 1].upper() in tuple(sides):
        letters = np.array([cells[column + 1].upper() for _, cells in table.rows])
        degrees = np.abs(degrees) * np.select([letters == sides[0], letters == sides[1]], [1, -1], np.nan)
    elif {sides[1].lower(), {"S": "south", "W": "west"}[sides[1]]} & set(table.words(column)):
        degrees = -np.abs(degrees)
    for row in np.flatnonzero(~(np.abs(degrees) <= (90 if sides == "NS" else 360)))[:1]:
        line, cells = table.rows[row]
        raise InputError(f"{table.path}:{line}: '{cells[column][:40]}' is not a {table.names[column]} in degrees")
    return degrees


def _angle(cell: str, sides: str) -> float:
    if not (found := _ANGLE.fullmatch(cell)) or (found[1] and found[5]):
        return np.nan
    side, parts = (
        (found[1] + found[5]).upper(),
        [float((part or "0").replace(",", ".")) for part in found.group(2, 3, 4)],
    )
    if side not in ("", "+", "-", *sides) or max(parts[1:]) >= 60:
        return np.nan
    return (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if side in ("-", sides[1]) else 1)


def _water_depths(table: Columns) -> np.ndarray | None:
    """A sounder that has lost the bottom leaves a blank, a zero or a null."""
    others = ("source", "gun", "cable", "streamer", "fish", "sensor", "receiver", "tow")
    if (column := table.find("depth", "bathymetry", "wd", without=others)) is None:
        return None
    sounded = np.array([bool(cells[column]) for _, cells in table.rows])
    known = replace(table, rows=[row for row in table.rows if row.cells[column]])
    depths = np.full(len(sounded), np.nan)
    depths[sounded] = np.where(np.isin(known.numbers(column), (0, *NULLS)), np.nan, np.abs(_metres(known, column)))
    return depths
