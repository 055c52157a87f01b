"""Places along a line, from the coordinates and the offsets. Places on the map are x + 1j * y, in metres.

A surface convolution works on *stations*: evenly spaced points of the sea surface, numbered toward the cable's tail.
"""

import numpy as np
from numpy.typing import ArrayLike

_CHORD_SHOTS = 10  # on either side: enough to follow a bend or a feathered cable, but not the scatter of positions
_ROUNDING = 0.01  # stations: a place half way between two goes to the same one, whatever its rounding error
_NEARLY = 0.2  # stations
_STANDARD_GROUP_M = 25  # cables are built with this group interval, halved some times
_NOMINAL_SHARE = 0.005  # within which a measured interval is taken for a round one


def nearest_station(places: ArrayLike) -> np.ndarray:
    return np.floor(np.add(places, 0.5 + _ROUNDING)).astype(int)


def station_reached(place: float) -> int:
    """The first station at or beyond a place, unless the one before is nearly there."""
    return int(np.ceil(place - _NEARLY))


def usual_step(places: np.ndarray) -> float:
    """The median distance between ascending places that differ, or one if none do."""
    steps = np.diff(places)
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def group_interval(spreads: list[np.ndarray]) -> float:
    """From the ascending offsets of some shots. A spread's whole length gives it finely, even from whole metres."""
    spacing = float(np.median([np.ptp(one) / (np.diff(one) / usual_step(one)).round().sum() for one in spreads]))
    halved = _STANDARD_GROUP_M * 2.0 ** round(np.log2(spacing / _STANDARD_GROUP_M))
    for nominal in (halved, float(f"{spacing:.2g}")):
        if abs(nominal / spacing - 1) < _NOMINAL_SHARE:
            return nominal
    return spacing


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
