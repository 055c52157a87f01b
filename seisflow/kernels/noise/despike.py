"""Spikes and short bursts: finding them against a matrix of neighbouring windows, and removing them.

A spike is replaced by autoregressive interpolation (Janssen, Veldhuis and Vries, 1986): the new samples are those that
a prediction-error filter, designed on the trace around them, finds least surprising.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from seisflow.core.zeros import muted
from seisflow.kernels.noise.medians import median_of_few, positive_median
from seisflow.kernels.signal.windows import cosine_ramp

HEAVE_S = 0.004  # the two-way time of a rough sea's waves, whatever the source

_PROMINENCE = 3  # a sample is part of a spike when it is this many times the peak on the neighbouring traces
_END_GROWTH = 2  # of an arrival from the last trace but one to the last
_LONGEST_GAP = 8  # samples; interpolation across more is guesswork
_JOINED = 4  # samples; rough ones this close belong to one spike
_SWELL_CYCLES = 0.64  # in a period; anything smoother is left alone, however it stands out
_ORDER = 8  # of the prediction filter that interpolates
_CONTEXT = 60  # samples either side of a gap on which that filter is designed
_SHARPNESS = 8  # order of the difference in which a spike shows through a strong arrival
_ALONE = 5  # times that such a spike's removal must lower that difference
_LEAST_SCATTER = 0.01  # of the medians' mean: their standard deviation is taken as no less
_BURST_HOLD, _BURST_SMOOTHING = 4, 3  # samples either side, over which a burst's peaks are held and its scalar smoothed


@dataclass(frozen=True)
class Matrix:
    """The windows that one is compared with, and the tests. The limits broadcast to traces x windows."""

    window: int  # samples
    windows: int = 7
    traces: int = 7
    peak_ratio: np.ndarray | float = 30
    deviations: np.ndarray | float = 10
    heave: float = 0  # samples by which an arrival may jump from trace to trace
    dip: float = 0  # samples by which the slowest arrival moves out from trace to trace


def window_centres(ns: int, window: int) -> np.ndarray:
    """The middle sample of each window along a trace."""
    return np.minimum(np.arange(window // 2, ns + window // 2, window), ns - 1)


def scale_spikes(samples: np.ndarray, matrix: Matrix, allowed: np.ndarray) -> tuple[np.ndarray, int]:
    """Scale each spiky window so that its mean amplitude is that of the sound windows in its matrix.

    Only samples where `allowed` is true change. Returns the traces and the number of windows scaled.
    """
    amplitudes, allowed = _amplitudes(samples, matrix.window), np.broadcast_to(allowed, samples.shape)
    prominent, _ = _prominent(_peaks(amplitudes), matrix)
    prominent[prominent.copy()] = _in_windows(allowed, matrix.window)[prominent].any(axis=1)
    spiky = _spiky(amplitudes, matrix, prominent)
    if not spiky.any():
        return samples, 0
    means, nearby = np.zeros(spiky.shape, np.float32), _in_matrices(spiky, matrix)
    means[nearby] = _positive_mean(amplitudes[nearby])
    scalars, rows = np.ones_like(means), spiky.any(axis=1)
    scalars[spiky] = np.minimum(_positive_mean(_surroundings(means * ~spiky, matrix, spiky)) / means[spiky], 1)
    result = samples.copy()
    result[rows] *= np.where(allowed[rows], np.repeat(scalars[rows], matrix.window, axis=1)[:, : samples.shape[1]], 1)
    return result, int(spiky.sum())


def repair_spikes(
    samples: np.ndarray, period: float, matrix: Matrix, allowed: np.ndarray | bool = True, bursts: bool = True
) -> tuple[np.ndarray, int]:
    """Interpolate the few samples of each spike, and with `bursts` scale down whatever is too long for that.

    Amplitudes are those of the second difference in time, in which swell neither hides a spike nor passes for one.
    Returns the traces and the number of repairs.
    """
    allowed = np.broadcast_to(allowed, samples.shape)
    roughness = _roughness(samples)
    if (mutes := muted(samples)).any():  # the step at a mute's edge is no spike
        roughness[:, 1:] *= ~mutes[:, :-1]
        roughness[:, :-1] *= ~mutes[:, 1:]
    amplitudes = _in_windows(roughness, matrix.window)
    peaks = _peaks(amplitudes)
    prominent, levels = _prominent(peaks, matrix)
    slopes = np.abs(np.diff(_in_windows(samples, matrix.window, "edge")[prominent])).max(axis=1)
    # The second difference of a wave over its first is a measure of its frequency.
    prominent[prominent.copy()] = peaks[prominent] > 2 * np.sin(np.pi * _SWELL_CYCLES / period) * slopes
    spiky = _spiky(amplitudes, matrix, prominent)
    result, count = samples.copy(), 0
    for row in np.flatnonzero(spiky.any(axis=1)):
        trace = samples[row].astype(np.float64)
        level, suspect = (np.repeat(values[row], matrix.window)[: len(trace)] for values in (levels, spiky))
        count += _repair_trace(trace, roughness[row], level, suspect & allowed[row], matrix.window if bursts else None)
        np.copyto(result[row], trace, where=allowed[row] & (samples[row] != 0))
    return result, count + _repair_hidden_spikes(result, matrix, allowed)


def _repair_trace(
    trace: np.ndarray, roughness: np.ndarray, level: np.ndarray, suspect: np.ndarray, burst_reach: int | None
) -> int:
    """Repair, in place, each run of samples far above the `level` that has a suspect one, and return their number."""
    high, count = roughness > _PROMINENCE * level, 0
    seeds = high & suspect
    for first, stop in _runs(high):
        if seeds[first:stop].any():
            typical = level[first + seeds[first:stop].argmax()]
            if _bridge(trace, first, stop, high, _PROMINENCE * typical):
                count += 1
            elif burst_reach:
                _subdue(trace, first, stop, typical, burst_reach)
                count += 1
    return count


def _prominent(peaks: np.ndarray, matrix: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """The windows whose peak the traces around them do not share, and the peak that those lead one to expect."""
    # In windows. An event must be seen two traces away on either side, to be a majority of the neighbours.
    reach = 1 + int(max(matrix.heave, 2 * matrix.dip) / matrix.window)
    nearby = ndimage.maximum_filter1d(peaks, 2 * reach + 1)
    beside = np.pad(nearby, ((matrix.traces // 2, matrix.traces // 2), (0, 0)))
    shifts = [shift for shift in range(matrix.traces) if shift != matrix.traces // 2]
    levels = median_of_few(np.array([beside[shift : shift + len(peaks)] for shift in shifts]), fewest=1)
    live = np.flatnonzero(peaks.any(axis=1))
    if len(live) >= 3:  # toward the source, arrivals grow fast and the median has traces on one side only
        for outer, inner, growth in ((1, 2, 1), (0, 1, _END_GROWTH), (-2, -3, 1), (-1, -2, _END_GROWTH)):
            following = ndimage.maximum_filter1d(nearby[live[inner]], 3)
            levels[live[outer]] = np.maximum(levels[live[outer]], growth * following)
    return (peaks > _PROMINENCE * levels) & (levels > 0), levels


def _repair_hidden_spikes(samples: np.ndarray, matrix: Matrix, allowed: np.ndarray) -> int:
    """Repair, in place, single samples that are no larger than the arrival they fall on, and return their number.

    A high difference passes little but the frequencies near the Nyquist, which a recorded wavelet lacks.
    """
    if samples.shape[1] <= 4 * _ORDER + 2 * _SHARPNESS:
        return 0
    half, pulse = _SHARPNESS // 2, np.diff(np.eye(1, 2 * _SHARPNESS + 1, _SHARPNESS)[0], _SHARPNESS)
    sharp = np.pad(np.diff(samples, _SHARPNESS), ((0, 0), (half, half)))
    amplitudes = _amplitudes(sharp, matrix.window)
    peaks, count = _peaks(amplitudes), 0
    for row, window in np.argwhere(_spiky(amplitudes, matrix, _prominent(peaks, matrix)[0])):
        place = window * matrix.window + amplitudes[row, window].argmax()
        span = slice(place - half, place + half + 1)
        rest = sharp[row, span] - sharp[row, place] / pulse[half] * pulse
        if _ALONE * np.abs(rest).max() < peaks[row, window] and allowed[row, place] and samples[row, span].all():
            around = slice(max(place - _CONTEXT, 0), place + _CONTEXT)
            part, own = samples[row, around].astype(np.float64), place - around.start
            operator = _surprise(part, np.arange(len(part)) == own, peaks[row, window])
            samples[row, place] = _interpolated(part, slice(own, own + 1), operator)[own]
            count += 1
    return count


def _roughness(samples: np.ndarray) -> np.ndarray:
    if samples.shape[-1] < 3:
        return np.zeros_like(samples)
    return np.pad(np.abs(np.diff(samples, 2)), [(0, 0)] * (samples.ndim - 1) + [(1, 1)], "edge")


def _in_windows(values: np.ndarray, window: int, fill: Literal["constant", "edge"] = "constant") -> np.ndarray:
    return np.pad(values, ((0, 0), (0, -values.shape[1] % window)), fill).reshape(len(values), -1, window)


def _amplitudes(samples: np.ndarray, window: int) -> np.ndarray:
    """Traces x windows x samples."""
    padded = _in_windows(samples, window)
    return np.abs(padded, out=padded)


def _peaks(amplitudes: np.ndarray) -> np.ndarray:
    """Of each window. NumPy's `max` along so short an axis takes several times as long."""
    starts = np.arange(0, amplitudes.size, amplitudes.shape[2])
    return np.maximum.reduceat(amplitudes.ravel(), starts).reshape(amplitudes.shape[:2])


def _positive_mean(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=1) / np.maximum(np.count_nonzero(values, axis=1), 1)


def _in_matrices(chosen: np.ndarray, matrix: Matrix) -> np.ndarray:
    """True at the windows that lie in the matrix of any chosen one."""
    return ndimage.maximum_filter(chosen, (matrix.traces, matrix.windows))


def _surroundings(values: np.ndarray, matrix: Matrix, chosen: np.ndarray) -> np.ndarray:
    """For each chosen window, the values in its matrix along a new last axis, with its own set to zero."""
    traces, windows = matrix.traces // 2, matrix.windows // 2
    padded = np.pad(values, ((traces, traces), (windows, windows)))
    around = sliding_window_view(padded, (2 * traces + 1, 2 * windows + 1))[chosen]
    around[..., traces, windows] = 0
    return around.reshape(*around.shape[:-2], (2 * traces + 1) * (2 * windows + 1))


def _spiky(amplitudes: np.ndarray, matrix: Matrix, candidates: np.ndarray) -> np.ndarray:
    """Windows whose peak is far above the matrix's median, or whose median is far above the other medians."""
    spiky = candidates.copy()
    if not spiky.any():
        return spiky
    medians, nearby = np.zeros(spiky.shape, np.float32), _in_matrices(spiky, matrix)
    medians[nearby] = positive_median(amplitudes[nearby])
    others = _surroundings(medians, matrix, spiky).astype(np.float64)
    count, mean = np.count_nonzero(others, axis=1), _positive_mean(others)
    variance = np.sum((others - mean[:, None]) ** 2, axis=1, where=others > 0) / np.maximum(count - 1, 1)
    ratio, deviations = (np.broadcast_to(limit, spiky.shape)[spiky] for limit in (matrix.peak_ratio, matrix.deviations))
    peaked = amplitudes[spiky].max(axis=1) > ratio * positive_median(others)
    loud = medians[spiky] > mean + deviations * np.maximum(np.sqrt(variance), _LEAST_SCATTER * mean)
    spiky[spiky.copy()] = (peaked | loud) & (count >= 2)
    return spiky


def _runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """The first and stop of each run of true values. Close ones are joined."""
    where = np.flatnonzero(flags)
    return [(run[0], run[-1] + 1) for run in np.split(where, np.flatnonzero(np.diff(where) > _JOINED) + 1) if len(run)]


def _bridge(trace: np.ndarray, first: int, stop: int, suspect: np.ndarray, limit: float) -> bool:
    """Interpolate, in place, as few samples of the run as will bring it under the limit; false if none will."""
    low, high = max(first - _CONTEXT, 0), min(stop + _CONTEXT, len(trace))
    if stop - first > _LONGEST_GAP + 2 or high - low <= 4 * _ORDER:
        return False
    part = trace[low:high]
    operator = _surprise(part, suspect[low:high], limit)
    # The second difference is wider than the spike by a sample either side, except at the ends of the trace.
    for trim in (1, 0):
        gap = slice(first - low + trim * (first > 0), stop - low - trim * (stop < len(trace)))
        if gap.start < gap.stop:
            repaired = _interpolated(part, gap, operator)
            if _roughness(repaired)[first - low : stop - low].max() <= limit / (1 + trim):
                part[:] = repaired
                return True
    return False


def _surprise(part: np.ndarray, suspect: np.ndarray, size: float) -> np.ndarray:
    """The matrix from part of a trace to its forward and backward prediction errors. `size` scales the damping."""
    rows = sliding_window_view(part, _ORDER + 1)[~sliding_window_view(suspect, _ORDER + 1).any(axis=1)]
    normal = rows.T @ rows
    normal += normal[::-1, ::-1] + np.eye(_ORDER + 1) * (1e-9 * normal[0, 0] + 1e-12 * float(size) ** 2)
    error_filter = np.linalg.solve(normal, np.eye(_ORDER + 1)[0])
    lines = np.arange(len(part) - _ORDER)[:, None]
    operator: np.ndarray = np.zeros((2, len(lines), len(part)))
    operator[0, lines, lines + np.arange(_ORDER + 1)] = error_filter
    operator[1, lines, lines + np.arange(_ORDER + 1)] = error_filter[::-1]
    return operator.reshape(-1, len(part))


def _interpolated(part: np.ndarray, gap: slice, surprise: np.ndarray) -> np.ndarray:
    repaired = part.copy()
    repaired[gap] -= np.linalg.lstsq(surprise[:, gap], surprise @ part)[0]
    return repaired


def _subdue(trace: np.ndarray, first: int, stop: int, level: float, reach: int) -> None:
    """Scale a burst and its flanks, in place and smoothly, so that its peaks stay under the level."""
    low, high = max(first - reach, 0), min(stop + reach, len(trace))
    peaks = ndimage.maximum_filter1d(_roughness(trace[low:high]), 2 * _BURST_HOLD + 1)
    cut = ndimage.convolve1d(1 - level / np.maximum(peaks, level), np.ones(2 * _BURST_SMOOTHING + 1), mode="nearest")
    cut /= 2 * _BURST_SMOOTHING + 1
    places = np.arange(low, high)
    flanks = cosine_ramp(places, first - reach, first - reach / 2) * cosine_ramp(places, stop + reach, stop + reach / 2)
    trace[low:high] *= 1 - cut * flanks
