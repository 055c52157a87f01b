"""Inverse Q filtering: a filter for every sample, chosen by the absorption that its wave has suffered."""

from functools import lru_cache

import numpy as np
from scipy import fft

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.windows import edge_taper

_LEVELS = 1500  # filters between no loss and the greatest
_LEAST_HALF_PERIODS = 6.25  # of a filter: 200 ms for air guns
_HALF_LOSSES = 3  # or this many times the greatest loss, with which the dispersed wavelet lengthens
_MOST_HALF_TAPS = 1000
_FINER = 8  # half lengths in the FFT on which a filter is designed, so that its tails do not wrap round
_SHARPNESS = 8  # p in the limited gain, (gain^-p + limit^-p)^(-1/p)


@lru_cache(maxsize=2)
def inverse_filters(
    dt: float, period: float, most_loss: float, reference_hz: float | None, most_gain: float | None
) -> np.ndarray:
    """Losses x taps, reversed in time. A loss is traveltime over Q, in seconds. None leaves phase or gain alone.

    The model is Futterman's (1962): amplitudes fall by exp(-pi f loss), and f is late by loss ln(reference / f) / pi.
    """
    half = int(min(max(_LEAST_HALF_PERIODS * period, _HALF_LOSSES * most_loss) / dt, _MOST_HALF_TAPS))
    length = fft.next_fast_len(_FINER * half, real=True)
    frequencies = np.maximum(fft.rfftfreq(length, dt), 1e-6)
    exponent = np.linspace(0, most_loss, _LEVELS)[:, None] * frequencies
    spectra = np.ones(exponent.shape, complex)
    if most_gain is not None:
        # A rounded corner at the limit keeps the filters short.
        spectra *= np.exp(-np.logaddexp(-_SHARPNESS * np.pi * exponent, -_SHARPNESS * np.log(most_gain)) / _SHARPNESS)
        spectra /= spectra[0]  # no loss, no gain
    if reference_hz is not None:
        spectra *= np.exp(2j * exponent * np.log(reference_hz / frequencies))
    taps = fft.irfft(spectra, length)[:, np.arange(half, -half - 1, -1)] * edge_taper(2 * half + 1, half // 2)
    return np.ascontiguousarray(taps, np.float32)


def compensate(samples: np.ndarray, losses: np.ndarray, filters: np.ndarray, most_loss: float) -> np.ndarray:
    """`losses` broadcasts to traces x samples."""
    levels = np.rint(np.clip(losses / most_loss, 0, 1) * (_LEVELS - 1)).astype(np.uint32)
    half = filters.shape[1] // 2
    return _filter(np.pad(samples, ((0, 0), (half, half))), np.ascontiguousarray(levels), filters)


@compiled
def _filter(padded: np.ndarray, levels: np.ndarray, filters: np.ndarray) -> np.ndarray:
    result = np.empty((len(padded), levels.shape[1]), np.float32)
    for sample in range(levels.shape[1]):
        for trace in range(len(padded)):
            taps, values = filters[levels[min(trace, len(levels) - 1), sample]], padded[trace, sample:]
            total = np.float32(0)
            for tap in range(len(taps)):
                total += taps[tap] * values[tap]
            result[trace, sample] = total
    return result
