"""Lays shots along a straight line by their numbers."""

import numpy as np

from seisflow.core.headers import Headers
from seisflow.core.notices import notice, warn
from seisflow.kernels.geometry.curves import extended
from seisflow.modules.geometry._shots import usual_offsets
from seisflow.modules.ranges import ranges

_COUNTERS = (999, 9999, 32_767, 65_535, 99_999, 999_999)  # the highest numbers that recorders count to
_NEAR_END = 20  # numbers, from a counter's end or from zero
_MOSTLY = 0.8  # of the steps from shot to shot; the rest may be restarts


def numbering(headers: Headers) -> str:
    """Shotpoints, unless they are absent or all alike."""
    usable = "shotpoint" in headers and ("shot" not in headers or np.ptp(headers["shotpoint"]) > 0)
    return "shotpoint" if usable else "shot"


def distances_sailed(shots: Headers, interval: float, descending: bool | None) -> tuple[np.ndarray, np.ndarray]:
    """From a row for each shot, in the data's order: metres from the first one fired, and their mended numbers."""
    key = numbering(shots)
    records = _rolled_over(shots.get("shot", np.arange(len(shots[key]))), "shot")
    numbers = records if key == "shot" else _rolled_over(_without_blanks(shots[key]), key)
    if descending is None:
        descending = _descends(numbers, records)
    steps = np.diff(np.unique(numbers))
    step = np.quantile(steps, 0.5, method="lower") if len(steps) else 1
    notice(f"{key} numbers {'fall' if descending else 'rise'} by {step:g} every {interval:g} m sailed")
    sailed = (numbers.max() - numbers if descending else numbers - numbers.min()) / step
    if np.diff(np.sort(sailed)).max(initial=0) > max(len(numbers), _NEAR_END):
        warn(f"{key} numbers jump, which leaves a gap longer than the shots cover: renumber them with set_header")
    return sailed * interval, numbers


def _descends(numbers: np.ndarray, records: np.ndarray) -> bool:
    """Record numbers rise with time, and so show the order of sorted data, unless they fall with the shotpoints."""

    def falls(values: np.ndarray) -> bool:
        return len(values) > 1 and bool(np.mean(np.diff(values) < 0) > _MOSTLY)

    if falls(records) and falls(numbers):
        warn("record numbers fall through the data, which is taken to be in the order sailed; if not, give numbering")
        return True
    return falls(numbers[np.argsort(records, kind="stable")])


def _rolled_over(numbers: np.ndarray, key: str) -> np.ndarray:
    """Numbers that go on through the end of a recorder's counter."""
    low, high = np.minimum(numbers[:-1], numbers[1:]), np.maximum(numbers[:-1], numbers[1:])
    for top in _COUNTERS:
        rolls = (low >= 0) & (low < _NEAR_END) & (high > top - _NEAR_END) & (high <= top)
        if rolls.any() and numbers.max() <= top:
            notice(f"{key} numbers roll over at {top}, and are counted on through it")
            return numbers - (top + (0 in numbers)) * np.r_[0, np.cumsum(rolls * np.sign(np.diff(numbers)))]
    return numbers


def _without_blanks(shotpoints: np.ndarray) -> np.ndarray:
    """A zero that its neighbours do not lead to is a blank."""
    rows, known = np.arange(len(shotpoints)), shotpoints != 0
    if known.sum() < 2:
        return shotpoints
    filled = extended(rows, rows[known], shotpoints[known])
    rolls = np.isin(np.roll(shotpoints, 1), _COUNTERS) | np.isin(np.roll(shotpoints, -1), _COUNTERS)
    if (blank := ~known & ~rolls & (np.abs(filled) > np.median(np.abs(np.diff(filled))))).any():
        warn(f"blank shotpoints are taken from their neighbours' to be {ranges(filled, blank)}")
    return np.where(blank, filled, shotpoints)


def nearest_channel(headers: Headers) -> int:
    """The channel whose offset is least on the whole, or else 1. A blank offset among others counts for nothing."""
    if not np.ptp(np.abs(headers.get("offset_m", 0))):
        return 1
    channels, usual = np.unique(headers["channel"]), usual_offsets(headers)
    # A channel that is always blank is at zero offset only if it lies at the end that the others point to.
    if (known := usual > 0).sum() > 1:
        usual = np.abs(np.where(known, usual, extended(channels, channels[known], usual[known])))
    return int(channels[usual.argmin()])
