"""The seabed's shape, from water-bottom times or soundings. Places on a map are x + 1j * y, in metres."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from seisflow.kernels.velocity.moveout import read_at

_STEEPEST = 0.6  # slope of the seabed
_CELL_DEPTHS = 0.03  # soundings closer together than this are averaged
_NEIGHBOURS = 9
_SAME_PERIODS = 1 / 32  # two seabeds whose times differ by less are the same


class NearTraces(NamedTuple):
    """The nearest trace of each shot, with its midpoint along the line and its offset in metres."""

    samples: np.ndarray
    midpoints: np.ndarray
    offsets: np.ndarray
    dt: float


def along_profile(places: np.ndarray, values: np.ndarray, count: int, step: float) -> np.ndarray:
    """Scattered values at `count` points from zero, averaged where they are dense and held beyond the last."""
    _, cells, counts = np.unique(np.floor(places / step + 0.51), return_inverse=True, return_counts=True)
    return np.interp(np.arange(count) * step, np.bincount(cells, places) / counts, np.bincount(cells, values) / counts)


def true_depths(ranges: np.ndarray, step: float, near: NearTraces, velocity: float, period: float) -> np.ndarray:
    """Vertical depths along a profile, from half the water-bottom times in metres.

    Those are either soundings, which are vertical, or picks of the reflection, which comes from the nearest point of
    the seabed. The reading that lines up the reflection on the near traces better is taken. Picks are then migrated:
    the seabed is the envelope of circles with their radii (Hagedoorn, 1954).
    """
    echoes = _envelope(ranges, step, +1)
    if np.abs(echoes - ranges).max() * 2 / velocity < _SAME_PERIODS * period:
        return ranges
    as_picks, as_soundings = (_stack_power(near, profile, step, velocity, period) for profile in (ranges, echoes))
    return _envelope(ranges, step, -1) if as_picks > as_soundings else ranges


def _envelope(values: np.ndarray, step: float, sign: int) -> np.ndarray:
    """With +1, the distance from each station to the nearest point of a seabed; with -1, the reverse."""
    reach = int(_STEEPEST * values.max() / step) + 1
    squares = np.lib.stride_tricks.sliding_window_view(np.pad(values**2, reach, "edge"), 2 * reach + 1)
    return np.sqrt(sign * (sign * squares + (np.arange(-reach, reach + 1) * step) ** 2).min(axis=1))


def _stack_power(near: NearTraces, ranges: np.ndarray, step: float, velocity: float, period: float) -> float:
    paths = np.hypot(2 * np.interp(near.midpoints, np.arange(len(ranges)) * step, ranges), near.offsets)
    lags = np.arange(-round(period / near.dt), round(period / near.dt) + 1)
    windows = read_at(near.samples, paths[:, None] / velocity / near.dt + lags).astype(float)
    return float(np.square((windows / (np.linalg.norm(windows, axis=1, keepdims=True) + 1e-300)).sum(axis=0)).sum())


def on_map(places: np.ndarray, depths: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Depths between scattered soundings, from planes fitted to the nearest ones. They are held beyond the last."""
    cell = _CELL_DEPTHS * float(np.median(depths))
    _, which, counts = np.unique(
        np.floor((places - places[0]).view(float) / cell + 0.51).view(complex), return_inverse=True, return_counts=True
    )
    x, y, depths = (np.bincount(which, values) / counts for values in (places.real, places.imag, depths))
    if len(depths) == 1:
        return np.full(len(wanted), depths[0])
    points = np.column_stack([x, y])
    tree = cKDTree(points)
    distances, near = tree.query(points, min(_NEIGHBOURS, len(points)))
    apart, deeper = points[near] - points[:, None], depths[near] - depths[:, None]
    # The damping leaves a line of soundings with no slope across it.
    normal = apart.transpose(0, 2, 1) @ apart + (0.06 * distances[:, -1, None, None]) ** 2 * np.eye(2)
    slopes = np.linalg.solve(normal, apart.transpose(0, 2, 1) @ deeper[..., None])[..., 0] @ [1, 1j]
    slopes /= np.maximum(np.abs(slopes) / _STEEPEST, 1)
    away, nearest = tree.query(np.column_stack([wanted.real, wanted.imag]))
    steps = (wanted - (x + 1j * y)[nearest]) / np.maximum(away / np.median(distances[:, -1]), 1)
    return np.maximum(depths[nearest] + (steps * slopes[nearest].conj()).real, depths.min() / 2)
