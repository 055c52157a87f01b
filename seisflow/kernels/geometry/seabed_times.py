"""Times the seabed reflection on every trace of a run of shots, to a small part of a period.

Each channel's traces are correlated with a pilot, the sum of those traces aligned on the seabed. So a channel may have
its own phase, polarity and interference. Channels are taken outward from where the seabed was picked, and each is first
aligned by what was found on the one before, since neighbours ride nearly the same wave: that keeps the correlation on
its cycle.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisflow.kernels.geometry.arrivals import Search, analytic_traces

# In periods, from the peak of the seabed's envelope.
_WAVELET = (-1.0, 1.25)
_CUT = (-5.0, 5.0)  # what is filtered, to leave the wavelet clear of the ends
_BELOW = (3.0, 40.0)  # the beds under the seabed, clear of its ghosts
_REACH = 0.75  # of the search for the best cycle

_STEPS = 16  # samples in a period, for linear interpolation
_BED_STEPS = 8  # the same, for the longer window of the beds
_BED_MARGIN = 2  # periods that are filtered beyond that window
_PASSES = 2  # of reading the phase against a sharper pilot
_NOISE_QUALITY, _FULL_QUALITY = 0.5, 0.9  # noise can correlate as well as the first over so short a window
_ENVELOPE_PERIODS = 3  # the period of a wavelet's envelope
_LEAST_COHERENCE = 0.3  # before alignment; a channel with less holds only hum or noise, which can be aligned too
NEAR_CHANNELS = 4  # on which the beds are timed


class Timing(NamedTuple):
    """Times are seconds, and a quality is a correlation coefficient: zero for a dead trace."""

    times: np.ndarray  # shots x channels; each channel's are late by a constant of its own
    qualities: np.ndarray
    thickening: np.ndarray  # for each shot: how much further under the seabed the beds lie than at the shot before
    bed_qualities: np.ndarray


class Guide(NamedTuple):
    """When the seabed is expected, shots x channels: to a third of a period on one channel, and roughly beyond."""

    times: np.ndarray
    channel: int


def time_seabed(
    samples: np.ndarray,
    rows: np.ndarray,
    guide: Guide,
    dt: float,
    search: Search,
    start: float = 0.0,
    envelopes: bool = False,
) -> Timing:
    """`rows` is shots x channels, nearest channel first: each live trace's row in `samples`, or -1.

    `envelopes` are timed in place of traces whose phase is unsteady, as over gravel.
    """
    tail = _BELOW[0] * search.period
    below = tail, min(_BELOW[1] * search.period, guide.times.min() - tail)  # and above the first multiple
    if envelopes:
        samples = np.abs(analytic_traces(samples, dt, search))
        search = search._replace(period=_ENVELOPE_PERIODS * search.period, low_hz=search.low_hz / _ENVELOPE_PERIODS)
    times, qualities = guide.times.copy(), np.zeros(rows.shape)
    channels = np.flatnonzero((rows >= 0).any(axis=0))
    for side in (channels[channels >= guide.channel], channels[channels < guide.channel][::-1]):
        carried = np.zeros(len(rows))
        for channel in side:
            live = rows[:, channel] >= 0
            guess = guide.times[live, channel] + carried[live]
            windows = _Windows.cut(samples, rows[live, channel], guess - start, _CUT, dt, search)
            lags, quality = _lags(windows, search.period)
            times[live, channel], qualities[live, channel] = guess + lags, quality
            carried[live] += lags * np.sqrt(weights_of(quality) * np.median(weights_of(quality)))
    beds = _thickening(samples, np.where(qualities > 0, rows, -1), times - start, below, dt, search)
    return Timing(times, qualities, *beds)


def joined_runs(runs: Sequence[Timing], overlap: int) -> Timing:
    """Runs that each repeat the last `overlap` shots of the one before, by which their channels' constants are tied."""
    kept = [runs[0]]
    for run in runs[1:]:
        before = kept[-1]
        weights = weights_of(before.qualities[-overlap:]) * weights_of(run.qualities[:overlap])
        ties = np.sum(weights * (before.times[-overlap:] - run.times[:overlap]), axis=0) / (weights.sum(axis=0) + 1e-9)
        kept.append(Timing(*(values[overlap:] for values in run._replace(times=run.times + ties))))
    return Timing(*map(np.concatenate, zip(*kept, strict=True)))


def weights_of(qualities: np.ndarray) -> np.ndarray:
    """From 0 for a correlation that noise can give, to 1."""
    return np.clip((qualities - _NOISE_QUALITY) / (_FULL_QUALITY - _NOISE_QUALITY), 0, 1) ** 2


class _Windows(NamedTuple):
    """Complex traces about a time of each."""

    values: np.ndarray
    origins: np.ndarray  # that time's place in each, in samples
    dt: float

    @classmethod
    def cut(
        cls,
        samples: np.ndarray,
        rows: np.ndarray,
        times: np.ndarray,
        span: tuple[float, float],
        dt: float,
        search: Search,
    ) -> "_Windows":
        firsts = np.floor((times + span[0] * search.period) / dt).astype(int)
        columns = firsts[:, None] + np.arange(int((span[1] - span[0]) * search.period / dt) + 2)
        inside = (columns >= 0) & (columns < samples.shape[1])
        cut = samples[rows[:, None], np.clip(columns, 0, samples.shape[1] - 1)] * inside
        fine = int(np.ceil(_STEPS * dt / search.period - 1e-6))
        return cls(analytic_traces(cut, dt, search, fine), (times / dt - firsts) * fine, dt / fine)

    def at(self, lags: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Traces x `times`, each from its own lag on."""
        places = np.clip(self.origins[:, None] + (lags[:, None] + times) / self.dt, 0, self.values.shape[1] - 1.001)
        below, fractions = places.astype(int), (places % 1).astype(np.float32)
        first, second = (np.take_along_axis(self.values, below + step, axis=1) for step in (0, 1))
        return first + fractions * (second - first)


def _unit(traces: np.ndarray) -> np.ndarray:
    return traces / (np.linalg.norm(traces, axis=-1, keepdims=True) + 1e-30)


def _rate(traces: np.ndarray, step: float) -> float:
    """The mean frequency of complex traces, in radians a second."""
    return max(float(np.angle(np.sum(traces[..., 1:] * traces[..., :-1].conj()))), 1e-3) / step


def _lags(windows: _Windows, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's delay behind the pilot, and their correlation. The cycle is searched for, then the phase read."""
    step, lags = period / _STEPS, np.zeros(len(windows.values))
    wavelet, reach = step * np.arange(_WAVELET[0] * _STEPS, _WAVELET[1] * _STEPS + 1), round(_REACH * _STEPS)
    taper, trials = np.hanning(len(wavelet) + 2)[1:-1] ** 0.5, step * np.arange(-reach, reach + 1)

    def with_reach(centre: float) -> np.ndarray:
        """The wavelet's window about that time, longer by the search's reach at either end."""
        return windows.at(lags, centre + wavelet[0] + trials[0] + step * np.arange(len(wavelet) + 2 * reach))

    # The moveout is only roughly known, so the window is moved toward the pilot's own peak.
    energies = np.abs(sliding_window_view(_unit(with_reach(0)).sum(axis=0), len(wavelet))) ** 2 @ taper**4
    centre = trials[energies.argmax()] / 2
    aligned = _unit(windows.at(lags, centre + wavelet) * taper)
    if np.linalg.norm(aligned.mean(axis=0)) < _LEAST_COHERENCE:
        return lags, np.zeros(len(lags))
    matched = (_unit(aligned.sum(axis=0)) * taper).conj().astype(np.complex64)
    correlations = (sliding_window_view(with_reach(centre), len(wavelet), axis=1) @ matched).real
    nearness = np.exp(-0.5 * (trials / (_REACH * period)) ** 2)  # of two cycles that match alike, the nearer is taken
    lags = trials[(correlations * nearness).argmax(axis=1)]
    for _ in range(_PASSES):
        aligned = _unit(windows.at(lags, centre + wavelet) * taper)
        pilot = _unit(aligned.sum(axis=0))
        matches = aligned @ pilot.conj()
        lags = lags - np.angle(matches) / _rate(pilot, step)
    return lags + centre, np.abs(matches)


def _thickening(
    samples: np.ndarray, rows: np.ndarray, times: np.ndarray, below: tuple[float, float], dt: float, search: Search
) -> tuple[np.ndarray, np.ndarray]:
    """The delay from shot to shot of the beds that lie `below` the seabed, once that is flat. Heave cancels."""
    matches, counts, rates = np.zeros(len(rows), complex), np.zeros(len(rows)), []
    step, (top, bottom) = max(dt, search.period / _BED_STEPS), below
    span = top / search.period - _BED_MARGIN, bottom / search.period + _BED_MARGIN
    channels = np.flatnonzero((rows >= 0).any(axis=0))[:NEAR_CHANNELS]
    for channel in channels if bottom > top + search.period else ():
        live = np.flatnonzero(rows[:, channel] >= 0)
        windows = _Windows.cut(samples, rows[live, channel], times[live, channel], span, dt, search)
        beds = _unit(windows.at(np.zeros(len(live)), np.arange(top, bottom, step)))
        paired = np.diff(live) == 1
        matches[live[1:][paired]] += np.einsum("ij,ij->i", beds[1:], beds[:-1].conj())[paired]
        counts[live[1:][paired]] += 1
        rates.append(_rate(beds, step))
    return -np.angle(matches) / np.mean(rates or 1), np.abs(matches) / np.maximum(counts, 1)
