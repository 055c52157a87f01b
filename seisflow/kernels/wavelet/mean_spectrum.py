"""The minimum-phase wavelet of a mean power spectrum, with no phase taken from frequencies that hold only noise.

The phase at one frequency depends on the amplitudes at all others (Kolmogorov's method): an error below the band turns
into a phase that falls off as 1 / f, and one above it into a delay. So outside the band that holds signal, the
spectrum is not believed but continued. Levels are natural logarithms of power, on `design_frequencies`.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from seisflow.kernels.signal.filters import minimum_phase
from seisflow.kernels.signal.windows import cut_windows
from seisflow.kernels.wavelet.wavelets import BUBBLE_PERIODS, smoothed_log

_SIGNAL_TO_NOISE = 4  # in power: the least that is believed
_NOISE_SEEN = 10  # unless the best frequencies reach this, the quietest window is not noise alone
_LEAKAGE = 3e-5  # of the peak power: what a tapered window spreads to the lowest frequencies
_WEAKEST_FILTER = 0.15  # where an earlier filter passes less than this, the spectrum tells nothing of the wavelet
_FITTED_CYCLES = 1.3  # of the line's frequency: the width of band above the low edge to which its model is fitted
_STEEPEST_FALL = 8  # power falls above the band by at most this power of frequency
_CUT_EXPLAINS = 0.6  # a low cut is believed if it leaves less than this share of the misfit
_CUT_SEEN = 0.8  # and if its corner is above this share of the lowest frequency fitted
_FIRST_CORNER = 1.2  # times that frequency: where the search for the corner starts
_USABLE_DB = 35  # below the spectrum's peak
_NOTCH_WIDTHS = 25  # in the band up to Nyquist: a spectrum smoothed over one is seen past its notches
_TOP_RANGE = (0.05, 0.4)  # cycles a sample: the second is where a recorder's anti-alias filter cuts
_CONTINUED = 16  # times Nyquist, up to which a source's spectrum is carried on


class SignalBins(NamedTuple):
    """The indices of the first and the last frequency that hold signal."""

    low: int
    high: int


class LowEnd(NamedTuple):
    """A source's level at low frequencies, which are in cycles a period: a trend, a bubble train and a low cut."""

    level: float
    tilt: float
    bubble: float  # its period
    strength: float
    fading: float  # the frequency at which each bubble has lost half its power to its broadening
    corner: float = 0.0
    poles: float = 1.0

    def source(self, cycles: np.ndarray) -> np.ndarray:
        echo = self.strength * np.exp(-2j * np.pi * cycles * self.bubble) / (1 + 1j * cycles / self.fading)
        return np.asarray(self.level + self.tilt * cycles - 2 * np.log(np.abs(1 - echo)))

    def low_cut(self, cycles: np.ndarray) -> np.ndarray:
        """Butterworth's."""
        return np.asarray(-np.log1p((self.corner / cycles) ** (2 * self.poles)))


class PowerSums(NamedTuple):
    """Sums over traces that are each scaled to one mean power. Those of several blocks of traces add up."""

    power: np.ndarray  # in the design window
    windows: np.ndarray  # power in short windows of time, by frequency
    window_counts: np.ndarray
    design: np.ndarray  # and in those of them that lie in the design window
    design_count: int


def power_sums(
    samples: np.ndarray, live: np.ndarray, weights: np.ndarray, frequencies: np.ndarray, window: int
) -> tuple[PowerSums, np.ndarray]:
    """Also each trace's own power. `weights` are the design window, and short windows have `window` samples."""
    length = 2 * (len(frequencies) - 1)
    step = -(-samples.shape[1] // length)
    power = np.abs(fft.rfft(samples * weights, step * length)[:, ::step]) ** 2
    # Weighted by frequency, so that a trace with swell is not scaled down for it.
    scales = 1 / np.average(power, axis=1, weights=frequencies)[:, None]
    power *= scales
    short, whole, middles = _short_spectra(samples * np.sqrt(scales), live, window)
    inside = whole & (weights[:, middles] > 0.5)
    in_windows = short.sum(axis=0), whole.sum(axis=0), short[inside].sum(axis=0), int(inside.sum())
    return PowerSums(power.sum(axis=0), *in_windows), power


def _short_spectra(samples: np.ndarray, live: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Power as traces x half-overlapping windows of time x frequencies; zero unless the window is live throughout.

    Also which windows those are, and the sample in the middle of each.
    """
    length = min(length, samples.shape[1])
    starts = np.arange(0, samples.shape[1] - length + 1, max(length // 2, 1))
    whole = np.asarray(cut_windows(live, starts, length).all(axis=2))
    spectra = fft.rfft(cut_windows(samples, starts, length) * np.hanning(length), 4 * length)
    return np.abs(spectra) ** 2 * whole[..., None], whole, starts + length // 2


def noise_share(sums: PowerSums, traces: int) -> np.ndarray:
    """The share of the design window's power that is noise, at each frequency; zero if that cannot be told.

    Noise goes on through the record, while signal comes late and dies away. So at each frequency the noise is the
    power of the quietest of the short windows that are live on most of the `traces`.
    """
    common, count = sums.window_counts > traces / 2, len(sums.power)
    windows, design = sums.windows[common] / sums.window_counts[common, None], sums.design / max(sums.design_count, 1)
    share = np.minimum(windows.min(axis=0, initial=np.inf) / (design + 1e-300), 1)
    if share.min() > 1 / _NOISE_SEEN:
        return np.zeros(count)
    return np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(share)), share)


def signal_band(power: np.ndarray, noise: np.ndarray, passed: np.ndarray) -> SignalBins:
    """`noise` is a share of the power, and `passed` the amplitude that earlier filters have left."""
    good = (noise < 1 / _SIGNAL_TO_NOISE) & (passed >= _WEAKEST_FILTER)
    good[0] = False
    peak = (power * good).max()
    lows, highs = (np.flatnonzero(good & (power > share * peak)) for share in (_LEAKAGE, _LEAKAGE / 10))
    return SignalBins(int(lows[0]), int(highs[-1])) if len(lows) else SignalBins(0, 0)


def band_top(power: np.ndarray, dt: float, drop_db: float = _USABLE_DB) -> float:
    """The frequency at which a power spectrum, seen past its notches, has fallen that far; at most 0.8 of Nyquist."""
    smooth = ndimage.uniform_filter1d(power, len(power) // _NOTCH_WIDTHS | 1)
    last = np.flatnonzero(smooth >= 10 ** (-drop_db / 10) * smooth.max())[-1]
    return float(np.clip(0.5 * last / (len(power) - 1), *_TOP_RANGE) / dt)


def low_cut(frequencies: np.ndarray, corner: float, poles: float) -> np.ndarray:
    """The spectrum of a causal Butterworth low cut."""
    model = LowEnd(level=0, tilt=0, bubble=0, strength=0, fading=1, corner=corner, poles=poles)
    return minimum_phase(np.exp(model.low_cut(_off_zero(frequencies)) / 2), floor_db=-500)


def _off_zero(frequencies: np.ndarray) -> np.ndarray:
    """Zero is moved to where a sum over the frequencies integrates their logarithm exactly."""
    return np.maximum(frequencies, frequencies[1] / (2 * np.pi))


def source_wavelet(
    level: np.ndarray, band: SignalBins, dt: float, period: float, length: float
) -> tuple[np.ndarray, LowEnd]:
    """The spectrum of a causal pulse `length` seconds long that has this level within the band.

    Below the band it follows the `LowEnd` fitted just above. Above, it goes on falling as it did, and past Nyquist
    too: a physical pulse does, and leaving that out makes every event late by a good part of a sample.
    """
    count = len(level) - 1
    cycles = _off_zero(fft.rfftfreq(2 * count, dt) * period)
    fitted = slice(band.low, min(band.high, band.low + round(_FITTED_CYCLES / cycles[1])) + 1)
    model = _fit_low_end(cycles[fitted], level[fitted])
    level = level - model.low_cut(cycles)
    level[: band.low] = model.source(cycles[: band.low])

    level, edge = _continued_upward(level, band.high)
    level[: count + 1] = smoothed_log(level[: count + 1], dt, length) + model.low_cut(cycles)
    return minimum_phase(np.exp((level - edge) / 2), floor_db=-500)[: count + 1] * np.exp(edge / 2), model


def _continued_upward(level: np.ndarray, top: int) -> tuple[np.ndarray, float]:
    """The level, falling on from frequency number `top` as a power of frequency; and its value there.

    The power is fitted from a half to four fifths of that frequency, short of the recorder's high cut.
    """
    upper, beyond = np.arange(top // 2, top * 4 // 5 + 2), np.arange(top + 1, _CONTINUED * (len(level) - 1) + 1)
    slope = np.clip(np.polyfit(np.log(upper), level[upper], 1)[0], -_STEEPEST_FALL, 0)
    edge = float(level[top - top // 20 : top + 1].mean())
    return np.r_[level[: top + 1], edge + slope * np.log(beyond / top)], edge


def residual_wavelet(level: np.ndarray, band: SignalBins, dt: float, length: float) -> np.ndarray:
    """As `source_wavelet`, for data that has been shaped once already: it is flat beyond the band."""
    level, width = level.copy(), max((band.high - band.low) // 25, 1)
    # Where the first filter's gain ran out, the level falls away with no phase to go with it.
    usual = np.median(level[band.low : band.low + 4 * width])
    low = band.low + int(np.argmax(level[band.low :] >= usual - np.log(2)))
    level[:low] = level[low : low + width].mean()
    level[band.high :] = level[band.high - width : band.high].mean()
    return minimum_phase(np.exp(smoothed_log(level, dt, length) / 2))


def _fit_low_end(cycles: np.ndarray, level: np.ndarray) -> LowEnd:
    """With no low cut, unless the level needs one."""
    least = LowEnd(level=-np.inf, tilt=-4, bubble=BUBBLE_PERIODS[0], strength=0, fading=0.3, corner=0, poles=1)
    most = LowEnd(level=np.inf, tilt=1, bubble=BUBBLE_PERIODS[1], strength=0.8, fading=5, corner=cycles[-1], poles=12)

    def fitted(start: LowEnd, with_cut: bool) -> tuple[LowEnd, float]:
        def misfit(values: np.ndarray) -> np.ndarray:
            model = LowEnd(*values)
            return model.source(cycles) + model.low_cut(cycles) - level

        free = slice(None if with_cut else LowEnd._fields.index("corner"))
        low, high = np.array([least[free], most[free]])
        best = optimize.least_squares(misfit, np.clip(start[free], low, high), bounds=(low, high), max_nfev=40)
        return LowEnd(*best.x.tolist()), float(best.cost)

    bubble, corner = _strongest_ripple(cycles, level), _FIRST_CORNER * cycles[0]
    start = LowEnd(level=float(np.median(level)), tilt=0, bubble=bubble, strength=0.3, fading=1, corner=corner, poles=3)
    (plain, plain_misfit), (cut, cut_misfit) = fitted(start, with_cut=False), fitted(start, with_cut=True)
    return cut if cut_misfit < _CUT_EXPLAINS * plain_misfit and cut.corner > _CUT_SEEN * cycles[0] else plain


def _strongest_ripple(cycles: np.ndarray, level: np.ndarray) -> float:
    """The bubble period T for which cos(2 pi f T) best matches the level without its trend."""
    trials = np.geomspace(*BUBBLE_PERIODS, 100)
    ripple = (level - np.polynomial.Polynomial.fit(cycles, level, 2)(cycles)) * np.hanning(len(cycles))
    return float(trials[(np.cos(2 * np.pi * trials[:, None] * cycles) @ ripple).argmax()])
