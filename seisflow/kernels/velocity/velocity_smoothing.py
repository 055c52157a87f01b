"""Smoothing a velocity field along layers that hang from the seabed.

The quantity smoothed is the mean squared velocity of the sediments down to each depth, so the water stays out of it.
"""

import numpy as np
from scipy import ndimage

_LEAST_SQUARE = 0.25  # of the RMS velocity's: picks that leave the sediments slower are wrong
_OVERSHOOT = 1.25  # the factor by which a fitted line may leave the range of a layer's values
_ONE_POINT = 1e-6  # added to the spread of the distances, for a bell that holds a single function


def strip_water(velocities: np.ndarray, seabeds: np.ndarray, depths: np.ndarray, water: float) -> np.ndarray:
    """Mean squares below the seabed, from RMS velocities (places x depths) at `depths` seconds below it."""
    seabeds = seabeds[:, None]
    squares = (velocities**2 * (seabeds + depths) - water**2 * seabeds) / depths
    return np.maximum(squares, _LEAST_SQUARE * velocities**2)


def restore_water(squares: np.ndarray, seabeds: np.ndarray, depths: np.ndarray, water: float) -> np.ndarray:
    """The inverse of `strip_water`."""
    seabeds = seabeds[:, None]
    return np.sqrt((squares * depths + water**2 * seabeds) / (seabeds + depths))


def smooth_laterally(values: np.ndarray, positions: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Fit a line under a cosine bell at each point of places x depths. Trends survive, even at the ends."""
    result = values.copy()
    for place, position in enumerate(positions):
        near = np.abs(positions - position) <= radii[place].max()
        distances = (positions[near] - position)[:, None] / np.maximum(radii[place], 1e-9)
        weights = np.where(np.abs(distances) < 1, np.cos(0.5 * np.pi * distances) ** 2, 0)
        weights /= weights.sum(axis=0)
        centre = (weights * distances).sum(axis=0)
        spread = (weights * (distances - centre) ** 2).sum(axis=0) + _ONE_POINT
        result[place] = (weights * (1 - centre * (distances - centre) / spread) * values[near]).sum(axis=0)
    return result.clip(values.min(axis=0) / _OVERSHOOT, values.max(axis=0) * _OVERSHOOT)


def smooth_in_time(squares: np.ndarray, cells: float) -> np.ndarray:
    """Average the interval velocities behind mean squares on the depths 1, 2, 3... over that many cells."""
    counts = np.arange(1, squares.shape[1] + 1)
    layers = np.diff(squares * counts, axis=1, prepend=0)
    return np.cumsum(ndimage.gaussian_filter1d(layers, cells / 12**0.5, axis=1), axis=1) / counts
