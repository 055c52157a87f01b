"""The CDPs of a line: where they are, and the headers that describe a whole CDP."""

from collections.abc import Collection

import numpy as np

from seisflow.core.headers import DEAD, Headers, positions
from seisflow.kernels.geometry.spacing import spacing_by_number
from seisflow.modules.line import Line
from seisflow.modules.state import State

# What a stacked or migrated trace keeps of the headers of its CDP's traces: their mean, or the first one's.
AVERAGED = (
    "cdp_x_m",
    "cdp_y_m",
    "cdp_shotpoint",
    "wbt_ms",
    "static_ms",
    "source_water_depth_m",
    "receiver_water_depth_m",
)
COPIED = ("cdp", "year", "day", "time_basis", "data_use", "source_datum_m", "receiver_datum_m")

_ENDS = {f"cdp_{axis}_m": (f"source_{axis}_m", f"receiver_{axis}_m") for axis in "xy"}
_LAG = 8  # CDPs between those whose distance is measured, so that rounded coordinates matter little


def has_positions(state: State) -> bool:
    return "cdp_x_m" in state.headers or {"source_x_m", "receiver_x_m"} <= state.headers


def unbinned_positions(present: Collection[str]) -> list[str]:
    """The CDP coordinates that the data lacks and its midpoints can give, as in an SU file that came with its CDPs."""
    return [name for name, ends in _ENDS.items() if name not in present and all(end in present for end in ends)]


def mean_midpoints(headers: Headers, members: np.ndarray) -> Headers:
    """The `unbinned_positions` of some CDPs. `members` is each trace's CDP, counted from 0.

    Traces with a blank source or receiver do not count, unless their CDP has no others.
    """
    names = unbinned_positions(headers)
    placed = np.ones(len(members), bool)
    for ends in zip(*(_ENDS[name] for name in names), strict=True):
        placed &= np.any([headers[end] for end in ends], axis=0)
    weights = placed | (np.bincount(members, placed) == 0)[members]
    totals = {name: np.bincount(members, weights * sum(headers[end] for end in _ENDS[name])) for name in names}
    return {name: total / np.bincount(members, weights) / 2 for name, total in totals.items()}


def unflagged(line: Line) -> np.ndarray:
    """True for the traces that are not flagged dead, or for all if none is left."""
    live = line.columns("trace_id").get("trace_id", np.ones(line.count)) != DEAD
    return live if live.any() else ~live


def cdp_headers(line: Line) -> Headers:
    """For each CDP its fold, and those of `AVERAGED` and `COPIED` that the data has or its midpoints give."""
    _, firsts, which, fold = np.unique(
        line.columns("cdp")["cdp"], return_index=True, return_inverse=True, return_counts=True
    )
    headers = {"fold": fold.astype(float)}
    for wanted in (*COPIED, *AVERAGED):
        for name, column in line.columns(wanted).items():
            headers[name] = column[firsts]
            if name in AVERAGED:  # as a correction to the first, so that equal values stay exact
                headers[name] += np.bincount(which, column - headers[name][which]) / fold
    ends = line.columns(*(end for name, ends in _ENDS.items() if name not in headers for end in ends))
    return headers | mean_midpoints(ends, which)


def line_places(line: Line) -> Headers:
    """For each CDP its number and fold, and its position and water-bottom time where the data has them."""
    wanted = "cdp", "fold", "wbt_ms", "cdp_x_m", "cdp_y_m"
    return {name: column for name, column in cdp_headers(line).items() if name in wanted}


def cdp_spacing(places: Headers) -> float:
    """Metres from one CDP number to the next, or zero if the coordinates do not tell."""
    if len(places["cdp"]) < 2 or "cdp_x_m" not in places:
        return 0.0
    return spacing_by_number(positions(places, "cdp"), places["cdp"], min(_LAG, len(places["cdp"]) - 1))


def headings(places: Headers) -> np.ndarray:
    """At each CDP, the direction of rising numbers as a complex number of length one; east if nothing shows it."""
    points, numbers = positions(places, "cdp"), np.arange(len(places["cdp"]))
    chords = points[np.minimum(numbers + _LAG, numbers[-1])] - points[np.maximum(numbers - _LAG, 0)]
    return np.exp(1j * np.angle(chords))


def number_step(cdps: np.ndarray) -> int:
    """From one CDP's number to the next, on a line whose sorted numbers these are."""
    return int(np.gcd.reduce(np.rint(np.diff(cdps)).astype(int), initial=0)) or 1
