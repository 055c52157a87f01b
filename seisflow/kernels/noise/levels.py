"""How much of two kinds of noise a sample of shots holds. Both stand out by being on few traces or on few shots."""

import numpy as np
from scipy import fft, ndimage

_SWELL_QUANTILE = 0.93  # of the traces: swell is on a tenth of them or more
_SWELL_EXCESS = 1.6  # over the spread of amplitudes that the signal's own band has
_SIGNAL_TOP = 1.6  # times the dominant frequency: the signal's own band runs from that frequency to this
_SMOOTHING = 0.15  # of the dominant frequency
_FEWEST_TRACES = 8
_USUAL_SHOTS = 7  # whose median is the usual power
_ONSET_PERIODS = 5  # over which that is widened, so that an onset which moves a little is no burst
_BURST_RATIO = 1.8  # to the same time on the shots around
_BURST_PERIODS = 6


def swell_top(samples: np.ndarray, period: float) -> float:
    """The frequency, in cycles a sample, below which a few traces are much louder than the rest; zero if none.

    `samples` should be late in the record, where the signal is even from trace to trace. `period` is in samples.
    """
    amplitudes = np.abs(fft.rfft(samples[samples.any(axis=1)] * np.hanning(samples.shape[1])))
    frequencies = fft.rfftfreq(samples.shape[1])
    signal = (frequencies > 1 / period) & (frequencies < _SIGNAL_TOP / period)
    if len(amplitudes) < _FEWEST_TRACES or not signal.any():
        return 0.0
    power = ndimage.uniform_filter1d(amplitudes**2, max(round(_SMOOTHING * samples.shape[1] / period), 3))
    power /= np.maximum(power[:, signal].mean(axis=1, keepdims=True), 1e-30)
    middle, loud = np.sqrt(np.quantile(power, [0.5, _SWELL_QUANTILE], axis=0))
    spread = loud / np.maximum(middle, 1e-30)
    rough = (spread > _SWELL_EXCESS * np.median(spread[signal])) & (frequencies < 1 / period)
    runs, _ = ndimage.label(rough)
    widest = np.bincount(runs[rough], minlength=1).argmax()  # narrow bands are chance, and hum splits off the lowest
    return float(frequencies[rough & (runs == widest)].max(initial=0))


def shots_with_bursts(samples: np.ndarray, period: float) -> np.ndarray:
    """For consecutive shots x channels x time, without swell: true for each shot that is, at some time, much louder on
    most of its channels than the shots on both sides of it.
    """
    power = ndimage.uniform_filter1d(samples**2, max(round(_BURST_PERIODS * period), 1), mode="constant").clip(0)
    power /= np.maximum(np.median(power, axis=(1, 2), keepdims=True), 1e-30)
    step = max(int(period), 1)
    power = power[..., ::step]
    usual = ndimage.median_filter(power, (_USUAL_SHOTS, 1, 1), mode="mirror")
    usual = ndimage.maximum_filter1d(usual, _ONSET_PERIODS, axis=2)
    ratios = ndimage.maximum_filter1d(power / np.where(usual > 0, usual, np.inf), 2 * _BURST_PERIODS, axis=2)
    return np.median(ratios, axis=1).max(axis=1) > _BURST_RATIO**2
