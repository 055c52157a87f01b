"""Fourier transforms of eight rows at once, for loops that work on a panel while it is in the processor's cache.

A matrix is *tiled* as strips x rows x 8: a strip is eight of its columns, and both sizes are padded with zeros. A
loop takes one strip, or eight rows transposed into a strip, through a transform, its own work and a transform back.
A library's FFT would need a pass through memory for each of those, and SciPy's uses only the narrowest vectors.

The transform is Cooley and Tukey's (1965), in place, by decimation in frequency.
"""

from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.octets import EIGHT, aligned, conjugate, load, padded, prefetch, store, times_i, transpose

_CACHED_ROWS = 512  # a block of 32 kB is finished before the next is begun, while it is in the nearest cache
_SIN_THIRD = np.sin(2 * np.pi / 3)
_COS_FIFTH, _COS_TWO_FIFTHS = np.cos(2 * np.pi / 5), np.cos(4 * np.pi / 5)
_SIN_FIFTH, _SIN_TWO_FIFTHS = np.sin(2 * np.pi / 5), np.sin(4 * np.pi / 5)


def tiled(matrix: np.ndarray, dtype: type = np.complex64) -> np.ndarray:
    rows, columns = matrix.shape
    whole, rest = divmod(columns, EIGHT)
    tiles = aligned(padded(columns) // EIGHT, padded(rows), EIGHT, dtype=dtype)
    tiles[whole:] = tiles[:, rows:] = 0
    tiles[:whole, :rows] = matrix[:, : columns - rest].reshape(rows, whole, EIGHT).transpose(1, 0, 2)
    tiles[whole:, :rows, :rest] = matrix[:, columns - rest :]
    return tiles


def new_strip(rows: int) -> np.ndarray:
    """Zeros, with eight spare rows at the end through which `put_rows` passes its tiles."""
    strip = aligned(padded(rows) + EIGHT, EIGHT)
    strip[:] = 0
    return strip


class Fourier(NamedTuple):
    """The tables of an FFT, which leaves its result out of order. Those of rows go on round to a whole octet."""

    passes: np.ndarray
    twiddles: np.ndarray
    forward: np.ndarray  # the row that holds each term of the transform
    inverse: np.ndarray  # and each term of the inverse transform, times the length


@lru_cache(maxsize=64)
def fourier(length: int) -> Fourier:
    """For a length whose only prime factors are 2, 3 and 5."""
    radices, span, digits = [], length, np.arange(length)
    rows = np.zeros(length, np.int64)
    while span > 1:
        odd_two = span % 2 == 0 and (span & -span).bit_length() % 2 == 0  # goes before the fours, which end cheaply
        radix = next((radix for radix in (5, 3, 2 if odd_two else 4) if span % radix == 0), 0)
        if not radix:
            raise ValueError(f"no FFT of length {length}")
        radices.append(radix)
        span //= radix
        rows += digits % radix * span
        digits //= radix
    twiddles = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    passes, terms = np.array(_passes(radices, 0, length, 1), np.int64).reshape(-1, 4), np.arange(padded(length))
    return Fourier(passes, twiddles, rows[terms % length], rows[-terms % length])


def _passes(radices: list[int], start: int, size: int, blocks: int) -> list[tuple[int, int, int, int]]:
    """Each splits `blocks` blocks, from row `start` on, into `radix` parts of `span` rows."""
    if not radices:
        return []
    radix, *rest = radices
    span = size // radix
    if size * blocks <= _CACHED_ROWS:
        return [(radix, start, span, blocks), *_passes(rest, start, span, blocks * radix)]
    parts = (_passes(rest, start + part * span, span, 1) for part in range(radix))
    return [(radix, start, span, blocks), *chain.from_iterable(parts)]


@compiled
def transform(strip: np.ndarray, passes: np.ndarray, twiddles: np.ndarray) -> None:
    for number in range(len(passes)):
        radix, start, span, blocks = passes[number, 0], passes[number, 1], passes[number, 2], passes[number, 3]
        size = radix * span
        if size == 4:
            for block in range(blocks):
                _four_points(strip, start + block * size, 1, 1.0, 1.0, 1.0)
            continue
        stride = np.uint64(len(twiddles)) // np.uint64(size)
        for first in range(span):
            row, turn = start + first, np.uint64(first) * stride
            w1 = twiddles[turn]
            if radix == 2:
                for block in range(blocks):
                    _two_points(strip, row + block * size, span, w1)
                continue
            w2 = twiddles[turn + turn]
            if radix == 3:
                for block in range(blocks):
                    _three_points(strip, row + block * size, span, w1, w2)
                continue
            w3 = twiddles[turn + turn + turn]
            if radix == 4:
                for block in range(blocks):
                    _four_points(strip, row + block * size, span, w1, w2, w3)
                continue
            w4 = twiddles[turn + turn + turn + turn]
            for block in range(blocks):
                _five_points(strip, row + block * size, span, w1, w2, w3, w4)


@compiled
def _two_points(strip: np.ndarray, row: int, span: int, w1: complex) -> None:
    a, b = load(strip, row), load(strip, row + span)
    store(strip, row, a + b)
    store(strip, row + span, (a - b) * w1)


@compiled
def _three_points(strip: np.ndarray, row: int, span: int, w1: complex, w2: complex) -> None:
    a, b, c = load(strip, row), load(strip, row + span), load(strip, row + 2 * span)
    even, odd = a - (b + c) * 0.5, times_i(b - c) * _SIN_THIRD
    store(strip, row, a + (b + c))
    store(strip, row + span, (even - odd) * w1)
    store(strip, row + 2 * span, (even + odd) * w2)


@compiled
def _four_points(strip: np.ndarray, row: int, span: int, w1: complex, w2: complex, w3: complex) -> None:
    a, b, c, d = load(strip, row), load(strip, row + span), load(strip, row + 2 * span), load(strip, row + 3 * span)
    even, odd = a - c, times_i(b - d)
    store(strip, row, (a + c) + (b + d))
    store(strip, row + span, (even - odd) * w1)
    store(strip, row + 2 * span, ((a + c) - (b + d)) * w2)
    store(strip, row + 3 * span, (even + odd) * w3)


@compiled
def _five_points(strip: np.ndarray, row: int, span: int, w1: complex, w2: complex, w3: complex, w4: complex) -> None:
    a, b, c = load(strip, row), load(strip, row + span), load(strip, row + 2 * span)
    d, e = load(strip, row + 3 * span), load(strip, row + 4 * span)
    outer, inner, outer_gap, inner_gap = b + e, c + d, times_i(b - e), times_i(c - d)
    store(strip, row, a + outer + inner)
    even, odd = a + outer * _COS_FIFTH + inner * _COS_TWO_FIFTHS, outer_gap * _SIN_FIFTH + inner_gap * _SIN_TWO_FIFTHS
    store(strip, row + span, (even - odd) * w1)
    store(strip, row + 4 * span, (even + odd) * w4)
    even, odd = a + outer * _COS_TWO_FIFTHS + inner * _COS_FIFTH, outer_gap * _SIN_TWO_FIFTHS - inner_gap * _SIN_FIFTH
    store(strip, row + 2 * span, (even - odd) * w2)
    store(strip, row + 3 * span, (even + odd) * w3)


@compiled
def take_rows(tiles: np.ndarray, group: int, count: int, strip: np.ndarray, first: int) -> None:
    """That group of eight rows becomes the strip's columns: `count` terms from row `first`, and zeros elsewhere."""
    for number in range(len(tiles)):
        transpose(tiles, number * tiles.shape[1] + EIGHT * group, 1, strip, first + EIGHT * number, 1)
    for row in range(first):
        store(strip, row, 0j)
    for row in range(first + count, len(strip)):
        store(strip, row, 0j)


@compiled
def prefetch_rows(tiles: np.ndarray, group: int, term: int) -> None:
    """Called for every term during other work, this has a group of rows in the cache by the time it is taken."""
    prefetch(tiles, (term >> 3) * tiles.shape[1] + EIGHT * group + (term & 7))


@compiled
def put_rows(strip: np.ndarray, order: np.ndarray, tiles: np.ndarray, group: int) -> None:
    """The strip's columns, read in that order, become a group of eight rows."""
    spare = len(strip) - EIGHT
    for number in range(len(tiles)):
        for row in range(EIGHT):
            store(strip, spare + row, load(strip, order[np.uint64(EIGHT * number + row)]))
        transpose(strip, spare, 1, tiles, number * tiles.shape[1] + EIGHT * group, 1)


class RealTransform:
    """Between traces and their spectra, tiled as traces x the `count` frequencies from number `first`.

    Pairs of samples are taken as complex numbers z, so the FFT has half the `length`, h. With Z its result,
    X(k) = Z*(h - k) + a(k) (Z(k) - Z*(h - k)), where a(k) = (1 - i exp(-i pi k / h)) / 2. The band ends below Nyquist.
    """

    def __init__(self, length: int, first: int, count: int) -> None:
        if length % 2 or first + count > length // 2:
            raise ValueError("the length must be even, and the band below Nyquist")
        self.length, self.first, self.count = length, first, count
        self._fourier, self._mix = fourier(length // 2), mix_table(length // 2)

    def spectra(self, samples: np.ndarray, scales: np.ndarray | float = 1) -> np.ndarray:
        """Of traces that are no longer than the transform, each times its scale."""
        tiles = aligned(padded(self.count) // EIGHT, padded(len(samples)), EIGHT)
        samples = np.ascontiguousarray(samples[:, : self.length], np.float32)
        _to_spectra(samples, np.full(len(samples), scales, np.float32), self._job(), tiles)
        return tiles

    def traces(self, tiles: np.ndarray, count: int, ns: int, scales: np.ndarray | float = 1) -> np.ndarray:
        """The first `ns` samples of `count` traces, each times its scale."""
        if tiles.shape[:2] != (padded(self.count) // EIGHT, padded(count)) or ns > self.length:
            raise ValueError("the spectra do not fit the transform")
        samples = np.empty((count, ns), np.float32)
        _to_traces(tiles, np.full(count, scales, np.float32) / np.float32(self.length // 2), self._job(), samples)
        return samples

    def _job(self) -> "_Job":
        half = self.length // 2
        lines = new_strip(half).view(np.float32).reshape(EIGHT, -1)
        return _Job(*self._fourier, self._mix, self.first, self.count, lines, new_strip(half), new_strip(half))


class _Job(NamedTuple):
    passes: np.ndarray
    twiddles: np.ndarray
    forward: np.ndarray
    inverse: np.ndarray
    mix: np.ndarray
    first: int
    count: int  # type: ignore[assignment]
    lines: np.ndarray  # eight traces, padded
    pairs: np.ndarray  # a strip of their pairs of samples
    terms: np.ndarray  # a strip of their spectra


@lru_cache(maxsize=16)
def mix_table(half: int) -> np.ndarray:
    """a(k) of `RealTransform`, from 0 to h."""
    return (0.5 - 0.5j * np.exp(-1j * np.pi * np.arange(half + 1) / half)).astype(np.complex64)


@compiled
def mixed(term: Any, opposite: Any, weight: complex) -> Any:
    """X(k) from Z(k), Z(h - k) and a(k); or Z(k) from X(k), X(h - k) and a*(k)."""
    mirror = conjugate(opposite)
    return mirror + (term - mirror) * weight


@compiled
def _to_spectra(samples: np.ndarray, scales: np.ndarray, job: _Job, tiles: np.ndarray) -> None:
    passes, twiddles, forward, inverse, mix, first, count, lines, pairs, terms = job
    width = len(pairs) // EIGHT
    for group in range(tiles.shape[1] // EIGHT):
        for line in range(EIGHT):
            trace = np.uint64(min(EIGHT * group + line, len(samples) - 1))
            scale = scales[trace] if EIGHT * group + line < len(samples) else np.float32(0)
            for sample in range(samples.shape[1]):
                lines[line, sample] = samples[trace, sample] * scale
        for number in range(width):
            transpose(lines, number, width, pairs, EIGHT * number, 1)
        transform(pairs, passes, twiddles)
        for number in range(len(tiles)):
            for row in range(EIGHT):
                term = np.uint64(first + EIGHT * number + row)
                if EIGHT * number + row < count:
                    store(terms, row, mixed(load(pairs, forward[term]), load(pairs, inverse[term]), mix[term]))
                else:
                    store(terms, row, 0j)
            transpose(terms, 0, 1, tiles, number * tiles.shape[1] + EIGHT * group, 1)


@compiled
def _to_traces(tiles: np.ndarray, scales: np.ndarray, job: _Job, samples: np.ndarray) -> None:
    passes, twiddles, _, inverse, mix, first, count, lines, pairs, terms = job
    width, half = len(pairs) // EIGHT, len(twiddles)
    for group in range(tiles.shape[1] // EIGHT):
        take_rows(tiles, group, count, terms, first)
        for term in range(half):
            store(pairs, term, mixed(load(terms, term), load(terms, half - term), mix[term].conjugate()))
        transform(pairs, passes, twiddles)
        for number in range((samples.shape[1] - 1) // (2 * EIGHT) + 1):
            for row in range(EIGHT):
                store(terms, row, load(pairs, inverse[np.uint64(EIGHT * number + row)]))
            transpose(terms, 0, 1, lines, number, width)
        for line in range(min(EIGHT, len(samples) - EIGHT * group)):
            trace = np.uint64(EIGHT * group + line)
            scale = scales[trace]
            for sample in range(samples.shape[1]):
                samples[trace, sample] = lines[line, sample] * scale
