"""Where the traces of a gather lie, the regular grid through them, and headers for new traces on it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers
from seisflow.core.scale import Scale

_MAX_GROWTH = 100  # grid points for each recorded trace
_LINE_WIDTH = 0.3125  # of a wavelength: traces that scatter less than this are on a line, however they zigzag
_AIR_GUNS = Scale()


@dataclass(frozen=True, eq=False)
class Layout:
    """`positions` are traces x 1 along a line or traces x 2 on an area, in metres."""

    positions: np.ndarray
    names: tuple[str, ...]  # the headers that they come from

    @classmethod
    def of(cls, gather: Gather, moving: str | None, scale: Scale = _AIR_GUNS) -> "Layout":
        """By the coordinates of the `moving` end, "source" or "receiver", if they vary; otherwise by offset."""
        names = tuple(name for name in (f"{moving}_x_m", f"{moving}_y_m") if name in gather and np.ptp(gather[name]))
        names = names or ("offset_m",)
        points = np.column_stack([gather[name] for name in names])
        origin = points.mean(axis=0)
        axes = np.linalg.svd(points - origin, full_matrices=False)[2]
        if len(axes) == 2 and _covers_area((points - origin) @ axes.T @ [1, 1j], _LINE_WIDTH * scale.wavelength):
            distinct = np.unique(points, axis=0)
            steps = distinct[cKDTree(distinct).query(distinct, 2)[1][:, 1]] - distinct
            angle = np.angle(np.exp(4j * np.arctan2(steps[:, 1], steps[:, 0])).sum()) / 4  # a grid repeats every 90°
            axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        else:
            axes = axes[:1] * np.sign(axes[0, np.abs(axes[0]).argmax()])
        return cls((points - origin) @ axes.T, names)

    def grid(self, spacing: float) -> np.ndarray:
        """Points that span the traces, shifted to pass as close to them as they can."""
        if np.prod(np.ptp(self.positions, axis=0) / spacing + 1) > _MAX_GROWTH * len(self.positions):
            raise InputError(f"a spacing of {spacing:g} m would make over {_MAX_GROWTH} traces for each recorded one")
        lines = []
        for along in self.positions.T / spacing:
            shift = np.angle(np.exp(2j * np.pi * along).sum()) / (2 * np.pi)
            lines.append((np.arange(round(along.min() - shift), round(along.max() - shift) + 1) + shift) * spacing)
        return np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, len(lines))

    def headers_at(self, gather: Gather, wanted: np.ndarray) -> Headers:
        """Measurements vary linearly between the traces nearby; all other headers are the nearest trace's."""
        count = min(2 if wanted.shape[1] == 1 else 9, len(gather))
        near = cKDTree(self.positions).query(wanted, count)[1]
        if wanted.shape[1] == 1:
            order = np.argsort(self.positions[:, 0])
            after = np.searchsorted(self.positions[order, 0], wanted[:, 0]).clip(1, len(order) - 1)
            around = order[np.column_stack([after - 1, after])]
        else:
            around = near
        relative = self.positions[around] - wanted[:, None]
        shares = np.linalg.pinv(np.concatenate([np.ones((*around.shape, 1)), relative], axis=2), 1e-9)[:, 0]
        headers = {name: column[near[:, 0]] for name, column in gather.headers.items()}
        for name, column in gather.headers.items():
            if (name.endswith("_m") or name in ("wbt_ms", "cdp")) and np.ptp(column):
                nearest = headers[name]
                headers[name] = nearest + (shares * (column[around] - nearest[:, None])).sum(axis=1)
        if "cdp" in headers:
            headers["cdp"] = np.rint(headers["cdp"])
        pairs = [(f"source_{axis}_m", f"receiver_{axis}_m") for axis in "xy"]
        legs = [headers[source] - headers[receiver] for source, receiver in pairs if {source, receiver} <= set(headers)]
        if legs and "offset_m" in headers and self.names != ("offset_m",):
            headers["offset_m"] = np.copysign(np.linalg.norm(legs, axis=0), headers["offset_m"])
        return headers


def _covers_area(places: np.ndarray, width: float) -> bool:
    """In order along their long axis, the places of a line make a path little longer than it, even if it bends."""
    path = np.abs(np.diff(places[np.argsort(places.real)])).sum()
    return bool(path > 1.5 * np.ptp(places.real) and places.imag.std() > width)
