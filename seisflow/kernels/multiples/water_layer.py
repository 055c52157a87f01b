"""The water layer's Green's function: what the seabed sends back to the surface. Places are x + 1j * y, in metres."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from seisflow.kernels.signal.windows import cosine_ramp

_SMALLEST_SPAN_M = 20.0  # over which the seabed's slope is measured
_STEEPEST = 0.6


class Bathymetry:
    """Depths between scattered soundings, from planes fitted to the nearest ones. They are held beyond the last."""

    def __init__(self, places: np.ndarray, depths: np.ndarray) -> None:
        cell = max(_SMALLEST_SPAN_M / 2, float(np.median(depths)) / 20)
        _, which, counts = np.unique(np.round(places / cell), return_inverse=True, return_counts=True)
        x, y, self._depths = (np.bincount(which, values) / counts for values in (places.real, places.imag, depths))
        points = np.column_stack([x, y])
        self._places, self._tree, self._reach = x + 1j * y, cKDTree(points), cell
        self._slopes = np.zeros(len(points), complex)
        if len(points) > 1:
            distances, near = self._tree.query(points, min(9, len(points)))
            apart, deeper = points[near] - points[:, None], self._depths[near] - self._depths[:, None]
            # The damping leaves a line of soundings with no slope across it.
            normal = apart.transpose(0, 2, 1) @ apart + (0.02 * distances[:, -1, None, None]) ** 2 * np.eye(2) * 9
            slopes = np.linalg.solve(normal, apart.transpose(0, 2, 1) @ deeper[..., None])[..., 0] @ [1, 1j]
            self._slopes = slopes / np.maximum(np.abs(slopes) / _STEEPEST, 1)
            self._reach = float(np.median(distances[:, -1]))

    def at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Depths, and their gradients as complex numbers."""
        distances, near = self._tree.query(np.column_stack([places.real, places.imag]))
        apart = (places - self._places[near]) / np.maximum(distances / self._reach, 1)
        return np.maximum(self._depths[near] + (apart * self._slopes[near].conj()).real, 1), self._slopes[near]

    def reflections(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The length of each path by way of the seabed, and the cosine of its angle from the vertical at its end.

        The seabed is taken as the plane that touches it at the reflection point, which is found by iteration.
        """
        points = (starts + ends) / 2
        for _ in range(3):
            depths, slopes = self.at(points)
            scale = 1 + np.abs(slopes) ** 2
            first, last = (np.maximum(depths + ((end - points) * slopes.conj()).real, 1) for end in (starts, ends))
            image, below = starts - 2 * first * slopes / scale, 2 * first / scale
            points = (points + image + (ends - image) * first / (first + last)) / 2
        lengths = np.hypot(np.abs(ends - image), below)
        return lengths, below / lengths


@dataclass(frozen=True, eq=False)
class Green:
    """Rayleigh's integrand for one bounce, tabulated by the path's length. `omega` may be complex, for damping."""

    table: np.ndarray  # lengths x frequencies
    shortest: float
    step: float

    @classmethod
    def spanning(cls, lengths: np.ndarray, omega: np.ndarray, velocity: float, areal: bool) -> "Green":
        step = velocity / omega.real.max() / 8
        distance = (lengths.min() + step * np.arange(int(np.ptp(lengths) / step) + 2))[:, None]
        phase = 1j * omega / velocity * distance
        if areal:
            table = (1 + phase) / (2 * np.pi * distance**2)
        else:  # the first two terms of a Hankel function, which diverge below a wavelength or so
            table = np.sqrt(phase / (2 * np.pi)) * (1 + 3 / (8 * phase + 3 / (1 + np.abs(phase) ** 2))) / distance
        return cls((table * np.exp(-phase)).astype(np.complex64), float(lengths.min()), step)

    def rows(self, lengths: np.ndarray) -> np.ndarray:
        return np.rint((lengths - self.shortest) / self.step).astype(np.int64)


def dealiased(sines: np.ndarray, hertz: np.ndarray | float, spacing: float, velocity: float) -> np.ndarray:
    """Weights that keep the operator from being sampled less than about once a wavelength along the surface."""
    return cosine_ramp(sines * hertz * spacing / velocity, 0.9, 0.55)
