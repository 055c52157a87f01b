"""Ties a horizon file, which lists CDPs, shots or positions, to places along the line."""

from dataclasses import dataclass

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import Headers, positions
from seisflow.formats.text.horizons import Horizon, Key
from seisflow.kernels.geometry.curves import averaged, extended
from seisflow.kernels.geometry.maps import values_at
from seisflow.modules.geometry._axis import Axis

_NUMBERED: tuple[Key, ...] = ("cdp", "shotpoint", "shot")
_MOST_STATIONS = 100_000


@dataclass(frozen=True, eq=False)
class Stations:
    """Increasing places on an axis, and what each is called in every way that the data allows."""

    places: np.ndarray
    keys: dict[str, np.ndarray]

    def times_ms(self, horizon: Horizon, water_velocity: float) -> np.ndarray:
        if (keys := self.keys.get("xy" if horizon.key == "x" else horizon.key)) is None:
            raise InputError(f"the horizon is by {horizon.key}, which the data does not have")
        if horizon.key != "xy" and len(horizon.places) > 1:
            first, last = horizon.places[[0, -1]]
            if keys.real.min() > last or keys.real.max() < first:
                raise InputError(
                    f"the horizon covers {horizon.key} {first:.10g} to {last:.10g}, but the data"
                    f" {keys.real.min():.10g} to {keys.real.max():.10g}"
                )
        return values_at(keys, horizon.places, horizon.times_ms(water_velocity))


def find_stations(axis: Axis, along: np.ndarray, headers: Headers, stacked: bool) -> Stations:
    places, firsts = np.unique(along, return_index=True)
    step = len(places) // _MOST_STATIONS + 1
    places, firsts = places[::step], firsts[::step]
    keys: dict[str, np.ndarray] = {}
    if "cdp_x_m" in headers or {"source_x_m", "receiver_x_m"} <= set(headers):
        on_map = axis if axis.track else Axis("cdp" if "cdp_x_m" in headers else "midpoint")
        keys["xy"] = on_map.points(headers)[firsts]
    for key in (key for key in _NUMBERED if key in headers):
        if key != "cdp" and axis.track and "source_x_m" in headers and not stacked:
            # A shot's value belongs at its source, not at the midpoints of its traces.
            sources, shots = np.unique(positions(headers, "source"), return_index=True)
            at_sources = axis.track.locate(sources)
            keys[key] = extended(places, *averaged(at_sources, headers[key][shots], at_sources.round(3)))
        else:
            keys[key] = averaged(along, headers[key], along)[1][::step]
    if "cdp_shotpoint" in headers:
        keys["shotpoint"] = headers["cdp_shotpoint"][firsts]
    return Stations(places, keys)


def as_horizon(axis: Axis, along: np.ndarray, headers: Headers, places: np.ndarray, times_ms: np.ndarray) -> Horizon:
    """By CDP where the line is binned."""
    if axis.track and not (axis.key == "cdp" and "cdp" in headers and np.ptp(headers["cdp"]) > 0):
        return Horizon("xy", axis.track.at(places), times_ms)
    key = next((key for key in _NUMBERED if key == axis.key or (axis.key is None and key in headers)), None)
    if key is None:
        raise InputError("save: the data has no CDPs, shots or coordinates by which to list the water bottom")
    numbers, firsts = np.unique(headers[key], return_index=True)
    return Horizon(key, numbers, np.interp(along[firsts], places, times_ms))
