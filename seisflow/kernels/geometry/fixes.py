"""A vessel's fixes, in the order sailed, as easting + i northing: mending them, and towing things behind them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisflow.kernels.geometry.binning import Track
from seisflow.kernels.geometry.curves import extended, local_line

_FEWEST_FIXES = 5
_COMPARED = 11  # fixes, so that up to five in a row may stray
_STRAY_STEPS, _STRAY_SPREADS = 3, 8  # a stray lies this many usual steps off, and this many usual misfits
_END_STRAY_STEPS = 20  # at an end of the line, where a gap in the shooting looks the same
_HEADING_SHOTS = 20  # on either side


class Mended(NamedTuple):
    positions: np.ndarray
    held: np.ndarray  # it repeated the fix before
    strays: np.ndarray


def mend_fixes(positions: np.ndarray, clock: np.ndarray, spread_held: bool = True) -> Mended:
    """Held and stray fixes are put in line with the others. `clock` rises: seconds, or shots that were due."""
    held = np.r_[False, np.diff(positions) == 0]
    fresh, strays = np.flatnonzero(~held), np.zeros(len(positions), bool)
    if len(fresh) >= _FEWEST_FIXES:
        strays = _strays(positions[fresh], clock[fresh])[np.cumsum(~held) - 1]
    held &= ~strays & spread_held & (len(fresh) > 2)
    good = ~held & ~strays
    if good.all() or not good.any():
        return Mended(positions, np.zeros_like(held), np.zeros_like(strays))
    return Mended(np.where(good, positions, extended(clock, clock[good], positions[good], _FEWEST_FIXES)), held, strays)


def _running_median(values: np.ndarray) -> np.ndarray:
    size = min(_COMPARED, (len(values) - 1) | 1)  # an odd number
    east, north = (ndimage.median_filter(part, size, mode="mirror") for part in (values.real, values.imag))
    return east + 1j * north


def _strays(positions: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """Fixes far from the running median, which is taken about dead reckoning so that it keeps up with the vessel."""
    steps, intervals = np.diff(positions), np.diff(clock)
    reckoned = np.r_[0, np.cumsum(_running_median(steps / intervals) * intervals)]
    misfits = np.abs(positions - reckoned - _running_median(positions - reckoned))
    # Beside a long gap the reckoning itself is poor.
    around = np.maximum(np.r_[intervals[0], intervals], np.r_[intervals, intervals[-1]])
    step = np.median(np.abs(steps)) * np.maximum(around / np.median(intervals) / _STRAY_STEPS, 1)
    strays = misfits > np.maximum(_STRAY_STEPS * step, _STRAY_SPREADS * np.median(misfits))
    at_ends = np.logical_and.accumulate(strays) | np.logical_and.accumulate(strays[::-1])[::-1]
    return strays & (~at_ends | (misfits > _END_STRAY_STEPS * step))


@dataclass(frozen=True, eq=False)
class Wake:
    """The smoothed path of a vessel. What it tows follows in that path, as if through a pulley of water."""

    track: Track
    distances: np.ndarray  # along it, at each fix

    @classmethod
    def of(cls, positions: np.ndarray) -> "Wake | None":
        """None if the vessel does not move."""
        path = positions[0] + local_line(positions - positions[0], np.ones(len(positions)), _HEADING_SHOTS)
        distances = np.r_[0, np.cumsum(np.abs(np.diff(path)))]
        moved = np.r_[True, np.diff(distances) > 1e-6]
        return cls(Track(path[moved], distances[moved]), distances) if moved.sum() > 1 else None

    def astern(self, fixes: np.ndarray, metres: np.ndarray | float) -> np.ndarray:
        """From the fixes with those numbers to the points that far behind them."""
        return self.track.at(self.distances[fixes] - metres) - self.track.at(self.distances[fixes])
