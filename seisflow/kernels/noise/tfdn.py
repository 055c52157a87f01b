"""Time-frequency de-noising: cells of a short-time spectrum that stand out from the neighbouring traces.

A cell is compared with the median of its neighbours. Near traces and first arrivals stand out from that too.
What tells them from swell is the signal's own band, in which they are just as loud, on several traces in a row: there
the level that a cell is compared with is raised to what such an arrival can hold.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisflow.kernels.noise.despike import HEAVE_S
from seisflow.kernels.noise.medians import ratio, running_median
from seisflow.kernels.noise.short_time import ShortTimeSpectrum, mirrored_into_mutes
from seisflow.kernels.noise.trace_prediction import Estimate, refine

_ARRIVAL_BAND = (0.6, 2.5)  # times the dominant frequency
_ARRIVAL_TRACES = 5  # an arrival is loud on most of this many in a row, and a burst of noise is not
_END_GROWTH = 3.0  # the most that an arrival grows from one trace to the next, toward the end of the cable
_ARRIVAL_PEAK = 4.0  # the largest cell of an arrival, over its rms in that band
_ARRIVAL_CORNER = 0.5  # times the dominant frequency; below it an arrival's spectrum falls as the square,
_ARRIVAL_LEAK = 0.06  # down to this share, which the end of a record can put at any frequency
_CUT_LEAK = 0.25  # of the signal's level, which a mute that cuts through an arrival puts at any frequency
_UNCUT, _JUDGED = 0.99, 0.5  # live shares of a window: below them a mute leaks into it, and it starts no patch
_MOST_MEDIANS = 3  # further passes without the outliers find no more
_NEGLIGIBLE = 0.1  # of the signal's level: a cell must stand out from this too, to start a patch of noise
_CERTAIN = 2.0  # times the threshold; chance takes a cell past the threshold itself on most records
_PATCH = (5, 3)  # windows and traces around such a cell, in which weaker noise is looked for
_DESIGN_REACH = 0.4  # of the median's traces: on either side, for designing a prediction filter
_SCORING_STEPS = 2  # of the noise model, between predictions of the signal
_PATCH_GROWTH = 2  # the most that noise in a patch may be, over that where it was found
_RAYLEIGH_MEDIAN = 0.8326  # of the amplitude of complex Gaussian noise, over its rms
_SIGNIFICANT = 5.0  # standard errors, by which a trace's noise must be above none


class Settings(NamedTuple):
    thresholds: np.ndarray  # windows x 1 x traces
    traces: int  # that give the median
    iterations: int
    dominant: float  # frequency


class _Comparison(NamedTuple):
    """Each broadcasts to windows x frequencies x traces."""

    cells: np.ndarray  # zero where the window is muted
    amplitudes: np.ndarray
    usual: np.ndarray  # what a sound cell holds
    signal_level: np.ndarray
    judged: np.ndarray  # false in windows that are mostly muted


def excess_amplitude(samples: np.ndarray, spectrum: ShortTimeSpectrum, settings: Settings) -> np.ndarray:
    """The part of each cell above its threshold times the usual amplitude."""
    cells, amplitudes, usual, *_ = _compare(samples, spectrum, settings)
    limits = usual * settings.thresholds
    return cells * (1 - np.divide(limits, amplitudes, out=np.ones_like(limits), where=amplitudes > limits))


def unpredictable_part(samples: np.ndarray, spectrum: ShortTimeSpectrum, settings: Settings) -> np.ndarray:
    """The noise in the patches around cells that stand far out: what prediction from the sound traces leaves of them.

    The signal (see `trace_prediction`) and the variance of the noise are estimated in turn, the second from each cell's
    misfit to what all the others predict for it. So a cell that is loud but coherent is cleared, and one that is spoilt
    but no louder than the signal is caught.
    """
    found = _compare(samples, spectrum, settings)
    noise, limits = np.zeros_like(found.cells), found.usual * settings.thresholds
    least = _NEGLIGIBLE * found.signal_level * settings.thresholds
    certain = (found.amplitudes > _CERTAIN * np.maximum(limits, least)) & found.judged
    if not certain.any():
        return noise
    patches = _Patches(certain, found.amplitudes)
    peak = float(found.amplitudes.max())  # keeps fourth powers within range
    cells = found.cells.astype(np.complex128) / peak
    loud = (found.amplitudes > limits) & patches.covered[:, None]
    misfit = np.square(found.amplitudes / peak, dtype=float)
    expected = np.square(found.usual / (peak * _RAYLEIGH_MEDIAN), dtype=float) + 1e-30
    estimate, variances = Estimate(np.where(loud, 0, cells), misfit, expected), np.zeros(cells.shape)
    model = _NoiseModel(patches, patches.cut(misfit * loud))
    surprise = patches.cut(np.broadcast_to(np.square(_RAYLEIGH_MEDIAN * settings.thresholds), cells.shape))
    for _ in range(settings.iterations + 1):
        patches.paste(model.variances(patches.cut(misfit), patches.cut(expected), surprise), variances)
        refine(cells, variances, int(_DESIGN_REACH * settings.traces), estimate)
    np.copyto(noise, peak * (cells - estimate.signal), where=variances > 0, casting="same_kind")
    return noise


def _compare(samples: np.ndarray, spectrum: ShortTimeSpectrum, settings: Settings) -> _Comparison:
    live_share, filled = spectrum.live_share(samples)[:, None], mirrored_into_mutes(samples)
    cells = spectrum.forward(filled)
    if not live_share.all():
        cells *= live_share > 0
    amplitudes = np.abs(cells)
    usual = running_median(amplitudes, settings.traces)
    for _ in range(min(settings.iterations, _MOST_MEDIANS) - 1):  # without the outliers found so far
        better = running_median(amplitudes * (amplitudes <= settings.thresholds * usual), settings.traces)
        usual = np.where(better > 0, better, usual)
    usual = np.where(usual > 0, usual, amplitudes)

    upper = spectrum.in_band(*(settings.dominant * edge for edge in _ARRIVAL_BAND))
    levels = upper.levels(filled) * (live_share[:, 0] > 0)
    shared = _shared_levels(levels, np.asarray(samples.any(axis=1)), round(HEAVE_S / spectrum.step))
    arrivals = np.maximum(shared - running_median(levels, settings.traces), 0)
    colour = np.clip(np.square(spectrum.frequencies / (_ARRIVAL_CORNER * settings.dominant)), _ARRIVAL_LEAK, 1)
    usual = np.maximum(usual, (_ARRIVAL_PEAK * colour[:, None]).astype(np.float32) * arrivals[:, None])
    usual = np.maximum(usual, _CUT_LEAK * shared[:, None] * (live_share < _UNCUT))
    return _Comparison(cells, amplitudes, usual, shared[:, None], live_share > _JUDGED)


def _shared_levels(levels: np.ndarray, live: np.ndarray, heave: int) -> np.ndarray:
    """As much of each trace's level as the next traces bear out, up to `heave` windows earlier or later."""
    own = levels[:, live]
    smooth = running_median(own, _ARRIVAL_TRACES)
    if heave:
        nearby = running_median(ndimage.maximum_filter1d(own, 2 * heave + 1, axis=0), _ARRIVAL_TRACES)
        smooth = np.maximum(smooth, np.minimum(own, nearby))
    for outer, inner in ((1, 2), (0, 1), (-2, -3), (-1, -2)):
        most = _END_GROWTH * ndimage.maximum_filter1d(smooth[:, inner], 3)  # it may come a window later there
        smooth[:, outer] = np.maximum(smooth[:, outer], np.minimum(own[:, outer], most))
    shared = np.zeros_like(levels)
    shared[:, live] = smooth
    return shared


class _Patches:
    """The places, each a window of one trace, that may hold noise. Their cells are places x frequencies."""

    def __init__(self, certain: np.ndarray, amplitudes: np.ndarray) -> None:
        self._cores = certain.any(axis=1)
        self.covered = ndimage.maximum_filter(self._cores, _PATCH) & amplitudes.any(axis=1)
        self._windows, self._traces = np.nonzero(self.covered)
        self.certain = self.cut(certain)

    def cut(self, cells: np.ndarray) -> np.ndarray:
        return cells[self._windows, :, self._traces]

    def paste(self, values: np.ndarray, cells: np.ndarray) -> None:
        cells[self._windows, :, self._traces] = values

    def largest_core(self, values: np.ndarray) -> np.ndarray:
        """For each place, the largest value among the places that started its patch."""
        spread = np.zeros(self.covered.shape)
        spread[self.covered] = values
        return ndimage.maximum_filter(spread * self._cores, _PATCH)[self.covered]


class _NoiseModel:
    """The noise of a gather has one spectrum, and a strength of its own at each place:

        variance[place, f] = strength[place] * spectrum[f]

    So the frequencies at which swell is plain tell how much of it lies under the signal at the others. Both factors are
    fitted by Fisher scoring, which is least squares on the misfits with weights 1 / (variance + expected)^2.
    """

    def __init__(self, patches: _Patches, loud_powers: np.ndarray) -> None:
        self._patches = patches
        self._spectrum = loud_powers.sum(axis=0) / loud_powers.sum() + 1e-30
        self._strengths = loud_powers.sum(axis=1)

    def variances(self, misfit: np.ndarray, expected: np.ndarray, surprise: np.ndarray) -> np.ndarray:
        """Improve the fit. A certain cell that is `surprise` times above it has noise of its own kind."""
        strengths, spectrum, excess = self._strengths, self._spectrum, misfit - expected
        for _ in range(_SCORING_STEPS):
            weights = 1 / np.square(np.outer(strengths, spectrum) + expected)
            strengths = np.maximum(ratio((weights * excess) @ spectrum, weights @ spectrum**2), 0)
            weights = 1 / np.square(np.outer(strengths, spectrum) + expected)
            spectrum = np.maximum(ratio(strengths @ (weights * excess), strengths**2 @ weights), 1e-8 * spectrum.max())
        # Noise dies away from where it was found. What grows instead is an arrival.
        strengths = np.minimum(strengths, _PATCH_GROWTH * self._patches.largest_core(strengths))
        self._strengths, self._spectrum = strengths, spectrum
        significant = strengths * np.sqrt(np.square(spectrum / expected).sum(axis=1)) > _SIGNIFICANT
        modelled = np.outer(strengths * significant, spectrum)
        return np.where(self._patches.certain & (misfit > surprise * (modelled + expected)), misfit, modelled)
