"""A node gather on a regular grid of bounce points, and the pairs of shot and bounce point to sum over."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from seisflow.core.gather import Gather
from seisflow.core.notices import notice, warn
from seisflow.kernels.geometry.interpolation import interpolate, sparse_taup, trace_spacing
from seisflow.kernels.multiples.surface_sampling import Band
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.geometry._bins import positions
from seisflow.modules.geometry._trace_grid import Layout

FEWEST_SHOTS = 6
_PAIRS_AT_ONCE = 400_000
_WINDOW_S = 0.8
_EDGE_SHOTS = 2  # over which the gather is tapered, so that its edge does not diffract


def as_points(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values.real, values.imag])


@dataclass(frozen=True, eq=False)
class NodeField:
    """What the node would record from a source at each bounce point."""

    shots: np.ndarray
    points: np.ndarray
    cells: np.ndarray  # of the points on their grid: points x (1 or 2)
    spectra: np.ndarray
    spacing: float
    band: Band

    @property
    def areal(self) -> bool:
        return self.cells.shape[1] == 2

    @classmethod
    def of(cls, node: Gather, samples: np.ndarray, band: Band, velocity: float, spacing: float | None) -> "NodeField":
        """Bounce points are by default the shots' interval divided until no multiple's apex is aliased."""
        layout, live = Layout.of(node, "source"), node.live
        recorded, samples = layout.positions[live], samples[live]
        interval = trace_spacing(recorded)
        spacing = spacing or interval / np.clip(np.ceil(1.2 * interval * band.high_hz / velocity), 1, 8)
        grid = layout.grid(spacing)
        distances, nearest = cKDTree(recorded).query(grid)
        near = distances <= 2.5 * interval
        grid, new, field = grid[near], distances[near] > 0.05 * spacing, samples[nearest[near]]
        if new.any():
            fit = partial(sparse_taup, slowness=1.07 / velocity, damping=0.003, iterations=6)
            window, traces = round(_WINDOW_S / node.dt), (12, 36)[grid.shape[1] - 1]
            field[new] = interpolate(samples, node.dt, recorded, grid[new], window, traces, fit)
        inside = np.minimum(grid - grid.min(axis=0), grid.max(axis=0) - grid)
        field *= cosine_ramp(inside, -spacing, _EDGE_SHOTS * interval).prod(axis=1)[:, None]
        # A sum over an area needs no conversion to a line source.
        band = replace(band, point_source=False) if grid.shape[1] == 2 else band
        shots = positions(node.headers, "source")
        if grid.shape[1] == 2:
            notice("the shots cover an area")
            to_map = np.linalg.lstsq(np.c_[layout.positions, np.ones(len(shots))], shots, rcond=None)[0]
            points = np.c_[grid, np.ones(len(grid))] @ to_map
        else:
            notice("the shots lie on a line")
            order = np.argsort(layout.positions[:, 0])
            points = np.interp(grid[:, 0], layout.positions[order, 0], shots[order])
            aside = np.abs(points - positions(node.headers, "receiver")[0])
            depth = node["wbt_ms"].mean() * velocity / 2e3
            if aside.min() > max(0.3 * depth, interval) and 0 < aside.argmin() < len(points) - 1:
                warn("some nodes lie well to the side of the line of shots, which misses their bounce points")
        cells = np.rint((grid - grid.min(axis=0)) / spacing).astype(int)
        return cls(shots, points, cells, band.spectra(field), spacing, band)

    def pairs(self, aperture: float) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Blocks of shot numbers, bounce point numbers and their distances, which are within the aperture."""
        tree = cKDTree(as_points(self.points))
        each = min((2 * aperture / self.spacing + 1) ** self.cells.shape[1], len(self.points))
        step = max(int(_PAIRS_AT_ONCE / each), 1)
        for first in range(0, len(self.shots), step):
            shots = cKDTree(as_points(self.shots[first : first + step]))
            found = shots.sparse_distance_matrix(tree, aperture, output_type="ndarray")
            found = found[np.lexsort((found["j"], found["i"]))]
            if len(found):
                yield found["i"] + first, found["j"].copy(), found["v"].copy()

    def blank(self) -> np.ndarray:
        return np.zeros((len(self.shots), len(self.band.hertz)), np.complex64)
