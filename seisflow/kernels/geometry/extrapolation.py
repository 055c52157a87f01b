"""Events carried into holes and past the ends of a spread or a record by linear prediction, since a cut diffracts."""

import numpy as np
from scipy import fft

from seisflow.core.offsets import group_interval
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.windows import cosine_ramp

ORDER = 8  # of the prediction filter, and so the number of events that it can follow
_DESIGN_ORDERS = 4  # the rows that a filter is designed on, over its order
_REFINEMENTS = 2  # passes over the holes, since each is filled from rows that include the others
_WHITE_NOISE = 1e-4  # of the zero lag
_EVEN = 0.2  # of the usual step: how far a step may differ from it


def predicted(values: np.ndarray, count: int, order: int = ORDER) -> np.ndarray:
    """The next rows of each column, by Burg's method (1975), whose filters are stable.

    Each order takes the reflection coefficient -2 sum(f b*) / sum(|f|^2 + |b|^2), which leaves the least power in the
    forward and backward errors f and b.
    """
    known = values[-_DESIGN_ORDERS * order :].astype(np.complex128)
    forward, backward, taps = known[1:], known[:-1], np.ones((1, known.shape[1]), complex)
    for _ in range(min(order, len(known) // 2)):
        power = (np.abs(forward) ** 2 + np.abs(backward) ** 2).sum(axis=0)
        reflection = -2 * (forward * backward.conj()).sum(axis=0) / (power + 1e-200)
        taps = np.vstack([taps, np.zeros_like(taps[:1])])
        taps = taps + reflection * taps[::-1].conj()
        forward, backward = (forward + reflection * backward)[1:], (backward + reflection.conj() * forward)[:-1]
    rows = np.vstack([known, np.zeros((count, known.shape[1]))])
    for row in range(len(known), len(rows)):
        rows[row] = -(taps[:0:-1] * rows[row - len(taps) + 1 : row]).sum(axis=0)
    return rows[len(known) :].astype(np.complex64)


def faded(values: np.ndarray, count: int) -> np.ndarray:
    """The next rows, dying away."""
    return predicted(values, count) * cosine_ramp(np.arange(count), count, 0)[:, None]


def filled(spectra: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Rows at all places up to the last. Holes are filled linearly, then by prediction, which follows dips."""
    position = np.interp(np.arange(places[-1] + 1), places, np.arange(len(places)))
    left = np.minimum(position.astype(int), len(places) - 2)
    share = (position - left).astype(np.float32)[:, None]
    grid = spectra[left] * (1 - share) + spectra[left + 1] * share
    holes = np.setdiff1d(np.arange(len(grid)), places)
    for hole in holes:
        sides = [side for side in (grid[:hole], grid[:hole:-1]) if len(side) > 2 * ORDER]
        if sides:
            grid[hole] = np.mean([predicted(side, 1)[0] for side in sides], axis=0)
    for hole in np.tile(holes, _REFINEMENTS):
        grid[hole] = _from_both_sides(grid, places, hole)
    return grid


def _from_both_sides(grid: np.ndarray, places: np.ndarray, hole: int) -> np.ndarray:
    """The Wiener interpolation of a row from the known ones, with the autocorrelation that the rows around it have."""
    rows = np.arange(max(hole - 2 * ORDER, 0), min(hole + 2 * ORDER + 1, len(grid)))
    near = places[np.abs(places - hole) <= ORDER]
    if not len(near):
        return np.asarray(grid[hole])
    tapered = grid[rows].astype(np.complex128) * np.hanning(len(rows) + 2)[1:-1, None] ** 2
    lags = fft.ifft(np.abs(fft.fft(tapered, 8 * ORDER, axis=0)) ** 2, axis=0).T
    lags /= lags[:, :1].real + 1e-300
    normal = lags[:, near[:, None] - near] + _WHITE_NOISE * np.eye(len(near))
    return np.asarray((lags[:, hole - near] * np.linalg.solve(normal, grid[near].T[..., None])[..., 0]).sum(axis=1))


def widened_spread(samples: np.ndarray, offsets: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Traces at rising offsets, with `count` more at each end, predicted from the evenly spaced ones there."""
    ns, steps = samples.shape[1], np.diff(offsets)
    step, length = group_interval(np.unique(offsets)), fast_length(ns + ns // 4)
    even, ends = np.abs(steps / step - 1) < _EVEN, []
    for traces, regular in ((samples[::-1], even), (samples, even[::-1])):
        run = min(int(np.argmin(np.append(regular, False))) + 1, _DESIGN_ORDERS * ORDER)
        ends.append(fft.irfft(faded(fft.rfft(traces[-run:], length), count), length)[:, :ns])
    beyond = step * np.arange(1, count + 1)
    return np.vstack([ends[0][::-1], samples, ends[1]]), np.r_[offsets[0] - beyond[::-1], offsets, offsets[-1] + beyond]
