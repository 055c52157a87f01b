"""Units as column names spell them."""

from pathlib import Path

from seisflow.core.errors import InputError

FOOT = 0.3048

# word: unit
TIME_WORDS = (
    dict.fromkeys(("ms", "msec", "msecs", "millisecond", "milliseconds"), "ms")
    | dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s")
    | dict.fromkeys(("us", "usec", "microseconds"), "us")
)
LENGTH_WORDS = (
    dict.fromkeys(("m", "metre", "metres", "meter", "meters"), "metres")
    | dict.fromkeys(("ft", "feet", "foot"), "feet")
    | {"km": "km"}
)
SPEED_WORDS = (
    dict.fromkeys(("m/s", "m/sec", "mps"), "m/s")
    | dict.fromkeys(("km/s", "km/sec", "kms", "kmps"), "km/s")
    | dict.fromkeys(("ft/s", "ft/sec", "f/s", "fps", "feet/s", "feet/sec", "feet", "ft"), "ft/s")
)

# unit: its size in seconds, metres or metres a second
SIZES = {"s": 1, "ms": 1e-3, "us": 1e-6, "metres": 1, "feet": FOOT, "km": 1e3, "m/s": 1, "km/s": 1e3, "ft/s": FOOT}


def stated_unit(path: Path, option: str, given: str | None, written: str | None) -> str | None:
    """The unit from the option or from the file. They must not contradict each other."""
    if given and written and given != written:
        raise InputError(f"{path}: the file says {written} but {option} is {given}; correct one of them")
    return given or written
