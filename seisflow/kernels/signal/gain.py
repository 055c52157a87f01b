"""Scalars that even out amplitudes. Muted samples, which are exactly zero, stay out of every average."""

import numpy as np

from seisflow.kernels.compiled import compiled

# Amplitudes this far below a trace's largest are rounding error, and are not raised any further.
_FLOOR = 1e-6
_SILENT = 1e-30  # a trace any weaker keeps a scalar of one, since its reciprocal would overflow


def running_amplitude(samples: np.ndarray, window: int, rms: bool = True) -> np.ndarray:
    """The rms or the mean absolute amplitude in a centred window of about that many samples."""
    amplitudes = np.empty(samples.shape, np.float32)
    _fill_amplitudes(np.ascontiguousarray(samples, np.float32), min(window // 2, samples.shape[1]), rms, amplitudes)
    return amplitudes


@compiled
def _fill_amplitudes(samples: np.ndarray, half: int, rms: bool, amplitudes: np.ndarray) -> None:
    """A window's sum is the difference of two running totals, which are held beyond the ends of the trace."""
    ns = samples.shape[1]
    totals, counts = np.zeros(ns + 2 * half + 1), np.zeros(ns + 2 * half + 1, np.int32)
    after, counted = totals[half + 1 :], counts[half + 1 :]
    ends, end_counts = totals[2 * half + 1 :], counts[2 * half + 1 :]
    for trace in range(len(samples)):
        values, out, total, count = samples[trace], amplitudes[trace], 0.0, 0
        for i in range(ns):
            size = abs(np.float64(values[i]))
            total += size * size if rms else size
            count += size != 0
            after[i], counted[i] = total, count
        for i in range(ns, ns + half):
            after[i], counted[i] = total, count
        for i in range(ns):
            mean = (ends[i] - totals[i]) / max(end_counts[i] - counts[i], 1)
            out[i] = np.sqrt(mean) if rms else mean


def agc_scalars(samples: np.ndarray, window: int, rms: bool = True) -> np.ndarray:
    """Positive, finite float32 scalars that bring the amplitude in a window of `window` samples to one."""
    return _reciprocal(running_amplitude(samples, window, rms))


def balance_scalars(samples: np.ndarray, windows: tuple[int, ...], equalisation: np.ndarray | float) -> np.ndarray:
    """Scalars from the least of the mean amplitudes in several windows, mixed with the whole trace's mean.

    An `equalisation` of 1 uses the windows alone, and 0 one scalar a trace.
    """
    local = np.minimum.reduce([running_amplitude(samples, window, rms=False) for window in windows])
    counts = np.maximum(np.count_nonzero(samples, axis=1), 1).astype(np.float32)
    whole = (np.abs(samples).sum(axis=1) / counts)[:, None]
    return _reciprocal(equalisation * local + (1 - equalisation) * whole)


def _reciprocal(amplitudes: np.ndarray) -> np.ndarray:
    largest = amplitudes.max(axis=1, keepdims=True)
    floored = np.maximum(amplitudes, np.where(largest > _SILENT, _FLOOR * largest, 1), dtype=np.float32)
    return np.reciprocal(floored, out=floored)
