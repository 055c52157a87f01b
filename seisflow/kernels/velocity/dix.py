"""Between RMS and interval velocities sampled evenly from time zero along the last axis.

Dix (1955): v_rms^2 t is the integral of v_interval^2 over two-way time.
"""

import numpy as np


def interval_velocities(rms: np.ndarray) -> np.ndarray:
    """Dix velocity of the interval above each sample, held within half to three times the RMS velocity."""
    squared = np.square(rms, dtype=np.float64)
    interval = squared.copy()
    interval[..., 1:] = np.diff(squared * np.arange(rms.shape[-1]))
    return np.sqrt(np.clip(interval, squared / 4, squared * 9)).astype(np.float32)


def mean_power(interval: np.ndarray, power: int) -> np.ndarray:
    """The time average of a power of interval velocity, down to each sample."""
    mean = interval.astype(np.float64) ** power
    mean[..., 1:] = np.cumsum(mean[..., 1:], axis=-1) / np.arange(1, interval.shape[-1])
    return mean


def rms_velocities(interval: np.ndarray) -> np.ndarray:
    return np.sqrt(mean_power(interval, 2)).astype(np.float32)


def heterogeneity(rms: np.ndarray) -> np.ndarray:
    """The mean of v^4 over the square of the mean of v^2, down to each sample: 1 for a uniform earth, and else more."""
    interval = interval_velocities(rms)
    return (mean_power(interval, 4) / mean_power(interval, 2) ** 2).astype(np.float32)


def depths(rms: np.ndarray, dt: float) -> np.ndarray:
    """Of each sample, in metres along a vertical ray."""
    return mean_power(interval_velocities(rms), 1) * np.arange(rms.shape[-1]) * dt / 2
