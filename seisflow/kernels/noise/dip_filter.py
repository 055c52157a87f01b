"""Dip filtering and coherency enhancement in local tau-p transforms.

In a window of n traces, the data is d(x, t) = sum over p of m(p, t - p x). The model m is fitted by damped least
squares at each frequency, and weighted by the semblance along its line (Neidell and Taner, 1971):

    semblance = sum over t of (sum over x of d)^2 / (n * sum over t and x of d^2)
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.windows import cosine_ramp, running_sum, stepped_windows

_DAMPING = 0.02  # of the least-squares transform, relative to the number of slopes
_PASSES = 2  # the second restores the flanks of coherent events; a third would let rejected dips creep back
_REFILLS = 2
_MARGIN = 3  # slopes beyond each limit, over which the weights taper


def trace_step(window_traces: int) -> int:
    """The distance between windows."""
    return max(window_traces // 2, 1)


def slopes_between(lowest: float, highest: float, window_traces: int) -> np.ndarray:
    """Dips, in samples a trace, close enough together to describe any frequency up to the Nyquist."""
    step = 2 / window_traces
    return step * np.arange(np.floor(lowest / step) - _MARGIN + 1, np.ceil(highest / step) + _MARGIN)


def enhance_dips(
    samples: np.ndarray,
    slopes: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray],
    window_traces: int,
    window: int,
    full_semblance: np.ndarray,
) -> np.ndarray:
    """Model each window of traces by straight events, weighted by their semblance over `window` samples.

    An event passes whole from `full_semblance` up, and by the square of its share of that below. Dips outside the
    `limits`, in samples a trace, are left out. Those and `full_semblance` broadcast to traces x samples.
    """
    count, ns = samples.shape
    starts, blends = stepped_windows(count, window_traces, trace_step(window_traces))
    width = blends.shape[1]
    length = fast_length(ns + int(np.abs(slopes).max() * width) + 16)
    spread, stack, fit = _operators(tuple(slopes), width, length)
    scale = max(np.abs(samples).max(), np.float32(1e-30))
    live = np.count_nonzero(samples, axis=1) > 0
    spectra = fft.rfft(samples / scale, length)
    powers = fft.rfft(running_sum((samples / scale) ** 2, window // 2).astype(np.float32), length)
    margin, dips = _MARGIN * (slopes[1] - slopes[0]), slopes[:, None]
    result = np.zeros_like(spectra)
    for start, blend in zip(starts, blends, strict=True):
        rows = slice(start, start + width)
        lowest, highest, full = (
            values[min(start + width // 2, len(values) - 1)] for values in (*limits, full_semblance)
        )
        coherent = running_sum(_to_time(stack, spectra[rows], ns) ** 2, window // 2).astype(np.float32)
        total = _to_time(stack, powers[rows], ns) * int(live[rows].sum())
        semblance = coherent / (np.abs(total) + 1e-7 * total.max() + 1e-30)
        weights = np.minimum(semblance / full, 1) ** 2
        inside = cosine_ramp(dips, lowest - margin, lowest) * cosine_ramp(dips, highest + margin, highest)
        weights *= inside
        model = _modelled(spectra[rows], live[rows], weights, spread, fit)
        # A gap holds every dip, so it dims the events around it until it is filled with them.
        for _ in range(0 if live[rows].all() else _REFILLS):
            filled = np.where(live[rows, None], spectra[rows], model)
            model = _modelled(filled, live[rows], weights, spread, fit)
        result[rows] += blend[:, None] * model
    return fft.irfft(result, length)[:, :ns] * scale


def _modelled(
    spectra: np.ndarray, live: np.ndarray, weights: np.ndarray, spread: np.ndarray, fit: np.ndarray
) -> np.ndarray:
    """The spectra of a window's weighted events. Passes after the first fit what is left on the live traces."""
    model, residual = np.zeros_like(spectra), spectra
    for _ in range(_PASSES):
        update = weights * _to_time(fit, residual, weights.shape[1])
        model += _transform(spread, fft.rfft(update, 2 * (spectra.shape[1] - 1)))
        residual = (spectra - model) * live[:, None]
    return model


def _transform(operator: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    return (operator @ np.ascontiguousarray(spectra.T)[..., None])[..., 0].T


def _to_time(operator: np.ndarray, spectra: np.ndarray, ns: int) -> np.ndarray:
    return fft.irfft(_transform(operator, spectra))[:, :ns]


@lru_cache(maxsize=2)
def _operators(slopes: tuple[float, ...], width: int, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each frequency: from slopes to traces, its adjoint the slant stack, and its damped inverse."""
    delays = np.outer(np.arange(width) - (width - 1) / 2, slopes)
    spread = np.exp(-2j * np.pi * fft.rfftfreq(length)[:, None, None] * delays).astype(np.complex64)
    stack = np.ascontiguousarray(spread.conj().transpose(0, 2, 1))
    damping = np.eye(width, dtype=np.float32) * np.float32(_DAMPING * len(slopes))
    return spread, stack, stack @ np.linalg.inv(spread @ stack + damping)
