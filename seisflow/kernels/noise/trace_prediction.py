"""The signal along a row of traces at one time and frequency, given how noisy each trace is.

The signal s is taken to be autoregressive across the traces, with two terms and filters that change along the row, and
the noise to be independent from trace to trace with variance v. With P the signal's inverse covariance, the most
probable signal behind the data d solves

    (P + 1/v) s = d / v

P is five-diagonal, so this costs in proportion to the number of traces.
"""

from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled

_ORDER = 2  # of the prediction filter
_FILTER_STEP = 6  # traces that share one
_DAMPING = 1e-4  # of its design
_SOUND_VARIANCE = 1e-3  # of a sound cell, over that of its prediction: small, but it keeps the system regular
_SHRINKAGE = 0.1  # of the signal toward zero, so that far from any sound cell nothing is predicted


class Estimate(NamedTuple):
    """Each is shaped as the cells: windows x frequencies x traces."""

    signal: np.ndarray
    misfit: np.ndarray  # squared, of each cell to what all the others predict for it
    expected: np.ndarray  # what that would be, on average, if the cell had no noise


@compiled
def refine(cells: np.ndarray, variances: np.ndarray, half: int, estimate: Estimate) -> None:
    """Design filters on the present signal, over `half` traces either side, and replace the estimate in place.

    A cell that is zero is absent. A row with no variance is passed over.
    """
    count = cells.shape[2]
    band = np.empty((count + _ORDER, _ORDER + 1), np.complex128)
    weights, spread, sound = np.empty(count), np.empty(count), np.empty(count, np.bool_)
    for window in range(cells.shape[0]):
        for frequency in range(cells.shape[1]):
            row = window, frequency
            data, noise, signal = cells[row], variances[row], estimate.signal[row]
            misfit, expected = estimate.misfit[row], estimate.expected[row]
            noisy = False
            for x in range(count):
                sound[x] = noise[x] <= expected[x]
                noisy |= noise[x] > 0
            if not noisy:
                continue
            _signal_precision(signal, sound, half, band)
            for x in range(count):
                weights[x] = 0.0 if data[x] == 0 else 1 / (noise[x] + _SOUND_VARIANCE / band[x, 0].real)
                band[x, 0] += weights[x]
                signal[x] = weights[x] * data[x]
            _solve_banded(band, signal, spread)
            for x in range(count):
                others = 1 / max(1 - spread[x] * weights[x], 1e-9)  # over the share of the estimate due to other cells
                misfit[x], expected[x] = _power(data[x] - signal[x]) * others**2, spread[x] * others


@compiled
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@compiled
def _signal_precision(signal: np.ndarray, sound: np.ndarray, half: int, band: np.ndarray) -> None:
    """The inverse covariance of the signal under two-term prediction filters: `band[x, k]` is element x + k, x.

    Each filter, s[x + 2] = one s[x + 1] + two s[x], is the least-squares fit forward and backward. P is the sum of the
    outer products of the prediction-error filters, each divided by the variance of its error.
    """
    count = len(signal)
    band[:] = 0
    for first in range(0, count - 2, _FILTER_STEP):
        low = max(min(first + _FILTER_STEP // 2 - half, count - 2 - 2 * half), 0)
        ends, middle, near, far, equations = 0.0, 0.0, 0j, 0j, 0.0
        for x in range(low, min(low + 2 * half, count - 2)):
            before, here, after = signal[x], signal[x + 1], signal[x + 2]
            ends += _power(before) + _power(after)
            middle += 2 * _power(here)
            near += after * np.conj(here) + here * np.conj(before)
            far += 2 * after * np.conj(before)
            equations += 2 * sound[x + 1]
        damping = _DAMPING * ends + 1e-60
        ends, middle = ends + damping, middle + damping
        determinant = ends * middle - _power(near)
        one = (near * ends - far * np.conj(near)) * (1 / determinant)
        two = (far * middle - near * near) * (1 / determinant)
        error = max(ends - (one * np.conj(near) + two * np.conj(far)).real, damping)
        weight = 0.5 * max(equations, 1.0) / error  # half each for the forward and the backward filter
        outer, inner = weight * (1 + _power(two)), 2 * weight * _power(one)
        adjacent, apart = weight * (np.conj(one) * two - one), -2 * weight * two
        for x in range(first, min(first + _FILTER_STEP, count - 2)):
            band[x, 0] += outer
            band[x + 1, 0] += inner
            band[x + 2, 0] += outer
            band[x, 1] += adjacent
            band[x + 1, 1] += adjacent
            band[x, 2] += apart
        for x in range(first, first + _FILTER_STEP + 2):
            if x < count:
                band[x, 0] += _SHRINKAGE * max(equations, 1.0) / ends


@compiled
def _solve_banded(band: np.ndarray, values: np.ndarray, inverse_diagonal: np.ndarray) -> None:
    """Solve a Hermitian five-diagonal system in place by LDL, and find its inverse's diagonal (Takahashi, 1973)."""
    count = len(values)
    for x in range(count):
        inverse = 1 / band[x, 0].real
        one, two = band[x, 1] * inverse, band[x, 2] * inverse
        band[x + 1, 0] -= one * np.conj(band[x, 1])
        band[x + 1, 1] -= two * np.conj(band[x, 1])
        band[x + 2, 0] -= two * np.conj(band[x, 2])
        band[x, 0], band[x, 1], band[x, 2] = inverse, one, two
        if x + 1 < count:
            values[x + 1] -= one * values[x]
        if x + 2 < count:
            values[x + 2] -= two * values[x]
    next_value, last_value, next_diagonal, last_diagonal, between = 0j, 0j, 0.0, 0.0, 0j
    for x in range(count - 1, -1, -1):
        inverse, one, two = band[x, 0].real, band[x, 1], band[x, 2]
        values[x] = values[x] * inverse - np.conj(one) * next_value - np.conj(two) * last_value
        below = -(next_diagonal * one + np.conj(between) * two)
        further = -(between * one + last_diagonal * two)
        inverse_diagonal[x] = inverse - (np.conj(one) * below + np.conj(two) * further).real
        last_value, next_value = next_value, values[x]
        last_diagonal, next_diagonal, between = next_diagonal, inverse_diagonal[x], below
