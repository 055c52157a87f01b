"""Low-passed copies of a plane, which the steep parts of a Kirchhoff operator read so as not to alias (Gray, 1992).

Copy n keeps frequencies up to 2^(-n / 2) of Nyquist. Each also has the half derivative sqrt(-i f) that a sum along a
line needs, and is divided by sinc^2, the loss in the linear interpolation with which it will be read.
"""

from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.octets import EIGHT, aligned, load, store
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.tiles import Fourier, fourier, new_strip, transform

COPIES = 8
OVERSAMPLED = 2  # the first copies have twice the samples, so that linear interpolation serves for all
MARGIN = 32  # columns of zeros on either side of a copy: the widest vector

_ROLL_OFF = 0.2  # share of a copy's band over which it is tapered
_RINGING = 16  # samples that a copy's filter may spread an event ahead of itself
_PADDING = 0.125  # of the record, for the half derivative's tail
_TOGETHER = 2 * EIGHT  # traces in an octet: a real filter keeps the real and the imaginary parts apart


class Panel(NamedTuple):
    """The copies one under another, with a row for each time and a column for each trace."""

    values: np.ndarray
    traces: int
    copies: int
    start: int  # the sample at which each copy begins
    length: int


def filtered_copies(plane: np.ndarray, copies: int, earliest: int) -> Panel:
    """A top that is blank, or before the `earliest` sample that will be read, is left out."""
    start = max(int(plane.any(axis=0).argmax()) - _RINGING, min(earliest, plane.shape[1]) - 2 * _RINGING, 0)
    count, length = len(plane), plane.shape[1] - start
    size, octets = fast_length(int(length * (1 + _PADDING)) + _RINGING), -(-count // _TOGETHER)
    factors = np.where(np.arange(copies) < OVERSAMPLED, 2, 1)
    responses = np.array([_response(size, copy, factor) for copy, factor in enumerate(factors)], np.complex64)

    # An odd number of cache lines in a row keeps the rows from competing for the same few places in the cache.
    values = aligned(factors.sum() * length + 1, (octets + 2 * MARGIN // _TOGETHER | 1) * _TOGETHER, dtype=np.float32)
    values[:, :MARGIN] = values[:, MARGIN + octets * _TOGETHER :] = values[-1] = 0
    spectrum, strip, plain, doubled = new_strip(size), new_strip(2 * size), fourier(size), fourier(2 * size)
    for octet in range(octets):
        traces, pairs = plane[octet * _TOGETHER : (octet + 1) * _TOGETHER, start:], spectrum.view(np.float32)
        pairs[:] = 0
        pairs[:length, : len(traces)] = traces.T
        transform(spectrum, plain.passes, plain.twiddles)
        column = MARGIN // _TOGETHER + octet
        _fill_copies(spectrum, responses, plain, doubled, strip, length, values.view(np.complex64), column)
    return Panel(values, count, copies, start, length)


def _response(size: int, copy: int, factor: int) -> np.ndarray:
    """At positive and negative frequencies, in the order of an FFT. The copy has `factor` times the samples."""
    cycles = np.fft.fftfreq(size)
    passed = np.clip((1 - np.abs(cycles) * 2 * 2 ** (copy / 2)) / _ROLL_OFF, 0, 1)
    return np.sqrt(-1j * cycles) * passed / np.sinc(cycles / factor) ** 2 / size


@compiled
def _fill_copies(
    spectrum: np.ndarray,
    responses: np.ndarray,
    plain: Fourier,
    doubled: Fourier,
    strip: np.ndarray,
    length: int,
    values: np.ndarray,
    column: int,
) -> None:
    """From the `spectrum` of an octet of traces, `length` samples of each copy go down that `column` of octets."""
    size, stride, place = responses.shape[1], values.shape[1] // EIGHT, column
    for copy in range(len(responses)):
        tables, factor = (doubled, 2) if copy < OVERSAMPLED else (plain, 1)
        gap = (factor - 1) * size  # between the positive frequencies and the negative
        for term in range(size):
            value = load(spectrum, plain.forward[term]) * responses[copy, term]
            store(strip, term if 2 * term < size else term + gap, value)
        for term in range(size // 2, size // 2 + gap):
            store(strip, term, 0j)
        transform(strip, tables.passes, tables.twiddles)
        for sample in range(factor * length):
            store(values, place, load(strip, tables.inverse[sample]))
            place += stride
