"""Dead, noisy and reversed channels, and misfired shots.

`measure_shots` compares each trace with its neighbours in the signal's band, window by window, so that neither swell
nor the fall of amplitude with time and offset counts against it. `channel_faults` then follows each channel along
the line: a fault of the cable lasts for many shots, and whatever else stands out does not. `shot_faults` compares each
shot with those around it.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisflow.kernels.noise.medians import positive_median, ratio, running_median
from seisflow.kernels.noise.short_time import ShortTimeSpectrum

FEWEST_CHANNELS = 5  # with fewer, a trace's neighbours are on the next shots

_NEIGHBOURS = 17  # so eight bad traces in a row are outvoted
_FLOOR = 1e-3  # of the loudest window: what is fainter than this harms nothing
_ONSET = 0.3  # of the largest amplitude, at the first strong arrival
_LATE = 0.2  # of the record: an arrival this near its end may have left it altogether on the next traces
_SUSPECT = 2.0  # a trace this much louder or weaker than its neighbours is not asked for their polarity
_MOST_SENSITIVE = 4.0  # the largest gain that can excuse a loud trace
_LAGS = np.linspace(-2, 2, 49)  # periods, over which adjacent traces are correlated
_POLARITY_BAND = (0.3, 1.6)  # times the dominant frequency; lower ones are less easily half a cycle out
_WHITENING = 0.75  # the power of a spectrum's amplitude that is divided out
_CLEAR_AGREEMENT = 0.07  # unrelated traces seldom reach this, and adjacent sound ones seldom miss it
_MAJORITY = 0.6  # of a stretch of cable, that shows its polarity; and of all pairs, that shows a record to be coherent
_LASTING_SHOTS = 5  # the fewest on which noise can be seen to last
_ISOLATED = 5.0  # noise on a single trace must exceed the limit by this factor; less is left to the filters
_RELEASE = 0.7  # a channel stays noisy until it falls to this share of the limit
_SHOT_NEIGHBOURS = 21
_SCATTERS = 9  # median absolute deviations, about six standard ones, by which a misfire stands out
_SHARED_DELAY = 0.75  # of the channels, on which a mistimed shot is off by one time
_SOUND, _REVERSED = 1.0, 2.0  # votes on a trace's polarity. They are positive, since medians take zero for no vote


class Fault(IntEnum):
    NONE = 0
    REVERSED = 1
    NOISY = 2
    DEAD = 3
    MISFIRE = 4
    MISTIMED = 5


class Limits(NamedTuple):
    """Ratios of amplitude to the neighbours', beyond which a trace is at fault."""

    noisy: float = 10 ** (6 / 20)
    dead: float = 10 ** (-15 / 20)
    misfire: float = 10 ** (-6 / 20)
    shots: int = 15  # a channel is judged by its median over this many


class Measures(NamedTuple):
    """Each is shots x channels, and zero where the trace is blank or nothing can be said."""

    strength: np.ndarray  # amplitude of the whole trace
    gain: np.ndarray  # over the neighbours', where they are loud
    noise: np.ndarray  # over the neighbours' in a typical window, less any gain that explains it
    polarity: np.ndarray  # 1 as most of the cable, -1 against it
    onset: np.ndarray  # of the first strong arrival, in periods


def bad_channels(samples: np.ndarray, period: float) -> np.ndarray:
    """The `Fault` that each channel has on most of a sample of shots, which need not be consecutive."""
    faults = channel_faults(measure_shots(samples, period), Limits(shots=len(samples)))
    return np.argmax([np.count_nonzero(faults == fault, axis=0) for fault in Fault], axis=0)


def measure_shots(samples: np.ndarray, period: float, first: int = 0) -> Measures:
    """`samples` is shots x channels x time, with missing traces zero.

    The dominant period, and the time of the first sample, are in samples.
    """
    measures = np.zeros((len(Measures._fields), *samples.shape[:2]), np.float32)
    cable = samples.shape[1] >= FEWEST_CHANNELS
    panels, results = (samples, measures) if cable else (samples.swapaxes(0, 1), measures.swapaxes(1, 2))
    for number, panel in enumerate(panels):
        if (live := panel.any(axis=1)).any():
            results[:, number, live] = _measure_panel(panel[live], period, first)
    return Measures(*measures)


def _measure_panel(traces: np.ndarray, period: float, first: int) -> Measures:
    spectrum = ShortTimeSpectrum.of_signal(traces.shape[1], period)
    levels = spectrum.live_levels(traces).astype(np.float64)
    strength = np.linalg.norm(levels, axis=0) + np.finfo(np.float32).tiny
    usual = running_median(levels, _NEIGHBOURS).astype(np.float64) * (levels > 0)
    loudest = usual.max(axis=0)
    after_onset = np.maximum.accumulate(usual > _ONSET * loudest) & (usual > 0)
    gain = np.sqrt(ratio(np.sum(levels**2 * (usual > 0), axis=0), np.sum(usual**2, axis=0)))
    gain *= after_onset.sum(axis=0) > _LATE * np.count_nonzero(usual, axis=0)
    excess = positive_median(ratio(levels, np.maximum(usual, _FLOOR * loudest)) * after_onset, axis=0)

    trusted = (excess < _SUSPECT) & ((gain == 0) | (gain > 1 / _SUSPECT))
    correlator = _Correlator(traces, period, after_onset & (usual > _FLOOR * loudest))
    polarity = _polarities(correlator, trusted)
    sensitivity = ratio(np.sum(levels * usual**3, axis=0), np.sum(usual**4, axis=0))  # where noise adds the least
    noise = np.where(polarity == 0, excess, excess / np.clip(sensitivity, 1, _MOST_SENSITIVE))
    return Measures(strength, gain, noise, polarity, _onsets(traces, period) + first / period)


def _onsets(traces: np.ndarray, period: float) -> np.ndarray:
    """In periods. A second difference over thirds of a period passes the wavelet, and little swell."""
    lag = min(max(round(period / 3), 1), (traces.shape[1] - 1) // 2)
    sizes = np.abs(traces[:, : -2 * lag or None] - 2 * traces[:, lag : -lag or None] + traces[:, 2 * lag :])
    return (1 + 2 * lag + np.argmax(sizes > _ONSET * sizes.max(axis=1, keepdims=True), axis=1)) / period


class _Correlator:
    """Whether two traces have the same sign, whatever the moveout between them.

    In each window, the correlation of like traces has its peak higher than its trough is deep; reversing one exchanges
    the two. The agreement is the mean of peak plus trough, weighted toward the windows that correlate well. Spectra are
    partly whitened, which lowers the side lobes.
    """

    def __init__(self, traces: np.ndarray, period: float, counted: np.ndarray) -> None:
        spectrum, tiny = ShortTimeSpectrum.of_signal(traces.shape[1], period, _POLARITY_BAND), np.float32(1e-30)
        cells = spectrum.forward(traces)
        cells /= np.abs(cells) ** _WHITENING + tiny
        cells /= np.linalg.norm(cells, axis=1, keepdims=True) + tiny
        self._cells = np.ascontiguousarray(cells.transpose(2, 0, 1))
        phases = 2 * np.pi * np.outer(_LAGS * period, spectrum.frequencies)
        self._to_lags = np.exp(1j * phases).astype(np.complex64).view(np.float32)
        self._counted = counted.T

    def agreement(self, ones: np.ndarray, others: np.ndarray) -> np.ndarray:
        """1 or -1 for each pair of traces, or 0 where it is unclear."""
        products = (self._cells[ones] * self._cells[others].conj()).view(np.float32)
        counted = self._counted[ones] & self._counted[others]
        correlations = self._to_lags @ products[counted].T
        peaks, troughs, pairs = correlations.max(axis=0), correlations.min(axis=0), np.nonzero(counted)[0]
        weights = np.maximum(peaks, -troughs) ** 4
        means = ratio(*(np.bincount(pairs, values, len(ones)) for values in (weights * (peaks + troughs), weights)))
        return np.sign(means) * (np.abs(means) > _CLEAR_AGREEMENT)


def _polarities(correlator: _Correlator, trusted: np.ndarray) -> np.ndarray:
    """Signs are handed along the trusted traces, and in each unbroken stretch the clear majority is the right one."""
    chain, others = np.flatnonzero(trusted), np.flatnonzero(~trusted)
    polarity = np.zeros(len(trusted))
    if len(chain) < FEWEST_CHANNELS - 1:
        return polarity
    links = np.r_[1, correlator.agreement(chain[:-1], chain[1:])]
    if np.mean(links[1:] > 0) < _MAJORITY:
        return polarity
    signs, stretch = np.cumprod(np.where(links < 0, -1, 1)), np.cumsum(links == 0)
    sizes = np.bincount(stretch)
    balance = np.bincount(stretch, signs) / sizes
    majority = np.sign(balance) * (np.abs(balance) > 2 * _MAJORITY - 1) * (sizes >= FEWEST_CHANNELS - 1)
    polarity[chain] = signs * majority[stretch]
    nearest = chain[np.abs(chain - others[:, None]).argmin(axis=1)]
    polarity[others] = polarity[nearest] * correlator.agreement(others, nearest) * (np.abs(nearest - others) == 1)
    return polarity


def channel_faults(measures: Measures, limits: Limits) -> np.ndarray:
    """The `Fault` of each trace of consecutive shots: shots x channels."""
    faults = np.full(measures.strength.shape, Fault.NONE, np.uint8)
    noisy = measures.noise > _ISOLATED * limits.noisy
    dead = (measures.strength == 0) | ((measures.gain > 0) & (measures.gain < limits.dead))
    if measures.strength.shape[1] >= FEWEST_CHANNELS:
        votes = np.select([measures.polarity < 0, measures.polarity > 0], [_REVERSED, _SOUND])
        faults[_lasting_reversal(votes, limits.shots)] = Fault.REVERSED
        gain = running_median(measures.gain, limits.shots, axis=0)
        dead |= (gain > 0) & (gain < limits.dead)
        if len(faults) >= _LASTING_SHOTS:
            noisy |= _above(running_median(measures.noise, limits.shots, axis=0), limits.noisy)
    faults[noisy], faults[dead] = Fault.NOISY, Fault.DEAD
    return faults


def _lasting_reversal(votes: np.ndarray, shots: int) -> np.ndarray:
    """Shots x channels. A shot without a vote goes with the nearest that has one."""
    reversal = np.zeros(votes.shape, bool)
    for channel in np.flatnonzero((votes == _REVERSED).any(axis=0)):
        voting = np.flatnonzero(votes[:, channel])
        own = votes[voting, channel]
        if len(voting) >= min(shots, len(votes) / 3):
            verdicts = running_median(own, shots) if len(own) >= 3 else np.full(len(own), own.min())
            against = np.interp(np.arange(len(votes)), voting, verdicts) > (_SOUND + _REVERSED) / 2
            reversal[:, channel] = against & (np.count_nonzero(against) >= min(shots // 2 + 1, len(votes)))
    return reversal


def _above(values: np.ndarray, limit: float) -> np.ndarray:
    """True for each run of shots on which a channel stays near the limit, if it passes it on half of them."""
    along_shots = [[0, 1, 0]] * 3
    runs, _ = ndimage.label(values > _RELEASE * limit, along_shots)
    passing = 2 * np.bincount(runs.ravel(), (values > limit).ravel()) >= np.bincount(runs.ravel())
    return passing[runs] | (values > limit)


def shot_faults(measures: Measures, limits: Limits) -> np.ndarray:
    """The `Fault` of each shot. A misfire is much weaker than those around it, or early or late on all channels."""
    faults = np.where(measures.strength.any(axis=1), Fault.NONE, Fault.DEAD).astype(np.uint8)
    fired = np.flatnonzero(measures.strength.any(axis=1))
    if len(fired) < _LASTING_SHOTS:
        return faults
    strength = shot_strengths(measures)[fired]
    scatter = _local_scatter(np.log(np.where(strength > 0, strength, 1)))
    weak = (strength > 0) & (strength < np.minimum(limits.misfire, np.exp(-_SCATTERS * scatter)))
    if measures.onset.shape[1] >= FEWEST_CHANNELS:
        faults[fired[_mistimed(measures.onset[fired])]] = Fault.MISTIMED
    faults[fired[weak]] = Fault.MISFIRE
    return faults


def shot_strengths(measures: Measures) -> np.ndarray:
    """Each shot's amplitude over that of the shots around it, as the median of its channels."""
    return positive_median(ratio(measures.strength, running_median(measures.strength, _SHOT_NEIGHBOURS, axis=0)))


def _local_scatter(deviations: np.ndarray) -> np.ndarray:
    """Rough ground scatters the shots over it more than the rest of the line."""
    return running_median(np.abs(deviations) + 1e-6, 2 * _SHOT_NEIGHBOURS + 1)


def _mistimed(onsets: np.ndarray) -> np.ndarray:
    """Most of the channels are off by the same time, of more than a period, to within half a period."""
    usual = running_median(onsets, _LASTING_SHOTS, axis=0)
    known = (onsets > 0) & (usual > 0)
    delays = np.ma.masked_array(onsets - usual, ~known)
    delay = np.ma.median(delays, axis=1).filled(0)
    shared = np.count_nonzero(known & (np.abs(delays.data - delay[:, None]) < 0.5), axis=1)
    mistimed = (np.abs(delay) > 1) & (shared >= np.maximum(_SHARED_DELAY * known.sum(axis=1), FEWEST_CHANNELS))
    # On a slope the shots at either end lie off their window's median, and over a ridge those at its crest do.
    steps = np.abs(np.diff(positive_median(onsets)))
    return mistimed & (np.abs(delay) > _SCATTERS * running_median(np.r_[steps, steps[-1]] + 1e-6, _SHOT_NEIGHBOURS))
