"""Picks the seabed on a line's nearest traces, for `water_bottom` and `heave`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT, GatherIndex
from seisflow.core.headers import DEAD, missing_header
from seisflow.kernels.geometry.arrivals import MOVEOUT_TRACES, Arrivals, Search, find_arrivals, joined
from seisflow.modules.base import Objection
from seisflow.modules.geometry._shots import is_single_channel
from seisflow.modules.line import Line
from seisflow.modules.state import State

_NEAR_TRACES = 8
_SPARE_TRACES = 8  # read as well, since a trace may be dead without being flagged
_SPREAD_WAVELENGTHS = 4.2  # beyond the nearest offset; further out, refractions overtake the seabed reflection
_FURTHEST_WAVELENGTHS = 6.25  # beyond the usual nearest offset, as at the ends of a sorted line, a pick is poor
_TASK_SAMPLES = 2_000_000


@dataclass(frozen=True, eq=False)
class Sites:
    """Where the seabed is looked for, in order along the line. Every site has a live trace."""

    arrivals: Arrivals
    places: np.ndarray  # the mean of its traces'
    traces: np.ndarray  # the number of its middle trace


def picking_objections(state: State, low_hz: float) -> Iterator[Objection]:
    """A profiler, with one trace a ping, needs no offsets."""
    if not (is_single_channel(state) or state.stacked or state.nmo or "offset_m" in state.headers):
        yield None, missing_header("offset_m", state.headers)
    if low_hz >= state.nyquist_hz:
        yield "low_hz", f"must be below the Nyquist frequency, {state.nyquist_hz:g} Hz"


def seabed_gathers(line: Line, state: State) -> GatherIndex:
    """Shots, or else CDPs; each trace alone in a stack, or in a profile whose pings are not numbered."""
    headers = line.columns("shot", "cdp", "offset_m")
    varying = {name for name, column in headers.items() if np.ptp(column) > 0}
    if not state.stacked and (grouping := next((g for g in (SHOT, CDP) if g.keys[0] in varying), None)):
        return line.gathers(grouping)
    alone = state.stacked or "offset_m" not in varying
    return GatherIndex(np.arange(line.count), np.arange(line.count + 1) if alone else np.array([0, line.count]))


def find_sites(line: Line, state: State, index: GatherIndex, along: np.ndarray, search: Search) -> Sites | None:
    """`along` places each trace. None if the line has no live trace."""
    offsets = np.abs(line.columns("offset_m").get("offset_m", np.zeros(line.count)))
    traces, owners = _nearest_traces(line, index, offsets)
    if not len(traces):
        return None
    cuts = np.unique(np.searchsorted(owners, owners[:: max(_TASK_SAMPLES // state.held_ns, 1)]))[1:]
    finder = _Finder(search, flat=state.stacked or state.nmo)
    parts = line.map(finder, np.split(traces, cuts), np.split(owners, cuts))

    used = np.concatenate([rows for _, rows in parts])
    if not len(traces := traces[used]):
        return None
    _, firsts, members, counts = np.unique(owners[used], return_index=True, return_inverse=True, return_counts=True)
    places, nearest = np.bincount(members, along[traces]) / counts, offsets[traces[firsts]]
    kept = np.flatnonzero(nearest <= np.median(nearest) + _FURTHEST_WAVELENGTHS * state.scale.wavelength)
    kept = kept[np.argsort(places[kept], kind="stable")]
    arrivals = Arrivals(*(values[kept] for values in joined([arrivals for arrivals, _ in parts])))
    return Sites(arrivals, places[kept], traces[firsts + counts // 2][kept])


def _nearest_traces(line: Line, index: GatherIndex, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of each gather that are not flagged dead, nearest first; and the number of each one's gather."""
    owners = np.repeat(np.arange(len(index)), np.diff(index.starts))
    alive = line.columns("trace_id").get("trace_id", np.zeros(line.count))[index.traces] != DEAD
    traces, owners = index.traces[alive], owners[alive]
    order = np.lexsort((offsets[traces], owners))
    order = order[_ranks(owners[order]) < _NEAR_TRACES + _SPARE_TRACES]
    return traces[order], owners[order]


def _ranks(owners: np.ndarray) -> np.ndarray:
    """Each item's place among those of its owner. Owners are sorted."""
    return np.arange(len(owners)) - np.searchsorted(owners, owners)


@dataclass(frozen=True)
class _Finder:
    """The work of one task."""

    search: Search
    flat: bool  # the traces have no moveout

    def __call__(self, traces: Gather, owners: np.ndarray) -> tuple[Arrivals, np.ndarray]:
        """The arrivals at each site that has a live trace, and which traces they come from."""
        offsets = traces.offsets if "offset_m" in traces else np.zeros(len(traces))
        rows = np.flatnonzero(traces.live)
        ranks = _ranks(owners[rows])
        beyond = offsets[rows] - offsets[rows[np.arange(len(rows)) - ranks]]
        spread = _SPREAD_WAVELENGTHS * self.search.period * self.search.water_velocity
        # The few traces that moveout needs may lie twice as far out.
        rows = rows[(ranks < _NEAR_TRACES) & (beyond <= np.where(ranks < MOVEOUT_TRACES, 2, 1) * spread)]
        samples = traces.samples if len(rows) == len(traces) else traces.samples[rows]
        sizes = np.unique(owners[rows], return_counts=True)[1]
        arrivals = find_arrivals(
            samples, offsets[rows] * (not self.flat), sizes, traces.dt, self.search, traces.times[0]
        )
        return arrivals, np.isin(np.arange(len(traces)), rows)
