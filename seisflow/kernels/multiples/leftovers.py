"""What is left of the water layer's multiples on a section.

A bounce in the water repeats a trace after the seabed's time w, with the opposite sign. Two measures look for that,
each as a function of a lag s that is counted from w, and averaged along the line:

    echo(s)            = sum p(t) x(t + w + s) / sum p(t)^2    p is the seabed's reflection alone
    autocorrelation(s) = sum y(t) y(t + w + s) / sum y(t)^2    y is the trace from the seabed down, levelled

The first is the size of the seabed's own multiple against the seabed. The second sees the peg-legs of every bed too.
A multiple makes a trough at s = 0. Beds make troughs at any lag, so the rms at the other lags is the level of chance.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from seisflow.kernels.signal.gain import agc_scalars
from seisflow.kernels.wavelet.arrivals import cut

_WAVELET_PERIODS = 0.5  # each side of the seabed's time
_SEARCH_PERIODS = (-0.4, 0.75)  # for an error in that time; with no static for the tow depths, a multiple is late
_REACH_PERIODS = 8  # of the lags
_LEVELLING_PERIODS = 8  # the window of the AGC
_SHALLOWEST_PERIODS = 1.5  # in less water the lag falls within the wavelet's own autocorrelation
_FEWEST_TRACES = 0.2  # of the live ones, that must hold the multiple's time
_ABOVE_CHANCE = 3.0  # times the rms at the other lags
_FAINTEST = 0.03  # a smaller repeat is 30 dB down, and misleads nobody


class Repeat(NamedTuple):
    """One measure against the lag, in samples. `size` is that of its trough near zero lag, and is never negative."""

    lags: np.ndarray
    values: np.ndarray
    size: float
    chance: float

    @property
    def threshold(self) -> float:
        """The least size that can be told from the beds."""
        return max(_ABOVE_CHANCE * self.chance, _FAINTEST)

    @property
    def stands_out(self) -> bool:
        return self.size > self.threshold


class Leftovers(NamedTuple):
    echo: Repeat | None  # None where the seabed's reflection is muted
    autocorrelation: Repeat
    hung: np.ndarray  # traces x lags: the section, with twice the seabed's time at zero lag


def leftovers(samples: np.ndarray, seabed: np.ndarray, period: float, first: float = 0) -> Leftovers | None:
    """`seabed` is each trace's two-way time, `first` that of the first sample, and they and `period` are in samples.

    None if the multiple is off the record or within the seabed's own reflection.
    """
    water, top = np.rint(seabed).astype(int), np.rint(seabed - first).astype(int)
    half, reach = round(_WAVELET_PERIODS * period), round(_REACH_PERIODS * period)
    recorded = cut(samples, top + water - half, 2 * half + 1)[:, [0, -1]].all(axis=1)
    usable = recorded & (water >= _SHALLOWEST_PERIODS * period)
    if usable.sum() <= _FEWEST_TRACES * samples.any(axis=1).sum():
        return None
    lags = np.arange(-min(reach, int(np.median(water[usable]) - period)), reach + 1)
    hung = cut(samples, np.rint(2 * seabed - first).astype(int) + lags[0], len(lags))
    samples, water, top = samples[usable] / np.abs(samples).max(), water[usable], top[usable]
    depths = np.arange(samples.shape[1]) - top[:, None]

    def repeat(part: np.ndarray, whole: np.ndarray) -> Repeat:
        values = cut(_correlations(part, whole), water + lags[0], len(lags)).sum(axis=0) / np.sum(part * part)
        return _judged(lags, values, period)

    reflection = samples * (np.abs(depths) <= half)
    below = samples * (depths >= -half)
    levelled = below * agc_scalars(below, round(_LEVELLING_PERIODS * period))
    has_seabed = reflection.any(axis=1).mean() > 0.5
    return Leftovers(repeat(reflection, samples) if has_seabed else None, repeat(levelled, levelled), hung)


def _correlations(parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(2 * parts.shape[1], real=True)
    return fft.irfft(fft.rfft(parts, size).conj() * fft.rfft(wholes, size), size)[:, : parts.shape[1]]


def _judged(lags: np.ndarray, values: np.ndarray, period: float) -> Repeat:
    near = values[(lags >= _SEARCH_PERIODS[0] * period) & (lags <= _SEARCH_PERIODS[1] * period)]
    size = max(-near.min(), 0)
    return Repeat(lags, values, float(size), float(np.sqrt(np.mean(values[np.abs(lags) > period] ** 2))))
