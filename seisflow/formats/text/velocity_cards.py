"""Velocity picks as Disco HANDVEL cards, Western cards and Seismic Unix parameters.

Readers give a row for each pick: CDP, time and velocity as written, and the line. Writers take the first three.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError
from seisflow.formats.text.columns import is_comment, is_number, parse_number

Pick = tuple[float, float, float, int]

_HANDVEL = re.compile(r"(?i)[ \t]*HANDVEL(?![a-z])(.*)")
_SU_KEY = re.compile(r"(?i)\b([a-z]\w*)[ \t]*=")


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
        yield cdp, time, velocity, line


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
            words = _words(card)
            touching = len(words) % 2 or any(word.count(".") > 1 or len(word.split(".")[0]) > 7 for word in words)
            aligned = "\t" not in card and all(map(is_number, fields := _fields(card, 8))) and len(fields) % 2 == 0
            yield from _pairs(path, line, cdp, fields if touching and aligned else words)


def read_western(path: Path, text: str) -> Iterator[Pick]:
    cdp = None
    for line, card in _cards(text):
        card = card.lstrip()
        keyword, words = card[:4].upper(), card[4:].split()
        if keyword == "SPNT":
            field = card[5:15].split()
            word = field[0] if len(field) == 1 and card[14:15].strip() else "".join(words[:1])
            cdp = parse_number(word, path, line)
        elif keyword == "VELF":
            fields = _fields(card[20:70], 5)
            in_columns = "\t" not in card and not card[15:20].strip() and len(card[4:15].split()) < 2
            if in_columns and len(card[:70].rstrip()) % 5 == 0 and not any(" " in field for field in fields):
                own, words = card[4:15].split(), fields
            else:
                own, words = words[: len(words) % 2], words[len(words) % 2 :]
            stated = parse_number(own[0], path, line) if own else None
            cdp = stated or cdp if cdp is not None else stated
            if cdp is None:
                raise InputError(f"{path}:{line}: a VELF card without a CDP needs a SPNT card before it")
            yield from _pairs(path, line, cdp, words)
        elif cdp is not None and keyword not in ("LINE", "END", "EOF"):
            raise InputError(f"{path}:{line}: expected a SPNT or VELF card, not '{card[:30]}'")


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
        yield from ((cdp, time, speed, line) for time, speed in zip(when, speeds, strict=True))


def _functions(picks: np.ndarray) -> list[np.ndarray]:
    return np.split(picks, np.flatnonzero(np.diff(picks[:, 0])) + 1)


def _rows(function: np.ndarray, pairs: int) -> list[np.ndarray]:
    return [function[first : first + pairs, 1:].ravel() for first in range(0, len(function), pairs)]


def write_handvel(picks: np.ndarray, comment: str) -> Iterator[str]:
    yield f"* {comment}"
    for function in _functions(picks):
        yield f"HANDVEL {function[0, 0]:.10g}"
        yield from ("".join(f"{value:<8.7g}" for value in row).rstrip() for row in _rows(function, 4))


def write_western(picks: np.ndarray, comment: str) -> Iterator[str]:
    if picks[:, 1:].max() > 99_999:
        raise InputError("Western cards cannot hold times of 100 s or more; choose another format")
    yield f"* {comment}"
    for function in _functions(picks):
        yield f"SPNT {function[0, 0]:10.10g}"
        for row in _rows(function, 5):
            yield f"VELF {function[0, 0]:10.10g}     " + "".join(f"{value:5.0f}" for value in row)


def write_su(picks: np.ndarray, comment: str) -> Iterator[str]:
    functions = _functions(picks)
    yield f"# {comment}"
    yield "cdp=" + ",".join(f"{function[0, 0]:.10g}" for function in functions)
    for function in functions:
        yield "tnmo=" + ",".join(f"{time / 1e3:.10g}" for time in function[:, 1])
        yield "vnmo=" + ",".join(f"{velocity:.10g}" for velocity in function[:, 2])
