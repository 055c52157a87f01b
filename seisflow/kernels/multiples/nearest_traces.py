"""Which of a streamer survey's traces best stand for a trace between any two places on the surface.

They are those nearest in midpoint and offset, whatever their azimuth, as in the general surface multiple prediction of
Moore and Dragoset (2008). Places are x + 1j * y, in metres.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from seisflow.kernels.multiples.stations import usual_step

_OFFSET_WEIGHT = 4.0  # a metre of error in offset counts as this many in the midpoint
# Wanted offsets fall in classes half a group wide. From the start of its class, in groups, a trace is sought:
_MIDDLE = 0.25  # here, for the nearest
_BELOW, _ABOVE = -0.2, 0.7  # or here, for the two that bracket it
_SAME_OFFSET = 0.1  # groups
_LONGEST_QUANTILE = 0.999  # leaves out a few wild coordinates
_DENSE = 8  # a table of all the possible keys is quicker than a sort, up to this many for each key


class Choice(NamedTuple):
    """For each wanted trace, a recorded one and its share."""

    traces: np.ndarray
    shares: np.ndarray


class NearestTraces:
    """There may be millions of wanted traces, so they are binned, and each bin is looked up once."""

    def __init__(self, sources: np.ndarray, receivers: np.ndarray) -> None:
        self.offsets, midpoints = np.abs(sources - receivers), (sources + receivers) / 2
        self.longest = float(np.quantile(self.offsets, _LONGEST_QUANTILE))
        self._group = usual_step(np.sort(self.offsets[sources == sources[len(sources) // 2]]))
        self._traces = cKDTree(np.c_[_as_points(midpoints), _OFFSET_WEIGHT * self.offsets])
        self._bins = _as_points(np.unique(np.round(midpoints / (self._group / 2))) * (self._group / 2))
        self._bin_tree = cKDTree(self._bins)

    def bins(self, midpoints: np.ndarray) -> tuple[np.ndarray, float]:
        """The recorded midpoint bin nearest to each, and the median distance to them."""
        size = self._group / 2
        x, y = (np.rint(along / size).astype(np.int64) for along in (midpoints.real, midpoints.imag))
        corner, rows = (x.min(), y.min()), np.ptp(y) + 1
        cells, which = distinct((x - corner[0]) * rows + (y - corner[1]))
        distances, bins = self._bin_tree.query((np.column_stack(np.divmod(cells, rows)) + corner) * size)
        return bins[which], float(np.median(distances))

    def choices(self, bins: np.ndarray, offsets: np.ndarray, blended: bool) -> list[Choice]:
        """`blended` takes each from the two traces that bracket its offset, and not from the nearest alone."""
        classes = (offsets * (2 / self._group)).astype(np.int64)
        count = classes.max() + 1
        keys, which = distinct(bins * count + classes)

        def nearest(groups: float) -> np.ndarray:
            sought = self._group * (keys % count / 2 + groups)
            return self._traces.query(np.c_[self._bins[keys // count], _OFFSET_WEIGHT * sought])[1][which]

        if not blended:
            return [Choice(nearest(_MIDDLE), np.ones(len(offsets), np.float32))]
        inner, outer = nearest(_BELOW), nearest(_ABOVE)
        span = self.offsets[outer] - self.offsets[inner]
        span[span <= _SAME_OFFSET * self._group] = np.inf
        share = np.clip((offsets - self.offsets[inner]) / span, 0, 1)
        return [Choice(outer, share), Choice(inner, 1 - share)]


def _as_points(places: np.ndarray) -> np.ndarray:
    return np.column_stack([places.real, places.imag])


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` with its inverse, but without a sort where the keys are dense."""
    if keys.max() > _DENSE * len(keys):
        return np.unique(keys, return_inverse=True)
    seen = np.zeros(keys.max() + 1, bool)
    seen[keys] = True
    return np.flatnonzero(seen), (np.cumsum(seen) - 1)[keys]
