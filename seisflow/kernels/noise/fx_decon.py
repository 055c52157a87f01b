"""f-x deconvolution (Canales, 1984): at one frequency, straight events can be predicted from trace to trace.

    forward:  d[x] = sum over k of a[k] d[x - k]        backward:  d[x] = sum over k of conj(a[k]) d[x + k]

One complex filter a, with k from 1 to `order`, is fitted to both by damped least squares at each frequency, in each
window of time and traces. Random noise cannot be predicted, so the prediction is the signal.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.filters import fast_length, row_blocks
from seisflow.kernels.signal.windows import stepped_windows

_LANES = 128  # time-frequency cells worked on side by side, so that every inner loop is one of vector instructions
_OVERLAP = 4  # windows of time and of traces share one part in this many with the next


def trace_step(window_traces: int) -> int:
    """The distance between design windows."""
    return window_traces - window_traces // _OVERLAP


def fx_predict(
    samples: np.ndarray,
    dt: float,
    window: int,
    window_traces: int,
    order: int,
    white_noise: float,
    band_hz: tuple[float, float] = (0, np.inf),
) -> np.ndarray:
    """The mean of the predictions of each trace from the `order` traces on its left and on its right.

    Filters are the least-squares fit to both directions, in windows of `window` samples. No trace outside the data
    is taken as zero, so a plane wave keeps its amplitude up to the edges. Dead traces are in no equation. What cannot
    be predicted for lack of live neighbours passes unchanged, as do frequencies outside the band.
    """
    count, ns = samples.shape
    if count <= 2 * order:
        return samples.copy()
    windows, peaks = _TimeWindows(ns, window), np.maximum(samples.max(axis=1), -samples.min(axis=1))
    spectra, frequencies = windows.forward(samples), fft.rfftfreq(windows.length, dt)
    cells = np.flatnonzero(np.tile((frequencies >= band_hz[0]) & (frequencies <= band_hz[1]), windows.count))
    whole = sliding_window_view(peaks, order + 1).min(axis=1) > 0
    starts, weights = stepped_windows(count, window_traces, trace_step(window_traces))
    scale = np.float32(2.0 ** -np.frexp(max(peaks.max(), 1e-30))[1])  # keeps squares within float32, exactly
    _predict(spectra.reshape(count, -1), cells, whole, starts, weights, order, np.float32(white_noise), scale)
    return windows.inverse(spectra)


class _TimeWindows:
    """Between traces x samples and traces x windows x frequencies. The windows overlap by their ramps."""

    def __init__(self, ns: int, window: int) -> None:
        self._ns, self.length = ns, fast_length(min(window, ns))
        self._ramp = self.length // _OVERLAP if window < ns else 0
        self._step, self._taper = self.length - self._ramp, _sine_taper(self.length, self._ramp)
        self.count = -(-(ns + self._ramp) // self._step)

    def forward(self, samples: np.ndarray) -> np.ndarray:
        blocks = row_blocks(len(samples), self.count * self.length)
        spectra = np.empty((len(samples), self.count, self.length // 2 + 1), np.complex64)
        padded = np.zeros((len(samples[blocks[0]]), self.count * self._step + self._ramp), np.float32)
        cut = sliding_window_view(padded, self.length, axis=1)[:, :: self._step]
        for rows in blocks:
            block = samples[rows]
            padded[: len(block), self._ramp : self._ramp + self._ns] = block
            spectra[rows] = fft.rfft(cut[: len(block)] * self._taper)
        return spectra

    def inverse(self, spectra: np.ndarray) -> np.ndarray:
        """It overwrites the spectra."""
        samples = np.empty((len(spectra), self._ns), np.float32)
        for rows in row_blocks(len(spectra), self.count * self.length):
            pieces = fft.irfft(spectra[rows], self.length, overwrite_x=True)
            pieces *= self._taper
            pieces[:, 1:, : self._ramp] += pieces[:, :-1, self._step :]
            samples[rows] = pieces[:, :, : self._step].reshape(len(pieces), -1)[:, self._ramp : self._ramp + self._ns]
        return samples


def _sine_taper(length: int, ramp: int) -> np.ndarray:
    """Applied before and after the filter. Its squares add up to one where windows overlap by `ramp`."""
    taper = np.ones(length, np.float32)
    taper[:ramp] = np.sin(np.pi / 2 * (np.arange(ramp) + 0.5) / max(ramp, 1))
    taper[length - ramp :] = taper[:ramp][::-1]
    return taper


# Below, a complex array has two last axes: real and imaginary, then the lanes.


@compiled
def _predict(
    spectra: np.ndarray,
    cells: np.ndarray,
    whole: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    order: int,
    white_noise: np.float32,
    scale: np.float32,
) -> None:
    """Replace those cells of each trace by their prediction. `whole[x]`: traces x to x + order are all live."""
    count, width = len(spectra), weights.shape[1]
    data, result = np.zeros((count, 2, _LANES), np.float32), np.empty((count, 2, _LANES), np.float32)
    products = np.empty(((order + 1) ** 2, 2, _LANES), np.float32)
    factor, taps = np.empty((order**2, 2, _LANES), np.float32), np.empty((order, 2, _LANES), np.float32)
    for first in range(0, len(cells), _LANES):
        chosen = cells[first : first + _LANES].astype(np.uint64)
        for x in range(count):
            for lane in range(len(chosen)):
                value = spectra[x, chosen[lane]]
                data[x, 0, lane], data[x, 1, lane] = value.real * scale, value.imag * scale
        result[:] = 0
        for window, start in enumerate(starts):
            low, high = max(start - order // 2, 0), min(start + width - order // 2, len(whole))  # centred
            designed = _correlate(data, whole, low, high, order, products) >= order
            _design(products, white_noise, factor, taps)
            for x in range(start, start + width):
                forward = designed and x >= order and whole[x - order]
                backward = designed and x < len(whole) and whole[x]
                weight = weights[window, x - start] / np.float32(scale * max(forward + backward, 1))
                for lag in range(order):
                    if forward:
                        _add_product(result, x, taps, lag, data, x - 1 - lag, weight, False)
                    if backward:
                        _add_product(result, x, taps, lag, data, x + 1 + lag, weight, True)
                if not (forward or backward):
                    for lane in range(_LANES):
                        result[x, 0, lane] += weight * data[x, 0, lane]
                        result[x, 1, lane] += weight * data[x, 1, lane]
        for x in range(count):
            for lane in range(len(chosen)):
                spectra[x, chosen[lane]] = complex(result[x, 0, lane], result[x, 1, lane])


@compiled
def _add_product(
    total: np.ndarray,
    row: int,
    left: np.ndarray,
    i: int,
    right: np.ndarray,
    j: int,
    weight: np.float32,
    conjugate: bool,
) -> None:
    """total[row] += weight * left[i] * right[j], with the left factor conjugated or not."""
    real_weight, imaginary_weight = np.float32(weight), np.float32(-weight if conjugate else weight)
    for lane in range(_LANES):
        real, imaginary = real_weight * left[i, 0, lane], imaginary_weight * left[i, 1, lane]
        other_real, other_imaginary = right[j, 0, lane], right[j, 1, lane]
        total[row, 0, lane] += real * other_real - imaginary * other_imaginary
        total[row, 1, lane] += real * other_imaginary + imaginary * other_real


@compiled
def _correlate(data: np.ndarray, whole: np.ndarray, low: int, high: int, order: int, products: np.ndarray) -> int:
    """Element i, j (i <= j) becomes the sum of conj(data[x + i]) data[x + j] over the whole x from `low` to `high`.

    Returns the number of terms. Each row follows from the one above by a change at the ends of each run of x.
    """
    size, one = order + 1, np.float32(1)
    products[:] = 0
    for x in range(low, high):
        if whole[x]:
            opens, closes = x == low or not whole[x - 1], x == high - 1 or not whole[x + 1]
            for j in range(size):
                _add_product(products, j, data, x, data, x + j, one, True)
            for i in range(1, size if opens or closes else 0):
                for j in range(i, size):
                    if opens:
                        _add_product(products, i * size + j, data, x + i - 1, data, x + j - 1, -one, True)
                    if closes:
                        _add_product(products, i * size + j, data, x + i, data, x + j, one, True)
    for i in range(1, size):
        for row in range(i * size + i, (i + 1) * size):
            for lane in range(_LANES):
                products[row, 0, lane] += products[row - size - 1, 0, lane]
                products[row, 1, lane] += products[row - size - 1, 1, lane]
    return int(whole[low:high].sum())


@compiled
def _design(products: np.ndarray, white_noise: np.float32, factor: np.ndarray, taps: np.ndarray) -> None:
    """Solve the normal equations of forward and backward prediction together, by Cholesky's method.

    With C the `products` and n the order, row i of them, for i and j from 1 to n, is

        sum over j of (C[n - i, n - j] + conj(C[i, j])) a[j] = C[n - i, n] + C[0, i]

    In place, `factor` goes from the matrix to its lower triangle L, and `taps` from the right-hand side to a.
    """
    order, one = len(taps), np.float32(1)
    size = order + 1
    for i in range(size):
        for j in range(max(i, 1), size):
            target, row = (taps, j - 1) if i == 0 else (factor, (j - 1) * order + i - 1)
            backward, forward = i * size + j, (order - j) * size + order - i
            for lane in range(_LANES):
                target[row, 0, lane] = products[backward, 0, lane] + products[forward, 0, lane]
                target[row, 1, lane] = products[backward, 1, lane] + products[forward, 1, lane]
    damping = np.full(_LANES, 1e-30, np.float32)
    for i in range(size):
        for lane in range(_LANES):
            damping[lane] += np.float32(2 * white_noise / size) * abs(products[i * size + i, 0, lane])
    inverses = np.empty((order, _LANES), np.float32)
    for j in range(order):
        for k in range(j):
            _add_product(taps, j, factor, j * order + k, taps, k, -one, False)
            for i in range(j, order):
                _add_product(factor, i * order + j, factor, j * order + k, factor, i * order + k, -one, True)
        for lane in range(_LANES):
            inverses[j, lane] = one / np.sqrt(abs(factor[j * order + j, 0, lane]) + damping[lane])
        _scale(taps, j, inverses, j)
        for i in range(j + 1, order):
            _scale(factor, i * order + j, inverses, j)
    for j in range(order - 1, -1, -1):
        for i in range(j + 1, order):
            _add_product(taps, j, factor, i * order + j, taps, i, -one, True)
        _scale(taps, j, inverses, j)


@compiled
def _scale(values: np.ndarray, row: int, factors: np.ndarray, which: int) -> None:
    for lane in range(_LANES):
        values[row, 0, lane] *= factors[which, lane]
        values[row, 1, lane] *= factors[which, lane]
