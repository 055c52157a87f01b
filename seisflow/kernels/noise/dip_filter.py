"""Dip filtering and coherency enhancement in local tau-p transforms.

In a window of n traces, the data is d(x, t) = sum over p of m(p, t - p x). The model m is fitted by damped least
squares at each frequency, and weighted by the semblance along its line (Neidell and Taner, 1971):

    semblance = sum over t of (sum over x of d)^2 / (n * sum over t and x of d^2)
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.windows import cosine_ramp, running_sum, stepped_windows

_DAMPING = 0.02  # of the least-squares transform, relative to the number of slopes
_PASSES = 2  # the second restores the flanks of coherent events; a third would let rejected dips creep back
_REFILLS = 2
_MARGIN = 3  # slopes beyond each limit, over which the weights taper
_TAIL = 16  # samples of padding for the tails of shifts by a fraction of a sample
_QUIET = 1e-7  # of a window's greatest energy: below it, semblance is rounding error
_AT_ONCE = 8  # windows, so that an operator is read from memory once for all of them


class _Operators(NamedTuple):
    """Each is a matrix for every frequency."""

    spread: np.ndarray  # from slopes to traces
    stack: np.ndarray  # its adjoint, the slant stack
    fit: np.ndarray  # its damped inverse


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
    length = fast_length(ns + int(np.abs(slopes).max() * width) + _TAIL)
    operators, live = _operators(tuple(slopes), width, length), np.asarray(samples.any(axis=1))
    scale = max(np.abs(samples).max(), np.float32(1e-30))
    spectra = fft.rfft(samples / scale, length)
    powers = fft.rfft(running_sum((samples / scale) ** 2, window // 2).astype(np.float32), length)
    result = np.zeros_like(spectra)
    for first in range(0, len(starts), _AT_ONCE):
        rows = starts[first : first + _AT_ONCE, None] + np.arange(width)
        lowest, highest, full = (
            values[np.minimum(rows[:, width // 2, None], len(values) - 1)] for values in (*limits, full_semblance)
        )
        semblance = _semblance(spectra[rows], powers[rows], live[rows], operators.stack, ns, window)
        weights = np.minimum(semblance / full, 1) ** 2 * _within(slopes, lowest, highest)
        model = _modelled(spectra[rows], live[rows], weights, operators)
        # A gap holds every dip, so it dims the events around it until it is filled with them.
        for _ in range(0 if live[rows].all() else _REFILLS):
            model = _modelled(np.where(live[rows, None], spectra[rows], model), live[rows], weights, operators)
        for start, blend, events in zip(starts[first:], blends[first:], model, strict=False):
            result[start : start + width] += blend[:, None] * events
    return fft.irfft(result, length)[:, :ns] * scale


# Below, arrays are windows x traces or slopes x frequencies or samples.


def _semblance(
    spectra: np.ndarray, powers: np.ndarray, live: np.ndarray, stack: np.ndarray, ns: int, window: int
) -> np.ndarray:
    """`powers` are the spectra of the traces' squares, which are summed over `window` samples already."""
    coherent = running_sum(_to_time(stack, spectra, ns) ** 2, window // 2).astype(np.float32)
    total = _to_time(stack, powers, ns) * live.sum(axis=1, dtype=np.float32)[:, None, None]
    return coherent / (np.abs(total) + (_QUIET * total.max(axis=(1, 2), keepdims=True) + 1e-30))


def _within(slopes: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """One between the limits, and falling to zero over the margin."""
    margin, dips = _MARGIN * (slopes[1] - slopes[0]), slopes[:, None]
    return cosine_ramp(dips, lowest - margin, lowest) * cosine_ramp(dips, highest + margin, highest)


def _modelled(spectra: np.ndarray, live: np.ndarray, weights: np.ndarray, operators: _Operators) -> np.ndarray:
    """The spectra of the weighted events. Passes after the first fit what is left on the live traces."""
    model = np.zeros_like(spectra)
    for number in range(_PASSES):
        residual = (spectra - model) * live[..., None] if number else spectra
        update = weights * _to_time(operators.fit, residual, weights.shape[-1])
        model += _transform(operators.spread, fft.rfft(update, 2 * (spectra.shape[-1] - 1)))
    return model


def _transform(operator: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    return (operator @ np.ascontiguousarray(spectra.T)).T


def _to_time(operator: np.ndarray, spectra: np.ndarray, ns: int) -> np.ndarray:
    return fft.irfft(_transform(operator, spectra))[..., :ns]


@lru_cache(maxsize=2)
def _operators(slopes: tuple[float, ...], width: int, length: int) -> _Operators:
    delays = np.outer(np.arange(width) - (width - 1) / 2, slopes)
    spread = np.exp(-2j * np.pi * fft.rfftfreq(length)[:, None, None] * delays).astype(np.complex64)
    stack = np.ascontiguousarray(spread.conj().transpose(0, 2, 1))
    damping = np.eye(width, dtype=np.float32) * np.float32(_DAMPING * len(slopes))
    return _Operators(spread, stack, stack @ np.linalg.inv(spread @ stack + damping))
