"""Between RMS and interval velocities sampled evenly from time zero along the last axis.

Dix (1955): v_rms^2 t is the integral of v_interval^2 over two-way time.
"""

import numpy as np

_LEAST_RATIO, _GREATEST_RATIO = 0.5, 3  # of interval to RMS velocity: beyond them it is the picks that are wrong


def interval_velocities(rms: np.ndarray) -> np.ndarray:
    """Dix velocity of the interval above each sample, held within half to three times the RMS velocity."""
    return np.sqrt(_interval_squares(rms)).astype(np.float32)


def heterogeneity(rms: np.ndarray) -> np.ndarray:
    """The mean of v^4 over the square of the mean of v^2, down to each sample: 1 for a uniform earth, and else more."""
    squares, ratios = _interval_squares(rms)[..., 1:], np.ones(rms.shape, np.float32)
    ratios[..., 1:] = np.cumsum(squares**2, axis=-1) * np.arange(1, rms.shape[-1]) / np.cumsum(squares, axis=-1) ** 2
    return ratios


def vertical_depths(rms: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Of each sample, in metres. Here the two-way `times` rise from zero, but may be uneven."""
    squared, steps = np.square(rms, dtype=np.float64), np.diff(times)
    interval = np.sqrt(_bounded(np.diff(squared * times) / steps, squared[..., 1:]))
    return np.cumsum(np.insert(interval * steps / 2, 0, 0, axis=-1), axis=-1)


def rms_under_water(
    times: np.ndarray, seabeds: np.ndarray, below: np.ndarray, sediments: np.ndarray, water: float
) -> np.ndarray:
    """Places x times. `sediments` has interval velocities at the times `below` the seabed, in a row a place or one."""
    squares = np.square(sediments, dtype=np.float64)
    moments = np.cumsum(((squares[:, 1:] + squares[:, :-1]) / 2 - water**2) * np.diff(below), axis=1)
    moments = np.insert(moments, 0, 0, axis=1)
    if len(moments) == 1:
        excess = np.interp(times - seabeds[:, None], below, moments[0])
    else:
        seabeds = np.broadcast_to(seabeds, len(moments))
        excess = np.array([np.interp(times - top, below, row) for top, row in zip(seabeds, moments, strict=True)])
    return np.sqrt(water**2 + excess / np.maximum(times, 1e-12)).astype(np.float32)


def _interval_squares(rms: np.ndarray) -> np.ndarray:
    squared = np.square(rms, dtype=np.float64)
    interval = squared.copy()
    interval[..., 1:] = np.diff(squared * np.arange(rms.shape[-1]))
    return _bounded(interval, squared)


def _bounded(interval_squares: np.ndarray, rms_squares: np.ndarray) -> np.ndarray:
    return np.clip(interval_squares, rms_squares * _LEAST_RATIO**2, rms_squares * _GREATEST_RATIO**2)
