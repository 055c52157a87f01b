"""Finds failed channels and misfires, which must neither predict multiples nor be matched to them."""

import numpy as np
from scipy import ndimage

from seisflow.kernels.compiled import compiled

_NEIGHBOURS = 9  # traces with which each is compared
_FAILED = 5.0  # a trace this many times weaker or stronger than they are has failed


def sound_traces(traces: np.ndarray, live: np.ndarray) -> np.ndarray:
    """True for each `live` trace, unless it is far weaker or stronger than the median of the live ones beside it.

    Strength is that of the time derivative, which swell hardly enters.
    """
    strength, sound = _strengths(np.ascontiguousarray(traces, np.float32))[live], live.copy()
    if len(strength) >= _NEIGHBOURS:
        half = _NEIGHBOURS // 2
        usual = ndimage.median_filter(strength, _NEIGHBOURS)
        usual[:half], usual[-half:] = usual[half], usual[-half - 1]
    elif len(strength) >= 3:  # the fewest among which one can be outvoted
        usual = np.median(strength)
    else:
        return sound
    sound[live] = (strength * _FAILED >= usual) & (strength <= _FAILED * usual)
    return sound


@compiled
def _strengths(traces: np.ndarray) -> np.ndarray:
    strengths = np.empty(len(traces))
    for trace in range(len(traces)):
        energy = 0.0  # in double precision, which no unit of amplitude can overflow
        for sample in range(traces.shape[1] - 1):
            energy += np.float64(traces[trace, sample + 1] - traces[trace, sample]) ** 2
        strengths[trace] = np.sqrt(energy)
    return strengths
