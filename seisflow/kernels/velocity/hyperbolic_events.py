"""High-resolution velocity analysis: a gather taken apart into hyperbolic events, strongest first.

Peaks of semblance only propose events. Each is fitted to the traces (`event_fitting`) and subtracted. Its side lobes go
with it, and weak primaries come out from under multiples.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisflow.kernels.signal.gain import running_amplitude
from seisflow.kernels.velocity.event_fitting import EVENT, QUIET, Traces, refit
from seisflow.kernels.velocity.semblance import oversampled, velocity_spectrum

_BALANCE = 15.625  # periods in the window of the gain
_MOST_GAIN = 0.03  # share of a trace's mean level that is added to the local one
_ROUNDS = 3  # of proposing and fitting; each looks under the events of the last
_SEEDS_A_WINDOW, _SPARE_SEEDS = 0.8, 10  # in a round: about as many events as the record can resolve
_PEAK_TRIALS = 5  # velocities among which a seed must be the strongest
_LEAST_SEMBLANCE = 0.03  # of a seed
_SCANNED_TRACES = 128  # enough to propose events; the fit uses all


@dataclass(frozen=True, eq=False)
class Events:
    """In order of time. `errors` are relative standard errors of velocity; `coherence` is semblance above chance."""

    times: np.ndarray
    velocities: np.ndarray
    errors: np.ndarray
    coherence: np.ndarray

    def take(self, rows: np.ndarray) -> "Events":
        return Events(self.times[rows], self.velocities[rows], self.errors[rows], self.coherence[rows])


def balanced(samples: np.ndarray, period: float) -> np.ndarray:
    """Traces brought to unit amplitude by a slow gain that leaves empty stretches empty. `period` is in samples."""
    gained = samples * np.arange(samples.shape[1], dtype=np.float32) / max(np.abs(samples).max(), 1e-30)
    level = running_amplitude(gained, round(_BALANCE * period))
    usual = level.sum(axis=1, keepdims=True) / np.maximum(np.count_nonzero(level, axis=1, keepdims=True), 1)
    return gained / (level + _MOST_GAIN * usual.astype(np.float32) + 1e-20)


def common_offsets(samples: np.ndarray, offsets: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Traces in order of offset, with those averaged whose offsets round to the same multiple of `width`."""
    order = np.argsort(offsets, kind="stable")
    samples, offsets = samples[order], offsets[order]
    starts = np.flatnonzero(np.diff(np.floor(offsets / width + 0.499), prepend=-1))
    fold = np.maximum(np.add.reduceat((samples != 0).astype(np.float32), starts), 1)
    counts = np.diff(starts, append=len(offsets))
    return np.add.reduceat(samples, starts) / fold, np.add.reduceat(offsets, starts) / counts


def find_events(
    samples: np.ndarray, offsets: np.ndarray, dt: float, velocities: np.ndarray, window: float, stretch: float
) -> tuple[Events, np.ndarray]:
    """The events in `balanced` traces that are sorted by offset, and the semblance at the trial velocities."""
    original, half = oversampled(samples), max(round(window / dt), 3)
    traces = Traces(original.copy(), original, np.ascontiguousarray((offsets / dt) ** 2, np.float64), float(stretch))
    scanned = np.unique(np.linspace(0, len(offsets) - 1, _SCANNED_TRACES).round().astype(int))
    most = int(_SEEDS_A_WINDOW * samples.shape[1] * dt / window + 1e-6) + _SPARE_SEEDS
    found, wavelets, amplitudes = np.zeros(0, EVENT), np.zeros((0, 2 * half + 1)), np.zeros((0, len(offsets)))
    panels = []
    for _ in range(_ROUNDS):
        panel, power = velocity_spectrum(
            traces.residual[scanned], offsets[scanned], dt, velocities, window, stretch, QUIET
        )
        panels.append(panel)
        seeds = _seeds(panel, power, velocities, half)[:most]
        found = np.concatenate([found, seeds])
        wavelets, amplitudes = (np.pad(rows, ((0, len(seeds)), (0, 0))) for rows in (wavelets, amplitudes))
        # New events first; then all of them, each with the others out of its way.
        for first in (len(found) - len(seeds), 0):
            refit(traces, found[first:], wavelets[first:], amplitudes[first:])
            kept = found["coherence"] > 0
            found, wavelets, amplitudes = found[kept], wavelets[kept], amplitudes[kept]
    events = Events(found["time"] * dt, found["slowness"] ** -0.5, found["error"], found["coherence"])
    events = events.take(np.argsort(events.times))
    return events.take((events.velocities >= velocities[0]) & (events.velocities <= velocities[-1])), panels[0]


def _seeds(panel: np.ndarray, power: np.ndarray, velocities: np.ndarray, half: int) -> np.ndarray:
    """The peaks of coherent power, strongest first."""
    power = power * panel
    peaks = power == ndimage.maximum_filter(power, (_PEAK_TRIALS, half | 1))
    trials, times = np.nonzero(peaks & (panel > _LEAST_SEMBLANCE))
    order = np.argsort(-power[trials, times])
    seeds = np.zeros(len(order), EVENT)
    seeds["time"], seeds["slowness"] = times[order], velocities[trials[order]] ** -2.0
    return seeds
