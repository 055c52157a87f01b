"""The Radon operator: events at t = tau + q * u, where u is a trace's offset, or its square, as a fraction.

At one frequency the sum over evenly spaced moveouts q is a Fourier series read at the uneven wavenumbers f * u. So
it costs an FFT and a short interpolation (a non-uniform FFT), every trace keeps its true offset, and there is no
matrix to store.
"""

from functools import cache

import numpy as np
from scipy import fft, special

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.filters import fast_length

_TAPS = 4
_FRACTIONS = 1024  # places between two wavenumbers at which the interpolator is tabulated
_OVERSAMPLING = 1.25
_SHAPE = 7.0  # of the Kaiser-Bessel interpolator, for those taps and that oversampling
_CROWD_CELLS = 4  # to one resolved wavenumber, when counting how closely traces crowd


class RadonOperator:
    """Between a model, frequencies x moveouts, and data, frequencies x traces, both complex64.

    `moveouts` are evenly spaced, in seconds where `positions` is 1. The result is within 1% of the exact sum in the
    middle of the moveouts and 3% at their ends, and the adjoint is exact.
    """

    def __init__(self, frequencies: np.ndarray, positions: np.ndarray, moveouts: np.ndarray) -> None:
        self.count = len(moveouts)
        self.size = fast_length(max(int(self.count * _OVERSAMPLING), 2 * _TAPS))
        first = self.size // 2 - self.count // 2
        self.columns = slice(first, first + self.count)
        delays = np.outer(frequencies, positions)
        self._wavenumbers = delays * ((moveouts[-1] - moveouts[0]) / max(self.count - 1, 1))
        self._plan = _plan(self._wavenumbers, delays * moveouts[self.count // 2], self.size, _interpolator())
        # The interpolator tapers the model; its transform is known, so the taper is divided out beforehand.
        along = (np.arange(self.count) - self.count // 2) / self.size
        root = np.sqrt(_SHAPE**2 - (np.pi * _TAPS * along) ** 2)
        self.untaper = (root / (_TAPS * np.sinh(root))).astype(np.float32)

    def forward(self, model: np.ndarray) -> np.ndarray:
        grid = np.zeros((len(model), self.size), np.complex64)
        np.multiply(model, self.untaper, out=grid[:, self.columns])
        return self.read(grid)

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        grid = np.empty((len(data), self.size), np.complex64)
        self.spread(np.ascontiguousarray(data), grid)
        return grid[:, self.columns] * self.untaper

    def read(self, grid: np.ndarray) -> np.ndarray:
        """`forward` from a grid that holds the untapered model in `columns` and zeros elsewhere, and is destroyed."""
        return _read(fft.fft(grid, overwrite_x=True), *self._plan)

    def spread(self, data: np.ndarray, grid: np.ndarray) -> None:
        """The adjoint of `read`."""
        _spread(data, *self._plan, grid)
        fft.ifft(grid, norm="forward", overwrite_x=True)

    def balance(self) -> np.ndarray:
        """Weights on the data with which the adjoint is nearly the inverse: less for traces that crowd together."""
        return 1 / (self.count * _crowding(self._wavenumbers, self.count * _CROWD_CELLS))


@cache
def _interpolator() -> np.ndarray:
    distance = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    # The model sits in the middle of its grid, which alternates the sign of the grid's transform.
    signs = (-1) ** np.arange(_TAPS)
    return (signs * special.i0(_SHAPE * np.sqrt(1 - (2 * distance / _TAPS) ** 2))).astype(np.float32)


@compiled
def _plan(
    wavenumbers: np.ndarray, cycles: np.ndarray, size: int, interpolator: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each frequency and trace: the first cell that it reads, the weights of the cells, and a phase."""
    cells = np.empty(wavenumbers.shape, np.uint32)
    taps = np.empty((wavenumbers.shape[0], wavenumbers.shape[1], _TAPS), np.float32)
    phases = np.empty(wavenumbers.shape, np.complex64)
    for row in range(wavenumbers.shape[0]):
        for trace in range(wavenumbers.shape[1]):
            place = (wavenumbers[row, trace] - np.floor(wavenumbers[row, trace])) * size
            below = int(place)
            cell = below - (_TAPS // 2 - 1)
            cells[row, trace] = cell + size if cell < 0 else cell
            for tap in range(_TAPS):
                taps[row, trace, tap] = interpolator[int((place - below) * _FRACTIONS + 0.5), tap]
            turn = cycles[row, trace] + 0.5 * cell
            angle = np.float32(-2 * np.pi * (turn - np.rint(turn)))
            phases[row, trace] = complex(np.cos(angle), np.sin(angle))
    return cells, taps, phases


@compiled
def _read(grid: np.ndarray, cells: np.ndarray, taps: np.ndarray, phases: np.ndarray) -> np.ndarray:
    data = np.empty(cells.shape, np.complex64)
    size = np.uint64(grid.shape[1])
    for row in range(cells.shape[0]):
        for trace in range(cells.shape[1]):
            real, imaginary = np.float32(0), np.float32(0)
            for tap in range(_TAPS):
                cell = np.uint64(cells[row, trace]) + np.uint64(tap)
                value = grid[row, cell if cell < size else cell - size]
                real += value.real * taps[row, trace, tap]
                imaginary += value.imag * taps[row, trace, tap]
            data[row, trace] = complex(real, imaginary) * phases[row, trace]
    return data


@compiled
def _spread(data: np.ndarray, cells: np.ndarray, taps: np.ndarray, phases: np.ndarray, grid: np.ndarray) -> None:
    size = np.uint64(grid.shape[1])
    for row in range(cells.shape[0]):
        grid[row] = 0
        for trace in range(cells.shape[1]):
            value = data[row, trace] * np.conj(phases[row, trace])
            for tap in range(_TAPS):
                cell = np.uint64(cells[row, trace]) + np.uint64(tap)
                weight = taps[row, trace, tap]
                grid[row, cell if cell < size else cell - size] += complex(value.real * weight, value.imag * weight)


@compiled
def _crowding(wavenumbers: np.ndarray, size: int) -> np.ndarray:
    """How many traces lie within one resolved wavenumber of each, aliases included, under a triangular weight."""
    crowding = np.zeros(wavenumbers.shape, np.float32)
    counts = np.empty(size, np.float32)
    cells = np.empty(wavenumbers.shape[1], np.int64)
    for row in range(wavenumbers.shape[0]):
        counts[:] = 0
        for trace in range(len(cells)):
            cells[trace] = min(int((wavenumbers[row, trace] - np.floor(wavenumbers[row, trace])) * size), size - 1)
            counts[cells[trace]] += 1
        for trace in range(len(cells)):
            for step in range(1 - _CROWD_CELLS, _CROWD_CELLS):
                cell = cells[trace] + step
                crowding[row, trace] += counts[cell - size if cell >= size else cell] * (1 - abs(step) / _CROWD_CELLS)
    return crowding
