"""Positions from a navigation file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers
from seisflow.core.notices import collecting, notice, tally, warn
from seisflow.core.parameters import ExistingHeader, InputFile, param
from seisflow.formats.navigation.detect import navigation_format
from seisflow.formats.navigation.nmea import read_nmea
from seisflow.formats.navigation.p190 import read_p190
from seisflow.formats.navigation.positions import Key, Positions, read_navigation_text
from seisflow.formats.navigation.table import read_table
from seisflow.formats.text.clock import DATES_HELP, DateOrder, spelled
from seisflow.formats.text.columns import DECIMAL_HELP, Decimal
from seisflow.kernels.geometry.curves import extended, filled_columns, rows_between
from seisflow.kernels.geometry.fixes import Wake, mend_fixes
from seisflow.modules.base import Objection, Reads
from seisflow.modules.geometry._bins import COORDINATES, Binning, Bins, position_headers
from seisflow.modules.geometry._clock import CLOCK, NO_CLOCK, SHIFT_HELP, has_clock, on_clock_of
from seisflow.modules.geometry._dropping import kept_only
from seisflow.modules.geometry._fixes import mended_shots
from seisflow.modules.geometry._merge import Merge
from seisflow.modules.geometry._shots import find_shots, is_single_channel, shot_numbers, usual_offsets
from seisflow.modules.line import Line
from seisflow.modules.ranges import ranges
from seisflow.modules.state import State

_SHOTS_FOR_HEADING = 20  # from which a source beyond the file's is extrapolated
# By how much the file's offsets may differ from the headers': for air guns, for rounding, and as a share for stretch.
_OFFSET_MISFIT_M, _ROUNDING_M, _STRETCH = 9, 1, 0.02
_LONGEST_GAP_S, _LONGEST_GAP_FIXES = 60, 5  # in a log; shots in a longer one have no navigation
_ONLY_FOR = {"line": "p190", "streamer": "p190", "by": "table", "dates": "table", "decimal": "table"}
_FORMATS = {"p190": "a P1/90 file", "nmea": "an NMEA log", "table": "a table"}


@dataclass(frozen=True)
class Design:
    bins: Bins
    merge: Merge
    by: Key
    missing: str  # the shotpoints that the file lacks
    projection: str | None
    depth_headers: list[str]


class Navigation(Binning):
    """Merge positions from a UKOOA P1/90 file, a table or an NMEA log, and bin the midpoints along the line as sailed.

    Traces are matched by shotpoint and channel, so shots may run either way and some may be missing on either side. A
    log, or a table with no shot numbers, is matched by the time in the headers. Held and stray fixes are put in line
    with the others. Shots without navigation are listed, and are dropped unless `missing` says otherwise.
    Extrapolation carries the source on at the heading and spacing of the nearest twenty shots, towing the streamer in
    its nearest known shape; within the line, positions are interpolated. If the file has no receiver records, the
    streamer is laid in the vessel's wake at the offsets in the trace headers.

    The step sets coordinates, `offset_m`, `shotpoint`, the water depth at the source and the cable depth where the
    file has them, and the CDP headers as `geometry` does. The projection goes into the report and the text headers.
    """

    name = "navigation"
    example = "navigation: {path: line12.p190, cdp_interval_m: 12.5, missing: extrapolate}"
    main = "path"

    path: InputFile = param(..., "The navigation file. Its format is detected.")
    line: str | None = param(None, "The line's name, if a P1/90 file holds several.")
    streamer: str | None = param(None, "The streamer's identifier, if a P1/90 file holds several.")
    by: Key | None = param(None, "What ties a table's rows to the traces, if it offers a choice.")
    match: ExistingHeader | None = param(
        None, "The header that holds the shotpoint. By default shotpoint, or shot if the data has none."
    )
    shotpoint_shift: float = param(0, "Added to that header to give the file's point number.", ge=-1e9, le=1e9)
    time_shift_s: float = param(0, SHIFT_HELP, ge=-1e7, le=1e7)
    channel_order: Literal["same", "reversed"] | None = param(
        None, "Whether channel 1 is the file's first group or its last. By default the headers' offsets decide."
    )
    missing: Literal["drop", "extrapolate", "error"] = param("drop", "What to do with shots that have no navigation.")
    projection: str | None = param(
        None, "The projection to record. Latitudes and longitudes are put on it, so it is then one such as EPSG:32631."
    )
    dates: DateOrder | None = param(None, DATES_HELP)
    decimal: Decimal | None = param(None, DECIMAL_HELP)

    def _read(self, head: bool = False) -> tuple[str, Positions]:
        text = read_navigation_text(self.path)
        if (kind := navigation_format(self.path, text)) == "p190":
            return kind, read_p190(self.path, self.line, self.streamer, head, self.projection, text)
        if kind == "nmea":
            return kind, read_nmea(self.path, text, self.projection)
        return kind, read_table(self.path, text, self.by, self.projection, self.dates, self.decimal)

    def _head(self) -> tuple[str, Positions]:
        with collecting():  # the design pass makes the same remarks about the whole file
            return self._read(head=True)

    def _header(self, by: Key) -> str:
        """The one that numbers the shots."""
        present = self.context.state.headers
        first, second = ("shotpoint", "shot") if by == "shotpoint" else ("shot", "shotpoint")
        return self.match or (second if second in present and first not in present else first)

    def _points(self, headers: Headers, by: Key) -> np.ndarray:
        key = self._header(by)
        return shot_numbers(headers, key) if by == "time" else headers[key] + self.shotpoint_shift

    def headers_needed(self) -> tuple[str, ...]:
        state = self.context.state
        return ("channel",) * (not is_single_channel(state)) + (self._header("shot"),)

    def check(self, state: State) -> Iterator[Objection]:
        if not self.has_midpoints(state):
            yield None, "the data is stacked or migrated: merge navigation before that"
        kind, head = self._head()
        idle = {name: f"the file is {_FORMATS[kind]}" for name, own in _ONLY_FOR.items() if own != kind}
        by_time = head.key == "time"
        idle["shotpoint_shift" if by_time else "time_shift_s"] = f"the file is matched by {head.key}"
        if len(head.groups):
            idle["layback_m"] = "the file places the source and the receivers"
        else:
            idle |= dict.fromkeys(("streamer", "channel_order"), "the file has no R records")
            if "offset_m" not in state.headers and not is_single_channel(state):
                yield "path", "the file has no R records and the data no offsets: add a nominal geometry step first"
        yield from ((name, f"has no effect, because {cause}") for name, cause in idle.items() if getattr(self, name))
        if by_time and not has_clock(state.headers):
            yield "path", f"the file is by time, but {NO_CLOCK}"

    def advance(self, state: State) -> State:
        _, head = self._head()
        state = state.with_headers(*COORDINATES, "shotpoint", *_depth_headers(head))
        if projection := self._title(head):
            state = state.but(facts=state.facts | {"projection": projection})
        return self.binned_state(state)

    def _title(self, file: Positions) -> str | None:
        """A title that holds the user's code, as "WGS 84 / UTM zone 31N (EPSG:32631)" does, is the fuller."""
        return file.projection if (self.projection or "") in (file.projection or "") else self.projection

    def summary(self) -> str:
        return "navigation merge"

    def design_reads(self) -> Reads:
        return "headers"

    def design(self, line: Line) -> Design:
        kind, file = self._read()
        by, depth_headers = file.key, _depth_headers(self._head()[1] if kind == "p190" else file)
        headers = line.columns(self._header(by), "shot", "shot_repeat", "channel", "offset_m")
        headers.setdefault("channel", np.ones(line.count))
        points = self._points(headers, by)
        file = self._at_shots(file, line, points) if by == "time" else self._as_sailed(file, points, headers)
        shotpoints, missing = self._covered(np.unique(points), np.sort(file.shotpoints), by)
        merge = self._merged(file, shotpoints, headers)
        kept = np.isin(points, shotpoints)
        sources, receivers = merge.positions(*merge.places(points[kept], headers["channel"][kept]))
        bins = self.design_bins(sources, receivers, points[kept])
        return Design(bins, merge, by, missing, self._title(file), depth_headers)

    def _at_shots(self, log: Positions, line: Line, points: np.ndarray) -> Positions:
        """A log's positions at the times of the shots that it covers, in the order sailed."""
        order, (_, firsts) = np.argsort(log.shotpoints), find_shots(line)
        times, fixes = log.shotpoints[order], log.sources[order]
        clock = {name: column[firsts] for name, column in line.columns(*CLOCK).items()}
        fired = on_clock_of(clock, times, log.dated, self.time_shift_s)
        if not (covered := _within_log(fired, times)).any():
            first, last, start, end = (spelled(time, log.dated) for time in (*fired[[0, -1]], *times[[0, -1]]))
            raise InputError(
                f"no shot has navigation: they were fired from {first} to {last}, and {self.path.name} runs from"
                f" {start} to {end}; see time_shift_s"
            )
        if self.fixes == "mend":
            fixes, held, strays = mend_fixes(fixes, times)
            during = (times >= fired[covered].min()) & (times <= fired[covered].max())
            tally("held fixes spread along the line", np.count_nonzero(held & during))
            if (strays := np.flatnonzero(strays & during)).size:
                warn(f"{len(strays)} stray fixes are passed over, the first at {spelled(times[strays[0]], log.dated)}")
        depths = log.water_depths
        if depths is not None:
            depths = rows_between(fired[covered], times, depths[order, None])[:, 0]
        sources = extended(fired[covered], times, fixes)
        return replace(log, shotpoints=points[firsts][covered], sources=sources, water_depths=depths)

    def _as_sailed(self, file: Positions, points: np.ndarray, headers: Headers) -> Positions:
        """The file's shots that are fully placed, in the order sailed and mended."""
        has_cables = len(file.groups) > 0
        rows = np.flatnonzero(np.isfinite(file.cables).any(axis=1)) if has_cables else np.arange(len(file.sources))
        rows = rows[np.argsort(file.shotpoints[rows])]
        file = file.take(rows[::-1] if self._numbers_fall(file, rows, points, headers) else rows)
        if self.fixes != "mend":
            return file
        middles = np.nanmean(file.cables, axis=1) if has_cables else None
        moves, receiver_moves = mended_shots(file.sources, middles, file.shotpoints, file.key)
        cables = file.cables + (receiver_moves - moves)[:, None].astype(np.complex64) if has_cables else file.cables
        return replace(file, sources=file.sources + moves, cables=cables)

    def _numbers_fall(self, file: Positions, rows: np.ndarray, points: np.ndarray, headers: Headers) -> bool:
        """As the vessel sailed. The file's times show that best, then the record numbers, then the traces' order."""
        if file.seconds is not None and np.ptp(file.seconds[rows]):
            clock, numbers = file.seconds[rows], file.shotpoints[rows]
        else:
            clock, numbers = headers.get("shot", points), points
            if np.array_equal(clock + self.shotpoint_shift, numbers):
                numbers, clock = np.unique(points, return_index=True)
        return bool(np.dot(clock - np.mean(clock), numbers - np.mean(numbers)) < 0)

    def _covered(self, shotpoints: np.ndarray, listed: np.ndarray, by: Key) -> tuple[np.ndarray, str]:
        """Those of the data's shotpoints that are to be kept, and the ones that the file lacks."""
        if not (found := np.isin(shotpoints, listed)).any():
            raise InputError(
                f"no shot has navigation: the data's {self._header(by)} gives {shotpoints[0]:.10g} to"
                f" {shotpoints[-1]:.10g} and {self.path.name} has {listed[0]:.10g} to {listed[-1]:.10g};"
                " see match and shotpoint_shift"
            )
        if missing := ranges(shotpoints, ~found):
            message = f"{np.count_nonzero(~found)} shots have no navigation in {self.path.name}: {missing}"
            if self.missing == "error" or (self.missing == "extrapolate" and len(listed) < 2):
                raise InputError(message)
            warn(message + ("; they are dropped (see missing)" if self.missing == "drop" else "; extrapolated"))
        return shotpoints[found] if self.missing == "drop" else shotpoints, missing

    def _merged(self, file: Positions, shotpoints: np.ndarray, headers: Headers) -> Merge:
        channels, sources = np.unique(headers["channel"]), file.sources
        if len(file.groups):
            cables = filled_columns(file.cables, file.groups, extend=True)
            depths = filled_columns(file.cable_depths, file.groups, extend=False)
            columns = self._columns(file.groups, np.median(np.abs(cables), axis=0), channels, headers)
            cables, depths = cables[:, columns], depths[:, columns]
        else:
            sources, cables = self._towed(file, usual_offsets(headers))
            depths = np.full(cables.shape, np.nan)
        order = np.argsort(file.shotpoints)
        listed = file.shotpoints[order]
        water = np.full(len(order), np.nan) if file.water_depths is None else file.water_depths
        return Merge(
            shotpoints,
            channels,
            extended(shotpoints, listed, sources[order], _SHOTS_FOR_HEADING),
            rows_between(shotpoints, listed, cables[order]).astype(np.complex64),
            rows_between(shotpoints, listed, water[order, None])[:, 0],
            rows_between(shotpoints, listed, depths[order]).astype(np.float16),
        )

    def _towed(self, file: Positions, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sources, and shots x channels from them, in the wake of positions that are in the order sailed."""
        layback = self.layback_m - offsets.min() / 2 * (file.point == "midpoint")
        if file.point == "antenna" and "layback_m" not in self.model_fields_set:
            notice("the file gives the vessel's position, and the source is put there; layback_m moves it astern")
        if not layback and not offsets.any():
            return file.sources, np.zeros((len(file.sources), len(offsets)))
        if (wake := Wake.of(file.sources)) is None:
            raise InputError(
                "the navigation has no R records, and its positions do not show which way the vessel sailed"
            )
        if offsets.any():
            notice("the navigation has no R records: the receivers are laid in the vessel's wake")
        shots = np.arange(len(file.sources))[:, None]
        back = wake.astern(shots, layback)
        return file.sources + back[:, 0], wake.astern(shots, layback + offsets) - back

    def _columns(self, groups: np.ndarray, offsets: np.ndarray, channels: np.ndarray, headers: Headers) -> np.ndarray:
        """For each channel, its column in the file's groups once those have been filled out."""
        if channels[0] < groups[0] or channels[-1] > groups[-1]:
            raise InputError(
                f"the data has channels {channels[0]:g} to {channels[-1]:g} and {self.path.name} the groups {groups[0]}"
                f" to {groups[-1]}; drop the others with select, or renumber them with set_header"
            )
        same = (channels - groups[0]).astype(int)
        choices = {"same": same, "reversed": len(offsets) - 1 - same}
        order: str = self.channel_order or "same"
        if "offset_m" in headers and np.ptp(stated := usual_offsets(headers)) > 0:
            misfits = {name: np.median(np.abs(offsets[columns] - stated)) for name, columns in choices.items()}
            order = self.channel_order or min(misfits, key=misfits.__getitem__)
            if order != (self.channel_order or "same"):
                notice("the headers' offsets show that channels and navigation groups run in opposite orders")
            if misfits[order] > _OFFSET_MISFIT_M * self.line_scale.factor + _ROUNDING_M + _STRETCH * np.median(stated):
                warn(f"the navigation's offsets differ from those in the headers by about {misfits[order]:,.0f} m")
        elif self.channel_order is None and offsets[0] > offsets[-1]:
            warn(
                f"group {groups[0]} is at the tail; if that channel is nearest the vessel, give channel_order: reversed"
            )
        return choices[order]

    def apply(self, traces: Gather) -> Gather:
        merge: Merge = self.product.merge
        points = self._points(traces.headers, self.product.by)
        kept = np.isin(points, merge.shotpoints)
        traces, points = kept_only(traces, kept, "traces dropped for having no navigation"), points[kept]
        rows, columns = merge.places(points, traces.headers.get("channel", np.ones(len(traces))))
        sources, receivers = merge.positions(rows, columns)
        headers = position_headers("source", sources) | position_headers("receiver", receivers)
        if self.product.by != "shotpoint":
            points = traces.headers.get("shotpoint", traces[self._header(self.product.by)])
        headers |= {"shotpoint": points, "offset_m": np.abs(sources - receivers).round(3)}
        depths = {
            "source_water_depth_m": merge.water_depths[rows],
            "receiver_elevation_m": -merge.cable_depths[rows, columns].astype(float).round(1),
        }
        headers |= {name: np.nan_to_num(depths[name]) for name in self.product.depth_headers}
        return self.bin(traces.with_headers(**headers))

    def findings(self) -> dict[str, str]:
        shotpoints = self.product.merge.shotpoints
        return {
            "Projection": self.product.projection or "not stated",
            "Shotpoints": f"{shotpoints[0]:.10g} to {shotpoints[-1]:.10g}",
            "Shots without navigation": self.product.missing or "none",
        } | super().findings()


def _within_log(fired: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Which shots lie on a fix, between two that are close enough, or within one step of the log's ends."""
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0
    gaps = np.diff(times, prepend=times[0], append=times[-1])[np.searchsorted(times, fired)]
    bridged = (gaps <= max(_LONGEST_GAP_S, _LONGEST_GAP_FIXES * step)) | np.isin(fired, times)
    return bridged & (fired >= times[0] - step) & (fired <= times[-1] + step)


def _depth_headers(head: Positions) -> list[str]:
    depths = {"source_water_depth_m": head.water_depths, "receiver_elevation_m": head.cable_depths}
    return [name for name, values in depths.items() if values is not None and (values > 0).any()]
