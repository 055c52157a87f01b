"""Points on a map, as easting + i northing: whether they follow a line or cover an area, and values between them."""

import numpy as np

_LONGEST_PATH = 1.5  # times their extent; that through the points of an area is many times as long


def long_axis(points: np.ndarray) -> complex:
    """The direction in which the points spread most, as a number of length one that points east or north.

    Squaring doubles each point's angle, so that those at opposite ends add up.
    """
    return complex(np.exp(0.5j * np.angle(np.sum((points - points.mean()) ** 2))))


def covers_area(points: np.ndarray, width: float = 0.0) -> bool:
    """In order along their long axis, the points of a line make a path little longer than it, even if it bends.

    Points that scatter less than `width` about that axis are on a line, however they zigzag.
    """
    turned = (points - points.mean()) / long_axis(points)
    path = np.abs(np.diff(turned[np.argsort(turned.real)])).sum()
    return bool(len(points) > 2 and path > _LONGEST_PATH * np.ptp(turned.real) and turned.imag.std() > width)


def values_at(wanted: np.ndarray, places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Linear between the places and held beyond them. They are increasing numbers, or points in any order.

    Between points along a line, only the distance along it counts. Those on an area are joined into triangles.
    """
    if not np.iscomplexobj(places):
        return np.interp(np.real(wanted), places, values)
    own, asked = ((points - places.mean()) / long_axis(places) for points in (places, wanted))
    if not covers_area(places):
        order = np.argsort(own.real)
        return np.interp(asked.real, own.real[order], values[order])
    from scipy.interpolate import griddata

    linear, nearest = (
        griddata((own.real, own.imag), values, (asked.real, asked.imag), how) for how in ("linear", "nearest")
    )
    return np.where(np.isnan(linear), nearest, linear)
