"""The regular grid through the traces of a gather. Positions are traces x 1 on a line or x 2 on an area, in metres."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from seisflow.kernels.geometry.maps import covers_area

_AREA_NEIGHBOURS = 9  # three rows of three
_COLLINEAR = 1e-9  # neighbours that spread so little in one direction, against the other, show no slope in it


class Blend(NamedTuple):
    """How a quantity that is known at the traces is carried to other points."""

    nearest: np.ndarray  # each point's trace
    traces: np.ndarray  # points x neighbours
    shares: np.ndarray  # of each neighbour

    def of(self, values: np.ndarray) -> np.ndarray:
        """As a correction to the nearest value, so that large coordinates lose no precision."""
        nearest = values[self.nearest]
        return nearest + (self.shares * (values[self.traces] - nearest[:, None])).sum(axis=1)


def local_positions(points: np.ndarray, line_width: float) -> np.ndarray:
    """From traces x (1 or 2) coordinates: along their line, or along and across the rows of their area.

    Points that scatter less than `line_width` are on a line.
    """
    centred = points - points.mean(axis=0)
    if points.shape[1] == 2 and covers_area(centred @ [1, 1j], line_width):
        angle = _angle_of_rows(points)
        return centred @ np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    axis = np.linalg.svd(centred, full_matrices=False)[2][0]
    return centred @ (axis * np.sign(axis[np.abs(axis).argmax()]))[:, None]


def _angle_of_rows(points: np.ndarray) -> float:
    """The mean direction to the nearest neighbour. A grid repeats every 90 degrees, so the angles are quadrupled."""
    distinct = np.unique(points, axis=0)
    east, north = (distinct[cKDTree(distinct).query(distinct, 2)[1][:, 1]] - distinct).T
    return float(np.angle(np.exp(4j * np.arctan2(north, east)).sum()) / 4)


def grid_axes(positions: np.ndarray, spacing: float) -> list[np.ndarray]:
    """Axes that span the traces, shifted to pass close to them: by the circular mean of their places in a cell."""
    lines = []
    for along in positions.T / spacing:
        shift = np.angle(np.exp(2j * np.pi * along).sum()) / (2 * np.pi)
        lines.append((np.arange(round(along.min() - shift), round(along.max() - shift) + 1) + shift) * spacing)
    return lines


def grid_through(positions: np.ndarray, spacing: float) -> np.ndarray:
    """The points of the `grid_axes`."""
    return np.stack(np.meshgrid(*grid_axes(positions, spacing)), axis=-1).reshape(-1, positions.shape[1])


def linear_blend(positions: np.ndarray, wanted: np.ndarray) -> Blend:
    """On a line, between the traces on either side. On an area, by the plane that best fits those nearby."""
    on_line = wanted.shape[1] == 1
    near = cKDTree(positions).query(wanted, min(2 if on_line else _AREA_NEIGHBOURS, len(positions)))[1]
    around = near
    if on_line:
        order = np.argsort(positions[:, 0])
        after = np.searchsorted(positions[order, 0], wanted[:, 0]).clip(1, len(order) - 1)
        around = order[np.column_stack([after - 1, after])]
    # A value is a constant plus a slope times the distance from the point, and only the constant is wanted.
    terms = np.concatenate([np.ones((*around.shape, 1)), positions[around] - wanted[:, None]], axis=2)
    return Blend(near[:, 0], around, np.linalg.pinv(terms, _COLLINEAR)[:, 0])
