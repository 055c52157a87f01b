"""A weighted mean of neighbouring channels, as a longer receiver array would record them.

    y(c, t) = sum over k of w(k, t) x(c + k, t)  /  sum over k of w(k, t)

Both sums count only the samples that are live, so amplitudes hold at the cable's ends and beside mutes.
"""

import numpy as np

from seisflow.kernels.compiled import compiled

_ABSENT = -1
_LEAST_WEIGHT = np.float32(1e-20)


def mixing_change(samples: np.ndarray, channels: np.ndarray, kept: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """y - x on the `kept` traces, and zero where x is muted.

    `weights` is an odd number of neighbours x (kept traces, or one row for all) x samples.
    """
    wanted = channels[kept, None] + np.arange(len(weights)) - len(weights) // 2
    order = np.argsort(channels, kind="stable")
    rows = order[np.searchsorted(channels[order], wanted).clip(max=len(order) - 1)]
    rows[channels[rows] != wanted] = _ABSENT
    return _change(np.ascontiguousarray(samples, np.float32), kept, rows, np.ascontiguousarray(weights, np.float32))


@compiled
def _change(samples: np.ndarray, kept: np.ndarray, neighbours: np.ndarray, weights: np.ndarray) -> np.ndarray:
    ns = samples.shape[1]
    change, live = np.zeros((len(kept), ns), np.float32), np.empty(ns, np.float32)
    for trace in range(len(kept)):
        own, total = samples[kept[trace]], change[trace]
        live[:] = 0
        for place in range(len(weights)):
            if neighbours[trace, place] != _ABSENT:
                other, weight = samples[neighbours[trace, place]], weights[place, min(trace, weights.shape[1] - 1)]
                for i in range(ns):
                    total[i] += weight[i] * other[i]
                    live[i] += weight[i] * np.float32(other[i] != 0)
        for i in range(ns):
            total[i] = total[i] / max(live[i], _LEAST_WEIGHT) - own[i] if own[i] != 0 else np.float32(0)
    return change
