from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers
from seisflow.core.notices import collecting, notice, tally, warn
from seisflow.core.parameters import ExistingHeader, InputFile, param
from seisflow.formats.navigation.p190 import Positions, read_p190
from seisflow.kernels.geometry.binning import extended
from seisflow.modules.base import Objection, Reads
from seisflow.modules.geometry._bins import COORDINATES, Binning, Bins, position_headers
from seisflow.modules.line import Line
from seisflow.modules.state import State

_SHOTS_FOR_HEADING = 20
_RANGES_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Merge:
    """Positions for the data's own shotpoints and channels, both increasing."""

    shotpoints: np.ndarray
    channels: np.ndarray
    sources: np.ndarray
    cables: np.ndarray  # shots x channels, from the source
    water_depths: np.ndarray
    cable_depths: np.ndarray

    def places(self, shotpoints: np.ndarray, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.searchsorted(self.shotpoints, shotpoints), np.searchsorted(self.channels, channels)

    def positions(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.sources[rows], (self.sources[rows] + self.cables[rows, columns]).round(2)


@dataclass(frozen=True)
class Design:
    bins: Bins
    merge: Merge
    missing: str  # the shotpoints that the file lacks
    projection: str | None
    depth_headers: list[str]


class Navigation(Binning):
    """Merge source and receiver positions from a UKOOA P1/90 file, and bin the midpoints along the line as sailed.

    Traces are matched by shotpoint and channel, so shots may run either way and some may be missing on either side.
    Shots without navigation are listed, and are dropped unless `missing` says otherwise. Extrapolation carries the
    source on at the heading and spacing of the nearest twenty shots, towing the streamer in its nearest known shape;
    within the line, positions are interpolated. If the file has no receiver records, the streamer is laid straight
    behind the source at the offsets in the trace headers.

    The step sets coordinates, `offset_m`, `shotpoint`, the water depth at the source and the cable depth where the
    file has them, and the CDP headers as `geometry` does. The projection goes into the report and the text headers.
    """

    name = "navigation"
    example = "navigation: {path: line12.p190, cdp_interval_m: 12.5, missing: extrapolate}"
    main = "path"
    reads_headers = ("channel",)

    path: InputFile = param(..., "The P1/90 file.")
    line: str | None = param(None, "The line's name, if the file holds several.")
    streamer: str | None = param(None, "The streamer's identifier, if the file holds several.")
    match: ExistingHeader | None = param(
        None, "The header that holds the shotpoint. By default shotpoint, or shot if the data has none."
    )
    shotpoint_shift: float = param(0, "Added to that header to give the file's point number.", ge=-1e9, le=1e9)
    channel_order: Literal["same", "reversed"] | None = param(
        None, "Whether channel 1 is the file's first group or its last. By default the headers' offsets decide."
    )
    missing: Literal["drop", "extrapolate", "error"] = param("drop", "What to do with shots that have no navigation.")
    projection: str | None = param(None, "The projection to record, in place of that in the file's header.")

    @property
    def key(self) -> str:
        return self.match or ("shotpoint" if "shotpoint" in self.context.state.headers else "shot")

    def headers_needed(self) -> tuple[str, ...]:
        return "channel", self.key

    def _head(self) -> Positions:
        with collecting():  # the design pass makes the same remarks about the whole file
            return read_p190(self.path, head=True)

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.migrated:
            yield None, "the data is stacked or migrated: merge navigation before that"
        if not len(self._head().groups):
            if "offset_m" not in state.headers:
                yield "path", "the file has no R records and the data no offsets: add a nominal geometry step first"
            for name in ("streamer", "channel_order"):
                if getattr(self, name):
                    yield name, "has no effect, because the file has no R records"

    def advance(self, state: State) -> State:
        head = self._head()
        state = state.with_headers(*COORDINATES, "shotpoint", *_depth_headers(head))
        if projection := self.projection or head.projection:
            state = state.but(facts=state.facts | {"projection": projection})
        return self.binned_state(state)

    def summary(self) -> str:
        return "navigation merge"

    def design_reads(self) -> Reads:
        return "headers"

    def design(self, line: Line) -> Design:
        file = read_p190(self.path, self.line, self.streamer)
        headers = line.columns(self.key, "channel", "offset_m")
        points = headers[self.key] + self.shotpoint_shift
        known = np.isfinite(file.cables).any(axis=1) if len(file.groups) else np.ones(len(file.shotpoints), bool)
        order = np.flatnonzero(known)[np.argsort(file.shotpoints[known])]
        shotpoints, listed = np.unique(points), file.shotpoints[order]
        found = np.isin(shotpoints, listed)
        if not found.any():
            raise InputError(
                f"no shot has navigation: the data's {self.key} gives {shotpoints[0]:.10g} to {shotpoints[-1]:.10g} and"
                f" {self.path.name} has {listed[0]:.10g} to {listed[-1]:.10g}; see match and shotpoint_shift"
            )
        missing = _ranges(shotpoints, ~found)
        if missing:
            message = f"{np.count_nonzero(~found)} shots have no navigation in {self.path.name}: {missing}"
            if self.missing == "error" or (self.missing == "extrapolate" and len(listed) < 2):
                raise InputError(message)
            warn(message + ("; they are dropped (see missing)" if self.missing == "drop" else "; extrapolated"))
        shotpoints = shotpoints[found] if self.missing == "drop" else shotpoints

        channels = np.unique(headers["channel"])
        if len(file.groups):
            cables, depths = (_filled(values[order], file.groups) for values in (file.cables, file.cable_depths))
            columns = self._columns(file.groups, np.median(np.abs(cables), axis=0), channels, headers)
            cables, depths = cables[:, columns], depths[:, columns]
        else:
            cables = _towed(file.sources, _usual_offsets(channels, headers))[order]
            depths = np.full(cables.shape, np.nan)
        merge = Merge(
            shotpoints,
            channels,
            extended(shotpoints, listed, file.sources[order], _SHOTS_FOR_HEADING),
            _between(shotpoints, listed, cables).astype(np.complex64),
            _between(shotpoints, listed, file.water_depths[order, None])[:, 0],
            _between(shotpoints, listed, depths).astype(np.float16),
        )
        kept = np.isin(points, shotpoints)
        sources, receivers = merge.positions(*merge.places(points[kept], headers["channel"][kept]))
        bins = self.design_bins(sources, receivers, points[kept])
        return Design(bins, merge, missing, file.projection, _depth_headers(self._head()))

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
        if "offset_m" in headers and np.ptp(stated := _usual_offsets(channels, headers)) > 0:
            misfits = {name: np.median(np.abs(offsets[columns] - stated)) for name, columns in choices.items()}
            order = self.channel_order or min(misfits, key=misfits.__getitem__)
            if order != (self.channel_order or "same"):
                notice("the headers' offsets show that channels and navigation groups run in opposite orders")
            if misfits[order] > 10 + 0.02 * np.median(stated):
                warn(f"the navigation's offsets differ from those in the headers by about {misfits[order]:,.0f} m")
        elif self.channel_order is None and offsets[0] > offsets[-1]:
            warn(
                f"group {groups[0]} is at the tail; if that channel is nearest the vessel, give channel_order: reversed"
            )
        return choices[order]

    def apply(self, traces: Gather) -> Gather:
        merge: Merge = self.product.merge
        points = traces[self.key] + self.shotpoint_shift
        if not (kept := np.isin(points, merge.shotpoints)).all():
            tally("traces dropped for having no navigation", np.count_nonzero(~kept))
            traces, points = traces.take(kept), points[kept]
        rows, columns = merge.places(points, traces["channel"])
        sources, receivers = merge.positions(rows, columns)
        headers = position_headers("source", sources) | position_headers("receiver", receivers)
        headers |= {"shotpoint": points, "offset_m": np.abs(sources - receivers).round(2)}
        depths = {
            "source_water_depth_m": merge.water_depths[rows],
            "receiver_elevation_m": -merge.cable_depths[rows, columns].astype(float).round(1),
        }
        headers |= {name: np.nan_to_num(depths[name]) for name in self.product.depth_headers}
        return self.bin(traces.with_headers(**headers))

    def findings(self) -> dict[str, str]:
        shotpoints = self.product.merge.shotpoints
        return {
            "Projection": self.projection or self.product.projection or "not stated",
            "Shotpoints": f"{shotpoints[0]:.10g} to {shotpoints[-1]:.10g}",
            "Shots without navigation": self.product.missing or "none",
        } | super().findings()


def _depth_headers(head: Positions) -> list[str]:
    depths = {"source_water_depth_m": head.water_depths, "receiver_elevation_m": head.cable_depths}
    return [name for name, values in depths.items() if (values > 0).any()]


def _ranges(numbers: np.ndarray, chosen: np.ndarray) -> str:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    runs = [f"{numbers[a]:.10g}" + (f" to {numbers[b - 1]:.10g}" if b - a > 1 else "") for a, b in edges]
    return ", ".join(runs[:_RANGES_SHOWN]) + (", ..." if len(runs) > _RANGES_SHOWN else "")


def _usual_offsets(channels: np.ndarray, headers: Headers) -> np.ndarray:
    columns = np.searchsorted(channels, headers["channel"])
    return np.bincount(columns, np.abs(headers["offset_m"])) / np.bincount(columns)


def _filled(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Shots x every group from the first to the last, with those that a shot lacks put in line with the others."""
    every = np.arange(groups[0], groups[-1] + 1)
    result = np.full((len(values), len(every)), np.nan, values.dtype)
    result[:, groups - groups[0]] = values
    known = np.isfinite(result)
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        reach = len(every) if np.iscomplexobj(values) else 0
        result[row] = extended(every, every[known[row]], result[row, known[row]], reach)
    return result


def _between(wanted: np.ndarray, listed: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Rows at other shotpoints: interpolated between those that have values, and held beyond them."""
    known = np.flatnonzero(np.isfinite(rows[:, 0]))
    if not len(known):
        return np.full((len(wanted), rows.shape[1]), np.nan)
    place = np.interp(wanted, listed[known], np.arange(len(known)))
    before, after = rows[known[np.floor(place).astype(int)]], rows[known[np.ceil(place).astype(int)]]
    return before + (after - before) * (place % 1).astype(np.float32)[:, None]


def _towed(sources: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A straight streamer behind each source. The sources are in the order of shooting."""
    numbers = np.arange(len(sources))
    ahead, behind = (np.clip(numbers + step, 0, numbers[-1]) for step in (_SHOTS_FOR_HEADING, -_SHOTS_FOR_HEADING))
    headings = sources[ahead] - sources[behind]
    if not headings.all():
        raise InputError("the navigation has no R records, and its sources do not show which way the vessel sailed")
    notice("the navigation has no R records: the streamer is laid straight behind each source")
    return -(headings / np.abs(headings))[:, None] * offsets
