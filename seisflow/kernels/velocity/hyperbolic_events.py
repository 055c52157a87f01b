"""High-resolution velocity analysis: a gather taken apart into hyperbolic events, strongest first.

Peaks of semblance only propose events. Each is fitted to the traces as one unstretched wavelet whose amplitude is
linear in offset squared, and subtracted. Its side lobes go with it, and weak primaries come out from under multiples.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.gain import running_amplitude
from seisflow.kernels.velocity.semblance import OVERSAMPLING, oversampled, velocity_spectrum

_BALANCE_S = 0.5
_QUIET = 0.02  # power, after balancing, below which nothing counts as an event
_ROUNDS = 3
_SEEDS_A_SECOND = 25
_SCANNED_TRACES = 128
_FEWEST_TRACES = 5
_LEAST_COHERENCE = 0.02


@dataclass(frozen=True, eq=False)
class Events:
    """In order of time. `errors` are relative standard errors of velocity; `coherence` is semblance above chance."""

    times: np.ndarray
    velocities: np.ndarray
    errors: np.ndarray
    coherence: np.ndarray

    def take(self, rows: np.ndarray) -> "Events":
        return Events(self.times[rows], self.velocities[rows], self.errors[rows], self.coherence[rows])


def balanced(samples: np.ndarray, dt: float) -> np.ndarray:
    """Traces brought to unit amplitude by a slow gain that leaves empty stretches empty."""
    gained = samples * np.arange(samples.shape[1], dtype=np.float32) / max(np.abs(samples).max(), 1e-30)
    level = running_amplitude(gained, round(_BALANCE_S / dt))
    return gained / (level + 0.03 * level.mean(axis=1, keepdims=True) + 1e-20)


def find_events(
    samples: np.ndarray, offsets: np.ndarray, dt: float, velocities: np.ndarray, window: float, stretch: float
) -> tuple[Events, np.ndarray]:
    """The events in `balanced` traces that are sorted by offset, and the semblance at the trial velocities."""
    original = oversampled(samples)
    residual, half = original.copy(), max(round(window / dt), 3)
    scanned = np.unique(np.linspace(0, len(offsets) - 1, _SCANNED_TRACES).round().astype(int))
    squares = np.ascontiguousarray((offsets / dt) ** 2, np.float64)
    found, wavelets, amplitudes = np.zeros((0, 4)), np.zeros((0, 2 * half + 1)), np.zeros((0, len(offsets)))
    panels = []
    for _ in range(_ROUNDS):
        panel, power = velocity_spectrum(residual[scanned], offsets[scanned], dt, velocities, window, stretch, _QUIET)
        panels.append(panel)
        power *= panel
        trials, times = np.nonzero((power == ndimage.maximum_filter(power, (5, half | 1))) & (panel > 0.03))
        order = np.argsort(-power[trials, times])[: int(_SEEDS_A_SECOND * samples.shape[1] * dt) + 10]
        seeds = np.zeros((len(order), 4))
        seeds[:, 0], seeds[:, 1] = times[order], velocities[trials[order]] ** -2.0
        found = np.vstack([found, seeds])
        wavelets = np.vstack([wavelets, np.zeros((len(seeds), wavelets.shape[1]))])
        amplitudes = np.vstack([amplitudes, np.zeros((len(seeds), len(offsets)))])
        # New events first; then all of them, each with the others out of its way.
        for first in (len(found) - len(seeds), 0):
            _sweep(residual, original, squares, stretch, found[first:], wavelets[first:], amplitudes[first:])
            kept = found[:, 3] > 0
            found, wavelets, amplitudes = found[kept], wavelets[kept], amplitudes[kept]
    events = Events(found[:, 0] * dt, found[:, 1] ** -0.5, found[:, 2], found[:, 3])
    events = events.take(np.argsort(events.times))
    return events.take((events.velocities >= velocities[0]) & (events.velocities <= velocities[-1])), panels[0]


@compiled
def _sweep(
    residual: np.ndarray,
    original: np.ndarray,
    squares: np.ndarray,
    stretch: float,
    events: np.ndarray,
    wavelets: np.ndarray,
    amplitudes: np.ndarray,
) -> None:
    """Put each event back, fit it afresh and subtract it. A row is time in samples, 1/v^2, error and coherence."""
    for number in range(len(events)):
        event, wavelet, amplitude = events[number], wavelets[number], amplitudes[number]
        if event[3] > 0:
            _add(residual, squares, event, wavelet, amplitude, 1.0)
        _fit(residual, original, squares, stretch, event, wavelet, amplitude)
        if event[3] > 0:
            _add(residual, squares, event, wavelet, amplitude, -1.0)


@compiled
def _add(
    fine: np.ndarray, squares: np.ndarray, event: np.ndarray, wavelet: np.ndarray, amplitude: np.ndarray, sign: float
) -> None:
    half = len(wavelet) // 2
    dense = np.zeros(2 * half * OVERSAMPLING + 2, np.float32)
    for i in range(len(dense) - 1):
        for k in range(len(wavelet)):
            distance = np.pi * (i / OVERSAMPLING - k)
            dense[i] += wavelet[k] * (np.sin(distance) / distance if distance != 0 else 1.0)
    for trace in range(len(fine)):
        if amplitude[trace] != 0:
            start = (np.sqrt(event[0] ** 2 + squares[trace] * event[1]) - half) * OVERSAMPLING
            first = int(start) + 1
            late, scale = np.float32(first - start), np.float32(sign * amplitude[trace])
            row, following = fine[trace, first:], dense[1:]
            for i in range(min(len(following), len(row))):
                row[i] += scale * (dense[i] + late * (following[i] - dense[i]))


@compiled
def _fit(
    residual: np.ndarray,
    original: np.ndarray,
    squares: np.ndarray,
    stretch: float,
    event: np.ndarray,
    wavelet: np.ndarray,
    amplitude: np.ndarray,
) -> None:
    """Gauss-Newton on the moveout, in turn with the wavelet, its amplitudes and its centre. Coherence 0 rejects it."""
    size, half, traces = len(wavelet), len(wavelet) // 2, len(squares)
    time, slowness, known = event[0], event[1], event[3] > 0
    event[3] = 0
    taper, slope = np.empty(size), np.zeros(size)
    for k in range(size):
        taper[k] = np.sin(0.5 * np.pi * min(2 * (1 - abs(k - half) / (half + 1)), 1.0)) ** 2
    windows, arrivals, used = np.zeros((traces, size)), np.zeros(traces), np.zeros(traces, np.bool_)
    for trace in range(traces):
        arrival = np.sqrt(time**2 + squares[trace] * slowness)
        inside = arrival <= time * (1 + stretch) and (arrival + half + 2) * OVERSAMPLING < original.shape[1]
        used[trace] = inside and original[trace, int(arrival * OVERSAMPLING)] != 0
        amplitude[trace] = used[trace] * (amplitude[trace] if known else 1.0)
    rows = [trace for trace in range(traces) if used[trace]]
    if len(rows) < _FEWEST_TRACES or squares[rows[-1]] <= squares[rows[0]]:
        return
    mean, spread = 0.0, 0.0
    for trace in rows:
        mean += squares[trace] / len(rows)
    for trace in rows:
        spread += (squares[trace] - mean) ** 2

    last = 3 if known else 6
    for iteration in range(last + 1):
        if not (time > half and slowness > 0):
            return
        weight = 1e-30
        wavelet[:] = 0
        for trace in rows:
            arrivals[trace] = np.sqrt(time**2 + squares[trace] * slowness)
            start = min((arrivals[trace] - half) * OVERSAMPLING, original.shape[1] - 2.0 - 2 * half * OVERSAMPLING)
            first = int(start)
            row, window, late, scale = residual[trace, first:], windows[trace], start - first, amplitude[trace]
            for k in range(size):
                window[k] = row[k * OVERSAMPLING] + late * (row[k * OVERSAMPLING + 1] - row[k * OVERSAMPLING])
                wavelet[k] += scale * window[k]
            weight += amplitude[trace] ** 2
        power, sharpness, centre = 1e-30, 1e-30, 0.0
        for k in range(size):
            wavelet[k] /= weight
        for k in range(2, size - 2):
            slope[k] = (8 * (wavelet[k + 1] - wavelet[k - 1]) - wavelet[k + 2] + wavelet[k - 2]) / 12
        for k in range(size):
            power += taper[k] * wavelet[k] ** 2
            sharpness += taper[k] * slope[k] ** 2
        for k in range(size):
            centre += 0.5 * (k - half) * taper[k] * (wavelet[k] ** 2 / power + slope[k] ** 2 / sharpness)

        intercept, gradient = 0.0, 0.0
        for trace in rows:
            match = 0.0
            for k in range(size):
                match += taper[k] * wavelet[k] * windows[trace, k]
            intercept += match / power / len(rows)
            gradient += match / power * (squares[trace] - mean) / spread
        weight, lever, cosine = 1e-30, 0.0, 1e-30
        for trace in rows:
            amplitude[trace] = intercept + gradient * (squares[trace] - mean)
            weight += amplitude[trace] ** 2
            lever += amplitude[trace] ** 2 * squares[trace] / (2 * arrivals[trace])
            cosine += amplitude[trace] ** 2 * time / arrivals[trace]
        pull, stiffness, misfit = 0.0, 1e-30, 0.0
        for trace in rows:
            effect = amplitude[trace] * (squares[trace] / 2 - lever / cosine * time) / arrivals[trace]
            delay = 0.0
            for k in range(size):
                delay -= taper[k] * slope[k] * (windows[trace, k] - amplitude[trace] * wavelet[k]) / sharpness
            pull += effect * delay
            stiffness += effect**2
            misfit += delay**2 / len(rows)
        limit = 0.7 * np.sqrt(power / sharpness * weight / stiffness)  # keeps the step within a cycle
        step = min(max(pull / stiffness, -limit), limit)
        settled = abs(step) < 0.02 * limit and abs(centre) < 0.05
        faint = iteration > 0 and weight * power < 0.1 * _QUIET * size * len(rows)
        if iteration == last or settled or faint:
            break
        slowness += step
        time += centre - step * lever / cosine

    whole = 0.0
    for trace in rows:
        first = int(min((arrivals[trace] - half) * OVERSAMPLING, original.shape[1] - 2.0 - 2 * half * OVERSAMPLING))
        for k in range(size):
            whole += taper[k] * (original[trace, first + k * OVERSAMPLING] ** 2 + _QUIET)
    coherence = min(weight * power / whole, 1.0) - 3.5 / len(rows)
    if coherence > _LEAST_COHERENCE:
        wavelet *= taper
        event[0], event[1], event[3] = time, slowness, coherence
        event[2] = 0.5 * np.sqrt(misfit / stiffness) / slowness
