"""The extended and external headers of a record, where a small crew's recorder logs its GPS receiver."""

import re
from collections.abc import Iterable

from seisflow.core.notices import tally

_SENTENCE = re.compile(rb"\$[A-Z]{2}(?:GGA|GNS|RMC|GLL),[-+.,0-9A-Z]*(?:\*[0-9A-Fa-f]{2})?")
_DEGREES = 3  # SEG-Y's code for that unit of coordinates
_MOST_LINES = 40


def position(notes: Iterable[bytes]) -> dict[str, float]:
    """The source's headers from the first NMEA sentence that holds a sound fix; none if there is no such sentence."""
    sentences = [found.decode() for note in notes for found in _SENTENCE.findall(note)]
    for sentence in sentences:
        if fix := _fix(sentence):
            return {"source_x_m": fix[0], "source_y_m": fix[1], "_units": _DEGREES}
    tally("records whose NMEA sentences are damaged or have no fix", bool(sentences))
    return {}


def _fix(sentence: str) -> tuple[float, float] | None:
    import pynmea2  # few records need it

    try:
        parsed = pynmea2.parse(sentence)
        # Without a checksum, only the last of the position's fields shows that the sentence was not cut short.
        whole = parsed.lat and parsed.lon and parsed.lat_dir in ("N", "S") and parsed.lon_dir in ("E", "W")
        if whole and getattr(parsed, "is_valid", True) and abs(parsed.longitude) <= 180 and abs(parsed.latitude) <= 90:
            return parsed.longitude, parsed.latitude
    except (ValueError, TypeError, AttributeError):
        pass
    return None


def text(notes: Iterable[bytes]) -> tuple[str, ...]:
    """The lines of those headers that are text. A maker's binary one has none."""
    written = (note.replace(b"\0", b"\n") for note in notes)
    lines = (
        line.strip() for note in written if re.fullmatch(rb"[ -~\s]*", note) for line in note.decode().splitlines()
    )
    return tuple(f"RECORD 1: {' '.join(line.split())}" for line in lines if len(line) > 3)[:_MOST_LINES]
