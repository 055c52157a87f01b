"""Finds failed channels and misfires, which must neither predict multiples nor be matched to them."""

import numpy as np

NEIGHBOURS = 9  # traces with which each is compared
FAILED = 5.0  # a trace this many times weaker or stronger than they are has failed


def sound_traces(traces: np.ndarray) -> np.ndarray:
    """False for a trace that is far weaker or stronger than those beside it, as on a failed channel or a misfire.

    Strength is that of the time derivative, which swell hardly enters.
    """
    if len(traces) < 3:
        return np.ones(len(traces), bool)
    changes = np.diff(traces / np.abs(traces).max(), axis=1)
    strength = np.sqrt(np.einsum("ij,ij->i", changes, changes))
    count = min(NEIGHBOURS, len(traces))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(strength, count), axis=1)
    usual = medians[np.clip(np.arange(len(traces)) - count // 2, 0, len(medians) - 1)]
    return (strength * FAILED >= usual) & (strength <= FAILED * usual)
