"""Semblance along hyperbolas: the velocity spectrum of a gather (Taner and Koehler, 1969).

It is the mean product of different traces over their mean power, in a window, so unrelated traces give zero.
"""

import numpy as np
from scipy import fft, ndimage

from seisflow.core.zeros import muted
from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.filters import fast_length

OVERSAMPLING = 4  # enough for linear interpolation to lose under 2% at half the Nyquist frequency

_TRIAL_STEP = 0.56  # periods between the arrivals of neighbouring trials at the far offset
_TRIALS = (100, 300)  # fewest and most


def oversampled(samples: np.ndarray) -> np.ndarray:
    """Band-limited interpolation to `OVERSAMPLING` times as many samples. Mute zones stay exactly zero."""
    ns = samples.shape[1]
    length = fast_length(ns + 32)
    fine = fft.irfft(fft.rfft(samples, length) * OVERSAMPLING, OVERSAMPLING * length)[:, : OVERSAMPLING * ns]
    return np.ascontiguousarray(fine * np.repeat(~muted(samples), OVERSAMPLING, axis=1), np.float32)


def trial_velocities(lowest: float, highest: float, far_offset: float, period: float) -> np.ndarray:
    """Rising velocities, evenly spaced in slowness and close enough not to step over an event at the far offset."""
    count = int(np.clip((1 / lowest - 1 / highest) * far_offset / (_TRIAL_STEP * period), *_TRIALS))
    return 1 / np.linspace(1 / lowest, 1 / highest, count)


def semblance(
    samples: np.ndarray,
    offsets: np.ndarray,
    dt: float,
    velocities: np.ndarray,
    window: float = 0.04,
    stretch: float = 0.5,
) -> np.ndarray:
    """Semblance from 0 to 1, velocities x samples, of traces x samples that have no moveout correction.

    `window` is in seconds. Muted samples, and those that correction would stretch by more than the fraction
    `stretch`, do not count.
    """
    return velocity_spectrum(oversampled(samples), offsets, dt, velocities, window, stretch)[0]


def velocity_spectrum(
    fine: np.ndarray,
    offsets: np.ndarray,
    dt: float,
    velocities: np.ndarray,
    window: float,
    stretch: float,
    floor: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Semblance and the stack's mean power, from `oversampled` traces whose own interval was `dt`.

    `floor` is a power added to the data's, so that faint tails are not taken for events. The share that
    unrelated traces would give is taken off, which matters where the mute leaves few.
    """
    delays = (np.abs(offsets)[None] / np.asarray(velocities)[:, None] / dt).astype(np.float32)
    total, energy, fold = _sums(fine, np.ascontiguousarray(delays), float(stretch))
    box = np.ones(2 * max(round(window / dt / 4), 1) + 1)
    triangle = np.convolve(box, box)

    def smooth(values: np.ndarray) -> np.ndarray:
        return ndimage.convolve1d(values, triangle, mode="constant")

    coherent, pairs = np.maximum(smooth(total**2 - energy), 0), smooth(fold * (fold - 1))
    whole = smooth((fold - 1) * energy) + np.float32(floor) * pairs
    ratio = np.clip(coherent / np.maximum(whole, 1e-9 * whole.max() + 1e-30), 0, 1)
    return ratio, coherent / np.maximum(pairs, 1)


@compiled
def _sums(fine: np.ndarray, delays: np.ndarray, stretch: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    ns = fine.shape[1] // OVERSAMPLING
    total = np.zeros((len(delays), ns), np.float32)
    energy, fold = np.zeros_like(total), np.zeros_like(total)
    squares = np.arange(ns).astype(np.float32) ** 2
    places = np.empty(ns, np.uint32)
    earliest = 1 / np.sqrt((1 + stretch) ** 2 - 1)
    for trace in range(len(fine)):
        row = fine[trace]
        for trial in range(len(delays)):
            delay = delays[trial, trace]
            first = int(min(delay * earliest + 1, ns))
            count = int(np.sqrt(max((ns - 1.0) ** 2 - delay * delay, 0.0))) - first
            times, sums, powers, folds = (
                squares[first:],
                total[trial, first:],
                energy[trial, first:],
                fold[trial, first:],
            )
            for i in range(count):
                places[i] = np.int32(np.float32(OVERSAMPLING) * np.sqrt(times[i] + delay * delay) + np.float32(0.5))
            for i in range(count):
                value = row[places[i]]
                sums[i] += value
                powers[i] += value * value
                folds[i] += np.float32(value != 0)
    return total, energy, fold
