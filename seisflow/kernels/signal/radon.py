"""The Radon operator: events at t = tau + q * u, where u is a trace's offset, or its square, as a fraction.

At one frequency the sum over evenly spaced moveouts q is a Fourier series read at the uneven wavenumbers f * u. So
it costs an FFT and a short interpolation (a non-uniform FFT; Dutt and Rokhlin, 1993), every trace keeps its true
offset, and there is no matrix to store. Eight neighbouring frequencies read nearly the same cells, and go together.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.octets import EIGHT, LANES, aligned, conjugate, copies, dot8, larger, load, padded, store
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.tiles import fourier, new_strip, transform

_OVERSAMPLING = 1.25
# The interpolator is a polynomial in s = reach^2 - distance^2, with no constant term, and is zero where s < 0. These
# values give the least aliasing at that oversampling.
_REACH = 2.1  # cells
_BELL = (3.4409, 9.521, -2.1987)  # coefficients of s, s^2 and s^3; that of s^4 is one
_NOTHING = np.empty((0, 0, EIGHT), np.complex64)
_CROWD_CELLS = 4  # to one resolved wavenumber, when counting how closely traces crowd
_CROWD_WEIGHTS = 1 - np.abs(LANES - (_CROWD_CELLS - 1)) / _CROWD_CELLS


class _Plan(NamedTuple):
    """Wavenumbers are in cycles for each step of moveout. Traces and moveouts are padded to whole octets."""

    passes: np.ndarray
    twiddles: np.ndarray
    centre: int  # the moveout that lies in the grid's first cell
    untaper: np.ndarray  # for each moveout
    gains: np.ndarray  # tiled, moveouts x frequencies; a single strip serves for all
    wavenumbers: np.ndarray  # of each trace, at the first frequency
    drifts: np.ndarray  # their change from one frequency to the next
    widths: np.ndarray  # how many cells each trace reads for eight frequencies
    margin: int  # cells by which the tables of rows start before the grid
    turns: np.ndarray  # each trace's change of phase in eight frequencies


class RadonOperator:
    """Between a model, moveouts x frequencies, and data, traces x frequencies, both complex and `tiled`.

    `frequencies` and `moveouts` are evenly spaced, the latter in seconds where `positions` is 1. The model is also
    multiplied by any real, tiled `gains`. The result is within 0.6% of the exact sum in the middle of the moveouts and
    1.2% at their ends, and the adjoint is exact.
    """

    def __init__(
        self, frequencies: np.ndarray, positions: np.ndarray, moveouts: np.ndarray, gains: np.ndarray | None = None
    ) -> None:
        self.count, self.traces = len(moveouts), len(positions)
        self._frequencies, strips = len(frequencies), padded(len(frequencies)) // EIGHT
        self.model_shape, self.data_shape = ((strips, padded(rows), EIGHT) for rows in (self.count, self.traces))
        self._size = fast_length(max(int(self.count * _OVERSAMPLING), padded(self.count)))
        self._fourier = fourier(self._size)

        positions, step_hz = np.pad(positions.astype(float), (0, -self.traces % EIGHT)), _step(frequencies)
        delays, drifts = positions * moveouts[self.count // 2], positions * _step(moveouts) * step_hz
        cycles = np.outer(delays, frequencies[0] + step_hz * np.arange(EIGHT))
        self._phases = np.exp(-2j * np.pi * cycles).astype(np.complex64)
        self._phases[self.traces :] = 0
        widths = np.ceil(2 * _REACH + (EIGHT - 1) * np.abs(drifts) * self._size).astype(np.int64)
        self._plan = _Plan(
            passes=self._fourier.passes,
            twiddles=self._fourier.twiddles,
            centre=self.count // 2,
            untaper=_untaper(self.count, self._size),
            gains=np.ones((1, *self.model_shape[1:]), np.float32) if gains is None else gains,
            wavenumbers=positions * _step(moveouts) * frequencies[0],
            drifts=drifts,
            widths=widths,
            margin=int(widths.max()),
            turns=np.exp(-2j * np.pi * delays * step_hz * EIGHT).astype(np.complex64),
        )
        self._cells = np.arange(-self._plan.margin, self._size + self._plan.margin + 1) % self._size
        self._rows = self._fourier.forward[self._cells]
        self._terms = self._fourier.inverse[(np.arange(padded(self.count)) - self._plan.centre) % self._size]

    def forward(self, model: np.ndarray) -> np.ndarray:
        return self._to_data(model, _NOTHING, aligned(*self.data_shape))

    def residual(self, model: np.ndarray, data: np.ndarray, out: np.ndarray) -> np.ndarray:
        """`data` less the `forward` of the model, in the same pass."""
        self._check(model, data)
        return self._to_data(model, data, out)

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        return self._to_model(data, 1, False, aligned(*self.model_shape))

    def add_adjoint(self, data: np.ndarray, scale: float, model: np.ndarray) -> None:
        """Add that multiple of the `adjoint` to the model, in the same pass."""
        self._to_model(data, scale, True, model)

    def _to_data(self, model: np.ndarray, minuend: np.ndarray, data: np.ndarray) -> np.ndarray:
        self._check(model, data)
        _forward(model, self._plan, self._rows, self._phases.copy(), new_strip(self._size), minuend, data)
        return data

    def _to_model(self, data: np.ndarray, scale: float, adding: bool, model: np.ndarray) -> np.ndarray:
        self._check(model, data)
        phases = self._phases * np.float32(scale)
        _adjoint(data, self._plan, self._cells, self._terms, phases, new_strip(self._size), adding, model)
        return model

    def balance(self) -> np.ndarray:
        """Frequencies x traces: weights with which the adjoint is nearly the inverse, less for traces that crowd."""
        crowding = np.empty((self._frequencies, self.traces), np.float32)
        counts, cells = np.empty(self.count * _CROWD_CELLS + EIGHT, np.float32), np.empty(self.traces, np.uint32)
        _count_crowding(self._plan.wavenumbers, self._plan.drifts, _CROWD_WEIGHTS, counts, cells, crowding)
        return np.float32(1 / self.count) / crowding

    def _check(self, model: np.ndarray, data: np.ndarray) -> None:
        if (model.shape, data.shape) != (self.model_shape, self.data_shape):
            raise ValueError("the model or the data does not fit the operator")


def _step(values: np.ndarray) -> float:
    return float(values[-1] - values[0]) / max(len(values) - 1, 1)


@lru_cache(maxsize=16)
def _untaper(count: int, size: int) -> np.ndarray:
    """The interpolator tapers the model by its own Fourier transform, which is divided out beforehand."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    bell = np.polynomial.polynomial.polyval(_REACH**2 * (1 - nodes**2), (0, *_BELL, 1))
    taper = np.cos(2 * np.pi * np.outer((np.arange(count) - count // 2) / size, _REACH * nodes)) @ (bell * weights)
    return np.pad(1 / (_REACH * taper), (0, -count % EIGHT)).astype(np.float32)


@compiled
def _bell(distances: Any) -> Any:
    inside = larger(_REACH**2 - distances * distances, 0)
    return inside * (_BELL[0] + inside * (_BELL[1] + inside * (_BELL[2] + inside)))


@compiled
def _first_cell(wavenumber: float, drift: float, size: int) -> tuple[int, Any]:
    """The first cell that any of eight frequencies reads, and its distance from each one's wavenumber."""
    place, drift = (wavenumber - np.floor(wavenumber)) * size, drift * size
    cell = np.floor(place + min((EIGHT - 1) * drift, 0.0) - _REACH) + 1
    return int(cell), (cell - place) - load(LANES, 0) * drift


@compiled
def _forward(
    model: np.ndarray,
    plan: _Plan,
    rows: np.ndarray,
    phases: np.ndarray,
    grid: np.ndarray,
    minuend: np.ndarray,
    data: np.ndarray,
) -> None:
    """If there is a `minuend`, the result is taken from that."""
    passes, twiddles, centre, untaper, gains, wavenumbers, drifts, widths, margin, turns = plan
    size, moveouts, traces = len(twiddles), len(untaper), len(turns)
    for strip in range(len(model)):
        for moveout in range(moveouts):
            gain = load(gains, min(strip, len(gains) - 1) * moveouts + moveout) * untaper[moveout]
            cell = moveout - centre + (size if moveout < centre else 0)
            store(grid, cell, load(model, strip * moveouts + moveout) * gain)
        for cell in range(moveouts - centre, size - centre):
            store(grid, cell, 0j)
        transform(grid, passes, twiddles)
        for trace in range(traces):
            cell, distances = _first_cell(wavenumbers[trace] + EIGHT * strip * drifts[trace], drifts[trace], size)
            total = copies(0j)
            for tap in range(widths[trace]):
                total += load(grid, rows[np.uint64(margin + cell + tap)]) * _bell(distances)
                distances += 1
            place, value = strip * traces + trace, total * load(phases, trace)
            store(data, place, load(minuend, place) - value if len(minuend) else value)
            store(phases, trace, load(phases, trace) * turns[trace])


@compiled
def _adjoint(
    data: np.ndarray,
    plan: _Plan,
    cells: np.ndarray,
    terms: np.ndarray,
    phases: np.ndarray,
    grid: np.ndarray,
    adding: bool,
    model: np.ndarray,
) -> None:
    passes, twiddles, _, untaper, gains, wavenumbers, drifts, widths, margin, turns = plan
    size, moveouts, traces = len(twiddles), len(untaper), len(turns)
    for strip in range(len(model)):
        for cell in range(size):
            store(grid, cell, 0j)
        for trace in range(traces):
            cell, distances = _first_cell(wavenumbers[trace] + EIGHT * strip * drifts[trace], drifts[trace], size)
            value = load(data, strip * traces + trace) * conjugate(load(phases, trace))
            store(phases, trace, load(phases, trace) * turns[trace])
            for tap in range(widths[trace]):
                row = cells[np.uint64(margin + cell + tap)]
                store(grid, row, load(grid, row) + value * _bell(distances))
                distances += 1
        transform(grid, passes, twiddles)
        for moveout in range(moveouts):
            gain = load(gains, min(strip, len(gains) - 1) * moveouts + moveout) * untaper[moveout]
            place, value = strip * moveouts + moveout, load(grid, terms[moveout]) * gain
            store(model, place, load(model, place) + value if adding else value)


@compiled
def _count_crowding(
    wavenumbers: np.ndarray,
    drifts: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
    cells: np.ndarray,
    crowding: np.ndarray,
) -> None:
    """How many traces lie within one resolved wavenumber of each, aliases included, under a triangular weight."""
    size, lead = len(counts) - EIGHT, _CROWD_CELLS - 1
    for row in range(len(crowding)):
        for cell in range(len(counts)):
            counts[cell] = 0
        for trace in range(len(cells)):
            wavenumber = wavenumbers[trace] + row * drifts[trace]
            cells[trace] = min(np.int32((wavenumber - np.floor(wavenumber)) * size), size - 1)
        for trace in range(len(cells)):
            counts[cells[trace] + np.uint32(lead)] += np.float32(1)
        for cell in range(lead):  # wavenumbers run round a circle
            counts[cell], counts[size + lead + cell] = counts[size + cell], counts[lead + cell]
        for trace in range(len(cells)):
            crowding[row, trace] = dot8(weights, 0, counts, cells[trace])
