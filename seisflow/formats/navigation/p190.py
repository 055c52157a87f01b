"""UKOOA P1/90 navigation: a position for each shot, and the receiver groups that follow it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError, suggest
from seisflow.core.notices import notice
from seisflow.formats.navigation.positions import Positions, last_of_each, on_map, read_navigation_text
from seisflow.formats.text.clock import past_midnights
from seisflow.formats.text.units import FOOT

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
_WIDTH = 80
_HEAD = 1 << 18  # characters that hold the header and the first shots
_BLOCK = 1 << 22  # characters parsed at a time
_OTHER_RECORDS = b"HVCGQATEZ#!* "
_BLANK = ord(" ")


@dataclass(frozen=True, eq=False)
class _Cards:
    """Records as a block of characters, with their line numbers."""

    path: Path
    characters: np.ndarray
    lines: np.ndarray

    def take(self, rows: np.ndarray) -> "_Cards":
        return _Cards(self.path, self.characters[rows], self.lines[rows])

    def text(self, first: int, last: int) -> np.ndarray:
        return np.ascontiguousarray(self.characters[:, first - 1 : last]).view(f"S{last - first + 1}")[:, 0]

    def filled(self, first: int, last: int) -> np.ndarray:
        return np.asarray((self.characters[:, first - 1 : last] != _BLANK).any(axis=1))

    def numbers(self, first: int, last: int, name: str, needed: bool = True, decimals: int = 0) -> np.ndarray:
        """Columns count from 1. A number with no point has `decimals` implied, as in Fortran."""
        field = np.ascontiguousarray(self.characters[:, first - 1 : last].T)
        value, places = np.zeros(len(self.lines), np.int32), np.zeros(len(self.lines), np.int8)
        begun, ended, pointed, negative, counted, bad = np.zeros((6, len(self.lines)), bool)
        for column in field:
            digit, blank, minus = column - ord("0") < 10, column == _BLANK, column == ord("-")
            point, sign = (column == ord(".")) | (column == ord(",")), minus | (column == ord("+"))
            bad |= ~(digit | blank | point | sign) | (ended & ~blank) | (point & pointed) | (sign & begun)
            value = np.where(digit, value * 10 + (column - ord("0")), value)
            places += digit & pointed
            ended |= begun & blank
            begun |= ~blank
            pointed |= point
            negative |= minus
            counted |= digit
        for row in np.flatnonzero(bad | (~counted & (begun | needed)))[:1]:
            found = self.text(first, last)[row].decode("ascii").strip()
            raise InputError(
                f"{self.path}:{self.lines[row]}: expected the {name} in columns {first}-{last},"
                + (f" not '{found}'" if found else " which are blank")
            )
        scale = (10.0 ** np.arange(10))[np.where(pointed, places, decimals)]
        return np.where(counted, np.where(negative, -value, value) / scale, np.nan)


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
    header = {found[1]: found[2] for found in re.finditer(r"(?m)^H(\d{4})(.*)", text[:_HEAD])}
    letter = next((letter for letter in _POINTS if re.search(rf"(?im)^{letter}.{{18}}{POINT_NUMBER}", text)), "S")
    shots, receivers = _records(path, text, letter, decimals=1)
    if not len(shots.lines):
        raise InputError(f"{path}: there are no S records, which give source positions in a UKOOA P1/90 file")
    grid, height = _unit(path, header, "2000"), _unit(path, header, "2001")
    if not (decimals := _implied_decimals(shots, header, grid)):
        notice(f"{path.name}: coordinates with no decimal point are read as whole units, not the standard's tenths")
        shots, receivers = _records(path, text, letter, decimals)
    del text
    shots, receivers, owners = _chosen(shots, receivers, line, streamer, head)
    if shots.filled(47, 64).any():
        sources, title = _grid_positions(shots, decimals) * grid, _projection(header)
    else:
        sources, title = on_map(path, _degrees(shots), projection or _utm(header))
        title = (None if projection or not _utm(header) else _projection(header)) or title
    shotpoints, depths = shots.numbers(20, 25, "point number"), np.abs(shots.numbers(65, 70, "water depth", False))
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
    if "\n" not in text[:_HEAD].rstrip() and len(text) >= 2 * _WIDTH:  # as it was on tape
        starts = range(0, min(len(text), 2 * _HEAD) if head else len(text), _WIDTH)
        text = "\n".join(text[start : start + _WIDTH] for start in starts)
    return text[: text.rfind("\n", 0, _HEAD) + 1] if head and len(text) > _HEAD else text


def _chosen(
    shots: _Cards, receivers: np.ndarray, line: str | None, streamer: str | None, head: bool
) -> tuple[_Cards, np.ndarray, np.ndarray]:
    """The records of one line and streamer, and the shot that each receiver belongs to."""
    owners = np.searchsorted(shots.lines, receivers["line"]) - 1
    if len(owners) and owners.min() < 0:
        raise InputError(f"{shots.path}:{receivers['line'].min()}: an R record comes before the first S record")
    chosen = _choice(shots.path, shots.text(2, 13), "line", line, head)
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


def _grid_positions(shots: _Cards, decimals: int) -> np.ndarray:
    east, north = (shots.numbers(*field, decimals=decimals) for field in ((47, 55, "easting"), (56, 64, "northing")))
    return east + 1j * north


def _degrees(shots: _Cards) -> np.ndarray:
    """Longitude + i latitude, from degrees, minutes and seconds or from decimal degrees."""
    angles = []
    for first, last, name, sides in ((36, 46, "longitude", b"EW"), (26, 35, "latitude", b"NS")):
        if shots.characters[0, last - 8] == ord("."):
            degrees = shots.numbers(first, last - 1, name)
        else:
            minutes, seconds = (
                np.nan_to_num(shots.numbers(last - start, last - stop, name, False, decimals))
                for start, stop, decimals in ((7, 6, 0), (5, 1, 2))
            )
            degrees = np.nan_to_num(shots.numbers(first, last - 8, name, False)) + minutes / 60 + seconds / 3600
        side = shots.characters[:, last - 1] & ~np.uint8(32)  # in capitals
        for row in np.flatnonzero(~np.isin(side, list(sides)) | (degrees > (90 if name == "latitude" else 180)))[:1]:
            raise InputError(
                f"{shots.path}:{shots.lines[row]}: expected the {name} in columns {first}-{last},"
                f" not '{shots.text(first, last)[row].decode().strip()}'"
            )
        angles.append(np.where(side == sides[0], degrees, -degrees))
    return angles[0] + 1j * angles[1]


def _implied_decimals(shots: _Cards, header: dict[str, str], grid: float) -> int:
    """One, as the standard has it, unless the latitudes or the zone show that coordinates with no point are whole."""
    if np.isin(shots.characters[:, 46:64], list(b".,")).any() or not shots.filled(47, 64).all():
        return 1
    tenths = _grid_positions(shots, 1) * grid
    if _utm(header):
        return int(np.median(tenths.real) > _LEAST_EASTING_M)
    if shots.filled(26, 46).all():
        degrees = _degrees(shots)
        apart = degrees - degrees[0]
        metres = _DEGREE_M * np.hypot(apart.real * np.cos(np.radians(degrees.imag)), apart.imag)
        return int(3 * np.abs(tenths - tenths[0]).max() >= metres.max())
    notice(f"{shots.path.name}: coordinates with no decimal point are read as tenths, as the standard has it")
    return 1


def _seconds(shots: _Cards) -> np.ndarray | None:
    """From the start of the year, if every record has its time. They serve only to put the shots in order."""
    try:
        days, hours, minutes, seconds = (
            np.nan_to_num(shots.numbers(first, last, "time", needed=last == 79))
            for first, last in ((71, 73), (74, 75), (76, 77), (78, 79))
        )
    except InputError:
        return None
    return (
        past_midnights(3600 * hours + 60 * minutes + seconds)
        if not days.any()
        else (((days + 366 * (days < days.max() - 300)) * 24 + hours) * 3600 + 60 * minutes + seconds)
    )


_RECEIVER = np.dtype([("line", "i4"), ("group", "i2"), ("position", "c16"), ("depth", "f4"), ("streamer", "S1")])


def _records(path: Path, text: str, letter: str, decimals: int) -> tuple[_Cards, np.ndarray]:
    """The point records that begin with that letter, and a row for each receiver group."""
    shots, receivers, start, line, begun = [], [np.zeros(0, _RECEIVER)], 0, 1, False
    while start <= len(text):
        stop = found if (found := text.find("\n", start + _BLOCK)) >= 0 else len(text)
        block = text[start:stop].replace("\xa0", " ").replace("\u2212", "-").encode("ascii", "replace")
        rows = block.expandtabs().split(b"\n")
        characters = np.maximum(np.array(rows, f"S{_WIDTH}").view(np.uint8).reshape(-1, _WIDTH), _BLANK)
        cards = _Cards(path, characters, np.arange(line, line + len(rows)))
        letters = np.where(characters[:, 0] >= ord("a"), characters[:, 0] - 32, characters[:, 0])
        # Before the first header or position, a line is a title whatever its first letter.
        is_record = (cards.characters[:, 1:5] - ord("0") < 10).all(axis=1) | (characters[:, 52] - ord("0") < 10)
        body = (
            np.logical_or.accumulate(
                is_record
                | (characters[:, 24] - ord("0") < 10) & (cards.filled(56, 64) | np.isin(characters[:, 34], list(b"NS")))
            )
            | begun
        )
        known = np.isin(letters, list(_OTHER_RECORDS + b"SR")) & ((letters != _BLANK) | ~cards.filled(2, _WIDTH))
        for row in np.flatnonzero(body & ~known)[:1]:
            raise InputError(f"{path}:{line + row}: '{rows[row][:20].decode()}' is not the start of a P1/90 record")
        shots.append(cards.take(body & (letters == ord(letter))))
        receivers += [_groups(cards.take(body & (letters == ord("R"))), shift, decimals) for shift in (0, 26, 52)]
        start, line, begun = stop + 1, line + len(rows), bool(body[-1])
    characters, lines = (np.concatenate([getattr(part, name) for part in shots]) for name in ("characters", "lines"))
    return _Cards(path, characters, lines), np.concatenate(receivers)


def _groups(cards: _Cards, shift: int, decimals: int) -> np.ndarray:
    cards = cards.take(cards.filled(2 + shift, 23 + shift))
    groups = np.zeros(len(cards.lines), _RECEIVER)
    groups["line"], groups["streamer"] = cards.lines, cards.text(80, 80)
    groups["group"] = np.abs(cards.numbers(2 + shift, 5 + shift, "group number"))
    groups["position"].real = cards.numbers(6 + shift, 14 + shift, "easting", decimals=decimals)
    groups["position"].imag = cards.numbers(15 + shift, 23 + shift, "northing", decimals=decimals)
    groups["depth"] = cards.numbers(24 + shift, 27 + shift, "cable depth", False)
    for row in np.flatnonzero(~cards.filled(22 + shift, _WIDTH))[:1]:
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


def _value(header: dict[str, str], record: str) -> str:
    value = " ".join(header.get(record, "").expandtabs()[27:].split())
    return "" if value.upper() == "N/A" else value


def _unit(path: Path, header: dict[str, str], record: str) -> float:
    """Metres in the unit that a header record declares."""
    value = _value(header, record)
    factor = re.search(r"\d*[.,]\d+$", value)
    size = float(factor[0].replace(",", ".")) if factor else FOOT if re.search(r"(?i)f[eo]{2}t", value) else 1.0
    if not 0.01 <= size <= 10:
        raise InputError(f"{path}: the H{record} record gives {size:g} metres to the unit, which cannot be right")
    if size != 1:
        notice(f"{path.name}: H{record} declares a unit of {size:g} m; converted to metres")
    return size


def _zone(header: dict[str, str]) -> tuple[int, str] | None:
    """The UTM zone's number and hemisphere, if that is the projection."""
    code, name = re.findall(r"(\d*)\W*(.*)", _value(header, "1800"))[0]
    zone = _value(header, "1900")
    number = re.search(r"(\d+) *([NS])?", zone.upper())
    if not number or not (code.lstrip("0") in ("1", "2") or re.search(r"(?i)U\.?T\.?M|universal", name)):
        return None
    return int(number[1]), number[2] or ("S" if code.lstrip("0") == "2" or "SOUTH" in f"{name} {zone}".upper() else "N")


def _utm(header: dict[str, str]) -> str | None:
    """The header's zone on the header's spheroid, as PROJ spells it."""
    if not (zone := _zone(header)):
        return None
    datum = _value(header, "1500") or _value(header, "1400")
    sizes = re.search(r"(63\d{5}\.\d{0,3}) ?([23]\d\d\.\d+)", datum)
    spheroid = f"+a={sizes[1]} +rf={sizes[2]}" if sizes else "+ellps=WGS84"
    return f"+proj=utm +zone={zone[0]}{' +south' * (zone[1] == 'S')} {spheroid}"


def _projection(header: dict[str, str]) -> str | None:
    name = re.sub(r"^\d*\W*", "", _value(header, "1800")) + " " + _value(header, "1900")
    if zone := _zone(header):
        name = f"UTM zone {zone[0]}{zone[1]}"
    datum = (header.get("1500", "")[27:39].strip() or header.get("1400", "")[27:39].strip()).replace("N/A", "")
    return " / ".join(filter(None, (datum, name.strip()))) or None
