"""Offsets as trace headers hold them, which in SEG-Y is to the whole metre."""

import numpy as np


def group_interval(offsets: np.ndarray) -> float:
    """From one shot's increasing offsets, of which some may be missing.

    Rounding turns steps of 12.5 m into 12 and 13. Their median is one of the two, and only their mean is right.
    """
    steps = np.diff(offsets)
    if (offsets % 1).any():
        return float(np.median(steps))
    rough = steps[np.abs(steps - np.quantile(steps, 0.5, method="lower")) <= 1].mean()
    return float(steps[np.abs(steps - rough) < 1].mean())  # on a fine cable the first cut lets a gap through
