"""Short multichannel filters that vary across a gather, by weighted least squares.

With L the matrix whose columns are the models shifted by each lag and to each neighbouring trace, W the weights and y
the target, a window's filter f solves

    (L' W^2 L + damping) f = L' W^2 y

The gather is cut into tiles. Windows overlap by half, so each is two tiles by two, and a tile's products serve four
windows. Each filter belongs to the corner in its window's middle, and they are blended linearly in between.
"""

from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.multiples.local_energy import CELL

_BATCH = 1024  # rows of W L that are multiplied at once, while they are in the processor's cache


class Size(NamedTuple):
    traces: int
    samples: int


class Shifted(NamedTuple):
    """The columns of L, in order of model, neighbour and lag."""

    padded: np.ndarray  # models x traces x samples, with the outer traces repeated and zeros at either end
    neighbours: int
    lags: int

    @classmethod
    def of(cls, models: np.ndarray, half: Size) -> "Shifted":
        """For filters that reach that far on either side."""
        _, count, ns = models.shape
        padded = np.empty((len(models), count + 2 * half.traces, ns + 2 * half.samples), np.float32)
        padded[..., : half.samples] = padded[..., half.samples + ns :] = 0
        inner = padded[..., half.samples : half.samples + ns]
        inner[:, half.traces : half.traces + count] = models
        inner[:, : half.traces], inner[:, half.traces + count :] = models[:, :1], models[:, -1:]
        return cls(padded, 2 * half.traces + 1, 2 * half.samples + 1)


class Target(NamedTuple):
    samples: np.ndarray
    fitted: np.ndarray  # true for the samples that count
    weights: np.ndarray  # one for each cell of samples


def one_filter(target: Target, models: Shifted, white_noise: float) -> np.ndarray:
    """For the whole gather: models x (neighbours x lags)."""
    grams = _tile_grams(target, models, Size(1, target.samples.shape[1]))
    return _solved(grams.sum((0, 1), float), white_noise, 0).reshape(len(models.padded), -1)


def windowed_fit(target: Target, models: Shifted, tile: Size, white_noise: float, damping: float) -> np.ndarray:
    """The models, filtered in each window to fit the target."""
    grams = np.pad(_tile_grams(target, models, tile), ((1, 1), (1, 1), (0, 0), (0, 0)))
    grams = grams[1:] + grams[:-1]
    filters = _solved(grams[:, 1:] + grams[:, :-1], white_noise, damping)
    return _apply_filters(models, np.ascontiguousarray(filters, np.float32), tile)


def _solved(grams: np.ndarray, white_noise: float, damping: float) -> np.ndarray:
    """Filters from the upper triangles of Gram matrices whose last column belongs to the target."""
    upper = grams[..., :-1, :-1]
    normal = np.where(np.tri(upper.shape[-1], dtype=bool), upper.swapaxes(-1, -2), upper).astype(float)
    diagonal = np.einsum("...ii->...i", normal)
    diagonal += white_noise * diagonal.mean(axis=-1, keepdims=True) + damping + 1e-30
    return np.linalg.solve(normal, grams[..., :-1, -1:])[..., 0]


@compiled
def _tile_grams(target: Target, models: Shifted, tile: Size) -> np.ndarray:
    """In each tile, the products of the columns of W (L y) with each other. Only the upper triangle is valid."""
    count, ns = target.samples.shape
    size = len(models.padded) * models.neighbours * models.lags + 1
    even = size + size % 2
    grams = np.zeros((-(-count // tile.traces), -(-ns // tile.samples), even, even), np.float32)
    columns, weights = np.zeros((even, _BATCH), np.float32), np.empty(_BATCH, np.float32)
    for across in range(grams.shape[0]):
        for down in range(grams.shape[1]):
            trace, last_trace = across * tile.traces, min((across + 1) * tile.traces, count)
            top, bottom = down * tile.samples, min((down + 1) * tile.samples, ns)
            start = top
            while trace < last_trace:
                filled = 0
                while trace < last_trace and filled + min(bottom - start, _BATCH) <= _BATCH:
                    length = min(bottom - start, _BATCH)
                    filled += _add_rows(target, models, trace, start, length, weights, columns, filled)
                    trace, start = (trace + 1, top) if start + length == bottom else (trace, start + length)
                _add_products(columns, filled, grams[across, down])
    return grams[:, :, :size, :size]


@compiled
def _add_rows(
    target: Target,
    models: Shifted,
    trace: int,
    start: int,
    length: int,
    weights: np.ndarray,
    columns: np.ndarray,
    filled: int,
) -> int:
    """Put a run of one trace's samples after those `filled`. Returns how many, which is none if all are muted."""
    first, place, fitted = np.uint64(start), np.uint64(filled), 0
    for i in range(np.uint64(length)):
        fitted += target.fitted[trace, first + i]
    if not fitted:
        return 0
    for i in range(np.uint64(length)):
        weights[i] = target.weights[trace, (first + i) // np.uint64(CELL)]
    for i in range(np.uint64(length)):
        weights[i] *= np.float32(target.fitted[trace, first + i])
    column = 0
    for model in range(len(models.padded)):
        for neighbour in range(trace, trace + models.neighbours):
            for lag in range(models.lags):
                source = np.uint64(start + models.lags - 1 - lag)
                for i in range(np.uint64(length)):
                    columns[column, place + i] = models.padded[model, neighbour, source + i] * weights[i]
                column += 1
    for i in range(np.uint64(length)):
        columns[column, place + i] = target.samples[trace, first + i] * weights[i]
    return length


@compiled
def _add_products(columns: np.ndarray, length: int, gram: np.ndarray) -> None:
    """Two columns by two. For so few, BLAS spends most of its time in rearranging them."""
    for first in range(len(columns) // 2):
        for second in range(first, len(columns) // 2):
            a, b, c, d = 2 * first, 2 * first + 1, 2 * second, 2 * second + 1
            ac = ad = bc = bd = np.float32(0)
            for i in range(length):
                ac += columns[a, i] * columns[c, i]
                ad += columns[a, i] * columns[d, i]
                bc += columns[b, i] * columns[c, i]
                bd += columns[b, i] * columns[d, i]
            gram[a, c] += ac
            gram[a, d] += ad
            gram[b, c] += bc
            gram[b, d] += bd


@compiled
def _apply_filters(models: Shifted, filters: np.ndarray, tile: Size) -> np.ndarray:
    """`filters` is corners across x corners down x columns."""
    count, ns = models.padded.shape[1] - models.neighbours + 1, models.padded.shape[2] - models.lags + 1
    result, sides = np.zeros((count, ns), np.float32), np.empty((2, ns), np.float32)
    for across in range(len(filters) - 1):
        for column in range(filters.shape[2]):
            for side in range(2):
                _blend_down(filters[across + side], column, tile.samples, sides[side])
            model, neighbour = divmod(column // models.lags, models.neighbours)
            source = np.uint64(models.lags - 1 - column % models.lags)
            for trace in range(across * tile.traces, min((across + 1) * tile.traces, count)):
                share = np.float32((trace % tile.traces + 0.5) / tile.traces)
                for i in range(np.uint64(ns)):
                    tap = sides[0, i] + share * (sides[1, i] - sides[0, i])
                    result[trace, i] += tap * models.padded[model, trace + neighbour, source + i]
    return result


@compiled
def _blend_down(corners: np.ndarray, column: int, step: int, taps: np.ndarray) -> None:
    """One tap at every sample, from its values at the corners, which are `step` samples apart."""
    for down in range(len(corners) - 1):
        top, first = corners[down, column], np.uint64(down * step)
        slope = (corners[down + 1, column] - top) / np.float32(step)
        for i in range(np.uint32(min(step, len(taps) - down * step))):
            taps[first + i] = top + slope * (np.float32(i) + np.float32(0.5))
