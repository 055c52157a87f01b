"""Between RMS and interval velocities sampled evenly from time zero along the last axis."""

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
