"""A modelled line with what the sea adds to it, as shots x channels x samples."""

import numpy as np
from scipy import ndimage

from tests.helpers import make_gather, ricker

NS = 400


def primaries(shots=40, channels=24, seed=0):
    """Reflectors that dip either way, with AVO and their natural decay, and faint hiss."""
    shot, channel = np.indices((shots, channels))
    offset = 100 + 25.0 * channel
    middle = 25 * (shot - shots / 2) - offset / 2
    samples = 3e-3 * np.random.default_rng(seed).standard_normal((shots, channels, NS))
    for number, time in enumerate((0.3, 0.42, 0.58, 0.7, 0.9, 1.03, 1.2, 1.38)):
        arrival = np.hypot(time + 0.04 * np.sin(middle / 400 + 2 * number), offset / (1350 + 500 * time))
        strength = (-0.8) ** number * (1 - (-1) ** number * (offset / 1200) ** 2)
        samples += (0.4 * strength / arrival)[..., None] * ricker(arrival, NS)
    return samples.astype(np.float32)


def swell(shape, level=1.0, seed=1):
    """Mostly below 10 Hz, in patches that cover a sixth of the record."""
    rng = np.random.default_rng(seed)
    waves = ndimage.gaussian_filter1d(rng.standard_normal(shape), 6)
    patches = ndimage.gaussian_filter(rng.standard_normal(shape), (0, 0.7, 70))
    waves *= np.clip(patches / patches.std() - 1, 0, None)
    return (level * waves / waves.std()).astype(np.float32)


def as_line(samples, dt=0.004):
    shot, channel = np.indices(samples.shape[:2])
    return make_gather(samples, dt, shot=101 + shot, channel=1 + channel, offset_m=100 + 25.0 * channel)
