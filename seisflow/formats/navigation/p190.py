"""UKOOA P1/90 navigation: a position for each shot, and the receiver groups that follow it."""

import re
from pathlib import Path
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError, suggest
from seisflow.core.notices import notice
from seisflow.formats.navigation.cards import BLANK, WIDTH, Cards, Field
from seisflow.formats.navigation.p190_header import (
    GRID_UNIT,
    HEIGHT_UNIT,
    Header,
    projection_title,
    read_header,
    unit_size,
    utm_projection,
)
from seisflow.formats.navigation.positions import Positions, last_of_each, on_map, read_navigation_text
from seisflow.formats.text.clock import DAY, past_midnights

# The records that can place a shot, best first.
_POINTS: dict[str, Literal["source", "midpoint", "antenna"]] = {
    "S": "source",
    "C": "midpoint",
    "A": "antenna",
    "V": "antenna",
}
POINT_NUMBER = r"(?= {0,5}\d)[ \d]{6}"  # some writers set it to the left of its columns
_LEAST_EASTING_M = 100_000  # in a UTM zone
_DEGREE_M = 111_200
_HEAD = 1 << 18  # characters that hold the header and the first shots
_BLOCK = 1 << 22  # characters parsed at a time
_OTHER_RECORDS = b"HVCGQATEZ#!* "
_NEW_YEAR_DAYS = 300  # a day number this far below the highest is in the next year

# The columns of a point record.
_LINE, _POINT = Field(2, 13), Field(20, 25, "point number")
_LATITUDE, _LONGITUDE, _ANGLES = Field(26, 35, "latitude"), Field(36, 46, "longitude"), Field(26, 46)
_EASTING, _NORTHING, _GRID = Field(47, 55, "easting"), Field(56, 64, "northing"), Field(47, 64)
_WATER_DEPTH = Field(65, 70, "water depth")
_DAY, _HOUR, _MINUTE, _SECOND = Field(71, 73), Field(74, 75), Field(76, 77), Field(78, 79)
# Those of an R record's first group, and how much further on each of its three groups lies.
_GROUP, _CABLE_DEPTH = Field(2, 5, "group number"), Field(24, 27, "cable depth")
_GROUP_EASTING, _GROUP_NORTHING = Field(6, 14, "easting"), Field(15, 23, "northing")
_GROUP_SHIFTS = (0, 26, 52)
_STREAMER = Field(80, 80)


def read_p190(
    path: Path,
    line: str | None = None,
    streamer: str | None = None,
    head: bool = False,
    projection: str | None = None,
    text: str | None = None,
) -> Positions:
    """With `head`, only the first shots of whichever line and streamer come first: enough to plan with.

    `projection` is for a file with no map coordinates, in place of its header's. `text` saves reading it again.
    """
    text = _in_lines(read_navigation_text(path) if text is None else text, head)
    header = read_header(text[:_HEAD])
    letter = next((letter for letter in _POINTS if re.search(rf"(?im)^{letter}.{{18}}{POINT_NUMBER}", text)), "S")
    shots, receivers = _records(path, text, letter, decimals=1)
    if not len(shots.lines):
        raise InputError(f"{path}: there are no S records, which give source positions in a UKOOA P1/90 file")
    grid, height = unit_size(path, header, GRID_UNIT), unit_size(path, header, HEIGHT_UNIT)
    if not (decimals := _implied_decimals(shots, header, grid)):
        notice(f"{path.name}: coordinates with no decimal point are read as whole units, not the standard's tenths")
        shots, receivers = _records(path, text, letter, decimals)
    del text
    shots, receivers, owners = _chosen(shots, receivers, line, streamer, head)
    if shots.filled(_GRID).any():
        sources, title = _grid_positions(shots, decimals) * grid, projection_title(header)
    elif not projection and (zone := utm_projection(header)):
        sources, title = on_map(path, _degrees(shots), zone)[0], projection_title(header)
    else:
        sources, title = on_map(path, _degrees(shots), projection)
    shotpoints, depths = shots.numbers(_POINT), np.abs(shots.numbers(_WATER_DEPTH, needed=False))
    groups, cables, cable_depths = _cables(path, receivers, owners, sources, grid)
    last, seconds = last_of_each(path, shotpoints, "shotpoint"), _seconds(shots)
    return Positions(
        "shotpoint",
        shotpoints[last],
        sources[last],
        title,
        _POINTS[letter],
        seconds=None if seconds is None else seconds[last],
        water_depths=np.where(depths == 0, np.nan, depths * height)[last],
        groups=groups,
        cables=cables[last],
        cable_depths=cable_depths[last] * height,
    )


def _in_lines(text: str, head: bool) -> str:
    if "\n" not in text[:_HEAD].rstrip() and len(text) >= 2 * WIDTH:  # as it was on tape
        starts = range(0, min(len(text), 2 * _HEAD) if head else len(text), WIDTH)
        text = "\n".join(text[start : start + WIDTH] for start in starts)
    return text[: text.rfind("\n", 0, _HEAD) + 1] if head and len(text) > _HEAD else text


def _chosen(
    shots: Cards, receivers: np.ndarray, line: str | None, streamer: str | None, head: bool
) -> tuple[Cards, np.ndarray, np.ndarray]:
    """The records of one line and streamer, and the shot that each receiver belongs to."""
    owners = np.searchsorted(shots.lines, receivers["line"]) - 1
    if len(owners) and owners.min() < 0:
        raise InputError(f"{shots.path}:{receivers['line'].min()}: an R record comes before the first S record")
    chosen = _choice(shots.path, shots.text(_LINE), "line", line, head)
    kept = chosen[owners]
    kept[kept] = _choice(shots.path, receivers["streamer"][kept], "streamer", streamer, head)
    return shots.take(chosen), receivers if kept.all() else receivers[kept], (np.cumsum(chosen) - 1)[owners[kept]]


def _cables(
    path: Path, receivers: np.ndarray, owners: np.ndarray, sources: np.ndarray, grid: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The groups' numbers; and, shots x groups, their positions from the source and their depths."""
    groups = np.flatnonzero(np.bincount(receivers["group"]))
    if len(sources) * len(groups) > 100 * len(receivers) + 1e6:
        raise InputError(f"{path}: the receiver groups have other numbers at every shot")
    places = owners * len(groups) + np.searchsorted(groups, receivers["group"])
    if (counts := np.bincount(places)).max(initial=0) > 1:
        again = receivers[places == np.argmax(counts > 1)]
        raise InputError(f"{path}:{again['line'].max()}: group {again['group'][0]} is repeated; is an S record lost?")
    cables = np.full((len(sources), len(groups)), np.nan, np.complex64)
    depths = np.full(cables.shape, np.nan, np.float32)
    cables.flat[places] = receivers["position"] * grid - sources[owners]
    depths.flat[places] = np.abs(receivers["depth"])
    return groups, cables, depths


def _grid_positions(shots: Cards, decimals: int) -> np.ndarray:
    east, north = (shots.numbers(field, decimals=decimals) for field in (_EASTING, _NORTHING))
    return east + 1j * north


def _degrees(shots: Cards) -> np.ndarray:
    """Longitude + i latitude."""
    return _angles(shots, _LONGITUDE, b"EW", 180) + 1j * _angles(shots, _LATITUDE, b"NS", 90)


def _angles(shots: Cards, field: Field, sides: bytes, most: float) -> np.ndarray:
    """The field ends in MMSS.SS and a letter for the side, or has a decimal point where the minutes would start."""
    first, last, name = field
    whole, minutes = Field(first, last - 8, name), Field(last - 7, last - 6, name)
    seconds = Field(last - 5, last - 1, name)
    if shots.codes(minutes)[0, 0] == ord("."):
        degrees = shots.numbers(Field(first, last - 1, name))
    else:
        degrees = np.nan_to_num(shots.numbers(whole, needed=False))
        degrees += np.nan_to_num(shots.numbers(minutes, needed=False)) / 60
        degrees += np.nan_to_num(shots.numbers(seconds, needed=False, decimals=2)) / 3600
    side = shots.capitals(last)
    shots.refuse(~np.isin(side, list(sides)) | (degrees > most), field)
    return np.where(side == sides[0], degrees, -degrees)


def _implied_decimals(shots: Cards, header: Header, grid: float) -> int:
    """One, as the standard has it, unless the latitudes or the zone show that coordinates with no point are whole."""
    if np.isin(shots.codes(_GRID), list(b".,")).any() or not shots.filled(_GRID).all():
        return 1
    tenths = _grid_positions(shots, 1) * grid
    if utm_projection(header):
        return int(np.median(tenths.real) > _LEAST_EASTING_M)
    if shots.filled(_ANGLES).all():
        degrees = _degrees(shots)
        apart = degrees - degrees[0]
        metres = _DEGREE_M * np.hypot(apart.real * np.cos(np.radians(degrees.imag)), apart.imag)
        # Whole metres that are read as tenths make the line ten times too short; three lies between.
        return int(3 * np.abs(tenths - tenths[0]).max() >= metres.max())
    notice(f"{shots.path.name}: coordinates with no decimal point are read as tenths, as the standard has it")
    return 1


def _seconds(shots: Cards) -> np.ndarray | None:
    """From the start of the year, if every record has its time. They serve only to put the shots in order."""
    try:
        days, hours, minutes, seconds = (
            np.nan_to_num(shots.numbers(field, needed=field == _SECOND)) for field in (_DAY, _HOUR, _MINUTE, _SECOND)
        )
    except InputError:
        return None
    of_day = 3600 * hours + 60 * minutes + seconds
    if not days.any():
        return past_midnights(of_day)
    return DAY * (days + 366 * (days < days.max() - _NEW_YEAR_DAYS)) + of_day


_RECEIVER = np.dtype([("line", "i4"), ("group", "i2"), ("position", "c16"), ("depth", "f4"), ("streamer", "S1")])


def _records(path: Path, text: str, letter: str, decimals: int) -> tuple[Cards, np.ndarray]:
    """The point records that begin with that letter, and a row for each receiver group."""
    shots, receivers, start, line, begun = [], [np.zeros(0, _RECEIVER)], 0, 1, False
    while start <= len(text):
        stop = found if (found := text.find("\n", start + _BLOCK)) >= 0 else len(text)
        block = text[start:stop].replace("\xa0", " ").replace("\u2212", "-").encode("ascii", "replace")
        rows = block.expandtabs().split(b"\n")
        characters = np.maximum(np.array(rows, f"S{WIDTH}").view(np.uint8).reshape(-1, WIDTH), BLANK)
        cards = Cards(path, characters, np.arange(line, line + len(rows)))
        # Before the first header or position, a line is a title whatever its first letter.
        letters, body = cards.capitals(1), np.logical_or.accumulate(_look_like_records(cards)) | begun
        known = np.isin(letters, list(_OTHER_RECORDS + b"SR")) & ((letters != BLANK) | ~cards.filled(Field(2, WIDTH)))
        for row in np.flatnonzero(body & ~known)[:1]:
            raise InputError(f"{path}:{line + row}: '{rows[row][:20].decode()}' is not the start of a P1/90 record")
        shots.append(cards.take(body & (letters == ord(letter))))
        receivers += [_groups(cards.take(body & (letters == ord("R"))), shift, decimals) for shift in _GROUP_SHIFTS]
        start, line, begun = stop + 1, line + len(rows), bool(body[-1])
    characters, lines = (np.concatenate([getattr(part, name) for part in shots]) for name in ("characters", "lines"))
    return Cards(path, characters, lines), np.concatenate(receivers)


def _look_like_records(cards: Cards) -> np.ndarray:
    """By a header's number, the last whole metre of an easting, or a point number with a northing or a latitude."""
    numbered = cards.all_digits(Field(2, 5)) | cards.all_digits(Field(_EASTING.last - 2, _EASTING.last - 2))
    placed = cards.filled(_NORTHING) | np.isin(cards.codes(_LATITUDE)[:, -1], list(b"NS"))
    return numbered | (cards.all_digits(Field(_POINT.last, _POINT.last)) & placed)


def _groups(cards: Cards, shift: int, decimals: int) -> np.ndarray:
    """Of R records, the group that lies `shift` columns after the first."""
    cards = cards.take(cards.filled(Field(_GROUP.first, _GROUP_NORTHING.last).moved(shift)))
    groups = np.zeros(len(cards.lines), _RECEIVER)
    groups["line"], groups["streamer"] = cards.lines, cards.text(_STREAMER)
    groups["group"] = np.abs(cards.numbers(_GROUP.moved(shift)))
    groups["position"].real = cards.numbers(_GROUP_EASTING.moved(shift), decimals=decimals)
    groups["position"].imag = cards.numbers(_GROUP_NORTHING.moved(shift), decimals=decimals)
    groups["depth"] = cards.numbers(_CABLE_DEPTH.moved(shift), needed=False)
    for row in np.flatnonzero(~cards.filled(Field(_GROUP_NORTHING.last - 1 + shift, WIDTH)))[:1]:
        raise InputError(f"{cards.path}:{cards.lines[row]}: the record is cut short in a northing")
    return groups


def _choice(path: Path, names: np.ndarray, what: str, wanted: str | None, first: bool) -> np.ndarray:
    """Which records belong to the line or streamer that was asked for, or to the only one."""
    if first or not len(names):
        return names == names[:1]
    written = names[:1] if (names == names[0]).all() else np.unique(names)
    present = {name: name.decode().strip() for name in written}
    choices = sorted(set(present.values()) - {""})
    if wanted is None and len(choices) > 1:
        raise InputError(f"{path} holds the {what}s {', '.join(choices[:20])}: choose one with {what}")
    matching = [name for name, text in present.items() if wanted is None or text.lower() == wanted.strip().lower()]
    if not matching:
        raise InputError(
            f"{path} has no {what} '{wanted}', only {', '.join(choices[:20])}{suggest(str(wanted), choices)}"
        )
    return np.isin(names, matching)
