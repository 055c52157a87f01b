"""Wiener prediction filters, one for each trace."""

import numpy as np
from scipy import fft

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.filters import fast_length, row_blocks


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
