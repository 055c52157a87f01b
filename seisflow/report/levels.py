"""The gain and the clip with which traces are displayed. This needs no plotting library, so it loads quickly."""

from collections.abc import Sequence

import numpy as np

_BANDS, _FEWEST_BANDS = 24, 8  # of time; fewer than that tell the shape of one event and not the decay
_USUAL_PCT, _EVENT_PCT = 75, 97  # the amplitudes that stand for a band's level, and for its events
_STRONG, _EMPTY = 1 / 3, 1e-5  # of the strongest band


def clip_level(arrays: Sequence[np.ndarray], percentile: float = 98.5) -> float:
    """One display scale for several panels. Muted samples do not count."""
    values = np.concatenate([np.abs(array[array != 0]) for array in arrays])
    return float(np.percentile(values, percentile)) if values.size else 1.0


def display_power(samples: np.ndarray) -> float:
    """The power of time, in halves from 0 to 3, that best levels the events from the first strong arrivals on.

    The fit starts at the first of them and not the strongest, for the fall below a bright deep reflector would give a
    power that hides the seabed.
    """
    bands = np.array_split(np.abs(samples), min(_BANDS, samples.shape[1]), axis=1)
    levels = [np.percentile(band[band > 0], (_USUAL_PCT, _EVENT_PCT)) if band.any() else (0, 0) for band in bands]
    usual, events = np.array(levels).T
    first = np.argmax(usual >= _STRONG * usual.max())
    later = np.flatnonzero((np.arange(len(bands)) >= first) & (usual > _EMPTY * usual.max()))
    if len(later) < _FEWEST_BANDS:
        return 0.0
    slope = np.polyfit(np.log(later + 0.5), np.log(events[later]), 1)[0]
    return float(np.clip(np.floor(-2 * slope) / 2, 0, 3))


def gained(samples: np.ndarray, power: float, first: int = 0) -> np.ndarray:
    """`first` samples lie between time zero and these."""
    numbers = np.arange(first + 1, first + samples.shape[1] + 1, dtype=np.float32)
    return samples * (numbers / numbers[-1]) ** power
