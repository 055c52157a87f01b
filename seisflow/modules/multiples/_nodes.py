"""A node gather on a regular grid of bounce points."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import positions
from seisflow.core.notices import notice, warn
from seisflow.core.scale import Scale
from seisflow.kernels.geometry.interpolation import interpolate, sparse_taup
from seisflow.kernels.geometry.spacing import trace_spacing
from seisflow.kernels.geometry.trace_grid import grid_axes
from seisflow.kernels.multiples.damped_spectra import DampedBand
from seisflow.kernels.multiples.node_grid import at_places, between_shots
from seisflow.kernels.multiples.shot_frame import ShotFrame
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.geometry._trace_grid import Layout

FEWEST_SHOTS = 6
_WINDOW_PERIODS, _WINDOW_TRACES = 25, 12  # of the interpolation along a line
_EDGE_SHOTS = 2  # over which the gather is tapered, so that its edge does not diffract
_GAP_SHOTS = 2.5  # a bounce point farther than this from every shot is left blank
_POINTS_A_WAVELENGTH = {1: 1.8, 2: 1.0}  # at the highest frequency, along a line and over an area
_MOST_POINTS_A_SHOT = 100
_MOST_DIVISIONS = 8  # of the shots' interval
_ASIDE_DEPTHS = 0.3  # a node farther than this from the line of shots has its bounce points off that line
# Of the sparse tau-p fit along a line. Its slopes go a little beyond the water's, which may be slower than stated.
_STEEPEST_SINE, _DAMPING, _ITERATIONS = 1.07, 0.003, 6
_SAME_PLACE = 0.05  # of the spacing


@dataclass(frozen=True, eq=False)
class NodeField:
    """What the node would record from a source at each bounce point."""

    shots: np.ndarray  # on the map, as x + iy
    places: np.ndarray  # of the shots on the grid, in cells: shots x (1 or 2)
    points: np.ndarray  # on the map, in the grid's shape
    spectra: np.ndarray  # the grid's shape x frequencies
    spacing: float
    band: DampedBand

    @property
    def areal(self) -> bool:
        return self.points.ndim == 2

    @classmethod
    def of(
        cls, node: Gather, samples: np.ndarray, band: DampedBand, velocity: float, spacing: float | None
    ) -> "NodeField":
        frame = _frame(node, band, velocity)
        interval, spacing = _intervals(frame, velocity / band.high_hz, spacing)
        axes = grid_axes(frame.places, spacing)
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        points, receiver = frame.on_map(grid), positions(node.headers, "receiver")[0]
        distances, nearest = cKDTree(frame.places).query(grid)
        near = distances <= _GAP_SHOTS * interval
        field, new = samples[nearest] * near[:, None], near & (distances > _SAME_PLACE * spacing)
        notice("the shots cover an area" if frame.areal else "the shots lie on a line")
        if frame.areal:
            field[new] = between_shots(samples, frame.places, grid[new], frame.place_of(receiver), velocity * node.dt)
            band = replace(band, point_source=False)  # a sum over an area needs no conversion to a line source
        else:
            _warn_if_aside(np.abs(points - receiver), max(_ASIDE_DEPTHS * _depth(node, velocity), interval))
            field[new] = _along_line(samples, frame.places, grid[new], band, velocity)
        inside = np.minimum(grid - grid[0], grid[-1] - grid)
        field *= cosine_ramp(inside, -spacing, _EDGE_SHOTS * interval).prod(axis=1)[:, None]
        shape = [len(axis) for axis in axes]
        spectra = band.spectra(field).reshape(*shape, -1)
        return cls(frame.shots, (frame.places - grid[0]) / spacing, points.reshape(shape), spectra, spacing, band)

    def at_shots(self, spectra: np.ndarray) -> np.ndarray:
        return at_places(spectra, self.places)


def _depth(node: Gather, velocity: float) -> float:
    return float(np.median(node["wbt_ms"])) * velocity / 2e3


def _frame(node: Gather, band: DampedBand, velocity: float) -> ShotFrame:
    """The axes of an area follow its rows of shots, where it has any."""
    scale = Scale(band.period)
    frame = ShotFrame.of(positions(node.headers, "source"), scale.wavelength, _depth(node, velocity))
    if frame.areal and (aligned := Layout.of(node, "source", scale).positions).shape == frame.places.shape:
        return frame._replace(places=aligned)
    return frame


def _intervals(frame: ShotFrame, shortest_wavelength: float, spacing: float | None) -> tuple[float, float]:
    """Of the shots, and of the bounce points: by default the shots', divided until no multiple's apex is aliased."""
    interval = trace_spacing(frame.places)
    wanted = shortest_wavelength / _POINTS_A_WAVELENGTH[frame.places.shape[1]]
    interval = interval if frame.areal else max(interval, wanted / 2)  # shots may be abreast
    spacing = spacing or interval / np.clip(np.ceil(interval / wanted), 1, _MOST_DIVISIONS)
    if np.prod(np.ptp(frame.places, axis=0) / spacing + 1) > _MOST_POINTS_A_SHOT * len(frame.places):
        raise InputError(
            f"bounce points every {spacing:.3g} m are too many for these shots: check spacing_m and the coordinates"
        )
    return interval, spacing


def _along_line(
    samples: np.ndarray, shots: np.ndarray, wanted: np.ndarray, band: DampedBand, velocity: float
) -> np.ndarray:
    if not len(wanted):
        return samples[:0]
    fit = partial(sparse_taup, slowness=_STEEPEST_SINE / velocity, damping=_DAMPING, iterations=_ITERATIONS)
    window = round(_WINDOW_PERIODS * band.period / band.dt)
    return interpolate(samples, band.dt, shots, wanted, window, _WINDOW_TRACES, fit)


def _warn_if_aside(distances: np.ndarray, limit: float) -> None:
    """`distances` are from the node to each point of the line."""
    if distances.min() > limit and 0 < distances.argmin() < len(distances) - 1:
        warn("some nodes lie well to the side of the line of shots, which misses their bounce points")
