"""Safeguards for steps that model noise or multiples in a transform and subtract them.

A transform's errors are a small share of its strongest events, and land anywhere in the record. Where amplitudes fall
by 60 dB they outweigh the late data. So the decay is levelled for the transform, and the subtraction is held back
wherever it would still add energy.
"""

import numpy as np
from scipy.ndimage import uniform_filter

from seisflow.kernels.compiled import compiled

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
    energy = np.add.reduceat(np.einsum("ij,ij->j", samples, samples, dtype=float), starts)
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
    data, removed = np.ascontiguousarray(data, np.float32), np.ascontiguousarray(removed, np.float32)
    ns, cell = data.shape[1], max(round(_CELL_PERIODS * period), 1)
    products = np.empty((3, len(data), -(-ns // cell)))
    _sum_cells(data, removed, cell, products)
    dd, dm, mm = uniform_filter(products, (1, _WINDOW_TRACES, _WINDOW_CELLS))
    too_loud = (mm - 2 * dm > (_LOUDEST - 1) * dd) & (mm > 0)
    if not too_loud.any():
        return removed
    largest = (dm + np.sqrt(np.abs(dm**2 + (_LOUDEST - 1) * dd * mm))) / np.where(too_loud, mm, 1)
    scales = np.where(too_loud, largest, 1).astype(np.float32)
    places = np.clip((np.arange(ns) + 0.5) / cell - 0.5, 0, scales.shape[1] - 1)
    before, share = places.astype(int), (places % 1).astype(np.float32)
    rows, result = np.flatnonzero(too_loud.any(axis=1)), removed.copy()
    result[rows] *= (
        scales[rows].take(before, axis=1) + np.diff(scales[rows], append=np.float32(1)).take(before, axis=1) * share
    )
    return result


@compiled
def _sum_cells(data: np.ndarray, removed: np.ndarray, cell: int, products: np.ndarray) -> None:
    """d d, d m and m m in each cell of samples."""
    for trace in range(len(data)):
        for number in range(products.shape[2]):
            dd = dm = mm = 0.0
            for sample in range(number * cell, min((number + 1) * cell, data.shape[1])):
                d, m = np.float64(data[trace, np.uint64(sample)]), np.float64(removed[trace, np.uint64(sample)])
                dd, dm, mm = dd + d * d, dm + d * m, mm + m * m
            products[0, trace, number], products[1, trace, number], products[2, trace, number] = dd, dm, mm
