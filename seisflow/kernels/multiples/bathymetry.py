"""The seabed's shape, from water-bottom times or soundings. Places on a map are x + 1j * y, in metres."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from seisflow.kernels.multiples.stations import nearest_station
from seisflow.kernels.signal.sinc import read_at

_STEEPEST = 0.6  # slope of the seabed
_CELL_DEPTHS = 0.03  # soundings closer together than this are averaged
_NEIGHBOURS = 9  # soundings to which a plane is fitted
_SLOPE_DAMPING = 0.06  # of their radius: it leaves a line of soundings with no slope across it
_SAME_PERIODS = 1 / 32  # two seabeds whose times differ by less are the same


class NearTraces(NamedTuple):
    """The nearest trace of each shot, with its midpoint along the line and its offset in metres."""

    samples: np.ndarray
    midpoints: np.ndarray
    offsets: np.ndarray
    dt: float


def along_profile(places: np.ndarray, values: np.ndarray, count: int, step: float) -> np.ndarray:
    """Scattered values at `count` points from zero, averaged where they are dense and held beyond the last."""
    _, cells, counts = np.unique(nearest_station(places / step), return_inverse=True, return_counts=True)
    return np.interp(np.arange(count) * step, np.bincount(cells, places) / counts, np.bincount(cells, values) / counts)


def true_depths(ranges: np.ndarray, step: float, near: NearTraces, velocity: float, period: float) -> np.ndarray:
    """Vertical depths along a profile, from half the water-bottom times in metres.

    Those are either soundings, which are vertical, or picks of the reflection, which comes from the nearest point of
    the seabed. The reading that lines up the reflection on the near traces better is taken. Picks are then migrated:
    the seabed is the envelope of circles with their radii (Hagedoorn, 1954).
    """
    echoes = _circles_envelope(ranges, step, +1)
    if np.abs(echoes - ranges).max() * 2 / velocity < _SAME_PERIODS * period:
        return ranges
    as_picks, as_soundings = (_stack_power(near, profile, step, velocity, period) for profile in (ranges, echoes))
    return _circles_envelope(ranges, step, -1) if as_picks > as_soundings else ranges


def _circles_envelope(values: np.ndarray, step: float, sign: int) -> np.ndarray:
    """With +1, the distance from each station to the nearest point of a seabed; with -1, the reverse."""
    reach = int(_STEEPEST * values.max() / step) + 1
    squares = np.lib.stride_tricks.sliding_window_view(np.pad(values**2, reach, "edge"), 2 * reach + 1)
    return np.sqrt(sign * (sign * squares + (np.arange(-reach, reach + 1) * step) ** 2).min(axis=1))


def _stack_power(near: NearTraces, ranges: np.ndarray, step: float, velocity: float, period: float) -> float:
    """Of the near traces, normalised, along the reflection times that those ranges give."""
    paths = np.hypot(2 * np.interp(near.midpoints, np.arange(len(ranges)) * step, ranges), near.offsets)
    lags = np.arange(-round(period / near.dt), round(period / near.dt) + 1)
    windows = read_at(near.samples, paths[:, None] / velocity / near.dt + lags).astype(float)
    return float(np.square((windows / (np.linalg.norm(windows, axis=1, keepdims=True) + 1e-300)).sum(axis=0)).sum())


def on_map(places: np.ndarray, depths: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Depths between scattered soundings, from planes fitted to the nearest ones. They are held beyond the last."""
    soundings, depths = _averaged(places, depths, _CELL_DEPTHS * float(np.median(depths)))
    if len(depths) == 1:
        return np.full(len(wanted), depths[0])
    tree = cKDTree(np.column_stack([soundings.real, soundings.imag]))
    distances, near = tree.query(tree.data, min(_NEIGHBOURS, len(depths)))
    radii = distances[:, -1]
    slopes = _slopes(tree.data[near] - tree.data[:, None], depths[near] - depths[:, None], radii)
    away, nearest = tree.query(np.column_stack([wanted.real, wanted.imag]))
    steps = (wanted - soundings[nearest]) / np.maximum(away / np.median(radii), 1)
    return np.maximum(depths[nearest] + (steps * slopes[nearest].conj()).real, depths.min() / 2)


def _averaged(places: np.ndarray, depths: np.ndarray, cell: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean place and depth in each square cell that has any."""
    apart = (places - places[0]) / cell
    cells = nearest_station(apart.real) + 1j * nearest_station(apart.imag)
    _, which, counts = np.unique(cells, return_inverse=True, return_counts=True)
    x, y, depths = (np.bincount(which, values) / counts for values in (places.real, places.imag, depths))
    return x + 1j * y, depths


def _slopes(apart: np.ndarray, deeper: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """dz/dx + 1j * dz/dy at each sounding, by least squares. `apart` is soundings x neighbours x (x, y)."""
    normal = apart.transpose(0, 2, 1) @ apart + (_SLOPE_DAMPING * radii[:, None, None]) ** 2 * np.eye(2)
    slopes = np.linalg.solve(normal, apart.transpose(0, 2, 1) @ deeper[..., None])[..., 0] @ [1, 1j]
    return slopes / np.maximum(np.abs(slopes) / _STEEPEST, 1)
