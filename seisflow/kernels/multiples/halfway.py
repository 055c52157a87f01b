"""A trace between each two, by Gülünay's (2003) f-k method, which copes with aliased events.

An event at wavenumber k and frequency f might be its alias, at k - 1 cycles a trace, and the two differ in sign half a
trace on. A straight event also lies at (k / 2, f / 2), where it is not aliased, so the power P there says which it is:

    halfway(k, f) = data(k, f) exp(i pi k) (own - alias) / (own + alias)
    own = P(k / 2, f / 2),  alias = P((k - 1) / 2, f / 2)
"""

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.octets import EIGHT, copies, energy, larger, load, store
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.tiles import Fourier, RealTransform, fourier, new_strip, transform
from seisflow.kernels.signal.windows import add_windows, cut_windows, overlapping_windows

_TIME_PAD = 0.25  # of a window
_TRACE_PAD = 8
_PREFERENCE = 1e-4  # of the greatest power at a frequency, given to the gentler dip: it wins where neither shows
_NO_POWER = 1e-30


def halfway_traces(samples: np.ndarray, window: int) -> np.ndarray:
    """Events are taken as straight within `window` samples."""
    count, ns = samples.shape
    starts, tapers = overlapping_windows(ns, window)
    window, scale = tapers.shape[1], float(np.abs(samples).max()) or 1.0
    length, width = fast_length(int(window * (1 + _TIME_PAD))), fast_length(count + _TRACE_PAD)
    panels = (cut_windows(samples, starts, window) * tapers).reshape(-1, window)
    band, halved = (RealTransform(factor * length, 0, length // 2) for factor in (1, 2))
    spectra = band.spectra(panels, 1 / scale)
    shifts = (np.exp(1j * np.pi * np.arange(width) / width) / width).astype(np.complex64)
    tables, powers = (fourier(width), fourier(2 * width)), np.empty((2 * width, EIGHT), np.float32)
    work = new_strip(2 * width), new_strip(width)
    _move_half_a_trace(spectra, halved.spectra(panels, 1 / scale), count, len(starts), shifts, *tables, powers, *work)
    made = band.traces(spectra, len(panels), window, scale).reshape(count, len(starts), window)
    return add_windows(made[:-1], starts, ns)


@compiled
def _move_half_a_trace(
    spectra: np.ndarray,
    halved: np.ndarray,
    traces: int,
    windows: int,
    shifts: np.ndarray,
    across: Fourier,
    finer: Fourier,
    powers: np.ndarray,
    strip: np.ndarray,
    moved: np.ndarray,
) -> None:
    """In place. `halved` are the spectra at half of each frequency. The rows of both are traces x windows."""
    width = len(shifts)
    for number in range(len(spectra)):
        for window in range(windows):
            first, greatest = number * spectra.shape[1] + window, copies(0.0)
            _to_wavenumbers(halved, first, windows, traces, finer, strip)
            for k in range(2 * width):
                store(powers, k, energy(load(strip, finer.forward[k])) + _NO_POWER)
                greatest = larger(greatest, load(powers, k))
            _to_wavenumbers(spectra, first, windows, traces, across, strip)
            for k in range(width):
                own = load(powers, k) + greatest * (_PREFERENCE if 2 * k < width else 0.0)
                alias = load(powers, width + k) + greatest * (_PREFERENCE if 2 * k > width else 0.0)
                store(moved, k, load(strip, across.forward[k]) * shifts[k] * ((own - alias) / (own + alias)))
            transform(moved, across.passes, across.twiddles)
            for trace in range(traces):
                store(spectra, first + trace * windows, load(moved, across.inverse[trace]))


@compiled
def _to_wavenumbers(tiles: np.ndarray, first: int, step: int, traces: int, tables: Fourier, strip: np.ndarray) -> None:
    for trace in range(traces):
        store(strip, trace, load(tiles, first + trace * step))
    for row in range(traces, len(tables.twiddles)):
        store(strip, row, 0j)
    transform(strip, tables.passes, tables.twiddles)
