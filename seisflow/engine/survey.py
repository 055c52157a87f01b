"""Acquisition geometry measured from the headers, and the final section, for the run record."""

from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from seisflow.core.gather import Gather, concatenate, covering
from seisflow.core.grouping import CDP, SHOT, GatherIndex
from seisflow.core.offsets import group_interval
from seisflow.engine.line import StoredLine
from seisflow.engine.sampling import MAX_ROWS, Panel, coarsened
from seisflow.modules.state import State

MAX_POINTS = 500  # along a line on a map or a graph
MAX_SECTION_TRACES = 2400
_BLOCK_MEGABYTES = 16
_SOURCE_PLACE = ("source_x_m", "source_y_m")
_DEPTHS = ("source_depth_m", "receiver_elevation_m", "source_water_depth_m")


def measure(line: StoredLine, state: State) -> dict[str, Any]:
    """Whatever the headers allow of: "acquisition", "shotpoints", "track", "cdps", "fold" and "water_bottom"."""
    found: dict[str, Any] = {}
    if "shot" in state.headers and not (state.stacked or state.migrated):
        found |= _shots(line)
    if "cdp" in state.headers and (state.stacked or not state.migrated):
        found |= _cdps(line, state)
    return found


def _thinned(*columns: np.ndarray) -> list[list[float]]:
    rows = np.unique(np.linspace(0, len(columns[0]) - 1, MAX_POINTS).round().astype(int))
    return [column[rows].round(3).tolist() for column in columns]


def _shots(line: StoredLine) -> dict[str, Any]:
    index = line.gathers(SHOT)
    firsts, middle = index.firsts, index[len(index) // 2]
    shots = {
        name: column[firsts] for name, column in line.columns("shot", "shotpoint", *_SOURCE_PLACE, *_DEPTHS).items()
    }
    acquisition: dict[str, Any] = {"shots": len(index), "channels": int(np.diff(index.starts).max())}
    numbers = shots.get("shotpoint", shots["shot"])
    found: dict[str, Any] = {"acquisition": acquisition, "shotpoints": [numbers[0], numbers[-1]]}
    if all(name in shots for name in _SOURCE_PLACE):
        x, y = (shots[name] for name in _SOURCE_PLACE)
        known = (x != 0) | (y != 0)
        if known.sum() > 1:
            steps = np.hypot(np.diff(x[known]), np.diff(y[known]))
            acquisition["shot_interval_m"] = np.median(steps)
            found |= {"track": _thinned(x[known], y[known]), "length_km": steps.sum() / 1e3}
    for offsets in line.columns("offset_m").values():
        acquisition["offsets_m"] = [np.abs(offsets[middle]).min(), np.abs(offsets[middle]).max()]
        if len(distinct := np.unique(offsets[middle])) > 1:
            acquisition["group_interval_m"] = group_interval(distinct)
    acquisition |= {name: [shots[name].min(), shots[name].max()] for name in _DEPTHS if name in shots}
    return found


def _cdps(line: StoredLine, state: State) -> dict[str, Any]:
    cdps, firsts, fold = np.unique(line.columns("cdp")["cdp"], return_index=True, return_counts=True)
    found: dict[str, Any] = {"cdps": [cdps[0], cdps[-1]]}
    if state.stacked and "fold" in state.headers:
        fold = line.columns("fold")["fold"][firsts]
    # After migration the header counts offset planes, and would replace the fold as recorded.
    if len(cdps) > 1 and not state.migrated and (not state.stacked or "fold" in state.headers):
        found["fold"] = _thinned(cdps, fold)
    if "wbt_ms" in state.headers and len(cdps) > 1:
        found["water_bottom"] = _thinned(cdps, line.columns("wbt_ms")["wbt_ms"][firsts])
    if {"cdp_x_m", "cdp_y_m"} <= state.headers and len(cdps) > 1:
        x, y = (column[firsts] for column in line.columns("cdp_x_m", "cdp_y_m").values())
        found |= {"cdp_track": _thinned(x, y), "cdp_interval_m": np.median(np.hypot(np.diff(x), np.diff(y)))}
    return found


def pictured_traces(line: StoredLine, traces: np.ndarray, times_ms: tuple[float, float] | None = None) -> Gather:
    """Traces whose delays lie far apart are brought together at a picture's resolution, a block at a time."""
    source, window = line.source, (0, line.source.ns)
    if source.windowed:
        window = covering(*(edge[traces] for edge in line.spans()))
    if times_ms:
        low, high = (
            np.clip(np.divide(times_ms, 1e3 * source.dt).round() + np.array([0, 1]), *window).astype(int).tolist()
        )
        window = (low, high) if low < high else window
    factor = -(-(window[1] - window[0]) // MAX_ROWS) if source.windowed else 1
    blocks = line.blocks(GatherIndex(traces, np.arange(len(traces) + 1)), _BLOCK_MEGABYTES, whole_gathers=False)
    return concatenate(line.map(coarsened, [block.traces for block in blocks], repeat(factor), repeat(window)))


def final_picture(line: StoredLine, state: State) -> tuple[str, Panel]:
    """What the end of the main line looks like: the section, or else a gather from the middle."""
    grouping, index = (state.order, line.gathers(state.order)) if state.order else line.as_stored()
    if state.stacked or grouping is None or len(index) == line.count:
        traces = index.traces[:: -(-line.count // MAX_SECTION_TRACES)]
        grouping = None
    else:
        traces = index[len(index) // 2][:MAX_SECTION_TRACES]
    gather = pictured_traces(line, traces)
    if grouping is not None:
        return grouping.describe(gather), Panel.of(gather, state=state)
    headers = {name: gather[name] for name in (*CDP.keys, "shot") if name in gather}
    panel = Panel.of(replace(gather, headers=headers), state=state)
    return "section", replace(panel, seabed_ms=gather.headers.get("wbt_ms"))
