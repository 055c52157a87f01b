"""Between a node's shots and a regular grid of bounce points. Places are rows of one or two coordinates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from seisflow.kernels.signal.sinc import read_at

_TRACES_AT_ONCE, _PAIRS_AT_ONCE = 4096, 2_000_000  # they bound the memory
_HALF_TAPS = 3  # of the Lanczos window
_FASTER = 1.1  # than water: the middle of the slopes that events have


class Pairs(NamedTuple):
    """Shots, and the bounce points within their aperture."""

    shots: np.ndarray
    points: np.ndarray
    distances: np.ndarray  # in cells


def between_shots(
    samples: np.ndarray, shots: np.ndarray, wanted: np.ndarray, node: np.ndarray, metres_a_sample: float
) -> np.ndarray:
    """Traces over an area, each blended from the three shots around it; zero outside them all.

    A node's gather is nearly symmetric about the node. So each trace is first moved to the wanted distance r along the
    slope dt/dr = r / v^2 t of a wave in water, which takes out what would be aliased.
    """
    triangles = Delaunay(shots)
    found = triangles.find_simplex(wanted, tol=1e-6)
    result, times = np.zeros((len(wanted), samples.shape[1]), np.float32), np.arange(samples.shape[1], dtype=np.float32)
    known, new = (np.linalg.norm(places - node, axis=1) / (_FASTER * metres_a_sample) for places in (shots, wanted))
    inside = np.flatnonzero(found >= 0)
    for rows in np.array_split(inside, len(inside) // _TRACES_AT_ONCE + 1):
        maps = triangles.transform[found[rows]]
        two = np.einsum("ijk,ik->ij", maps[:, :2], wanted[rows] - maps[:, 2])
        slopes = np.float32(new[rows, None]) / np.maximum(times, np.float32(new[rows, None] / _FASTER + 1))
        for corners, shares in zip(triangles.simplices[found[rows]].T, (*two.T, 1 - two.sum(axis=1)), strict=True):
            moved = read_at(samples[corners], times + (known[corners] - new[rows]).astype(np.float32)[:, None] * slopes)
            result[rows] += shares.astype(np.float32)[:, None] * moved
    return result


def at_places(spectra: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A grid's spectra (its shape x frequencies) at places given in cells, by Lanczos interpolation."""
    points, weights = np.zeros((len(places), 1), int), np.ones((len(places), 1))
    for along, size in zip(places.T, spectra.shape[:-1], strict=True):
        cells = np.floor(along).astype(int)[:, None] + np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1)
        taps = np.sinc(cells - along[:, None]) * np.sinc((cells - along[:, None]) / _HALF_TAPS)
        points = (points[:, :, None] * size + cells.clip(0, size - 1)[:, None]).reshape(len(places), -1)
        weights = (weights[:, :, None] * (taps / taps.sum(axis=1, keepdims=True))[:, None]).reshape(len(places), -1)
    flat, starts = spectra.reshape(-1, spectra.shape[-1]), np.arange(len(places) + 1) * points.shape[1]
    return sparse.csr_array((np.float32(weights.ravel()), points.ravel(), starts), (len(places), len(flat))) @ flat


def pairs_within(places: np.ndarray, present: np.ndarray, radius: float) -> Iterator[Pairs]:
    """In blocks. `present` has the grid's shape, and is false where it has no trace. Lengths are in cells."""
    reach = np.minimum(int(radius) + 1, present.shape)
    steps = np.indices(2 * reach + 1).reshape(len(reach), -1).T - reach
    steps = steps[np.linalg.norm(steps, axis=1) <= radius + 1].astype(np.int32)
    numbers = np.pad(
        np.where(present, np.arange(present.size).reshape(present.shape), -1), np.c_[reach, reach], constant_values=-1
    )
    strides = np.array(numbers.strides) // numbers.itemsize
    cells = np.rint(places).astype(int).clip(0, np.array(present.shape) - 1)
    for shots in np.array_split(np.arange(len(places)), len(places) * len(steps) // _PAIRS_AT_ONCE + 1):
        points = numbers.take(((cells[shots] + reach) @ strides)[:, None] + steps @ strides)
        apart = (cells[shots] - places[shots]).astype(np.float32)
        distances = np.sqrt(
            sum(np.square(apart[:, axis, None] + np.float32(steps[:, axis])) for axis in range(len(reach)))
        )
        kept = (points >= 0) & (distances <= radius)
        if kept.any():
            yield Pairs(np.repeat(shots, kept.sum(axis=1)), points[kept], distances[kept])
