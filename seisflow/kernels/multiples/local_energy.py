"""The energy of traces, averaged over small cells of samples and then over their neighbourhoods."""

import numpy as np

from seisflow.kernels.compiled import compiled

CELL = 4  # samples


@compiled
def cell_energy(traces: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Traces x cells: the mean square, counting only where `data` is not muted."""
    count, ns = traces.shape
    energy = np.empty((count, (ns + CELL - 1) // CELL), np.float32)
    squares = np.zeros(CELL * energy.shape[1], np.float32)
    for trace in range(count):
        for sample in range(ns):
            squares[sample] = traces[trace, sample] ** 2 * np.float32(data[trace, sample] != 0)
        for cell in range(energy.shape[1]):
            total = np.float32(0)
            for sample in range(CELL):
                total += squares[CELL * cell + sample]
            energy[trace, cell] = total * np.float32(1 / CELL)
    return energy


@compiled
def smoothed(energy: np.ndarray, half_traces: int, half_cells: int) -> np.ndarray:
    """The mean over that many on either side. The outer traces are repeated, and the first and last cells mirrored."""
    count, cells = energy.shape
    half = min(half_cells, cells)
    result, row = np.empty((count, cells), np.float32), np.empty(cells + 2 * half, np.float32)
    totals = np.zeros(len(row) + 1)  # in double precision, since the energy may fall by 100 dB along a trace
    inner, later, share = row[half:], totals[2 * half + 1 :], 1 / ((2 * half_traces + 1) * (2 * half + 1))
    for trace in range(count):
        for cell in range(cells):
            inner[cell] = 0
        for neighbour in range(trace - half_traces, trace + half_traces + 1):
            source = energy[min(max(neighbour, 0), count - 1)]
            for cell in range(cells):
                inner[cell] += source[cell]
        for cell in range(half):
            row[half - 1 - cell], inner[cells + cell] = inner[cell], inner[cells - 1 - cell]
        total = 0.0
        for cell in range(len(row)):
            total += row[cell]
            totals[cell + 1] = total
        for cell in range(cells):
            result[trace, cell] = (later[cell] - totals[cell]) * share
    return result
