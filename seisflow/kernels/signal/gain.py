"""Scalars that even out amplitudes. Muted samples, which are exactly zero, stay out of every average."""

import numpy as np

from seisflow.kernels.signal.filters import row_blocks
from seisflow.kernels.signal.windows import running_sum

# Amplitudes this far below a trace's largest are rounding error, and are not raised any further.
_FLOOR = 1e-6


def running_amplitude(samples: np.ndarray, window: int, rms: bool = True) -> np.ndarray:
    """The rms or the mean absolute amplitude in a centred window of about that many samples."""
    result = np.empty(samples.shape, np.float32)
    for rows in row_blocks(*samples.shape):
        block = samples[rows]
        total = running_sum(np.square(block, dtype=np.float64) if rms else np.abs(block), window // 2)
        total /= np.maximum(running_sum(block != 0, window // 2), 1)
        result[rows] = np.sqrt(total) if rms else total
    return result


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
    return 1 / np.maximum(amplitudes, np.where(largest > 1e-30, _FLOOR * largest, 1), dtype=np.float32)
