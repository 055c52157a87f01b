"""The extended and external headers of a record, where a small crew's recorder logs its GPS receiver."""

import re
from collections.abc import Iterable

from seisflow.core.notices import tally

_DEGREES = 3  # SEG-Y's code for that unit of coordinates
_MOST_LINES = 40


def position(notes: Iterable[bytes]) -> dict[str, float]:
    """The source's headers from the first NMEA sentence that holds a sound fix; none if there is no such sentence."""
    written = b"\n".join(notes).decode("latin-1")
    if "$" not in written:
        return {}
    from seisflow.formats.navigation import nmea  # few records need it

    if fix := nmea.first_fix(written):
        return {"source_x_m": fix.real, "source_y_m": fix.imag, "_units": _DEGREES}
    tally("records whose NMEA sentences are damaged or have no fix", bool(nmea.SENTENCE.search(written)))
    return {}


def text(notes: Iterable[bytes]) -> tuple[str, ...]:
    """The lines of those headers that are text. A maker's binary one has none."""
    written = (note.replace(b"\0", b"\n") for note in notes)
    lines = (
        line.strip() for note in written if re.fullmatch(rb"[ -~\s]*", note) for line in note.decode().splitlines()
    )
    return tuple(f"RECORD 1: {' '.join(line.split())}" for line in lines if len(line) > 3)[:_MOST_LINES]
