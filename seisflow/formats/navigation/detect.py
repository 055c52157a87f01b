"""Tells the kinds of navigation file apart by their content."""

import re
from pathlib import Path
from typing import Literal

from seisflow.formats.navigation.nmea import SENTENCE
from seisflow.formats.navigation.p190 import POINT_NUMBER

_HEAD = 1 << 18  # characters
_P190 = re.compile(r"(?im)^(?:H\d{4}|[SCAV].{18}" + POINT_NUMBER + r"(?:[ \d]{4}[ \d.]{5}[NS]| {21}[-\d .]{18}))")


def navigation_format(path: Path, text: str) -> Literal["p190", "nmea", "table"]:
    if SENTENCE.search(text[:_HEAD]):
        return "nmea"
    return "p190" if _P190.search(text[:_HEAD]) or path.suffix.lower() in (".p190", ".p1", ".uko") else "table"
