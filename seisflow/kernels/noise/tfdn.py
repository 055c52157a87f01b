"""Time-frequency de-noising: cells of a short-time spectrum that stand out from the neighbouring traces."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.windows import add_windows

_OVERLAP = 3  # squared Hann windows sum to a constant when each point lies in three
_ORDER = 2  # of the prediction filter across traces
_FILTER_STEP = 6  # traces that share one
_RAYLEIGH_MEDIAN = 0.8326  # of the amplitude of complex Gaussian noise, over its rms
_DAMPING = 1e-4
_LEAST_NOISE = 0.2


class ShortTimeSpectrum:
    """A band of the Fourier transform in overlapping Hann windows, as a matrix product, and its inverse."""

    def __init__(self, ns: int, dt: float, window: int, low_hz: float, high_hz: float) -> None:
        self.ns, self._hop = ns, max(round(window / _OVERLAP), 2)
        length = _OVERLAP * self._hop
        self._lead = length - self._hop
        self._starts = np.arange(0, ns + self._lead, self._hop)
        self.times = np.clip(self._starts - self._lead + length / 2, 0, ns - 1) * dt
        frequencies = np.fft.rfftfreq(length, dt)
        bins = np.flatnonzero((frequencies >= low_hz) & (frequencies <= high_hz))
        self.frequencies = frequencies[bins]
        points = np.arange(length)[:, None]
        basis = np.sin(np.pi * points / length) ** 2 * np.exp(-2j * np.pi * points * bins / length)
        copies = np.where((bins == 0) | (2 * bins == length), 1, 2)
        self._forward = basis.astype(np.complex64).view(np.float32)
        self._inverse = (basis * copies / (length * _OVERLAP * 3 / 8)).astype(np.complex64).view(np.float32).T

    def forward(self, samples: np.ndarray) -> np.ndarray:
        """windows x frequencies x traces. Traces are mirrored at their ends, where a step would spread the swell."""
        length = len(self._forward)
        padded = np.pad(samples, ((0, 0), (self._lead, self._starts[-1] + length - self._lead - self.ns)), "reflect")
        windows = sliding_window_view(padded, length, axis=1)[:, :: self._hop].transpose(1, 0, 2)
        return np.ascontiguousarray((windows @ self._forward).view(np.complex64).transpose(0, 2, 1))

    def inverse(self, cells: np.ndarray) -> np.ndarray:
        windows = np.ascontiguousarray(cells.transpose(0, 2, 1)).view(np.float32) @ self._inverse
        total = add_windows(windows.transpose(1, 0, 2), self._starts, self._starts[-1] + len(self._forward))
        return total[:, self._lead : self._lead + self.ns]


def excess_amplitude(cells: np.ndarray, thresholds: np.ndarray, traces: int, iterations: int) -> np.ndarray:
    """The part of each cell above its threshold times the median amplitude on that many traces around it.

    `thresholds` is windows x traces. Each further iteration leaves the cells found so far out of the median.
    """
    amplitudes = np.abs(cells)
    limits = _typical_amplitudes(amplitudes, thresholds, traces, iterations) * thresholds[:, None]
    return cells * (1 - np.divide(limits, amplitudes, out=np.ones_like(limits), where=amplitudes > limits))


def unpredictable_part(cells: np.ndarray, thresholds: np.ndarray, traces: int, iterations: int) -> np.ndarray:
    """The noise in the cells that stand out: what is left of them after prediction from the sound ones.

    Along the traces, the signal at one time and frequency is taken to be autoregressive, and the noise independent
    from trace to trace with a variance of its own in each cell, which is zero in most. The filters, the signal and the
    variances are estimated in turn, the last from each cell's misfit to what all the others predict for it, as in the
    sparse Bayesian learning of Tipping and Faul (2003). So a cell that is loud but coherent is cleared, and one that is
    spoilt but no louder than the signal is caught.
    """
    typical = _typical_amplitudes(np.abs(cells), thresholds, traces, iterations)
    noise = np.zeros_like(cells)
    _separate(cells, typical, thresholds, traces // 2, iterations, noise)
    return noise


@compiled
def _typical_amplitudes(amplitudes: np.ndarray, thresholds: np.ndarray, traces: int, iterations: int) -> np.ndarray:
    """Running medians along the last axis, without zeros (dead or muted) and, after the first pass, outliers."""
    count = amplitudes.shape[2]
    traces = min(traces, count)
    typical = amplitudes.copy()
    ordered, kept = np.empty(traces + 1, np.float32), np.empty(count, np.float32)
    for window in range(amplitudes.shape[0]):
        for frequency in range(amplitudes.shape[1]):
            values, medians = amplitudes[window, frequency], typical[window, frequency]
            for iteration in range(iterations):
                changed = iteration == 0
                for x in range(count):
                    value = values[x] if values[x] <= thresholds[window, x] * medians[x] else np.float32(0)
                    changed |= value != kept[x]
                    kept[x] = value
                if not changed:
                    break
                size = entered = 0
                for x in range(count):
                    while entered < min(max(x + traces // 2 + 1, traces), count):
                        if entered >= traces and kept[entered - traces] > 0:
                            size -= 1
                            for place in range(size):
                                if ordered[place] >= kept[entered - traces]:
                                    ordered[place] = ordered[place + 1]
                        if kept[entered] > 0:
                            place = size
                            while place > 0 and ordered[place - 1] > kept[entered]:
                                ordered[place] = ordered[place - 1]
                                place -= 1
                            ordered[place] = kept[entered]
                            size += 1
                        entered += 1
                    if size >= 3:
                        medians[x] = ordered[(size - 1) // 2]
    return typical


@compiled
def _separate(
    cells: np.ndarray, typical: np.ndarray, thresholds: np.ndarray, half: int, iterations: int, noise: np.ndarray
) -> None:
    count = cells.shape[2]
    data, signal = np.empty(count, np.complex128), np.empty(count, np.complex128)
    variances, weights, spread = np.empty(count), np.empty(count), np.empty(count)
    band = np.empty((count + _ORDER, _ORDER + 1), np.complex128)
    for window in range(cells.shape[0]):
        for frequency in range(cells.shape[1]):
            level, limit = typical[window, frequency], thresholds[window]
            found = False
            for x in range(count):
                data[x] = cells[window, frequency, x]
                loud = _power(data[x]) > (np.float64(limit[x]) * level[x]) ** 2
                variances[x] = _power(data[x]) if loud else 0.0
                signal[x] = 0 if loud else data[x]
                found |= loud
            if not found:
                continue
            for iteration in range(iterations + 1):
                _signal_precision(signal, variances, half, band)
                for x in range(count):
                    weights[x] = 0.0 if data[x] == 0 else 1 / (variances[x] + 1e-3 / band[x, 0].real)
                    band[x, 0] += weights[x]
                    signal[x] = weights[x] * data[x]
                _solve_banded(band, signal, spread)
                if iteration == iterations:
                    break
                for x in range(count):
                    others = max(1 - spread[x] * weights[x], 1e-9)  # the share of this estimate due to other cells
                    misfit, expected = _power(data[x] - signal[x]) / others**2, spread[x] / others
                    least = max(expected * (_RAYLEIGH_MEDIAN * limit[x]) ** 2, (_LEAST_NOISE * level[x]) ** 2)
                    variances[x] = misfit if misfit > least and data[x] != 0 else 0.0
            for x in range(count):
                if variances[x] > 0:
                    noise[window, frequency, x] = data[x] - signal[x]


@compiled
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@compiled
def _signal_precision(signal: np.ndarray, variances: np.ndarray, half: int, band: np.ndarray) -> None:
    """The inverse covariance of the signal under two-term prediction filters: `band[x, k]` is element x + k, x."""
    count = len(signal)
    band[:] = 0
    for first in range(0, count - 2, _FILTER_STEP):
        low = max(min(first + _FILTER_STEP // 2 - half, count - 2 - 2 * half), 0)
        ends, middle, near, far, sound = 0.0, 0.0, 0j, 0j, 0.0
        for x in range(low, min(low + 2 * half, count - 2)):
            before, here, after = signal[x], signal[x + 1], signal[x + 2]
            ends += _power(before) + _power(after)
            middle += 2 * _power(here)
            near += after * np.conj(here) + here * np.conj(before)
            far += 2 * after * np.conj(before)
            sound += 2 * (variances[x + 1] == 0)
        damping = _DAMPING * ends + 1e-60
        ends, middle = ends + damping, middle + damping
        determinant = ends * middle - _power(near)
        one = (near * ends - far * np.conj(near)) * (1 / determinant)
        two = (far * middle - near * near) * (1 / determinant)
        error = max(ends - (one * np.conj(near) + two * np.conj(far)).real, damping)
        weight = 0.5 * max(sound, 1.0) / error  # half each for the forward and the backward filter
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
                band[x, 0] += 0.1 * max(sound, 1.0) / ends  # far from any sound cell, predict nothing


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
