"""The dominant frequency and the usable band of raw traces.

Swell, hum, spikes and hiss can each outweigh the signal in a mean spectrum. So the traces are weighted toward their
strongest arrivals, the spectrum is the median over traces, narrow peaks are cut off by a running median, and the white
floor is subtracted. The top of the band is found on the spectrum of the time derivative, which swell hardly enters.
"""

from typing import NamedTuple

import numpy as np
from numpy import fft

from seisflow.kernels.signal.windows import cosine_ramp, running_sum

_WEIGHT_SAMPLES = 48  # half the window in which an arrival's strength is judged
_RAMP_SAMPLES = 8
_SEGMENT = 256  # samples in one transform: long enough for 1 Hz at 4 ms, and short enough to be smooth
_FEWEST_SAMPLES = 16
_PEAK_REACH = 4  # frequencies on each side, in the running median
_HIGHEST_PEAK = 4  # times that median
_FLOOR_QUANTILE = 0.1
_ABOVE_FLOOR = 2  # times that quantile is subtracted, since most of the noise lies above it
_LEAST_SIGNAL = 0.1  # of the power
_BELOW_TOP = 6  # the dominant frequency is looked for down to this many times below the derivative's median one
_BAND_DROP = 10 ** (-25 / 10)  # of the peak power, at the band's edges


class Band(NamedTuple):
    """In cycles a sample."""

    low: float
    dominant: float
    high: float


def measure_band(samples: np.ndarray) -> Band | None:
    """None if the traces are blank, or too short to have a spectrum."""
    samples = samples[samples.any(axis=1)].astype(np.float64)
    if not len(samples) or samples.shape[1] < _FEWEST_SAMPLES:
        return None
    frequencies, power = _typical_power(samples)
    floor = np.quantile(power, _FLOOR_QUANTILE)
    signal = np.maximum(power - _ABOVE_FLOOR * floor, 0)
    signal = signal if signal.sum() > _LEAST_SIGNAL * power.sum() else power  # a white spectrum is all signal
    if not signal[1:].any():
        return None
    top = _weighted_median(frequencies, signal * frequencies**2)
    above_swell = np.where(frequencies >= top / _BELOW_TOP, signal, 0)
    usable = frequencies[signal >= _BAND_DROP * above_swell.max()]
    return Band(max(usable[0], top / (2 * _BELOW_TOP)), _weighted_median(frequencies, above_swell), usable[-1])


def _typical_power(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    live = samples != 0
    into = np.minimum(np.cumsum(live, axis=1), np.cumsum(live[:, ::-1], axis=1)[:, ::-1])
    # The derivative has the signal without the swell, and ramps keep it from the steps at a delay or a mute.
    slopes = np.diff(samples, axis=1, prepend=0) * cosine_ramp(into, 1, _RAMP_SAMPLES)
    # Smoothed twice, the strength weights too gently to alter the wavelet.
    strength = running_sum(np.sqrt(running_sum(slopes**2, _WEIGHT_SAMPLES).clip(0)), _WEIGHT_SAMPLES)
    weighted = np.pad(slopes * strength, ((0, 0), (_SEGMENT // 2, _SEGMENT)))
    segments = np.lib.stride_tricks.sliding_window_view(weighted, _SEGMENT, axis=1)[:, :: _SEGMENT // 2]
    power = np.square(np.abs(fft.rfft(segments * np.hanning(_SEGMENT)))).sum(axis=1)
    frequencies = fft.rfftfreq(_SEGMENT)
    power /= np.sin(np.pi * np.maximum(frequencies, frequencies[2])) ** 2
    typical = np.median(power / np.maximum(power @ frequencies**2, 1e-300)[:, None], axis=0)
    neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(typical, _PEAK_REACH, "reflect"), 2 * _PEAK_REACH + 1)
    return frequencies, np.minimum(typical, _HIGHEST_PEAK * np.median(neighbours, axis=1))


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.interp(0.5, (np.cumsum(weights) - weights / 2) / weights.sum(), values))
