"""One hyperbolic event fitted to a gather, by least squares. Times are in samples, and offsets in metres over dt.

    trace(x, t) = (A + B x^2) w(t - sqrt(t0^2 + s x^2)),  s = 1 / v^2

The wavelet w is not stretched. It, the amplitudes and the moveout are each fitted in turn with the others held, the
moveout by a Gauss-Newton step. The traces are `oversampled`, and sorted by offset.
"""

from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.velocity.semblance import OVERSAMPLING

QUIET = 0.02  # power, in balanced traces, below which nothing counts as an event

# A coherence of zero marks an event that has not been fitted yet, or has been rejected. The error is relative.
EVENT = np.dtype([("time", "f8"), ("slowness", "f8"), ("error", "f8"), ("coherence", "f8")])

_FEWEST_TRACES = 5
_FIRST_ITERATIONS, _LATER_ITERATIONS = 6, 3
_LONGEST_STEP = 0.7  # radians of the wavelet at a typical offset, which keeps a step within a cycle
_SETTLED_STEP = 0.02  # of the longest
_SETTLED_CENTRE = 0.05  # samples
_FAINT = 0.1  # of `QUIET`: a fit this weak is given up
_CHANCE = 3.5  # coherence that fitting finds in noise, times the number of traces
_LEAST_COHERENCE = 0.02
_TINY = 1e-30


class Traces(NamedTuple):
    residual: np.ndarray  # without the events found so far
    original: np.ndarray
    squares: np.ndarray  # of the offsets
    stretch: float  # the fraction beyond which a trace is left out


class Windows(NamedTuple):
    """The traces that see an event, cut round its arrivals."""

    rows: np.ndarray
    squares: np.ndarray
    arrivals: np.ndarray
    samples: np.ndarray
    taper: np.ndarray


class Shape(NamedTuple):
    """Of a wavelet under the taper."""

    slope: np.ndarray
    power: float
    sharpness: float  # the power of the slope
    centre: float  # samples from the middle of the window


class Step(NamedTuple):
    slowness: float
    time: float  # the change that leaves the mean arrival where it is
    longest: float
    error: float  # standard error of the slowness


@compiled
def refit(traces: Traces, events: np.ndarray, wavelets: np.ndarray, amplitudes: np.ndarray) -> None:
    """Put each event back into the residual, fit it afresh and subtract it. All is changed in place."""
    for number in range(len(events)):
        event, wavelet, amplitude = events[number], wavelets[number], amplitudes[number]
        if event["coherence"] > 0:
            _add(traces, event, wavelet, amplitude, 1.0)
        _fit(traces, event, wavelet, amplitude)
        if event["coherence"] > 0:
            _add(traces, event, wavelet, amplitude, -1.0)


@compiled
def _fit(traces: Traces, event: np.void, wavelet: np.ndarray, amplitude: np.ndarray) -> None:
    time, slowness, known = event["time"], event["slowness"], event["coherence"] > 0
    event["coherence"] = 0
    windows = _windows_seeing(traces, time, slowness, len(wavelet))
    count = len(windows.rows)
    if count < _FEWEST_TRACES or windows.squares[-1] <= windows.squares[0]:
        return
    heights = amplitude[windows.rows] if known else np.ones(count)
    last = _LATER_ITERATIONS if known else _FIRST_ITERATIONS
    for iteration in range(last + 1):
        if not (time > len(wavelet) // 2 and slowness > 0):
            return
        _cut(traces.residual, time, slowness, windows)
        shape = _fit_wavelet(windows, heights, wavelet)
        energy = _fit_heights(windows, wavelet, shape, heights) * shape.power
        step = _moveout_step(windows, wavelet, shape, heights, time)
        settled = abs(step.slowness) < _SETTLED_STEP * step.longest and abs(shape.centre) < _SETTLED_CENTRE
        faint = iteration > 0 and energy < _FAINT * QUIET * len(wavelet) * count
        if iteration == last or settled or faint:
            break
        slowness += step.slowness
        time += shape.centre + step.time

    coherence = min(energy / _whole_energy(traces.original, windows), 1.0) - _CHANCE / count
    if coherence > _LEAST_COHERENCE:
        wavelet *= windows.taper
        amplitude[:] = 0
        for number, trace in enumerate(windows.rows):
            amplitude[trace] = heights[number]
        event["time"], event["slowness"], event["coherence"] = time, slowness, coherence
        event["error"] = 0.5 * step.error / slowness


@compiled
def _windows_seeing(traces: Traces, time: float, slowness: float, size: int) -> Windows:
    """Empty, for the traces on which the event is recorded, unmuted and not too stretched."""
    half, rows, count = size // 2, np.empty(len(traces.squares), np.int64), 0
    for trace, square in enumerate(traces.squares):
        arrival = np.sqrt(time**2 + square * slowness)
        inside = (
            arrival <= time * (1 + traces.stretch) and (arrival + half + 2) * OVERSAMPLING < traces.original.shape[1]
        )
        if inside and traces.original[trace, int(arrival * OVERSAMPLING)] != 0:
            rows[count] = trace
            count += 1
    taper = np.empty(size)
    for k in range(size):
        taper[k] = np.sin(0.5 * np.pi * min(2 * (1 - abs(k - half) / (half + 1)), 1.0)) ** 2
    return Windows(rows[:count], traces.squares[rows[:count]], np.zeros(count), np.zeros((count, size)), taper)


@compiled
def _start(fine: np.ndarray, arrival: float, half: int) -> float:
    """Of a window in an oversampled trace, held inside it."""
    return min((arrival - half) * OVERSAMPLING, fine.shape[1] - 2.0 - 2 * half * OVERSAMPLING)


@compiled
def _cut(fine: np.ndarray, time: float, slowness: float, windows: Windows) -> None:
    size = len(windows.taper)
    for number, trace in enumerate(windows.rows):
        windows.arrivals[number] = np.sqrt(time**2 + windows.squares[number] * slowness)
        start = _start(fine, windows.arrivals[number], size // 2)
        row, window, late = fine[trace, int(start) :], windows.samples[number], start - int(start)
        for k in range(size):
            window[k] = row[k * OVERSAMPLING] + late * (row[k * OVERSAMPLING + 1] - row[k * OVERSAMPLING])


@compiled
def _fit_wavelet(windows: Windows, heights: np.ndarray, wavelet: np.ndarray) -> Shape:
    """The windows' stack, weighted by the heights."""
    size, taper, weight = len(wavelet), windows.taper, _TINY
    wavelet[:] = 0
    for number, height in enumerate(heights):
        weight += height**2
        for k in range(size):
            wavelet[k] += height * windows.samples[number, k]
    wavelet /= weight
    slope, power, sharpness, centre = np.zeros(size), _TINY, _TINY, 0.0
    for k in range(2, size - 2):
        slope[k] = (8 * (wavelet[k + 1] - wavelet[k - 1]) - wavelet[k + 2] + wavelet[k - 2]) / 12
    for k in range(size):
        power += taper[k] * wavelet[k] ** 2
        sharpness += taper[k] * slope[k] ** 2
    for k in range(size):
        centre += 0.5 * (k - size // 2) * taper[k] * (wavelet[k] ** 2 / power + slope[k] ** 2 / sharpness)
    return Shape(slope, power, sharpness, centre)


@compiled
def _fit_heights(windows: Windows, wavelet: np.ndarray, shape: Shape, heights: np.ndarray) -> float:
    """A straight line in offset squared. Returns the sum of their squares."""
    mean, intercept, gradient, spread, weight = windows.squares.mean(), 0.0, 0.0, 0.0, _TINY
    for number, square in enumerate(windows.squares):
        match = 0.0
        for k in range(len(wavelet)):
            match += windows.taper[k] * wavelet[k] * windows.samples[number, k] / shape.power
        intercept += match / len(heights)
        gradient += match * (square - mean)
        spread += (square - mean) ** 2
    for number, square in enumerate(windows.squares):
        heights[number] = intercept + gradient * (square - mean) / spread
        weight += heights[number] ** 2
    return weight


@compiled
def _moveout_step(windows: Windows, wavelet: np.ndarray, shape: Shape, heights: np.ndarray, time: float) -> Step:
    """From each trace's delay against the wavelet. A delay common to all belongs to the wavelet, and is left out."""
    weight, by_slowness, by_time = _TINY, 0.0, _TINY
    for number, height in enumerate(heights):
        weight += height**2
        by_slowness += height**2 * windows.squares[number] / (2 * windows.arrivals[number])
        by_time += height**2 * time / windows.arrivals[number]
    trade = by_slowness / by_time
    pull, stiffness, misfit = 0.0, _TINY, 0.0
    for number, height in enumerate(heights):
        effect, delay = height * (windows.squares[number] / 2 - trade * time) / windows.arrivals[number], 0.0
        for k in range(len(wavelet)):
            left = windows.samples[number, k] - height * wavelet[k]
            delay -= windows.taper[k] * shape.slope[k] * left / shape.sharpness
        pull += effect * delay
        stiffness += effect**2
        misfit += delay**2 / len(heights)
    longest = _LONGEST_STEP * np.sqrt(shape.power / shape.sharpness * weight / stiffness)
    change = min(max(pull / stiffness, -longest), longest)
    return Step(change, -change * trade, longest, np.sqrt(misfit / stiffness))


@compiled
def _whole_energy(fine: np.ndarray, windows: Windows) -> float:
    energy = 0.0
    for number, trace in enumerate(windows.rows):
        first = int(_start(fine, windows.arrivals[number], len(windows.taper) // 2))
        for k, weight in enumerate(windows.taper):
            energy += weight * (fine[trace, first + k * OVERSAMPLING] ** 2 + QUIET)
    return energy


@compiled
def _add(traces: Traces, event: np.void, wavelet: np.ndarray, amplitude: np.ndarray, sign: float) -> None:
    half = len(wavelet) // 2
    dense = np.zeros(2 * half * OVERSAMPLING + 2, np.float32)
    for i in range(len(dense) - 1):
        sine = np.sin(np.pi * i / OVERSAMPLING)  # of the sinc, which only changes sign from one sample to the next
        for k in range(len(wavelet)):
            distance = np.pi * (i / OVERSAMPLING - k)
            dense[i] += wavelet[k] * (sine / distance if distance != 0 else 1.0)
            sine = -sine
    for trace, square in enumerate(traces.squares):
        if amplitude[trace] != 0:
            start = (np.sqrt(event["time"] ** 2 + square * event["slowness"]) - half) * OVERSAMPLING
            first = int(start) + 1
            late, scale = np.float32(first - start), np.float32(sign * amplitude[trace])
            row, following = traces.residual[trace, first:], dense[1:]
            for i in range(min(len(following), len(row))):
                row[i] += scale * (dense[i] + late * (following[i] - dense[i]))
