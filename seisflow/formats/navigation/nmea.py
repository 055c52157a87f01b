"""A log of NMEA 0183 sentences: fixes from GGA, RMC and GLL, and dates from RMC and ZDA."""

import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pynmea2

from seisflow.core.errors import InputError
from seisflow.core.notices import notice, warn
from seisflow.formats.navigation.positions import Positions, on_map
from seisflow.formats.text.clock import DAY, past_midnights

SENTENCE = re.compile(r"\$[A-Z]{2}(?:GGA|RMC|GLL|ZDA),[^$*\n\"]*(?:\*[0-9A-Fa-f]{2})?")
_ANGLE = re.compile(r"\d{2,3}[0-5]\d\.\d+", re.ASCII)
_MOST_DAMAGE = 0.1  # a serial line garbles a few sentences; more than this share is worth a warning


class _Sentence(NamedTuple):
    seconds: float  # of the day
    day: float  # since 1970, or NaN
    degrees: complex  # longitude + i latitude, or NaN


def read_nmea(path: Path, text: str, projection: str | None = None) -> Positions:
    """Whatever a logger has put around the sentences is passed over, as are those that are damaged or have no fix."""
    found = list(SENTENCE.finditer(text))
    checked = 2 * sum("*" in each[0] for each in found) > len(found)  # then one with no checksum was cut short
    parsed = [_parsed(each[0], checked) for each in found]
    if damaged := [each.start() for each, sentence in zip(found, parsed, strict=True) if sentence is None]:
        line = text.count("\n", 0, damaged[0]) + 1
        message = f"{path.name}: {len(damaged)} of {len(found)} sentences are damaged, the first on line {line}"
        if len(damaged) == len(found):
            raise InputError(message)
        (warn if len(damaged) > _MOST_DAMAGE * len(found) else notice)(f"{message}; they are passed over")
    timed = [sentence for sentence in parsed if sentence and np.isfinite(sentence.seconds)]
    if not any(np.isfinite(sentence.degrees) for sentence in timed):
        raise InputError(f"{path}: no GGA, RMC or GLL sentence has a fix")
    seconds, days, degrees = map(np.array, zip(*timed, strict=True))
    seconds = past_midnights(seconds)
    if len(dated := np.flatnonzero(np.isfinite(days))):
        latest = dated[np.maximum(np.searchsorted(dated, np.arange(len(days)), "right") - 1, 0)]
        seconds += DAY * (days - seconds // DAY)[latest]
    fixed = np.isfinite(degrees)
    seconds, firsts = np.unique(seconds[fixed], return_index=True)
    sources, title = on_map(path, degrees[fixed][firsts], projection)
    return Positions("time", seconds, sources, title, "antenna", seconds, dated=bool(len(dated)))


def _parsed(text: str, checked: bool) -> _Sentence | None:
    """None if it is damaged."""
    try:
        sentence = pynmea2.parse(text, check=checked)
        if (time := sentence.timestamp) is None:  # the receiver has not found the satellites yet
            return _Sentence(np.nan, np.nan, np.nan)
        seconds = 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6
        stamp = getattr(sentence, "datestamp", None) if sentence.sentence_type in ("RMC", "ZDA") else None
        day = (stamp - date(1970, 1, 1)).days if stamp else np.nan
        if sentence.sentence_type == "ZDA" or not sentence.is_valid:
            return _Sentence(seconds, day, np.nan)
        sides = sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")
        degrees = complex(sentence.longitude, sentence.latitude)
        if sides and _ANGLE.fullmatch(sentence.lat) and _ANGLE.fullmatch(sentence.lon):
            return (
                _Sentence(seconds, day, degrees or np.nan) if abs(degrees.imag) <= 90 >= abs(degrees.real) / 2 else None
            )
    except (
        ValueError,
        TypeError,
        AttributeError,
        OverflowError,
    ):  # pynmea2 hands back a field's text if it is no value
        pass
    return None
