from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves, Figure
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT, GatherIndex
from seisflow.core.headers import DEAD, Headers, missing_header
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import Hertz, OutputFile, Percent, Speed, param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.formats.text.horizons import Horizon, HorizonFile, Key, was_edited, write_horizon
from seisflow.kernels.geometry.binning import extended
from seisflow.kernels.geometry.seabed import pick_seabed, tidy_picks
from seisflow.modules.base import Objection, Reads, TraceModule
from seisflow.modules.geometry._axis import NUMBERS, Axis, find_axis
from seisflow.modules.geometry._bins import COORDINATES, positions
from seisflow.modules.line import Line
from seisflow.modules.state import State

_DEPTHS = {"source": "source_water_depth_m", "receiver": "receiver_water_depth_m"}
_PICKING = ("start_ms", "end_ms", "low_hz", "threshold_pct", "window_traces")
_NEAR_TRACES = 8
_NEAR_SPREAD_M = 200  # beyond the nearest offset; further out, refractions overtake the seabed reflection
_MOST_PICKS = 5000
_PICKS_A_TASK = 50
_MOST_PLACES = 50_000

Time = Annotated[Table, Tabular(axes=(), low=0, high=1e5)]


@dataclass(frozen=True, eq=False)
class Seabed:
    """Two-way times at increasing places on an axis."""

    axis: Axis
    places: np.ndarray
    times_ms: np.ndarray
    horizon: Horizon | None  # the same, as `save` writes it

    def at(self, headers: Headers) -> np.ndarray:
        return np.interp(self.axis.of(headers), self.places, self.times_ms)


class WaterBottom(TraceModule):
    """Find the two-way water-bottom time along the line, and give each trace that at its midpoint as `wbt_ms`.

    `pick` follows the first strong reflection on the nearest traces of each shot, or on a stack. Swell is filtered
    out first, the direct wave and its bubble are passed over for their linear moveout, and the pick is the peak of
    the envelope, corrected to zero offset. Picks that stray from their neighbours are replaced. Remove any instrument
    delay first; and until the wavelet is zero phase, picks are late by the lag of its peak.

    `headers` uses the water depths at the sources and receivers, taken where they were measured, so that a far trace
    gets the depth at its midpoint. `file` reads times or depths by CDP, shot, shotpoint or position. Beyond the last
    known value the time is held. A saved file that has since been edited is never overwritten: name it as `path`.
    """

    name = "water_bottom"
    example = "water_bottom: {method: pick, save: out/water_bottom.csv}"
    main = "method"
    makes = "water bottom"
    edits_headers = True

    method: Literal["pick", "headers", "file"] | None = param(
        None, "By default file if there is a path, else headers if the data has water depths, else pick."
    )
    path: HorizonFile | None = param(None, "A horizon file: its path, or {path:, by:, units:}.")
    water_velocity: Speed = param(1500, "Turns depths into times, and corrects picks to zero offset.")
    start_ms: Time = param(0, "Earliest zero-offset time to pick.")
    end_ms: Time | None = param(None, "Latest zero-offset time to pick.")
    low_hz: Hertz = param(15, "Low cut before picking, against swell and the bubble.")
    threshold_pct: Percent | None = param(
        None, "Least strength of the seabed against the strongest event. By default 3, or 25 on single traces."
    )
    window_traces: int = param(5, "Picks are smoothed over this many.", ge=1, le=1001)
    save: OutputFile | None = param(None, "Write the water bottom to this CSV file.")

    @property
    def chosen(self) -> str:
        tuned = any(name in self.model_fields_set for name in _PICKING)
        measured = set(_DEPTHS.values()) & self.context.state.headers
        return self.method or ("file" if self.path else "headers" if measured and not tuned else "pick")

    def check(self, state: State) -> Iterator[Objection]:
        if self.chosen != "pick":
            yield from ((name, "has an effect only on picking") for name in _PICKING if name in self.model_fields_set)
        if (self.chosen == "file") != (self.path is not None):
            yield "path", "is needed by method file, and has no effect on another"
        elif self.path:
            key = self.path.read().key
            fitting = {"cdp_x_m", "source_x_m"} if key in ("x", "xy") else {key}
            if not (fitting | ({"cdp_shotpoint"} if key == "shotpoint" else set())) & state.headers:
                yield "path", f"the horizon is by {key}, but {missing_header(max(fitting), state.headers)}"
        elif self.chosen == "headers" and not set(_DEPTHS.values()) & state.headers:
            yield "method", missing_header(_DEPTHS["source"], state.headers)
        elif self.chosen == "pick":
            if not state.stacked and not state.nmo and "offset_m" not in state.headers:
                yield None, missing_header("offset_m", state.headers)
            if self.low_hz >= state.nyquist_hz:
                yield "low_hz", f"must be below the Nyquist frequency, {state.nyquist_hz:g} Hz"

    def advance(self, state: State) -> State:
        return state.with_headers("wbt_ms")

    def design_reads(self) -> Reads:
        return "samples" if self.chosen == "pick" else "headers"

    def design(self, line: Line) -> Seabed:
        headers = line.columns(*COORDINATES, "cdp_x_m", "cdp_y_m", *NUMBERS, "trace_id")
        axis = find_axis(headers)
        along = axis.of(headers)
        if self.path:
            places, times = self._from_file(self.path.read(), axis, along, headers | line.columns("cdp_shotpoint"))
        elif self.chosen == "headers":
            places, times = self._from_depths(axis, along, headers | line.columns(*_DEPTHS.values()))
        else:
            places, times = self._picked(line, along, headers)
        horizon = _as_horizon(axis, along, headers, places, times) if self.save else None
        return Seabed(axis, places, times, horizon)

    def _from_file(self, horizon: Horizon, axis: Axis, along: np.ndarray, headers: Headers) -> tuple[np.ndarray, ...]:
        places, firsts = np.unique(along, return_index=True)
        step = len(places) // _MOST_PLACES + 1
        places, firsts = places[::step], firsts[::step]
        if horizon.key in ("x", "xy"):
            keys = (axis if axis.track else Axis("cdp" if "cdp_x_m" in headers else "midpoint")).points(headers)[firsts]
        elif horizon.key == "shotpoint" and "cdp_shotpoint" in headers:
            keys = headers["cdp_shotpoint"][firsts]
        elif horizon.key != "cdp" and axis.track and "source_x_m" in headers and not self.context.state.stacked:
            # A shot's value belongs at its source, not at the midpoints of its traces.
            sources, shots = np.unique(positions(headers, "source"), return_index=True)
            keys = extended(places, *_averaged(axis.track.locate(sources), headers[horizon.key][shots]))
        else:
            keys = _averaged(along, headers[horizon.key], exact=True)[1][::step]
        if horizon.key != "xy" and len(horizon.places) > 1:
            first, last = horizon.places[[0, -1]]
            if keys.real.min() > last or keys.real.max() < first:
                raise InputError(
                    f"the horizon covers {horizon.key} {first:.10g} to {last:.10g}, but the data"
                    f" {keys.real.min():.10g} to {keys.real.max():.10g}"
                )
        return places, horizon.interpolate(horizon.times_ms(self.water_velocity), keys)

    def _from_depths(self, axis: Axis, along: np.ndarray, headers: Headers) -> tuple[np.ndarray, ...]:
        places, depths = [], []
        for point, name in _DEPTHS.items():
            known = np.flatnonzero(headers.get(name, np.zeros(0)))
            if axis.track and f"{point}_x_m" in headers and not self.context.state.stacked:
                points, firsts = np.unique(positions(headers, point)[known], return_index=True)
                known = known[firsts]
                places.append(axis.track.locate(points))
            else:
                places.append(along[known])
            depths.append(np.abs(headers.get(name, np.zeros(0))[known]))
        if not any(map(len, depths)):
            raise InputError("the water depths in the headers are all zero: use method: pick")
        if self.method is None:
            notice("the water bottom comes from the headers' water depths; method: pick would take it from the data")
        where, depth = _averaged(np.concatenate(places), np.concatenate(depths))
        return where, depth * 2e3 / self.water_velocity

    def _picked(self, line: Line, along: np.ndarray, headers: Headers) -> tuple[np.ndarray, ...]:
        state = self.context.state
        grouping = next((g for g in (SHOT, CDP) if g.keys[0] in headers and np.ptp(headers[g.keys[0]]) > 0), None)
        if state.stacked:
            index = GatherIndex(np.argsort(along, kind="stable"), np.arange(line.count + 1))
        else:
            index = (
                line.gathers(grouping) if grouping else GatherIndex(np.arange(line.count), np.array([0, line.count]))
            )
        offsets = np.abs(line.columns("offset_m").get("offset_m", np.zeros(line.count)))
        offsets[headers.get("trace_id", np.zeros(line.count)) == DEAD] = np.inf
        nearest = []
        for number in range(0, len(index), len(index) // _MOST_PICKS + 1):
            traces = index[number][np.argsort(offsets[index[number]], kind="stable")[:_NEAR_TRACES]]
            nearest.append(traces[offsets[traces] <= offsets[traces[0]] + _NEAR_SPREAD_M])
        # A gather that lacks its near traces, as at the ends of a sorted line, would give a poor pick.
        least = np.array([offsets[traces[0]] for traces in nearest])
        nearest = [traces for traces, offset in zip(nearest, least, strict=True) if offset <= np.median(least) + 300]
        tasks = [nearest[first : first + _PICKS_A_TASK] for first in range(0, len(nearest), _PICKS_A_TASK)]
        sizes = [list(map(len, task)) for task in tasks]
        picks = np.concatenate(line.map(self._pick, [np.concatenate(task) for task in tasks], sizes))
        if not (found := np.isfinite(picks)).any():
            raise InputError("no seabed reflection was found: check the offsets, or give start_ms, end_ms or a file")
        places, picks = _averaged(along[[traces[0] for traces in nearest]][found], picks[found])
        times, trusted = tidy_picks(picks, self.window_traces)
        doubtful = np.count_nonzero(~found) + np.count_nonzero(~trusted)
        tally("water-bottom picks replaced from their neighbours", doubtful)
        if doubtful > 0.25 * len(nearest):
            warn(f"{doubtful} of {len(nearest)} water-bottom picks failed: guide them with start_ms and end_ms")
        return places, np.maximum(times, 0) * 1e3

    def _pick(self, traces: Gather, sizes: list[int]) -> np.ndarray:
        picks = np.full(len(sizes), np.nan)
        flat = self.context.state.stacked or self.context.state.nmo
        threshold = None if self.threshold_pct is None else self.threshold_pct / 100
        for number, stop in enumerate(np.cumsum(sizes)):
            near = traces.take(slice(stop - sizes[number], stop))
            if len(near := near.take(near.live)):
                end = self.end_ms.per_trace(near)[0] if self.end_ms else np.inf
                window = self.start_ms.per_trace(near)[0] / 1e3, end / 1e3
                offsets = np.zeros(len(near)) if flat else near.offsets
                picks[number] = pick_seabed(
                    near.samples, offsets, near.dt, self.water_velocity, self.low_hz, threshold, window
                )
        return picks

    def publish(self, product: Seabed) -> Seabed:
        if self.save and product.horizon:
            if self.save.exists() and was_edited(self.save):
                warn(f"{self.save.name} has been edited, so it is left alone; to use it, give it as path")
            else:
                write_horizon(self.save, product.horizon)
        return product

    def apply(self, traces: Gather) -> Gather:
        return traces.with_headers(wbt_ms=self.product.at(traces.headers).round(2))

    def findings(self) -> dict[str, str]:
        times = self.product.times_ms
        depths = times * self.water_velocity / 2e3
        return {
            "Source": {"pick": "picked from the data", "headers": "depths in the headers", "file": "a file"}[
                self.chosen
            ],
            "Water-bottom time": f"{times.min():.0f} to {times.max():.0f} ms",
            "Water depth": f"{depths.min():.0f} to {depths.max():.0f} m",
        }

    def figures(self) -> Sequence[Figure]:
        seabed: Seabed = self.product
        series = {"Water bottom": (seabed.places, seabed.times_ms)}
        return [Curves("Water bottom", seabed.axis.label, "Two-way time (ms)", series, y_down=True)]


def _averaged(places: np.ndarray, values: np.ndarray, exact: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The mean place and value in each whole unit of the axis, in increasing order."""
    members = np.unique(places if exact else np.rint(places), return_inverse=True)[1]
    counts = np.bincount(members)
    return np.bincount(members, places) / counts, np.bincount(members, values) / counts


def _as_horizon(axis: Axis, along: np.ndarray, headers: Headers, places: np.ndarray, times: np.ndarray) -> Horizon:
    if axis.track and not (axis.key == "cdp" and "cdp" in headers and np.ptp(headers["cdp"]) > 0):
        return Horizon("xy", axis.track.at(places), times)
    keys: tuple[Key, ...] = ("cdp", "shotpoint", "shot")
    key = next((key for key in keys if key == axis.key or (axis.key is None and key in headers)), None)
    if key is None:
        raise InputError("save: the data has no CDPs, shots or coordinates by which to list the water bottom")
    numbers, firsts = np.unique(headers[key], return_index=True)
    return Horizon(key, numbers, np.interp(along[firsts], places, times))
