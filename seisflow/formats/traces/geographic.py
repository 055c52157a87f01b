"""Longitudes and latitudes in trace headers, turned into metres on a map."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from seisflow.core.errors import InputError

UNIT_CODES = {2: "arc_seconds", 3: "degrees", 4: "dms"}


def to_degrees(values: np.ndarray, unit: str) -> np.ndarray:
    if unit == "dms":  # DDDMMSS.ss
        size = np.abs(values)
        return np.sign(values) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)
    if unit == "dm":  # DDDMM.mmmm, as NMEA has them
        return np.sign(values) * (np.abs(values) // 100 + np.abs(values) % 100 / 60)
    return values / 3600 if unit == "arc_seconds" else values


def utm_zone(longitude: float, latitude: float) -> str:
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"


@cache
def _projection(name: str) -> tuple[Any, float, str]:
    import pyproj  # slow to import, and seldom needed

    try:
        system = pyproj.CRS(name)
        if not system.is_projected:
            raise InputError(f"input.projection: {name} is not a map projection")
        transformer = pyproj.Transformer.from_crs(system.geodetic_crs, system, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"input.projection: '{name}' is not a known projection; give one such as EPSG:28355") from None
    return transformer, system.axis_info[0].unit_conversion_factor, system.name


@dataclass(frozen=True)
class Projection:
    """Angles are taken to be on the projection's own datum."""

    unit: str
    name: str

    def title(self) -> str:
        title = _projection(self.name)[2]
        return self.name if title in ("unknown", self.name) else f"{title} ({self.name})"

    def apply(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Eastings and northings. A missing position, which is zero, stays zero."""
        transformer, metres, _ = _projection(self.name)
        # Lists, because pyproj takes an array of one element for a scalar.
        east, north = np.array(
            transformer.transform(to_degrees(x, self.unit).tolist(), to_degrees(y, self.unit).tolist())
        )
        placed = ((x != 0) | (y != 0)) & np.isfinite(east) & np.isfinite(north)
        return np.where(placed, east * metres, 0), np.where(placed, north * metres, 0)
