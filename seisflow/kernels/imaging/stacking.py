"""The sum of a gather, weights for one whose traces differ in noise, and a gain for looking at a stack.

The least noisy mean of traces with one signal weights each by the inverse of its noise power. That power is estimated
in a running window, from the trace's difference from the plain stack. No trace counts for more than a typical one, so
that a chance likeness to the stack is not rewarded, and the weights sum to one, so that the signal keeps its amplitude.
"""

import numpy as np

from seisflow.kernels.compiled import compiled, read_only
from seisflow.kernels.octets import LINE, prefetch
from seisflow.kernels.signal.windows import running_sum

_FAINTEST_LEVEL = 1e-6  # of the greatest: what is fainter is rounding error, and is not raised further
_TINY = np.float32(1e-30)
_LEAST_POWER = np.float32(1e-12)  # of the gather's peak squared: below it, differences are rounding error


def sum_spans(samples: np.ndarray, first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The sum of traces from their `first` sample up to their `stop`, its fold, and how many are not all zero there."""
    total, fold = np.zeros(samples.shape[1], np.float32), np.zeros(samples.shape[1] + 1, np.int32)
    return total, fold[:-1], _sum_spans(read_only(samples), first, stop, total, fold)


@compiled
def _sum_spans(samples: np.ndarray, first: np.ndarray, stop: np.ndarray, total: np.ndarray, fold: np.ndarray) -> int:
    count, ns = 0, samples.shape[1]
    for trace in range(len(samples)):
        following = min(trace + 1, len(samples) - 1)
        for line in range((following * ns + first[following]) // LINE, (following * ns + stop[following]) // LINE):
            prefetch(samples, line)
        values, sums, alive = samples[trace, first[trace] : stop[trace]], total[first[trace] :], False
        for i in range(len(values)):
            sums[i] += values[i]
            alive |= values[i] != 0
        fold[first[trace]] += alive
        fold[stop[trace]] -= alive
        count += alive
    for i in range(ns):
        fold[i + 1] += fold[i]
    return count


def weighted_mean(samples: np.ndarray, live: np.ndarray, window: int) -> np.ndarray:
    """Of traces x samples, over those that are `live`. The `window` is in samples."""
    weights = noise_weights(samples, live, window)
    return (weights * samples).sum(axis=0) / np.maximum(weights.sum(axis=0), _TINY)


def noise_weights(samples: np.ndarray, live: np.ndarray, window: int) -> np.ndarray:
    """For traces x samples, from 0 to 1; they are 0 where the samples are not `live`."""
    from scipy import ndimage  # a plain stack need not wait for it

    fold = np.maximum(live.sum(axis=0), 1).astype(np.float32)
    scaled = samples / max(np.abs(samples).max(), _TINY)
    differences = (scaled - scaled.sum(axis=0) / fold) ** 2 * live
    power, share = (
        ndimage.uniform_filter1d(part, window, mode="constant") for part in (differences, live * np.float32(1))
    )
    power = np.maximum(power, 0) / np.maximum(share, 1 / window) + _LEAST_POWER
    typical = np.exp((np.log(power) * live).sum(axis=0) / fold)
    return live * typical / np.maximum(power, typical)


def levelled(section: np.ndarray, live_counts: np.ndarray, half: int) -> np.ndarray:
    """Divided by the mean size of the live samples of all its traces, within `half` samples of each time."""
    level = running_sum(np.abs(section).sum(axis=0), half) / np.maximum(running_sum(live_counts, half), 1)
    return (section / np.maximum(level, _FAINTEST_LEVEL * level.max() + _TINY)).astype(np.float32)
