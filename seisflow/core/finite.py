"""The test for NaN and infinity, which every sample takes as it is read and as it is processed."""

import numpy as np


def all_finite(samples: np.ndarray) -> bool:
    """The sum of squares takes one fast pass, and only if that overflows is each sample tested."""
    with np.errstate(all="ignore"):
        return bool(np.isfinite(np.vdot(samples, samples)) or np.isfinite(samples).all())
