"""The curve that a 2D line follows, and bins along it. Map positions are complex: easting + i northing."""

from dataclasses import dataclass

import numpy as np

from seisflow.kernels.geometry.curves import extended, local_line
from seisflow.kernels.geometry.maps import long_axis

_KNOTS_PER_WINDOW = 16
_MOST_KNOTS = 20_000
_FITTED = 200_000  # positions that are enough to find the track
_HASH = (12.9898, 78.233)  # factors that scramble an easting and a northing into a fraction; any such pair would do
_NEWTON_STEPS = 3  # to the foot of a perpendicular; a smooth track needs few
_LOCATED_AT_ONCE = 1 << 17  # positions, which bounds the memory
_PHASES = 64  # places within a bin that are tried for its centre
_BOUNDARY = 1e-5  # of a bin: keeps midpoints that lie on a boundary on one side of it, whatever their rounding errors
_FEATHER_TRACES = 20_000  # enough to find the usual feather


@dataclass(frozen=True, eq=False)
class Track:
    """A smooth curve that goes on straight beyond its ends."""

    points: np.ndarray
    distances: np.ndarray  # of each point, along the curve

    def at(self, distances: np.ndarray) -> np.ndarray:
        return extended(distances, self.distances, self.points)

    def locate(self, positions: np.ndarray) -> np.ndarray:
        """The distance along the track of the foot of each position's perpendicular."""
        chord = np.conj(self.points[-1] - self.points[0])
        along = extended((positions * chord).real, (self.points * chord).real, self.distances)
        headings = np.conj(np.gradient(self.points, self.distances))
        for _ in range(_NEWTON_STEPS):
            along = along + ((positions - self.at(along)) * np.interp(along, self.distances, headings)).real
        return along

    def along_and_across(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `locate`, and each position's distance from the track."""
        along, across = np.empty(len(positions)), np.empty(len(positions))
        for start in range(0, len(positions), _LOCATED_AT_ONCE):
            rows = slice(start, start + _LOCATED_AT_ONCE)
            along[rows] = self.locate(positions[rows])
            across[rows] = np.abs(positions[rows] - self.at(along[rows]))
        return along, across

    def reversed(self) -> "Track":
        return Track(self.points[::-1], self.distances[-1] - self.distances[::-1])


def fit_track(positions: np.ndarray, window: float) -> Track:
    """The curve through the middle of a cloud of positions, smoothed over `window` metres. It runs east or north.

    The cloud is turned to lie along x. Its mean y is taken at knots along it, and smoothed.
    """
    positions = _thinned(positions)
    centre, heading = positions.mean(), long_axis(positions)
    turned = (positions - centre) / heading
    low, high = turned.real.min(), max(turned.real.max(), turned.real.min() + 1)
    count = int(min(np.ceil((high - low) / window * _KNOTS_PER_WINDOW), _MOST_KNOTS)) + 1
    knots = np.linspace(low, high, count)
    nearest = np.rint((turned.real - low) / (knots[1] - low)).astype(int)
    weights = np.bincount(nearest, minlength=count)
    held = weights > 0
    along, across = (np.bincount(nearest, part, count)[held] / weights[held] for part in (turned.real, turned.imag))
    across = local_line(np.interp(knots, along, across), np.ones(count), _KNOTS_PER_WINDOW // 2)
    points = centre + heading * (knots + 1j * across)
    return Track(points, np.r_[0, np.cumsum(np.abs(np.diff(points)))])


def _thinned(positions: np.ndarray) -> np.ndarray:
    """A sample that does not depend on the traces' order."""
    if len(positions) <= _FITTED:
        return np.sort(positions)
    scatter = (positions.real * _HASH[0] + positions.imag * _HASH[1]) % 1
    return np.sort(positions[scatter < _FITTED / len(positions)])


def without_feather(track: Track, midpoints: np.ndarray, cables: np.ndarray) -> np.ndarray:
    """The midpoints, each moved across the line to where the cable's middle would put it at the usual feather.

    At the ends of a line only near or far offsets are left, which would otherwise bend its track toward their side.
    `cables` run from the sources to the receivers.
    """
    some = slice(None, None, len(midpoints) // _FEATHER_TRACES + 1)
    headings = np.interp(track.locate(midpoints[some]), track.distances, np.gradient(track.points, track.distances))
    chord = (track.points[-1] - track.points[0]) / abs(track.points[-1] - track.points[0])
    turned = cables[some] * np.conj(headings)
    sideways = np.median(turned.imag / np.maximum(np.abs(turned), 1e-9))
    return midpoints - 0.5j * chord * sideways * (np.abs(cables) - np.abs(cables).mean())


def bin_phase(distances: np.ndarray, interval: float) -> float:
    """Where to put a bin's centre so that positions lie as near the centres as they can, in the least-squares sense.

    The best of `_PHASES` places is found from a histogram, and then moved by the mean misfit that it leaves.
    """
    shares = np.bincount((distances / interval % 1 * _PHASES).astype(int) % _PHASES, minlength=_PHASES)
    apart = (np.arange(_PHASES)[:, None] - np.arange(_PHASES) + _PHASES // 2) % _PHASES - _PHASES // 2
    phase = (np.argmin(apart**2 @ shares) + 0.5) / _PHASES
    return float((phase + np.mean((distances / interval - phase + 0.5) % 1 - 0.5)) * interval)


def bin_numbers(distances: np.ndarray, origin: float, interval: float) -> np.ndarray:
    """The nearest bin to each distance, counted from the one whose centre is at `origin`."""
    return np.floor((distances - origin) / interval + 0.5 + _BOUNDARY).astype(int)
