"""Whether anything lies outside the traces' live spans. The engine asks after every step, and mostly nothing does."""

import numpy as np

from seisflow.kernels.compiled import compiled, read_only
from seisflow.kernels.octets import LINE, prefetch


def has_leaks(samples: np.ndarray, first: np.ndarray, stop: np.ndarray) -> bool:
    """True if a trace is not zero somewhere before its `first` sample, or from its `stop` on. No other is read."""
    if not (first.any() or (stop < samples.shape[1]).any()):
        return False
    return _has_leaks(read_only(samples), first.astype(np.int64), stop.astype(np.int64))


@compiled
def _has_leaks(samples: np.ndarray, first: np.ndarray, stop: np.ndarray) -> bool:
    for trace in range(len(samples)):
        found, ahead = False, min(trace + 2, len(samples) - 1)
        for line in range(first[ahead] // LINE + 1):
            prefetch(samples, ahead * samples.shape[1] // LINE + line)
        for outside in (samples[trace, : first[trace]], samples[trace, stop[trace] :]):
            for sample in range(len(outside)):
                found |= outside[sample] != 0
        if found:
            return True
    return False
