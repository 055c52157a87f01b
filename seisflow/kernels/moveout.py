"""Normal moveout and its inverse, with eight-point sinc interpolation."""

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.dix import interval_velocities, mean_power

_PHASES = 512
_LAGS = np.arange(-3, 5) - np.arange(_PHASES + 1)[:, None] / _PHASES
_WEIGHTS = np.sinc(_LAGS) * np.i0(5 * np.sqrt(1 - (_LAGS / 4) ** 2))
_SINC = (_WEIGHTS / _WEIGHTS.sum(axis=1, keepdims=True)).astype(np.float32)


def correct(
    samples: np.ndarray,
    dt: float,
    offsets: np.ndarray,
    velocities: np.ndarray,
    *,
    order: int = 2,
    stretch_mute_pct: float | None = None,
    inverse: bool = False,
) -> np.ndarray:
    """`velocities` is traces x samples, or one row. Fourth order is Castle's (1994) shifted hyperbola."""
    velocities = np.atleast_2d(velocities)
    if order == 4:
        interval = interval_velocities(velocities)
        shift = (mean_power(interval, 4) / mean_power(interval, 2) ** 2).astype(np.float32)
    else:
        shift = np.ones((1, samples.shape[1]), np.float32)
    least_slope = 1e-3 if stretch_mute_pct is None else 1 / (1 + stretch_mute_pct / 100)
    slowness = np.ascontiguousarray(1 / (velocities * dt), np.float32)
    traces = np.ascontiguousarray(samples, np.float32)
    return _move(traces, np.ascontiguousarray(offsets, np.float64), slowness, shift, least_slope, inverse, _SINC)


@compiled
def _move(
    samples: np.ndarray,
    offsets: np.ndarray,
    slowness: np.ndarray,
    shift: np.ndarray,
    least_slope: float,
    inverse: bool,
    sinc: np.ndarray,
) -> np.ndarray:
    count, ns = samples.shape
    out = np.zeros_like(samples)
    padded = np.zeros(ns + 8, np.float32)
    arrival, source = np.empty(ns), np.empty(ns)
    for trace in range(count):
        slow, factor = slowness[min(trace, len(slowness) - 1)], shift[min(trace, len(shift) - 1)]
        for i in range(ns):
            padded[i + 3] = samples[trace, i]
            arrival[i] = i + (np.sqrt(i * i + factor[i] * (offsets[trace] * slow[i]) ** 2) - i) / factor[i]
        source[:] = -1
        for i in range(ns - 1):
            slope = arrival[i + 1] - arrival[i]
            if not slope >= least_slope:
                continue
            if inverse:
                for j in range(int(np.ceil(arrival[i])), min(int(arrival[i + 1]) + 1, ns)):
                    source[j] = i + (j - arrival[i]) / slope
            else:
                source[i] = arrival[i]
                if i == ns - 2:
                    source[i + 1] = arrival[i + 1]
        for i in range(ns):
            if 0 <= source[i] <= ns - 1:
                whole = int(source[i])
                # Sinc tails must not leak into a mute, which has to stay exactly zero.
                if padded[whole + 3] != 0 or padded[whole + 4] != 0:
                    phase = int((source[i] - whole) * _PHASES + 0.5)
                    total = np.float32(0)
                    for tap in range(8):
                        total += sinc[phase, tap] * padded[np.uint64(whole + tap)]
                    out[trace, i] = total
    return out
