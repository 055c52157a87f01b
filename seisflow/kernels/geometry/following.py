"""Snaps to an event on a section, and follows it from one given point to another.

Between its two fixed ends the path t(i) minimises

    sum over traces of  - a(i, t(i))  +  stiffness * ((t(i) - t(i - 1) - mean step) / period)^2

by dynamic programming. `a` is the envelope, the peaks or the troughs, scaled so that the top of every event that is
about as strong as the path's ends is one: a stronger event nearby is then no reason to leave. Times are in samples.
"""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from seisflow.kernels.signal.envelope import analytic_from_spectra
from seisflow.kernels.signal.filters import butterworth, fast_length

Feature = Literal["envelope", "peak", "trough"]

_LOW_CUT = 0.4  # cycles a period: swell would otherwise outweigh the event
_SLOPE_DB, _RINGING_PERIODS = 24, 4  # of that filter: in an octave, and the padding that it needs
_SNAP_PERIODS = 0.6  # a little over half-way to the next peak
_LAG_SCATTER_PERIODS = 0.3  # smoothed picks lie this far from a heaving seabed; unrelated ones, twice as far
_STIFFNESS = 1.0  # a jump of one period costs as much as missing the event on one trace
_STRONG_ENOUGH = 0.5  # of the weaker end
_STRAYING = 0.1  # the cost of the corridor's edge, which only decides between equals
_LONGEST_STEP_PERIODS = 1.5
_CORRIDOR_PERIODS, _WIDENING, _WIDEST_PERIODS = 2, 0.25, 40  # about the straight line; it widens by so much a trace


def strength(samples: np.ndarray, period: float, feature: Feature) -> np.ndarray:
    """Traces x samples, highest on the feature."""
    length = fast_length(samples.shape[1] + round(_RINGING_PERIODS * period))
    low_cut = butterworth(fft.rfftfreq(length), _LOW_CUT / period, _SLOPE_DB).astype(np.float32)
    analytic = analytic_from_spectra(fft.rfft(samples, length) * low_cut, samples.shape[1])
    return np.abs(analytic) if feature == "envelope" else analytic.real * (1 if feature == "peak" else -1)


def snap(trace: np.ndarray, time: float, period: float) -> float:
    """The highest point of one trace's strength near a time. On a dead trace, that time."""
    reach = max(_SNAP_PERIODS * period, 1)
    first, last = np.clip([round(time - reach), round(time + reach)], 0, len(trace) - 1)
    if not trace[first : last + 1].any():
        return time
    return float(_refined(trace[None], np.array([first + trace[first : last + 1].argmax()]))[0])


def usual_lag(strengths: np.ndarray, times: np.ndarray, period: float) -> float:
    """By how much the feature follows a time on each trace, or zero if the traces do not agree.

    It may be a period away, so the snap is made twice.
    """
    snapped = [snap(trace, snap(trace, time, period), period) for trace, time in zip(strengths, times, strict=True)]
    lags = snapped - times
    usual = float(np.median(lags))
    return usual if np.median(np.abs(lags - usual)) < _LAG_SCATTER_PERIODS * period else 0.0


def follow(strengths: np.ndarray, start: float, end: float, period: float) -> np.ndarray:
    """A time on each trace, from `start` on the first to `end` on the last."""
    count, ns = strengths.shape
    half = round(period * min(_CORRIDOR_PERIODS + _WIDENING * count, _WIDEST_PERIODS))
    corridor = np.rint(np.linspace(start, end, count)).astype(int)[:, None] + np.arange(-half, half + 1)
    worth = np.take_along_axis(strengths, corridor.clip(0, ns - 1), axis=1)
    tops = ndimage.maximum_filter1d(worth, 2 * round(period) + 1, axis=1)
    least = max(_STRONG_ENOUGH * worth[[0, -1], half].min(), np.finfo(np.float32).tiny)
    straying = _STRAYING * np.linspace(-1, 1, 2 * half + 1) ** 2
    costs = np.where((corridor >= 0) & (corridor < ns), straying - (worth / np.maximum(tops, least)).clip(-1), 1)
    path = _cheapest(costs, period)
    times = _refined(strengths, corridor[np.arange(count), path].clip(0, ns - 1))
    times[[0, -1]] = start, end
    return times


def _cheapest(costs: np.ndarray, period: float) -> np.ndarray:
    """The column on each row, from the middle one on the first row to the middle one on the last."""
    reach, (count, width) = max(round(_LONGEST_STEP_PERIODS * period), 1), costs.shape
    moves = np.arange(-reach, reach + 1)
    penalties, origins = _STIFFNESS * (moves / period) ** 2, np.zeros(costs.shape, np.int32)
    totals = np.where(np.arange(width) == width // 2, 0, np.inf)
    for row in range(1, count):
        options = sliding_window_view(np.pad(totals, reach, constant_values=np.inf), len(moves)) + penalties
        origins[row] = np.arange(width) + moves[options.argmin(axis=1)]
        totals = options.min(axis=1) + costs[row]
    path = np.full(count, width // 2)
    for row in range(count - 1, 0, -1):
        path[row - 1] = origins[row, path[row]]
    return path


def _refined(strengths: np.ndarray, places: np.ndarray) -> np.ndarray:
    """To the top of a parabola through each sample and its neighbours, if that lies within a sample."""
    around = (places[:, None] + np.arange(-1, 2)).clip(0, strengths.shape[1] - 1)
    before, middle, after = np.take_along_axis(strengths, around, axis=1).astype(float).T
    curvature = before - 2 * middle + after
    shifts = 0.5 * (before - after) / np.where(curvature < 0, curvature, -np.inf)
    return places + np.where(np.abs(shifts) <= 1, shifts, 0)
