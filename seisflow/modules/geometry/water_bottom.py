"""The water-bottom time along the line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves, Figure, Series
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers, missing_header, positions
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import Hertz, OutputFile, Percent, Speed, param
from seisflow.core.scale import scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.formats.text.horizons import Horizon, HorizonFile, was_edited, write_horizon
from seisflow.kernels.geometry.arrivals import Search
from seisflow.kernels.geometry.curves import averaged
from seisflow.kernels.geometry.seabed import Evidence, Picks, smooth_picks, track_seabed, wild_soundings
from seisflow.modules.base import Objection, Reads, TraceModule
from seisflow.modules.geometry._axis import NUMBERS, Axis, find_axis
from seisflow.modules.geometry._bins import COORDINATES
from seisflow.modules.geometry._picking import Sites, find_sites, picking_objections, seabed_gathers
from seisflow.modules.geometry._stations import Stations, as_horizon, find_stations
from seisflow.modules.line import Line
from seisflow.modules.ranges import ranges, runs
from seisflow.modules.state import State

_DEPTHS = {"source": "source_water_depth_m", "receiver": "receiver_water_depth_m"}
_PICKING = ("start_ms", "end_ms", "low_hz", "threshold_pct", "window_traces")
_SOURCES = {"pick": "picked from the data", "headers": "depths in the headers", "file": "a file"}
_SHORTEST_DOUBT = 3  # picks in a row; the neighbours settle fewer
_SITES_A_DOUBT = 40  # chance makes runs one longer each time that a line of this many picks is doubled
_MOST_DOUBTS = 0.25  # of all picks, however they are scattered

Time = Annotated[Table, Tabular(axes=(), low=0, high=1e5)]


@dataclass(frozen=True, eq=False)
class Seabed:
    """Two-way times at increasing places on an axis."""

    axis: Axis
    places: np.ndarray
    times_ms: np.ndarray
    horizon: Horizon | None = None  # the same, as `save` writes it
    stations: Stations | None = None  # for reading that file again
    warnings: tuple[str, ...] = ()  # about picks, which an edited file makes needless
    found: dict[str, str] = field(default_factory=dict)
    evidence: Series = field(default_factory=dict)

    def at(self, headers: Headers) -> np.ndarray:
        return np.interp(self.axis.of(headers), self.places, self.times_ms)


class WaterBottom(TraceModule):
    """Find the two-way water-bottom time along the line, and give each trace that at its midpoint as `wbt_ms`.

    `pick` tracks the seabed on the nearest traces of each shot, on single pings, or on a stack. It takes the first
    reflection that stands out of the noise and keeps its time, phase and strength from shot to shot; a first multiple
    and any soundings in the headers count in its favour. Swell is filtered out, and the direct wave, its bubble and a
    profiler's ringing are passed over. The pick is the peak of the envelope, less the wavelet's lag where the multiple
    or the soundings show it, corrected to zero offset. A warning names the CDPs where it is unsure. Remove any
    instrument delay first.

    `headers` uses the water depths at the sources and receivers, taken where they were measured, so that a far trace
    gets the depth at its midpoint; wild ones are passed over. `file` reads times or depths by CDP, shot, shotpoint or
    position. Beyond the last known value the time is held.
    """

    name = "water_bottom"
    example = "water_bottom: {method: pick, save: out/water_bottom.csv}"
    main = "method"
    makes = "water bottom"
    edits_headers = True
    takes_window = True

    method: Literal["pick", "headers", "file"] | None = param(
        None, "By default file if there is a path, else headers if the data has water depths, else pick."
    )
    path: HorizonFile | None = param(None, "A horizon file: its path, or {path:, by:, units:}.")
    water_velocity: Speed = param(1500, "Turns depths into times, and corrects picks to zero offset.")
    start_ms: Time = param(0, "Earliest zero-offset time to pick.")
    end_ms: Time | None = param(None, "Latest zero-offset time to pick.")
    low_hz: Hertz = scaled(15, "Low cut before picking, against swell and the bubble.")
    threshold_pct: Percent | None = param(
        None, "Least strength of the seabed against the strongest event. By default 8, and 15 against one close below."
    )
    window_traces: int = param(5, "Picks are smoothed over this many.", ge=1, le=1001)
    save: OutputFile | None = param(None, "A CSV file to write. If you edit it, it is kept and used from then on.")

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
            yield from picking_objections(state, self.low_hz)

    def advance(self, state: State) -> State:
        return state.with_headers("wbt_ms")

    def design_reads(self) -> Reads:
        return "samples" if self.chosen == "pick" else "headers"

    def design(self, line: Line) -> Seabed:
        headers = line.columns(*COORDINATES, "cdp_x_m", "cdp_y_m", *NUMBERS, "cdp_shotpoint", *_DEPTHS.values())
        axis = find_axis(headers, self.line_scale)
        along = axis.of(headers) if headers else np.zeros(line.count)
        stations = find_stations(axis, along, headers, self.context.state.stacked) if self.path or self.save else None
        if self.path and stations:
            seabed = Seabed(axis, stations.places, stations.times_ms(self.path.read(), self.water_velocity))
        elif self.chosen == "pick":
            seabed = self._picked(line, axis, along, headers)
        elif soundings := self._soundings(axis, along, headers):
            if self.method is None:
                notice("the water bottom comes from the headers' water depths; method: pick takes it from the data")
            seabed = Seabed(axis, *soundings)
        else:
            raise InputError("the water depths in the headers are all zero: use method: pick")
        if not self.save:
            return seabed
        horizon = as_horizon(axis, along, headers, seabed.places, seabed.times_ms)
        return replace(seabed, horizon=horizon, stations=stations)

    def _soundings(self, axis: Axis, along: np.ndarray, headers: Headers) -> tuple[np.ndarray, np.ndarray] | None:
        """Places, and two-way times in ms."""
        places, depths = [], []
        for point, name in _DEPTHS.items():
            if not len(known := np.flatnonzero(headers.get(name, ()))):
                continue
            at_point = axis.track and f"{point}_x_m" in headers and not self.context.state.stacked
            where = axis.track.locate(positions(headers, point)[known]) if axis.track and at_point else along[known]
            soundings, firsts = np.unique(where + 1j * np.abs(headers[name][known]), return_index=True)
            if (wild := wild_soundings(soundings.imag)).any():
                warn(
                    f"{name} is far from its neighbours at {_named(headers, known[firsts], wild, ('shot', 'cdp'))},"
                    f" such as {soundings.imag[wild][0]:g} m: those soundings are passed over"
                )
            places.append(soundings.real[~wild])
            depths.append(soundings.imag[~wild])
        if not places:
            return None
        where = np.concatenate(places)
        return averaged(where, np.concatenate(depths) * 2e3 / self.water_velocity, axis.cells(where, self.line_scale))

    def _picked(self, line: Line, axis: Axis, along: np.ndarray, headers: Headers) -> Seabed:
        state, search = self.context.state, Search(self.line_scale.period, self.water_velocity, self.low_hz)
        sites = find_sites(line, state, seabed_gathers(line, state), along, search)
        soundings = self._soundings(axis, along, headers)
        picks = sites and track_seabed(sites.arrivals, search, self._evidence(line, axis, sites, soundings))
        if not sites or not picks or not (found := np.isfinite(picks.times)).any():
            raise InputError("no seabed reflection was found: check the offsets, or give start_ms, end_ms or a file")
        tally("water-bottom picks replaced from their neighbours", np.count_nonzero(~found))
        places, times = smooth_picks(sites.places, picks.times, self.window_traces)
        lag = "not known, and left in" if picks.lag is None else f"{picks.lag * 1e3:.3g} ms, taken off"
        return Seabed(
            axis,
            *averaged(places, np.maximum(times, 0) * 1e3, axis.cells(places, self.line_scale)),
            warnings=tuple(_doubts(picks, sites, headers, soundings is not None)),
            found={"Picks in doubt": f"{picks.doubtful.sum()} of {len(found)}", "Lag of the wavelet's peak": lag},
            evidence={"Picks": (sites.places, picks.times * 1e3)} | ({"Soundings": soundings} if soundings else {}),
        )

    def _evidence(self, line: Line, axis: Axis, sites: Sites, soundings: tuple[np.ndarray, ...] | None) -> Evidence:
        state = self.context.state

        def seconds(table: Table) -> np.ndarray:
            places = {name: column[sites.traces] for name, column in line.columns(*table.by).items()}
            return table.evaluate(places) / 1e3

        return Evidence(
            distances=sites.places if axis.track else None,
            soundings=np.interp(sites.places, soundings[0], soundings[1]) / 1e3 if soundings else None,
            earliest=seconds(self.start_ms),
            latest=seconds(self.end_ms) if self.end_ms else np.inf,
            threshold=None if self.threshold_pct is None else self.threshold_pct / 100,
            raw=not (state.nmo or state.migrated or state.band_hz),
        )

    def publish(self, product: Seabed) -> Seabed:
        if self.save and product.stations and self.save.exists() and was_edited(self.save):
            notice(f"{self.save.name} has been edited, so its times are used; delete it to go back to this step's own")
            times = product.stations.times_ms(HorizonFile.model_construct(path=self.save).read(), self.water_velocity)
            found = {"Source": f"{self.save.name}, as edited"}
            return replace(product, places=product.stations.places, times_ms=times, warnings=(), found=found)
        if self.save and product.horizon:
            write_horizon(self.save, product.horizon)
        for message in product.warnings:
            warn(message)
        return product

    def apply(self, traces: Gather) -> Gather:
        return traces.with_headers(wbt_ms=self.product.at(traces.headers).round(3))

    def findings(self) -> dict[str, str]:
        times = self.product.times_ms
        depths, decimals = times * self.water_velocity / 2e3, int(self.line_scale.factor < 1)
        return {
            "Source": _SOURCES[self.chosen],
            "Water-bottom time": f"{times.min():.{decimals}f} to {times.max():.{decimals}f} ms",
            "Water depth": f"{depths.min():.{decimals}f} to {depths.max():.{decimals}f} m",
        } | self.product.found

    def figures(self) -> Sequence[Figure]:
        seabed: Seabed = self.product
        series = seabed.evidence | {"Water bottom": (seabed.places, seabed.times_ms)}
        return [Curves("Water bottom", seabed.axis.label, "Two-way time (ms)", series, y_down=True)]


def _named(headers: Headers, traces: np.ndarray, chosen: np.ndarray, keys: tuple[str, ...]) -> str:
    """Some of those traces, by the first of the headers that varies."""
    present = [key for key in keys if key in headers]
    if not (key := next((key for key in present if np.ptp(headers[key]) > 0), present[0] if present else None)):
        return f"traces {ranges(traces + 1, chosen)}"
    return f"{key.replace('cdp', 'CDP')}s {ranges(headers[key][traces], chosen)}"


def _doubts(picks: Picks, sites: Sites, headers: Headers, sounded: bool) -> Iterator[str]:
    doubtful = picks.doubtful.copy()
    if doubtful.mean() <= _MOST_DOUBTS:
        for first, stop in runs(picks.doubtful):
            doubtful[first:stop] = stop - first >= max(_SHORTEST_DOUBT, np.log2(len(doubtful) / _SITES_A_DOUBT))
    if doubtful.any():
        yield (
            f"the seabed pick is unsure at {_named(headers, sites.traces, doubtful, ('cdp', 'shot'))}: look at it"
            " there, and guide it with start_ms and end_ms or edit the saved file"
        )
    if picks.ringing is not None and not (sounded and picks.off_soundings is None):
        yield (
            f"an arrival at {picks.ringing * 1e3:.4g} ms keeps the same time along the line, and is passed over as the"
            " source's ringing or bubble; if it is the seabed, give end_ms"
        )
    if picks.off_soundings is not None:
        yield (
            f"the picks are about {abs(picks.off_soundings) * 1e3:.3g} ms"
            f" {'later' if picks.off_soundings > 0 else 'earlier'} than the headers' water depths: check the depths'"
            " unit, and whether an instrument delay is left in the data"
        )
