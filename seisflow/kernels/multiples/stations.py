"""Places along a line, from the coordinates and the offsets. Places on the map are x + 1j * y, in metres.

A surface convolution works on *stations*: evenly spaced points of the sea surface, numbered toward the cable's tail.
"""

import numpy as np
from numpy.typing import ArrayLike

from seisflow.core.offsets import group_interval
from seisflow.kernels.geometry.spacing import nominal_interval

_CHORD_SHOTS = 10  # on either side: enough to follow a bend or a feathered cable, but not the scatter of positions
_ROUNDING = 0.01  # stations: a place half way between two goes to the same one, whatever its rounding error
_NEARLY = 0.2  # stations


def nearest_station(places: ArrayLike) -> np.ndarray:
    return np.floor(np.add(places, 0.5 + _ROUNDING)).astype(int)


def station_reached(place: float) -> int:
    """The first station at or beyond a place, unless the one before is nearly there."""
    return int(np.ceil(place - _NEARLY))


def usual_step(places: np.ndarray) -> float:
    """The median distance between ascending places that differ, or one if none do."""
    steps = np.diff(places)
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def station_interval(spreads: list[np.ndarray]) -> float:
    """From the ascending offsets of some shots. A spread's whole length gives it finely, even from whole metres."""
    groups = [(np.diff(one) / group_interval(np.unique(one))).round().sum() for one in spreads]
    return nominal_interval(float(np.median([np.ptp(one) / count for one, count in zip(spreads, groups, strict=True)])))


def distances_sailed(track: np.ndarray) -> np.ndarray:
    """Along the smoothed track, from its first place."""
    numbers = np.arange(len(track))
    chords = track[np.minimum(numbers + _CHORD_SHOTS, len(track) - 1)] - track[np.maximum(numbers - _CHORD_SHOTS, 0)]
    return np.cumsum(np.r_[0, (np.diff(track) * np.exp(-1j * np.angle(chords[1:]))).real])


def distances_toward(sources: np.ndarray, tail: complex) -> np.ndarray:
    """As `distances_sailed`, for sources in any order, increasing in the direction `tail`."""
    turned = (sources - sources.mean()) * np.conj(tail) / abs(tail)
    order = np.argsort(turned.real, kind="stable")
    return distances_sailed(turned[order])[np.argsort(order)]
