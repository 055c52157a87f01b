"""Which zeros are a mute. Live zones and the kernels, which see no zones, must agree on it."""

import numpy as np


def muted(samples: np.ndarray) -> np.ndarray:
    """True in mutes and dead traces: at zeros that have another beside them, unlike a chance zero crossing."""
    zero = samples == 0
    pairs = zero[..., 1:] & zero[..., :-1]
    zero[..., 1:-1] = pairs[..., 1:] | pairs[..., :-1]
    return zero
