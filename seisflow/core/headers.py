"""Trace header names. Every header is a float64 column, in the unit that ends its name."""

from collections.abc import Iterable

import numpy as np

from seisflow.core.errors import suggest

Headers = dict[str, np.ndarray]

DEAD = 2  # the `trace_id` of a trace with no usable samples

# name: (Seismic Unix keyword, meaning)
STANDARD: dict[str, tuple[str | None, str]] = {
    "shot": ("fldr", "Field record number"),
    "shot_repeat": (None, "Counts the earlier shots with the same number; present only when numbers repeat"),
    "channel": ("tracf", "Trace number within the field record"),
    "channel_set": (None, "Number of the SEG-D channel set; present only when a record has several of seismic traces"),
    "shotpoint": ("ep", "Shotpoint number"),
    "receiver_line": (None, "Number of the receiver's line, from SEG-D"),
    "receiver_point": (None, "Number of the receiver's station, from SEG-D or SEG-2"),
    "cdp": (None, "Common midpoint number"),
    "trace_id": ("trid", "1 seismic, 2 dead, 11 hydrophone, 12 vertical geophone, 13 cross-line, 14 in-line"),
    "fold": ("nhs", "Number of traces stacked"),
    "offset_m": ("offset", "Source to receiver distance; negative only on one side of a split spread"),
    "source_x_m": ("sx", "Source easting"),
    "source_y_m": ("sy", "Source northing"),
    "receiver_x_m": ("gx", "Receiver easting"),
    "receiver_y_m": ("gy", "Receiver northing"),
    "cdp_x_m": ("cdpx", "Easting of the CDP bin's centre"),
    "cdp_y_m": ("cdpy", "Northing of the CDP bin's centre"),
    "source_depth_m": ("sdepth", "Source depth below the surface"),
    "source_elevation_m": ("selev", "Surface elevation at the source"),
    "receiver_elevation_m": ("gelev", "Receiver elevation, negative below sea level"),
    "source_datum_m": ("sdel", "Elevation of the datum at the source"),
    "receiver_datum_m": ("gdel", "Elevation of the datum at the receiver"),
    "source_water_depth_m": ("swdep", "Water depth at the source"),
    "receiver_water_depth_m": ("gwdep", "Water depth at the receiver"),
    "wbt_ms": (None, "Two-way water-bottom time at the midpoint"),
    "static_ms": ("tstat", "Total static applied"),
    "source_static_ms": ("sstat", "Source static correction"),
    "receiver_static_ms": ("gstat", "Receiver static correction"),
    "source_uphole_ms": ("sut", "Uphole time at the source"),
    "receiver_uphole_ms": ("gut", "Uphole time at the receiver"),
    "lag_a_ms": ("laga", "From the end of the trace header to the time break, as the input gave it"),
    "lag_b_ms": ("lagb", "From the time break to the firing of the source, as the input gave it"),
    "mute_start_ms": ("muts", "Start of the mute, as the input gave it"),
    "mute_end_ms": ("mute", "End of the mute, as the input gave it"),
    "vertical_fold": ("nvs", "Number of records summed in the field"),
    "data_use": ("duse", "1 production, 2 test"),
    "inline": ("iline", "Inline number"),
    "crossline": ("xline", "Crossline number"),
    "year": (None, "Year of recording"),
    "day": (None, "Day of the year"),
    "hour": (None, "Hour of the day"),
    "minute": (None, "Minute of the hour"),
    "second": ("sec", "Second of the minute"),
    "time_basis": ("timbas", "1 local time, 2 GMT, 3 other, 4 UTC"),
    "input_trace": (None, "Number of the trace in the input; present only when unnamed header words differ by trace"),
}

_ALIASES = {alias: name for name, (alias, _) in STANDARD.items() if alias}
_COORDINATES = "add a navigation or geometry step"
_REMEDIES = {
    "wbt_ms": "add a water_bottom step",
    "cdp": "add a geometry or navigation step",
    **dict.fromkeys(("offset_m", "source_x_m", "receiver_x_m", "cdp_x_m"), _COORDINATES),
}


def positions(headers: Headers, point: str) -> np.ndarray:
    """Of the "source", "receiver" or "cdp", as x + iy."""
    return headers[f"{point}_x_m"] + 1j * headers.get(f"{point}_y_m", 0.0)


def canonical(name: str) -> str:
    """The seisflow name of a header given by that name or by its Seismic Unix keyword."""
    return _ALIASES.get(name, name)


def missing_header(name: str, present: Iterable[str]) -> str:
    """Why a header cannot be used, and how to supply it."""
    if name not in STANDARD:
        return f"there is no header '{name}'{suggest(name, [*present, *STANDARD])}"
    remedy = _REMEDIES.get(name, "add a set_header step")
    return f"the data has no '{name}' header here: {remedy} before this one, or give its byte under input.headers"
