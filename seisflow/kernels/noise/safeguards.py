"""What keeps a filter across traces from taking signal where its picture of the data, as straight events, fails."""

import numpy as np
from scipy import ndimage

_LEVEL_PERIODS = 4  # over which the level of what was removed is measured
_FLUCTUATION = 2.0  # of that level in steady noise, from its least


def continued_across_mutes(samples: np.ndarray, muted: np.ndarray) -> np.ndarray:
    """Flat events carried on into the muted zone as their mirror image, since one that stops short holds every dip."""
    count = len(samples)
    rows, columns = np.arange(count)[:, None], np.arange(samples.shape[1])
    live = ~muted & samples.any(axis=1, keepdims=True)
    before = np.maximum.accumulate(np.where(live, rows, -count), axis=0)
    after = np.minimum.accumulate(np.where(live, rows, 2 * count)[::-1], axis=0)[::-1]
    nearest = np.where(rows - before <= after - rows, before, after).clip(0, count - 1)
    mirrored = (2 * nearest - rows).clip(0, count - 1)
    return np.where(muted, samples[np.where(live[mirrored, columns], mirrored, nearest), columns], samples)


def bridged(traces: np.ndarray, live: np.ndarray) -> np.ndarray:
    """With the gaps between the `live` rows, given by number, filled by linear interpolation."""
    dead = np.setdiff1d(np.arange(len(traces)), live)
    if not len(dead):
        return traces
    places, result = np.interp(dead, live, np.arange(len(live))), traces.copy()
    share = (places % 1).astype(np.float32)[:, None]
    result[dead] = (1 - share) * traces[live[places.astype(int)]] + share * traces[live[np.ceil(places).astype(int)]]
    return result


def steady_part(removed: np.ndarray, live: np.ndarray, period: float) -> np.ndarray:
    """What a filter has removed, scaled down wherever it is louder than ambient noise can be.

    Such noise is steady down a trace, or grows with a gain. So it is no louder now than at the quietest later time, and
    any excess belongs to an arrival that was too curved to predict. The scalar is the noise's share of the power.
    `period` is in samples.
    """
    length, peak = 2 * round(_LEVEL_PERIODS * period / 2) + 1, max(np.abs(removed).max(), 1e-30)
    shares = ndimage.uniform_filter1d(live.astype(np.float32), length)
    powers = ndimage.uniform_filter1d(np.square(removed / peak * live, dtype=float), length)
    levels = np.sqrt(np.abs(powers) / np.maximum(shares, 0.5))
    quietest = np.minimum.accumulate(np.where(shares > 0.5, levels, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return removed * np.minimum(_FLUCTUATION * quietest / np.maximum(levels, 1e-30), 1).astype(np.float32) ** 2
