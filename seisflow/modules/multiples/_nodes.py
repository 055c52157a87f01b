"""A node gather on a regular grid of bounce points."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import positions
from seisflow.core.notices import notice, warn
from seisflow.core.scale import Scale
from seisflow.kernels.geometry.interpolation import interpolate, sparse_taup
from seisflow.kernels.geometry.spacing import trace_spacing
from seisflow.kernels.multiples.damped_spectra import Band
from seisflow.kernels.multiples.node_grid import at_places, between_shots
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.geometry._trace_grid import Layout

FEWEST_SHOTS = 6
_WINDOW_PERIODS, _WINDOW_TRACES = 25, 12  # of the interpolation along a line
_EDGE_SHOTS = 2  # over which the gather is tapered, so that its edge does not diffract
_GAP_SHOTS = 2.5  # a bounce point farther than this from every shot is left blank
_POINTS_A_WAVELENGTH = {1: 1.8, 2: 1.0}  # at the highest frequency, along a line and over an area
_MOST_POINTS_A_SHOT = 100
# Shots that stray from their line by less than either of these miss the bounce points that an area would add.
_LINE_FRESNEL_RADII, _LINE_WAVELENGTHS = 0.4, 0.75
_ASIDE_DEPTHS = 0.3
_SAME_PLACE = 0.05  # of the spacing


class _Frame(NamedTuple):
    """The shots' places in metres along a line, or along the two axes of an area, and the way back to the map."""

    places: np.ndarray
    on_line: np.ndarray | None  # each shot's nearest place on the smoothed line, if they lie on one

    @classmethod
    def of(cls, node: Gather, scale: Scale, depth: float) -> "_Frame":
        shots, wavelength = positions(node.headers, "source"), scale.wavelength
        centred = shots - shots.mean()
        heading = np.exp(0.5j * np.angle(np.square(centred).sum()))
        turned = centred / heading
        order = np.argsort(turned.real, kind="stable")
        middle = gaussian_filter1d(turned.imag[order], max(len(shots) / 50, 2), mode="nearest")[np.argsort(order)]
        if np.std(turned.imag - middle) > max(
            _LINE_FRESNEL_RADII * np.sqrt(wavelength * depth), _LINE_WAVELENGTHS * wavelength
        ):
            aligned = Layout.of(node, "source", scale).positions
            return cls(aligned if aligned.shape[1] == 2 else np.column_stack([turned.real, turned.imag]), None)
        return cls(turned.real[:, None], shots.mean() + heading * (turned.real + 1j * middle))

    def axes(self, spacing: float) -> list[np.ndarray]:
        """Of a grid that spans the shots, and passes as close to them as it can."""
        if np.prod(np.ptp(self.places, axis=0) / spacing + 1) > _MOST_POINTS_A_SHOT * len(self.places):
            raise InputError(
                f"bounce points every {spacing:.3g} m are too many for these shots: check spacing_m and the coordinates"
            )
        axes = []
        for along in self.places.T / spacing:
            shift = np.angle(np.exp(2j * np.pi * along).sum()) / (2 * np.pi)
            axes.append((np.arange(round(along.min() - shift), round(along.max() - shift) + 1) + shift) * spacing)
        return axes

    def place_of(self, point: complex, shots: np.ndarray) -> np.ndarray:
        apart = shots - point
        return np.linalg.lstsq(np.c_[apart.real, apart.imag, np.ones(len(shots))], self.places, rcond=None)[0][2]

    def on_map(self, grid: np.ndarray, shots: np.ndarray) -> np.ndarray:
        if self.on_line is None:
            fit = np.linalg.lstsq(np.c_[self.places, np.ones(len(shots))], shots, rcond=None)[0]
            return np.c_[grid, np.ones(len(grid))] @ fit
        order = np.argsort(self.places[:, 0])
        return np.interp(grid[:, 0], self.places[order, 0], self.on_line[order])


@dataclass(frozen=True, eq=False)
class NodeField:
    """What the node would record from a source at each bounce point."""

    shots: np.ndarray  # on the map, as x + iy
    places: np.ndarray  # of the shots on the grid, in cells: shots x (1 or 2)
    points: np.ndarray  # on the map, in the grid's shape
    spectra: np.ndarray  # the grid's shape x frequencies
    spacing: float
    band: Band

    @property
    def areal(self) -> bool:
        return self.points.ndim == 2

    @classmethod
    def of(cls, node: Gather, samples: np.ndarray, band: Band, velocity: float, spacing: float | None) -> "NodeField":
        """Bounce points are by default the shots' interval divided until no multiple's apex is aliased."""
        shots, depth = positions(node.headers, "source"), float(np.median(node["wbt_ms"])) * velocity / 2e3
        frame = _Frame.of(node, Scale(band.period), depth)
        interval, dimensions = trace_spacing(frame.places), frame.places.shape[1]
        wanted = velocity / band.high_hz / _POINTS_A_WAVELENGTH[dimensions]
        interval = max(interval, wanted / 2) if dimensions == 1 else interval  # shots may be abreast
        spacing = spacing or interval / np.clip(np.ceil(interval / wanted), 1, 8)
        axes = frame.axes(spacing)
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dimensions)
        points, receiver = frame.on_map(grid, shots), positions(node.headers, "receiver")[0]
        distances, nearest = cKDTree(frame.places).query(grid)
        near = distances <= _GAP_SHOTS * interval
        field, new = samples[nearest] * near[:, None], near & (distances > _SAME_PLACE * spacing)
        notice("the shots cover an area" if dimensions == 2 else "the shots lie on a line")
        if dimensions == 2:
            node_place = frame.place_of(receiver, shots)
            field[new] = between_shots(samples, frame.places, grid[new], node_place, velocity * node.dt)
            band = replace(band, point_source=False)  # a sum over an area needs no conversion to a line source
        else:
            _warn_if_aside(np.abs(points - receiver), max(_ASIDE_DEPTHS * depth, interval))
            field[new] = _along_line(samples, frame.places, grid[new], band, velocity)
        inside = np.minimum(grid - grid[0], grid[-1] - grid)
        field *= cosine_ramp(inside, -spacing, _EDGE_SHOTS * interval).prod(axis=1)[:, None]
        shape = [len(axis) for axis in axes]
        spectra = band.spectra(field).reshape(*shape, -1)
        return cls(shots, (frame.places - grid[0]) / spacing, points.reshape(shape), spectra, spacing, band)

    def at_shots(self, spectra: np.ndarray) -> np.ndarray:
        return at_places(spectra, self.places)


def _along_line(samples: np.ndarray, shots: np.ndarray, wanted: np.ndarray, band: Band, velocity: float) -> np.ndarray:
    if not len(wanted):
        return samples[:0]
    fit = partial(sparse_taup, slowness=1.07 / velocity, damping=0.003, iterations=6)
    window = round(_WINDOW_PERIODS * band.period / band.dt)
    return interpolate(samples, band.dt, shots, wanted, window, _WINDOW_TRACES, fit)


def _warn_if_aside(distances: np.ndarray, limit: float) -> None:
    """`distances` are from the node to each point of the line."""
    if distances.min() > limit and 0 < distances.argmin() < len(distances) - 1:
        warn("some nodes lie well to the side of the line of shots, which misses their bounce points")
