"""A log of NMEA 0183 sentences: fixes from GGA, GNS, RMC and GLL, and dates from RMC and ZDA."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pynmea2

from seisflow.core.errors import InputError
from seisflow.core.notices import notice, warn
from seisflow.formats.navigation.positions import Positions, on_map
from seisflow.formats.text.clock import DAY, past_midnights

SENTENCE = re.compile(r"\$[A-Z]{2}(?:GGA|GNS|RMC|GLL|ZDA),[^$*\0\r\n\"]*(?:\*[0-9A-Fa-f]{2})?")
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
        raise InputError(f"{path}: no GGA, GNS, RMC or GLL sentence has a fix")
    seconds, days, degrees = map(np.array, zip(*timed, strict=True))
    seconds = past_midnights(seconds)
    if len(dated := np.flatnonzero(np.isfinite(days))):
        latest = dated[np.maximum(np.searchsorted(dated, np.arange(len(days)), "right") - 1, 0)]
        seconds += DAY * (days - seconds // DAY)[latest]
    fixed = np.isfinite(degrees)
    seconds, firsts = np.unique(seconds[fixed], return_index=True)
    sources, title = on_map(path, degrees[fixed][firsts], projection)
    return Positions("time", seconds, sources, title, "antenna", seconds, dated=bool(len(dated)))


def first_fix(text: str) -> complex | None:
    """Longitude + i latitude, from the first sound sentence in the text that has them."""
    sentences = (_parsed(found, checked=False) for found in SENTENCE.findall(text))
    return next((sentence.degrees for sentence in sentences if sentence and np.isfinite(sentence.degrees)), None)


def _parsed(text: str, checked: bool) -> _Sentence | None:
    """None if it is damaged. Where a field is no value, pynmea2 hands back its text, and so the errors are various."""
    with suppress(ValueError, TypeError, AttributeError, OverflowError):
        sentence = pynmea2.parse(text, check=checked)
        if (time := sentence.timestamp) is None:  # the receiver has not found the satellites yet
            return _Sentence(np.nan, np.nan, np.nan)
        seconds = 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6
        stamp = getattr(sentence, "datestamp", None) if sentence.sentence_type in ("RMC", "ZDA") else None
        day = (stamp - date(1970, 1, 1)).days if stamp else np.nan
        if not _has_fix(sentence):
            return _Sentence(seconds, day, np.nan)
        # Without a checksum, only the last of the position's fields shows that the sentence was not cut short.
        sides = sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")
        whole = sides and _ANGLE.fullmatch(sentence.lat) and _ANGLE.fullmatch(sentence.lon)
        if whole and abs(sentence.latitude) <= 90 and abs(sentence.longitude) <= 180:
            return _Sentence(seconds, day, complex(sentence.longitude, sentence.latitude) or np.nan)
    return None


def _has_fix(sentence: pynmea2.NMEASentence) -> bool:
    if sentence.sentence_type == "GNS":  # it has a letter for each system of satellites
        return bool(sentence.mode_indicator.strip("N"))
    return sentence.sentence_type != "ZDA" and sentence.is_valid
