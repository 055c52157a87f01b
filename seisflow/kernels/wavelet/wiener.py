"""Wiener prediction filters, one for each trace (Peacock and Treitel, 1969).

With r the autocorrelation, the filter f that best predicts a trace `gap` samples ahead solves

    sum over j of r(i - j) f(j) = r(i + gap)

The correlations and convolutions are plain sums: up to about two hundred lags, vector instructions make those faster
than the five Fourier transforms that would take their place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from seisflow.kernels.compiled import compiled

_BLOCK_PERIODS = 8  # over which a trace's strength is averaged
_FEWEST_BLOCKS = 4
_SILENCE = 1e-12  # of the strongest block's power
_STRONG = 0.25  # of that power: the decay is measured from the first block that reaches this
_FALL_DB = (10, 16)  # a smaller fall than the first is left alone, and one beyond the second is undone in full
_STEEPEST_POWER = 3.0
_LEAST_POWER = 1e-11  # of a trace's energy, added to the zero lag: a window with less than that has no filter
_NEGLIGIBLE = np.float32(1e-15)  # of its root: products of smaller samples underflow, which is very slow
_STEP = 1e-4  # samples: the length of a ramp that is a step, and the rounding that its time is forgiven
_AT_ONCE = 8  # lags or taps in one pass along a trace


class Gate(NamedTuple):
    """A span of each trace, or one for all, with cosine ramps inside its ends. All are in samples."""

    start: ArrayLike = -np.inf
    end: ArrayLike = np.inf
    ramp: float = 0

    def ends(self, count: int) -> np.ndarray:
        """Traces x (start, end), each being the last place where the weight is zero."""
        spare = 0 if self.ramp else 2 * _STEP
        return np.column_stack([np.full(count, self.start, float) - spare, np.full(count, self.end, float) + spare])

    def mask(self, count: int, ns: int) -> np.ndarray:
        """Traces x samples, true where the weight is above zero."""
        ends, numbers = self.ends(count), np.arange(ns)
        return (numbers > ends[:, :1]) & (numbers < ends[:, 1:])


def decay_gains(traces: np.ndarray, live: np.ndarray, first: int, period: float) -> np.ndarray | None:
    """For each trace, the power of time that undoes its decay after its strongest part; None if none decays.

    A filter designed on a decaying trace learns only from its top, where the noise is negligible, and so raises the
    noise lower down. `first` is the number of the first sample from time zero, and `period` is in samples.
    """
    block = max(round(_BLOCK_PERIODS * period), 1)
    starts = np.unique(np.arange(-(first % block), traces.shape[1], block).clip(0))
    counts = np.add.reduceat(live, starts, axis=1, dtype=np.int32)
    scaled = traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), np.float32(1e-30))
    power = np.add.reduceat(scaled * scaled, starts, axis=1) / np.maximum(counts, 1) * (counts > block / 2)
    peaks = power.max(axis=1, keepdims=True)
    used = np.logical_or.accumulate(power >= _STRONG * peaks, axis=1) & (power > _SILENCE * peaks)
    times = np.log(((first + starts) // block + 0.5) * block)
    times = (times - (used @ times / np.maximum(used.sum(axis=1), 1))[:, None]) * used
    slopes = -(times * np.log(power + 1e-30)).sum(axis=1) / 2 / ((times**2).sum(axis=1) + 1e-30)
    falls = slopes * np.ptp(times, axis=1) * 20 / np.log(10) * (used.sum(axis=1) >= _FEWEST_BLOCKS)
    exponents = np.minimum(slopes, _STEEPEST_POWER) * np.interp(falls, _FALL_DB, (0, 1))
    if not exponents.any():
        return None
    growth = np.log(np.hypot(first + np.arange(traces.shape[1]), block) / block).astype(np.float32)
    return np.exp(exponents[:, None].astype(np.float32) * growth)


class Prediction(NamedTuple):
    """The filters to make. Lengths are in samples."""

    gap: int
    taps: int
    white_noise: float  # share of the zero lag that is added to it
    neighbours: int = 0  # on either side, whose autocorrelations are added to a trace's own
    design: Gate = Gate()
    applied: Gate = Gate()


def deconvolve(traces: np.ndarray, how: Prediction, ns: int | None = None) -> None:
    """Subtract, in place, what its filter predicts of each contiguous float32 trace, or of its first `ns` samples."""
    count, ns = len(traces), ns or traces.shape[1]
    lags, norms = np.empty((count, how.gap + how.taps)), np.empty(count)
    _autocorrelate(traces, ns, how.design.ends(count), float(how.design.ramp), lags, norms)
    if how.neighbours:
        lags = _pooled(lags, (norms[:, None] / norms.max()) ** 2, how.neighbours)
    lags[:, 0] = lags[:, 0] * (1 + how.white_noise) + _LEAST_POWER
    filters = np.zeros((count, how.taps + -how.taps % _AT_ONCE), np.float32)
    _levinson(lags, how.gap, filters)
    _subtract_predicted(traces, ns, norms, filters, how.gap, how.applied.ends(count), float(how.applied.ramp))


def _pooled(lags: np.ndarray, energies: np.ndarray, neighbours: int) -> np.ndarray:
    """The mean of neighbouring rows, weighted by their traces' energies. A loud trace bears on no row beyond."""
    box = np.ones(2 * neighbours + 1)
    total, weight = (ndimage.correlate1d(part, box, axis=0, mode="constant") for part in (lags * energies, energies))
    return total / weight


@compiled
def _autocorrelate(
    traces: np.ndarray, ns: int, ends: np.ndarray, ramp: float, lags: np.ndarray, norms: np.ndarray
) -> None:
    """The autocorrelations within a gate of the traces divided by their norms, which keeps squares inside float32."""
    gated = np.zeros(ns + lags.shape[1] + _AT_ONCE, np.float32)
    sums = np.empty(lags.shape[1] + _AT_ONCE, np.float32)
    for row in range(len(traces)):
        energy = 1e-60
        for sample in range(ns):
            energy += np.float64(traces[row, sample]) ** 2
        norms[row] = np.sqrt(energy)
        _normalise(traces[row], norms[row], gated[:ns])
        first, stop = _weigh(gated[:ns], ends[row, 0], ends[row, 1], ramp)
        early = gated[first:stop]
        for lag in range(0, lags.shape[1], _AT_ONCE):
            late = gated[first + lag :]
            r0 = r1 = r2 = r3 = r4 = r5 = r6 = r7 = np.float32(0)
            for t in range(len(early)):
                x = early[t]
                r0, r1, r2, r3 = r0 + x * late[t], r1 + x * late[t + 1], r2 + x * late[t + 2], r3 + x * late[t + 3]
                r4, r5, r6, r7 = r4 + x * late[t + 4], r5 + x * late[t + 5], r6 + x * late[t + 6], r7 + x * late[t + 7]
            for step, total in enumerate((r0, r1, r2, r3, r4, r5, r6, r7)):
                sums[lag + step] = total
        for lag in range(lags.shape[1]):
            lags[row, lag] = sums[lag]


@compiled
def _levinson(lags: np.ndarray, gap: int, filters: np.ndarray) -> None:
    """Levinson's recursion on each row of autocorrelations. `error` is the prediction-error filter of unit gap.

    That and the lags are also held in reverse, against the ends of their arrays, so that every loop runs forward.
    """
    taps = lags.shape[1] - gap
    result, error, error_reversed, lag_reversed = np.empty(taps), np.empty(taps), np.empty(taps), np.empty(taps)
    for row in range(len(lags)):
        lag = lags[row]
        for tap in range(taps):
            result[tap] = error[tap] = error_reversed[tap] = 0
            lag_reversed[tap] = lag[taps - 1 - tap]
        error[0], error_reversed[taps - 1], variance, result[0] = 1.0, 1.0, lag[0], lag[gap] / lag[0]
        for order in range(1, taps):
            first, overlap, predicted = np.uint64(taps - 1 - order), 0.0, 0.0
            for tap in range(np.uint64(order)):
                overlap += error[tap] * lag_reversed[first + tap]
                predicted += result[tap] * lag_reversed[first + tap]
            reflection = overlap / variance
            variance -= reflection * overlap
            gain = (lag[gap + order] - predicted) / variance
            for tap in range(np.uint64(order + 1)):
                near, far = error[tap], error_reversed[first + tap]
                error[tap], error_reversed[first + tap] = near - reflection * far, far - reflection * near
                result[tap] += gain * (far - reflection * near)
        for tap in range(taps):
            filters[row, tap] = result[tap]


@compiled
def _subtract_predicted(
    traces: np.ndarray,
    ns: int,
    norms: np.ndarray,
    filters: np.ndarray,
    gap: int,
    ends: np.ndarray,
    ramp: float,
) -> None:
    """The prediction at t is the sum over j of filter[j] trace[t - gap - j], times the gate's weight."""
    taps = filters.shape[1]
    delayed, total = np.zeros(gap + taps - 1 + ns, np.float32), np.empty(ns, np.float32)
    for row in range(len(traces)):
        _normalise(traces[row], norms[row], delayed[gap + taps - 1 :])
        total[:] = 0
        for tap in range(0, taps, _AT_ONCE):
            f0, f1, f2, f3, f4, f5, f6, f7 = filters[row, tap : tap + _AT_ONCE]
            past = delayed[taps - _AT_ONCE - tap :]
            for t in range(ns):
                older = f7 * past[t] + f6 * past[t + 1] + f5 * past[t + 2] + f4 * past[t + 3]
                total[t] += older + f3 * past[t + 4] + f2 * past[t + 5] + f1 * past[t + 6] + f0 * past[t + 7]
        _weigh(total, ends[row, 0], ends[row, 1], ramp)
        norm = np.float32(norms[row])
        for t in range(ns):
            traces[row, t] -= total[t] * norm


@compiled
def _normalise(trace: np.ndarray, norm: float, result: np.ndarray) -> None:
    scale = np.float32(1 / norm)
    for sample in range(len(result)):
        value = trace[sample] * scale
        result[sample] = np.float32(0) if abs(value) < _NEGLIGIBLE else value


@compiled
def _weigh(trace: np.ndarray, start: float, end: float, ramp: float) -> tuple[int, int]:
    """Multiply a trace by a gate's weights. Returns the first sample inside the gate, and the one after the last."""
    ns, ramp = len(trace), max(ramp, _STEP)
    first, stop = int(min(max(np.floor(start) + 1, 0), ns)), int(min(max(np.ceil(end), 0), ns))
    trace[:first] = 0
    trace[stop:] = 0
    sample = first
    while sample < stop:
        inside = min(sample - start, end - sample)
        if inside < ramp:
            trace[sample] *= 0.5 - 0.5 * np.cos(np.pi * inside / ramp)
            sample += 1
        else:  # on to the falling ramp
            sample = max(int(min(end - ramp, stop)), sample + 1)
    return first, stop
