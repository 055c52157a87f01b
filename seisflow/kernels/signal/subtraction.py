"""Safeguards for steps that model noise or multiples in a transform and subtract them.

A transform's errors are a small share of its strongest events, and land anywhere in the record. Where amplitudes fall
by 60 dB they outweigh the late data. So the decay is levelled for the transform, and the subtraction is held back
wherever it would still add energy.
"""

import numpy as np
from scipy.ndimage import uniform_filter

_BLOCK_PERIODS = 8  # over which the strength of a record is averaged
_SILENCE = 1e-12  # of the strongest block's power: a mute, or the end of modelled data
_FEWEST_BLOCKS = 4
_STEEPEST_POWER = 3.0
_CELL_PERIODS, _WINDOW_CELLS, _WINDOW_TRACES = 2, 5, 15
_LOUDEST = 1.3  # energy after over energy before. Above one, since an event can be hidden by what interferes with it


def levelling_gain(samples: np.ndarray, period: float) -> np.ndarray:
    """The power of time that undoes a gather's decay after its strongest part. `period` is in samples.

    The power is the median slope between all pairs of blocks, of log amplitude against log time (Sen, 1968).
    """
    ns, block = samples.shape[1], max(round(_BLOCK_PERIODS * period), 1)
    starts = np.arange(0, ns, block)
    energy = np.add.reduceat(np.square(samples, dtype=float).sum(axis=0), starts)
    power = energy / np.maximum(np.add.reduceat(np.count_nonzero(samples, axis=0), starts), 1)
    decaying = (starts >= starts[power.argmax()]) & (power > _SILENCE * power.max())
    if np.count_nonzero(decaying) < _FEWEST_BLOCKS:
        return np.ones(ns, np.float32)
    times, levels = np.log(starts[decaying] + block / 2), np.log(power[decaying]) / 2
    early, late = np.triu_indices(len(times), 1)
    exponent = np.clip(np.median((levels[early] - levels[late]) / (times[late] - times[early])), 0, _STEEPEST_POWER)
    return ((np.hypot(np.arange(ns), block) / ns) ** exponent).astype(np.float32)


def never_louder(data: np.ndarray, removed: np.ndarray, period: float) -> np.ndarray:
    """`removed`, weakened in any window where subtracting it would make `data` much louder. `period` is in samples.

    With d and m the two in a window, its scale is the largest g up to one for which |d - g m|^2 <= L |d|^2.
    """
    ns, cell = data.shape[1], max(round(_CELL_PERIODS * period), 1)
    starts, size = np.arange(0, ns, cell), np.abs(data).max() or 1
    d, m = data / size, removed / size
    dd, dm, mm = (
        uniform_filter(np.add.reduceat(product, starts, axis=1).astype(float), (_WINDOW_TRACES, _WINDOW_CELLS))
        for product in (d * d, d * m, m * m)
    )
    too_loud = (mm - 2 * dm > (_LOUDEST - 1) * dd) & (mm > 0)
    if not too_loud.any():
        return removed
    largest = (dm + np.sqrt(np.abs(dm**2 + (_LOUDEST - 1) * dd * mm))) / np.where(too_loud, mm, 1)
    scales = np.where(too_loud, largest, 1).astype(np.float32)
    places = np.clip((np.arange(ns) + 0.5) / cell - 0.5, 0, len(starts) - 1)
    before, share = places.astype(int), (places % 1).astype(np.float32)
    return removed * (scales[:, before] * (1 - share) + scales[:, np.minimum(before + 1, len(starts) - 1)] * share)
