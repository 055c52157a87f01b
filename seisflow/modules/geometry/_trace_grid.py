"""Where the traces of a gather lie, the regular grid through them, and headers for new traces on it."""

from dataclasses import dataclass

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers
from seisflow.core.scale import Scale
from seisflow.kernels.geometry.trace_grid import grid_through, linear_blend, local_positions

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
        return cls(local_positions(points, _LINE_WIDTH * scale.wavelength), names)

    def grid(self, spacing: float) -> np.ndarray:
        """Points that span the traces, shifted to pass as close to them as they can."""
        if np.prod(np.ptp(self.positions, axis=0) / spacing + 1) > _MAX_GROWTH * len(self.positions):
            raise InputError(f"a spacing of {spacing:g} m would make over {_MAX_GROWTH} traces for each recorded one")
        return grid_through(self.positions, spacing)

    def headers_at(self, gather: Gather, wanted: np.ndarray) -> Headers:
        """Measurements vary linearly between the traces nearby; all other headers are the nearest trace's."""
        blend = linear_blend(self.positions, wanted)
        headers = {
            name: blend.of(column) if name.endswith("_m") or name in ("wbt_ms", "cdp") else column[blend.nearest]
            for name, column in gather.headers.items()
        }
        if "cdp" in headers:
            headers["cdp"] = np.rint(headers["cdp"])
        pairs = [(f"source_{axis}_m", f"receiver_{axis}_m") for axis in "xy"]
        legs = [headers[source] - headers[receiver] for source, receiver in pairs if {source, receiver} <= set(headers)]
        if legs and "offset_m" in headers and self.names != ("offset_m",):
            headers["offset_m"] = np.copysign(np.linalg.norm(legs, axis=0), headers["offset_m"])
        return headers
