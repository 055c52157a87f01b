"""The gain and the clip with which traces are displayed. This needs no plotting library, so it loads quickly."""

from collections.abc import Sequence

import numpy as np


def clip_level(arrays: Sequence[np.ndarray], percentile: float = 98.5) -> float:
    """One display scale for several panels. Muted samples do not count."""
    values = np.concatenate([np.abs(array[array != 0]) for array in arrays])
    return float(np.percentile(values, percentile)) if values.size else 1.0


def display_power(samples: np.ndarray) -> float:
    """The power of time, in halves from 0 to 3, that best levels the amplitudes after the strongest arrivals."""
    bands = np.array_split(np.abs(samples), min(12, samples.shape[1]), axis=1)
    level = np.array([np.percentile(band[band > 0], 75) if band.any() else 0 for band in bands])
    later = np.flatnonzero((np.arange(len(level)) >= level.argmax()) & (level > 1e-5 * level.max()))
    if len(later) < 4:
        return 0.0
    slope = np.polyfit(np.log(later + 0.5), np.log(level[later]), 1)[0]
    return float(np.clip(np.floor(-2 * slope) / 2, 0, 3))


def gained(samples: np.ndarray, power: float, first: int = 0) -> np.ndarray:
    """`first` samples lie between time zero and these."""
    numbers = np.arange(first + 1, first + samples.shape[1] + 1, dtype=np.float32)
    return samples * (numbers / numbers[-1]) ** power
