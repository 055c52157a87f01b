"""Velocity picks as Disco HANDVEL cards, Western cards and Seismic Unix parameters.

Readers give picks in the file's own units. Writers take rows of CDP, time in ms and velocity in m/s.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisflow.core.errors import InputError
from seisflow.formats.text.columns import is_comment, is_number, parse_number

_HANDVEL = re.compile(r"(?i)[ \t]*HANDVEL(?![a-z])(.*)")
_HANDVEL_WIDTH, _HANDVEL_PAIRS = 8, 4  # columns to a number, and pairs to a card
# A Western card has its keyword, its CDP, five blanks, and then pairs of numbers.
_WESTERN_KEYWORD, _WESTERN_CDP, _WESTERN_GAP, _WESTERN_VALUES = slice(0, 4), slice(4, 15), slice(15, 20), slice(20, 70)
_WESTERN_WIDTH, _WESTERN_PAIRS = 5, 5
_SU_KEY = re.compile(r"(?i)\b([a-z]\w*)[ \t]*=")


class Pick(NamedTuple):
    cdp: float
    time: float
    velocity: float
    line: int  # of the file


def detect(text: str) -> str:
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    if re.search(r"(?im)^[ \t]*HANDVEL[ \t,;]*-?\d", text):
        return "handvel"
    if re.search(r"(?im)^[ \t]*VELF[ \t\d]", text):
        return "western"
    return "su" if re.search(r"(?i)\bvnmo[ \t]*=", text) else "csv"


def _cards(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip(" \t,;") and not is_comment(line):
            yield number, line.rstrip()


def _pairs(path: Path, line: int, cdp: float, words: list[str]) -> Iterator[Pick]:
    values = [parse_number(word, path, line) for word in words]
    if len(values) % 2:
        raise InputError(f"{path}:{line}: the time {words[-1]} has no velocity")
    for time, velocity in zip(values[::2], values[1::2], strict=True):
        if velocity == 0:
            return
        yield Pick(cdp, time, velocity, line)


def _words(card: str) -> list[str]:
    """Commas part the values only where no blanks do; otherwise they are decimal marks."""
    words = [word.strip(",") for word in card.replace(";", " ").split()]
    return [word for word in (words[0].split(",") if len(words) == 1 else words) if word]


def _fields(card: str, width: int) -> list[str]:
    """A blank time before a velocity is zero, as Fortran reads it."""
    fields = [card[start : start + width].strip() for start in range(0, len(card.rstrip()), width)]
    return [field or "0" for field in fields]


def read_handvel(path: Path, text: str) -> Iterator[Pick]:
    cdp = None
    for line, card in _cards(text):
        if keyword := _HANDVEL.match(card):
            words = _words(keyword[1])
            if cdp is not None or (words and is_number(words[0])):
                cdp = parse_number(words[0] if words else "", path, line)
        elif cdp is not None and card.strip().upper() not in ("END", "EOF"):
            yield from _pairs(path, line, cdp, _handvel_values(card))


def _handvel_values(card: str) -> list[str]:
    """Parted by blanks; or by their columns, where numbers fill those and so touch."""
    words, fields = _words(card), _fields(card, _HANDVEL_WIDTH)
    too_long = any(word.count(".") > 1 or len(word.split(".")[0]) >= _HANDVEL_WIDTH for word in words)
    aligned = "\t" not in card and all(map(is_number, fields)) and len(fields) % 2 == 0
    return fields if aligned and (too_long or len(words) % 2) else words


def read_western(path: Path, text: str) -> Iterator[Pick]:
    cdp = None
    for line, card in _cards(text):
        card = card.lstrip()
        keyword = card[_WESTERN_KEYWORD].upper()
        if keyword == "SPNT":
            cdp = parse_number(_spnt_number(card), path, line)
        elif keyword == "VELF":
            own, values = _velf_values(card)
            stated = parse_number(own[0], path, line) if own else None
            cdp = stated if cdp is None else stated or cdp
            if cdp is None:
                raise InputError(f"{path}:{line}: a VELF card without a CDP needs a SPNT card before it")
            yield from _pairs(path, line, cdp, values)
        elif cdp is not None and keyword not in ("LINE", "END", "EOF"):
            raise InputError(f"{path}:{line}: expected a SPNT or VELF card, not '{card[:30]}'")


def _spnt_number(card: str) -> str:
    """What fills its columns to their end, where the next number may touch it; or else the first word."""
    field = card[_WESTERN_CDP.start + 1 : _WESTERN_CDP.stop]
    if len(field.split()) == 1 and card[_WESTERN_CDP.stop - 1 : _WESTERN_CDP.stop].strip():
        return field.strip()
    return "".join(card[_WESTERN_KEYWORD.stop :].split()[:1])


def _velf_values(card: str) -> tuple[list[str], list[str]]:
    """The CDP, in a list that is empty if the card has none; and the times and velocities."""
    own, fields = card[_WESTERN_CDP].split(), _fields(card[_WESTERN_VALUES], _WESTERN_WIDTH)
    starts_in_place = "\t" not in card and not card[_WESTERN_GAP].strip() and len(own) < 2
    ends_in_place = len(card[: _WESTERN_VALUES.stop].rstrip()) % _WESTERN_WIDTH == 0
    if starts_in_place and ends_in_place and not any(" " in field for field in fields):
        return own, fields
    words = card[_WESTERN_KEYWORD.stop :].split()
    return words[: len(words) % 2], words[len(words) % 2 :]


def read_su(path: Path, text: str) -> Iterator[Pick]:
    lists: dict[str, list[tuple[int, list[float]]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    values: list[float] | None = None
    for line, card in _cards(text):
        start, *parts = _SU_KEY.split(card.split("#")[0])
        for key, written in [(None, start), *zip(parts[::2], parts[1::2], strict=True)]:
            words = re.findall(r"[^\s,;\\\"']+", re.split(r"[|<>]", written)[0])
            if key is not None or (words and not is_number(words[0])):
                values = None
            if key is not None and key.lower() in lists:
                lists[key.lower()].append((line, values := []))
            if values is not None:
                values += [parse_number(word, path, line) for word in words]
    cdps = [cdp for _, values in lists["cdp"] for cdp in values] or [1.0]
    times, velocities = lists["tnmo"] or [(1, [0.0])], lists["vnmo"]
    if not len(cdps) == len(times) == len(velocities):
        raise InputError(
            f"{path}: {len(cdps)} CDPs need as many lists, not {len(times)} tnmo and {len(velocities)} vnmo"
        )
    for cdp, (_, when), (line, speeds) in zip(cdps, times, velocities, strict=True):
        if len(when) != len(speeds) or not when:
            raise InputError(f"{path}:{line}: {len(speeds)} velocities follow {len(when)} times")
        yield from (Pick(cdp, time, speed, line) for time, speed in zip(when, speeds, strict=True))


def _functions(picks: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    """Each CDP, with its rows of time and velocity."""
    cdps, firsts = np.unique(picks[:, 0], return_index=True)
    return zip(cdps, np.split(picks[:, 1:], firsts[1:]), strict=True)


def _rows(pairs: np.ndarray, most: int) -> list[np.ndarray]:
    return [pairs[first : first + most].ravel() for first in range(0, len(pairs), most)]


def write_handvel(picks: np.ndarray, comment: str) -> Iterator[str]:
    yield f"* {comment}"
    for cdp, pairs in _functions(picks):
        yield f"HANDVEL {cdp:.10g}"
        for row in _rows(pairs, _HANDVEL_PAIRS):
            yield "".join(f"{value:<{_HANDVEL_WIDTH}.7g}" for value in row).rstrip()


def write_western(picks: np.ndarray, comment: str) -> Iterator[str]:
    yield f"* {comment}"
    for cdp, pairs in _functions(picks):
        if pairs.max() >= 10**_WESTERN_WIDTH:
            raise InputError("Western cards cannot hold times of 100 s or more; choose another format")
        yield f"SPNT {cdp:10.10g}"
        for row in _rows(pairs, _WESTERN_PAIRS):
            yield f"VELF {cdp:10.10g}     " + "".join(f"{value:{_WESTERN_WIDTH}.0f}" for value in row)


def write_su(picks: np.ndarray, comment: str) -> Iterator[str]:
    functions = dict(_functions(picks))
    yield f"# {comment}"
    yield "cdp=" + ",".join(f"{cdp:.10g}" for cdp in functions)
    for pairs in functions.values():
        yield "tnmo=" + ",".join(f"{time / 1e3:.10g}" for time, _ in pairs)
        yield "vnmo=" + ",".join(f"{velocity:.10g}" for _, velocity in pairs)
