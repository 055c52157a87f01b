"""Wiener prediction filters, one for each trace (Peacock and Treitel, 1969).

With r the autocorrelation, the filter f that best predicts a trace `gap` samples ahead solves

    sum over j of r(i - j) f(j) = r(i + gap)
"""

import numpy as np
from scipy import fft

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.filters import fast_length, row_blocks

_BLOCK_PERIODS = 8  # over which a trace's strength is averaged
_FEWEST_BLOCKS = 4
_SILENCE = 1e-12  # of the strongest block's power
_STRONG = 0.25  # of that power: the decay is measured from the first block that reaches this
_FALL_DB = (10, 16)  # a smaller fall than the first is left alone, and one beyond the second is undone in full
_STEEPEST_POWER = 3.0


def decay_gains(traces: np.ndarray, live: np.ndarray, first: int, period: float) -> np.ndarray | None:
    """For each trace, the power of time that undoes its decay after its strongest part; None if none decays.

    A filter designed on a decaying trace learns only from its top, where the noise is negligible, and so raises the
    noise lower down. `first` is the number of the first sample from time zero, and `period` is in samples.
    """
    block = max(round(_BLOCK_PERIODS * period), 1)
    starts = np.unique(np.arange(-(first % block), traces.shape[1], block).clip(0))
    counts = np.add.reduceat(live, starts, axis=1, dtype=np.int32)
    scaled = traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), np.float32(1e-30))
    power = np.add.reduceat(scaled * scaled, starts, axis=1) / np.maximum(counts, 1) * (counts > block / 2)
    peaks = power.max(axis=1, keepdims=True)
    used = np.logical_or.accumulate(power >= _STRONG * peaks, axis=1) & (power > _SILENCE * peaks)
    times = np.log(((first + starts) // block + 0.5) * block)
    times = (times - (used @ times / np.maximum(used.sum(axis=1), 1))[:, None]) * used
    slopes = -(times * np.log(power + 1e-30)).sum(axis=1) / 2 / ((times**2).sum(axis=1) + 1e-30)
    falls = slopes * np.ptp(times, axis=1) * 20 / np.log(10) * (used.sum(axis=1) >= _FEWEST_BLOCKS)
    exponents = np.minimum(slopes, _STEEPEST_POWER) * np.interp(falls, _FALL_DB, (0, 1))
    if not exponents.any():
        return None
    growth = np.log(np.hypot(first + np.arange(traces.shape[1]), block) / block).astype(np.float32)
    return np.exp(exponents[:, None].astype(np.float32) * growth)


def predictable_part(
    traces: np.ndarray, design: np.ndarray | None, gap: int, taps: int, white_noise: float, neighbours: int = 0
) -> np.ndarray:
    """What each trace's filter predicts from `gap` samples before. `design` weights the samples that it learns from.

    Autocorrelations are summed over that many `neighbours` on either side.
    """
    count, ns = traces.shape
    length = fast_length(ns + gap + taps)
    blocks, spectra, lags = row_blocks(count, length), [], np.empty((count, gap + taps))
    # One scale for traces that share their autocorrelations; either keeps the squares inside float32.
    peaks = np.maximum(np.abs(traces).max(axis=None if neighbours else 1, keepdims=True), np.float32(1e-30))
    peaks = np.broadcast_to(peaks, (count, 1))
    for rows in blocks:
        scaled = traces[rows] / peaks[rows]
        spectra.append(fft.rfft(scaled, length))
        seen = spectra[-1] if design is None else fft.rfft(scaled * np.broadcast_to(design, traces.shape)[rows], length)
        lags[rows] = fft.irfft(seen * seen.conj(), length, overwrite_x=True)[:, : gap + taps]
    if neighbours:
        padded = np.pad(lags, ((neighbours, neighbours), (0, 0)))
        lags = np.lib.stride_tricks.sliding_window_view(padded, 2 * neighbours + 1, axis=0).sum(axis=-1)
    lags[:, 0] = lags[:, 0] * (1 + white_noise) + 1e-9
    filters = np.pad(_levinson(lags, gap, taps).astype(np.float32), ((0, 0), (gap, 0))) * peaks
    predicted = np.empty_like(traces)
    for rows, spectrum in zip(blocks, spectra, strict=True):
        predicted[rows] = fft.irfft(spectrum * fft.rfft(filters[rows], length), length, overwrite_x=True)[:, :ns]
    return predicted


@compiled
def _levinson(lags: np.ndarray, gap: int, taps: int) -> np.ndarray:
    """Levinson's recursion on each row of autocorrelations. `error` is the prediction-error filter of unit gap."""
    filters = np.zeros((len(lags), taps))
    for row in range(len(lags)):
        lag, result = lags[row], filters[row]
        error, previous = np.zeros(taps), np.zeros(taps)
        error[0], variance, result[0] = 1.0, lag[0], lag[gap] / lag[0]
        for order in range(1, taps):
            overlap, predicted = 0.0, 0.0
            for tap in range(order):
                overlap += error[tap] * lag[order - tap]
                predicted += result[tap] * lag[order - tap]
                previous[tap] = error[tap]
            reflection = overlap / variance
            variance -= reflection * overlap
            for tap in range(1, order + 1):
                error[tap] -= reflection * previous[order - tap]
            gain = (lag[gap + order] - predicted) / variance
            for tap in range(order + 1):
                result[tap] += gain * error[order - tap]
    return filters
