"""UKOOA P1/90 navigation: source positions, and the receiver groups that follow each."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError, suggest
from seisflow.core.notices import notice
from seisflow.formats.text.decoding import read_text
from seisflow.formats.text.units import FOOT

MAX_BYTES = 1_000_000_000
_WIDTH = 80
_HEAD = 1 << 18  # characters that hold the header and the first shots
_BLOCK = 1 << 22  # characters parsed at a time
_OTHER_RECORDS = b"HVCGQATEZ#!* "
_BLANK = ord(" ")


@dataclass(frozen=True, eq=False)
class Positions:
    """Map positions are complex, easting + i northing, in metres. A depth that the file leaves out is NaN."""

    projection: str | None
    shotpoints: np.ndarray  # in the file's order
    sources: np.ndarray
    water_depths: np.ndarray
    groups: np.ndarray  # the receiver groups' numbers, increasing
    cables: np.ndarray  # shots x groups: each group's position less its source's, NaN where there is none
    cable_depths: np.ndarray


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


def read_p190(path: Path, line: str | None = None, streamer: str | None = None, head: bool = False) -> Positions:
    """With `head`, only the first shots of whichever line and streamer come first: enough to plan with."""
    text = read_text(path, MAX_BYTES)
    header = {found[1]: found[2] for found in re.finditer(r"(?m)^H(\d{4})(.*)", text[:_HEAD])}
    if head and len(text) > _HEAD:
        text = text[: text.rfind("\n", 0, _HEAD) + 1]
    shots, receivers = _records(path, text)
    del text
    if not len(shots.lines):
        raise InputError(f"{path}: there are no S records, which give source positions in a UKOOA P1/90 file")
    owners = np.searchsorted(shots.lines, receivers["line"]) - 1
    if len(owners) and owners.min() < 0:
        raise InputError(f"{path}:{receivers['line'].min()}: an R record comes before the first S record")
    chosen = _choice(path, shots.text(2, 13), "line", line, head)
    kept = chosen[owners]
    kept[kept] = _choice(path, receivers["streamer"][kept], "streamer", streamer, head)
    shots, owners = shots.take(chosen), (np.cumsum(chosen) - 1)[owners[kept]]
    receivers = receivers if kept.all() else receivers[kept]

    grid, height = _unit(path, header, "2000"), _unit(path, header, "2001")
    shotpoints = shots.numbers(20, 25, "point number")
    sources = shots.numbers(47, 55, "easting", decimals=1) + 1j * shots.numbers(56, 64, "northing", decimals=1)
    water_depths = np.abs(shots.numbers(65, 70, "water depth", False)) * height
    groups = np.flatnonzero(np.bincount(receivers["group"]))
    if len(shotpoints) * len(groups) > 100 * len(receivers) + 1e6:
        raise InputError(f"{path}: the receiver groups have other numbers at every shot")
    places = owners * len(groups) + np.searchsorted(groups, receivers["group"])
    if (counts := np.bincount(places)).max(initial=0) > 1:
        again = receivers[places == np.argmax(counts > 1)]
        raise InputError(f"{path}:{again['line'].max()}: group {again['group'][0]} is repeated; is an S record lost?")
    cables = np.full((len(shotpoints), len(groups)), np.nan, np.complex64)
    cable_depths = np.full(cables.shape, np.nan, np.float32)
    cables.flat[places] = (receivers["position"] - sources[owners]) * grid
    cable_depths.flat[places] = np.abs(receivers["depth"]) * height

    last = np.sort(len(shotpoints) - 1 - np.unique(shotpoints[::-1], return_index=True)[1])
    if repeats := len(shotpoints) - len(last):
        notice(f"{path.name}: {repeats} shotpoints are given again; the last position of each is used")
    water_depths[water_depths == 0] = np.nan
    return Positions(
        _projection(header), shotpoints[last], sources[last] * grid, water_depths[last], groups, cables[last],
        cable_depths[last],
    )  # fmt: skip


_RECEIVER = np.dtype([("line", "i4"), ("group", "i2"), ("position", "c16"), ("depth", "f4"), ("streamer", "S1")])


def _records(path: Path, text: str) -> tuple[_Cards, np.ndarray]:
    """The S records, and a row for each receiver group."""
    if "\n" not in text.rstrip() and len(text) >= 2 * _WIDTH:  # as it was on tape
        text = "\n".join(text[start : start + _WIDTH] for start in range(0, len(text), _WIDTH))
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
        body = np.logical_or.accumulate(is_record | (characters[:, 24] - ord("0") < 10) & cards.filled(56, 64)) | begun
        known = np.isin(letters, list(_OTHER_RECORDS + b"SR")) & ((letters != _BLANK) | ~cards.filled(2, _WIDTH))
        for row in np.flatnonzero(body & ~known)[:1]:
            raise InputError(f"{path}:{line + row}: '{rows[row][:20].decode()}' is not the start of a P1/90 record")
        shots.append(cards.take(body & (letters == ord("S"))))
        receivers += [_groups(cards.take(body & (letters == ord("R"))), shift) for shift in (0, 26, 52)]
        start, line, begun = stop + 1, line + len(rows), bool(body[-1])
    characters, lines = (np.concatenate([getattr(part, name) for part in shots]) for name in ("characters", "lines"))
    return _Cards(path, characters, lines), np.concatenate(receivers)


def _groups(cards: _Cards, shift: int) -> np.ndarray:
    cards = cards.take(cards.filled(2 + shift, 23 + shift))
    groups = np.zeros(len(cards.lines), _RECEIVER)
    groups["line"], groups["streamer"] = cards.lines, cards.text(80, 80)
    groups["group"] = np.abs(cards.numbers(2 + shift, 5 + shift, "group number"))
    groups["position"].real = cards.numbers(6 + shift, 14 + shift, "easting", decimals=1)
    groups["position"].imag = cards.numbers(15 + shift, 23 + shift, "northing", decimals=1)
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


def _projection(header: dict[str, str]) -> str | None:
    code, name = re.findall(r"(\d*)\W*(.*)", _value(header, "1800"))[0]
    zone = _value(header, "1900")
    number = re.search(r"(\d+) *([NS])?", zone.upper())
    if number and (code.lstrip("0") in ("1", "2") or re.search(r"(?i)U\.?T\.?M|universal", name)):
        side = number[2] or ("S" if code.lstrip("0") == "2" or "SOUTH" in f"{name} {zone}".upper() else "N")
        name, zone = "UTM", f"zone {int(number[1])}{side}"
    datum = (header.get("1500", "")[27:39].strip() or header.get("1400", "")[27:39].strip()).replace("N/A", "")
    return " / ".join(filter(None, (datum, f"{name} {zone}".strip()))) or None
