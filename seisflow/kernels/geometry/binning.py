"""The curve that a 2D line follows, and bins along it. Map positions are complex: easting + i northing."""

from dataclasses import dataclass

import numpy as np

_KNOTS_PER_WINDOW = 16
_MOST_KNOTS = 20_000
_PHASES = 64
_FEATHER_TRACES = 20_000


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
        for _ in range(3):
            along = along + ((positions - self.at(along)) * np.interp(along, self.distances, headings)).real
        return along

    def reversed(self) -> "Track":
        return Track(self.points[::-1], self.distances[-1] - self.distances[::-1])


def extended(x: np.ndarray, known_x: np.ndarray, known_y: np.ndarray, reach: int = 1) -> np.ndarray:
    """Linear interpolation that goes on beyond each end at the slope of its last `reach` intervals."""
    y = np.interp(x, known_x, known_y)
    if reach := min(reach, len(known_x) - 1):
        for end, inner, beyond in ((0, reach, np.minimum), (-1, -1 - reach, np.maximum)):
            y = y + beyond(x - known_x[end], 0) * ((known_y[end] - known_y[inner]) / (known_x[end] - known_x[inner]))
    return y


def local_line(values: np.ndarray, weights: np.ndarray, half: int) -> np.ndarray:
    """Smooth evenly spaced values with a straight line fitted under a bell, which keeps a trend right to the ends."""
    lags = np.arange(-half, half + 1)
    bell = np.cos(0.5 * np.pi * lags / (half + 1)) ** 2

    def moment(series: np.ndarray, power: int) -> np.ndarray:
        return np.convolve(series, bell * lags**power)[half : half + len(series)]

    mass, first, second = (moment(weights, power) for power in range(3))
    total, lever = (moment(weights * values, power) for power in range(2))
    second = second + 1e-9 * mass
    return (second * total - first * lever) / np.maximum(mass * second - first**2, 1e-300)


def fit_track(positions: np.ndarray, window: float) -> Track:
    """The curve through the middle of a cloud of positions, smoothed over `window` metres. It runs east or north."""
    centre = positions.mean()
    heading = np.exp(0.5j * np.angle(np.sum((positions - centre) ** 2)))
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
    """Where to put a bin's centre so that positions lie as near the centres as they can, in the least-squares sense."""
    shares = np.bincount((distances / interval % 1 * _PHASES).astype(int) % _PHASES, minlength=_PHASES)
    apart = (np.arange(_PHASES)[:, None] - np.arange(_PHASES) + _PHASES // 2) % _PHASES - _PHASES // 2
    phase = (np.argmin(apart**2 @ shares) + 0.5) / _PHASES
    return float((phase + np.mean((distances / interval - phase + 0.5) % 1 - 0.5)) * interval)


def usual_step(steps: np.ndarray) -> float | None:
    """The mean of the steps near the median, which neither gaps nor rounded coordinates disturb."""
    steps = steps[steps > 0.01]
    if not len(steps):
        return None
    middle = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps - middle) < 0.4 * middle].mean())


def averaged(places: np.ndarray, values: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean place and the mean value in each cell, in the cells' order."""
    members = np.unique(cells, return_inverse=True)[1]
    counts = np.bincount(members)
    return np.bincount(members, places) / counts, np.bincount(members, values) / counts
