"""Traces to their spectra, times a filter's, and back, in one loop that keeps eight traces in the processor's cache.

As in `tiles.RealTransform`, pairs of samples are taken as complex numbers z, whose FFT, Z, gives the spectrum X. Here
that runs up to Nyquist, and is never stored. The way back may have another length, which resamples the traces.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisflow.kernels.compiled import compiled, read_only
from seisflow.kernels.octets import EIGHT, aligned, conjugate, copy16, load, multiply16, prefetch, store, transpose
from seisflow.kernels.signal.tiles import fourier, mix_table, mixed, new_strip, transform

_RUN = 2 * EIGHT  # samples of each trace that become eight rows of a strip


class _Way(NamedTuple):
    """The tables for one of the two transforms."""

    passes: np.ndarray
    twiddles: np.ndarray
    rows: np.ndarray  # that hold Z(k) after it, for k from 0 to h
    mix: np.ndarray  # a(k)


def convolve(
    samples: np.ndarray, spectrum: np.ndarray, length: int, new_length: int, ns: int, scalars: ArrayLike = 1
) -> np.ndarray:
    """The first `ns` samples of irfft(rfft(samples * scalars, length) * spectrum, new_length).

    The spectrum is zero beyond its end. Both lengths are even, and have no prime factors but 2, 3 and 5. The `scalars`
    are the same for every trace.
    """
    if ns > new_length or len(spectrum) > min(length, new_length) // 2 + 1:
        raise ValueError("the transforms are too short")
    half, longest = new_length // 2, max(length, new_length) // 2
    gains = np.zeros(half + 1, np.complex64)
    gains[: len(spectrum)] = spectrum / half
    scalars = np.full((1, samples.shape[1]), scalars, np.float32)[0]
    samples = read_only(samples[:, :length])
    result = np.empty((len(samples), ns), np.float32)
    room = new_strip(longest), new_strip(longest), aligned(EIGHT, _RUN, dtype=np.float32)
    _convolve(samples, scalars, gains, _way(length // 2), _way(half), *room, result)
    return result


@lru_cache(maxsize=32)
def _way(half: int) -> _Way:
    tables = fourier(half)
    return _Way(tables.passes, tables.twiddles, tables.forward[np.arange(half + 1) % half], mix_table(half))


@compiled
def _convolve(
    samples: np.ndarray,
    scalars: np.ndarray,
    gains: np.ndarray,
    there: _Way,
    back: _Way,
    pairs: np.ndarray,
    filtered: np.ndarray,
    tile: np.ndarray,
    result: np.ndarray,
) -> None:
    """`pairs` and `filtered` are strips for z, and `tile` holds a run of samples from each of eight traces."""
    half, new_half = len(there.twiddles), len(back.twiddles)
    for first in range(0, len(samples), EIGHT):
        _take_traces(samples, scalars, first, tile, pairs, half)
        transform(pairs, there.passes, there.twiddles)
        for low in range(new_half // 2 + 1):
            for line in range(2 * low, 2 * low + 2):  # meanwhile, the next traces and the place for these
                prefetch(samples, (first + EIGHT) * samples.shape[1] // _RUN + line)
                prefetch(result, first * result.shape[1] // _RUN + line)
            high = np.uint64(new_half - low)
            x, mirror = _term(pairs, there, low) * gains[low], _term(pairs, there, new_half - low) * gains[high]
            if low == 0:  # in a real trace these two are real
                x, mirror = (x + conjugate(x)) * 0.5, (mirror + conjugate(mirror)) * 0.5
            # Z*, for the transform of the conjugates is the conjugate of the inverse transform.
            store(filtered, low, mixed(conjugate(x), conjugate(mirror), back.mix[low]))
            store(filtered, high, mixed(conjugate(mirror), conjugate(x), back.mix[high]))
        transform(filtered, back.passes, back.twiddles)
        _put_traces(filtered, back.rows, tile, result, first)


@compiled
def _term(pairs: np.ndarray, way: _Way, number: int) -> Any:
    """X(k) from the transformed strip. The last stands for any beyond it."""
    half = len(way.twiddles)
    k = min(number, half)
    term, opposite = load(pairs, way.rows[np.uint64(k)]), load(pairs, way.rows[np.uint64(half - k)])
    return mixed(term, opposite, way.mix[np.uint64(k)])


@compiled
def _take_traces(
    samples: np.ndarray, scalars: np.ndarray, first: int, tile: np.ndarray, pairs: np.ndarray, half: int
) -> None:
    """Eight traces from `first` become the strip's columns, padded to `half` rows. The last stands for any beyond."""
    last, ns = len(samples) - 1, samples.shape[1]
    runs = ns // _RUN
    for run in range(runs):
        for line in range(EIGHT):
            multiply16(samples, min(first + line, last) * ns + _RUN * run, scalars, _RUN * run, tile, _RUN * line)
        transpose(tile, 0, 1, pairs, EIGHT * run, 1)
    for line in range(EIGHT):
        for place in range(_RUN):
            sample = _RUN * runs + place
            tile[line, place] = samples[min(first + line, last), sample] * scalars[sample] if sample < ns else 0
    transpose(tile, 0, 1, pairs, EIGHT * runs, 1)
    for row in range(EIGHT * (runs + 1), half):
        store(pairs, row, 0j)


@compiled
def _put_traces(pairs: np.ndarray, rows: np.ndarray, tile: np.ndarray, result: np.ndarray, first: int) -> None:
    """The conjugates of the strip's columns, read in the order of `rows`, become the traces from `first`."""
    count, ns, spare = min(EIGHT, len(result) - first), result.shape[1], len(pairs) - EIGHT
    for start in range(0, ns, _RUN):
        for row in range(EIGHT):
            store(pairs, spare + row, conjugate(load(pairs, rows[np.uint64(min(start // 2 + row, len(rows) - 1))])))
        transpose(pairs, spare, 1, tile, 0, 1)
        for line in range(count):
            if start + _RUN <= ns:
                copy16(tile, _RUN * line, result, (first + line) * ns + start)
            else:
                for sample in range(start, ns):
                    result[first + line, sample] = tile[line, sample - start]
