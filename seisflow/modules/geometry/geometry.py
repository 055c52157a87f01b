"""CDP binning from the headers' coordinates, or from a nominal layout."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers, positions
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import Metres, Spacing, param
from seisflow.kernels.geometry.fixes import Wake
from seisflow.modules.base import Objection, Reads
from seisflow.modules.geometry._bins import COORDINATES, Binning, Bins, position_headers, zero_is_missing
from seisflow.modules.geometry._dropping import kept_only
from seisflow.modules.geometry._fixes import mended_shots
from seisflow.modules.geometry._nominal import distances_sailed, nearest_channel, numbering
from seisflow.modules.geometry._shots import Shots, find_shots, is_single_channel
from seisflow.modules.line import Line
from seisflow.modules.state import State

_FROM_COORDINATES = ("max_crossline_m", "smoothing_m", "layback_m", "fixes")
_ROUNDED_OFFSET_M = 2  # headers hold whole metres
_OFFSET_MISFIT = 0.05  # of the usual offset, for a cable that is stretched or feathered


@dataclass(frozen=True, eq=False)
class Placing:
    """How traces get their positions. Arrays have a value for each shot; with no shots, the headers' stand."""

    shots: Shots | None = None
    sources: np.ndarray | None = None
    receiver_moves: np.ndarray | None = None  # from the headers' positions; None if the receivers are laid out
    wake: Wake | None = None  # in which they are laid out; None for a nominal line along x
    in_wake: np.ndarray | None = None  # each shot's fix in it
    near_channel: float = 1
    zero_is_missing: bool = False

    def placed(self, sources: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """Whether each trace has both its positions."""
        return ((sources != 0) & (receivers != 0)) | (not self.zero_is_missing)


@dataclass(frozen=True)
class Design:
    bins: Bins
    placing: Placing


class Geometry(Binning):
    """Put each trace in a common-midpoint bin, from its coordinates or from a nominal streamer layout.

    With no `shot_interval_m` the source and receiver coordinates in the headers are used. The bins lie along a smooth
    curve through the midpoints, so the line may be crooked, though it must not turn back. They are placed so that the
    midpoints fall as near their centres as possible. Traces without coordinates are dropped and counted. Fixes that are
    held for several shots, or that stray, are put in line with the others. Where the headers have one position for each
    shot, the receivers are laid in the vessel's wake.

    With `shot_interval_m` a straight line is laid out along x: the shots by their shotpoint numbers, or failing those
    their record numbers, so that missed shots leave gaps, and the streamer behind them.

    Receivers that are laid out take their offsets from `near_offset_m` and `group_interval_m`, or else from the
    headers. The step sets `cdp`, `cdp_x_m`, `cdp_y_m` and `cdp_shotpoint`, the shotpoint whose source stood there.
    """

    name = "geometry"
    example = "geometry: {shot_interval_m: 25, group_interval_m: 12.5, near_offset_m: 145, near_channel: 1}"

    shot_interval_m: Spacing | None = param(None, "Distance between successive shots, for a nominal layout.")
    group_interval_m: Spacing | None = param(None, "Distance between channels, to lay out the streamer.")
    near_offset_m: Metres | None = param(None, "Distance from the source to the nearest channel.")
    near_channel: int | None = param(
        None,
        "The channel nearest the source. By default the headers' offsets show it, or else it is 1.",
        ge=0,
        le=10**6,
    )
    numbering: Literal["ascending", "descending"] | None = param(
        None, "How the shots' numbers ran as the vessel sailed. By default as they run in the input."
    )

    def headers_needed(self) -> tuple[str, ...]:
        present, needed = self.context.state.headers, ("channel",) * bool(self.group_interval_m)
        if self.shot_interval_m or self.layback_m or self.near_offset_m is not None:
            return "shotpoint" if "shotpoint" in present else "shot", *needed
        return needed

    def check(self, state: State) -> Iterator[Objection]:
        if not self.has_midpoints(state):
            yield None, "the data is stacked or migrated, so its traces no longer have midpoints to bin"
            return
        single, spaced = is_single_channel(state), self.group_interval_m is not None
        if spaced != (self.near_offset_m is not None) and (spaced or not single):
            yield None, "give both group_interval_m and near_offset_m, or neither to keep the headers' offsets"
        elif self.near_channel is not None and not spaced:
            yield "near_channel", "has no effect without group_interval_m and near_offset_m"
        if self.shot_interval_m:
            given = [name for name in _FROM_COORDINATES if name in self.model_fields_set and getattr(self, name)]
            yield from ((name, "has no effect on a nominal line") for name in given)
        elif self.numbering:
            yield "shot_interval_m", "needed for a nominal layout"
        elif "source_x_m" not in state.headers:
            remedy = "give shot_interval_m, group_interval_m and near_offset_m for a nominal layout"
            yield None, f"the data has no source and receiver coordinates: {remedy}, or use a navigation step"
            return
        laid_out = self.shot_interval_m or "receiver_x_m" not in state.headers
        if laid_out and not single and self.near_offset_m is None and "offset_m" not in state.headers:
            yield None, "the data has no offsets to lay the streamer out by: give group_interval_m and near_offset_m"

    def advance(self, state: State) -> State:
        return self.binned_state(state.with_headers(*COORDINATES), self.shot_interval_m)

    def summary(self) -> str:
        return "nominal geometry" if self.shot_interval_m else "CMP binning"

    def design_reads(self) -> Reads:
        return "headers"

    def design(self, line: Line) -> Design:
        headers = line.columns(*COORDINATES, "shot", "shot_repeat", "shotpoint", "cdp", "channel", "offset_m")
        numbers = headers[numbering(headers)] if {"shot", "shotpoint"} & set(headers) else None
        if self.shot_interval_m:
            placing, numbers = self._nominal(line, headers, self.shot_interval_m)
        else:
            placing = self._from_headers(line, headers)
        if self.group_interval_m:
            near = nearest_channel(headers) if self.near_channel is None else self.near_channel
            placing = replace(placing, near_channel=near)
            if self.near_channel is None:
                notice(f"channel {near} is taken as the nearest to the source; near_channel overrides")
        sources, receivers, placed = self._positions(headers, placing)
        if not placed.any():
            raise InputError("no trace has both source and receiver coordinates")
        if "offset_m" in headers and self.near_offset_m is None:
            _compare_offsets(np.abs(headers["offset_m"][placed]), np.abs(sources - receivers)[placed])
        bins = self.design_bins(sources[placed], receivers[placed], None if numbers is None else numbers[placed])
        return Design(bins, placing)

    def _nominal(self, line: Line, headers: Headers, interval: float) -> tuple[Placing, np.ndarray]:
        """Also each trace's shot number, as mended."""
        shots, firsts = find_shots(line)
        each: Headers = {name: headers[name][firsts] for name in ("shot", "shotpoint") if name in headers}
        descending = None if self.numbering is None else self.numbering == "descending"
        sailed, numbers = distances_sailed(each, interval, descending)
        return Placing(shots, sources=sailed + 0j), numbers[shots.of(headers)]

    def _from_headers(self, line: Line, headers: Headers) -> Placing:
        sources, receivers = _ends(headers)
        placing = Placing(zero_is_missing=zero_is_missing(sources, receivers))
        placed = np.flatnonzero(placing.placed(sources, receivers))
        if not {"shot", "shotpoint"} & set(headers) or not len(placed):
            return placing
        one_position = np.array_equal(sources, receivers) and headers.get("offset_m", np.zeros(1)).any()
        laid_out = self.near_offset_m is not None or one_position
        shots, firsts = find_shots(line)
        rows = shots.of(headers)[placed]
        fixes, counts = np.zeros(len(shots), complex), np.bincount(rows, minlength=len(shots))
        fixes[rows] = sources[placed]
        if (fixes[rows] != sources[placed]).any():
            if laid_out or self.layback_m:
                raise InputError(f"the traces of one {shots.key} have different source positions: no wake can be found")
            return placing

        known, receiver_moves = counts > 0, np.zeros(len(shots), complex)
        if self.fixes == "mend":
            cables, key = np.zeros(len(shots), complex), numbering(headers)
            np.add.at(cables, rows, (receivers - sources)[placed] / counts[rows])
            moves, receiver_moves[known] = mended_shots(fixes[known], cables[known], headers[key][firsts][known], key)
            fixes[known] += moves
        if laid_out or self.layback_m:
            wake, in_wake = _wake(fixes, known)
            back = wake.astern(in_wake, self.layback_m)
            placing = replace(placing, wake=wake, in_wake=in_wake)
            fixes, receiver_moves = fixes + back, receiver_moves + back
        if laid_out:
            notice("the receivers are laid in the vessel's wake")
        return replace(placing, shots=shots, sources=fixes, receiver_moves=None if laid_out else receiver_moves)

    def _positions(self, headers: Headers, placing: Placing) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each trace's source and receiver, and whether it has them."""
        sources, receivers = _ends(headers)
        count, placed = len(sources), placing.placed(sources, receivers)
        if placing.shots is None or placing.sources is None:
            return sources, receivers, placed
        rows = placing.shots.of(headers)
        sources = placing.sources[rows]
        if placing.receiver_moves is not None:
            return sources, receivers + placing.receiver_moves[rows], placed
        behind = headers.get("offset_m", np.zeros(count))
        if self.near_offset_m is not None:
            channels = np.abs(headers["channel"] - placing.near_channel) if self.group_interval_m else np.zeros(count)
            behind = self.near_offset_m + channels * (self.group_interval_m or 0)
        if placing.wake is None or placing.in_wake is None:
            return sources, sources - behind, placed
        near, far = (placing.wake.astern(placing.in_wake[rows], self.layback_m + more) for more in (0, np.abs(behind)))
        return sources, sources + far - near, placed

    def apply(self, traces: Gather) -> Gather:
        sources, receivers, placed = self._positions(traces.headers, self.product.placing)
        headers = position_headers("source", sources) | position_headers("receiver", receivers)
        if self.near_offset_m is not None or "offset_m" not in traces:
            headers["offset_m"] = np.abs(sources - receivers)
        return self.bin(kept_only(traces.with_headers(**headers), placed, "traces dropped for having no coordinates"))


def _ends(headers: Headers) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's source and receiver as the headers give them. A receiver with no position is at the source."""
    count = len(next(iter(headers.values())))
    sources = positions(headers, "source") if "source_x_m" in headers else np.zeros(count, complex)
    return sources, positions(headers, "receiver") if "receiver_x_m" in headers else sources


def _wake(fixes: np.ndarray, known: np.ndarray) -> tuple[Wake, np.ndarray]:
    """Through the shots' known fixes; and each shot's number among those, or that of the one before it."""
    if (wake := Wake.of(fixes[known])) is None:
        raise InputError("the source never moves, so its positions do not show which way is astern")
    return wake, np.maximum(np.cumsum(known) - 1, 0)


def _compare_offsets(stated: np.ndarray, measured: np.ndarray) -> None:
    if (misfit := np.median(np.abs(stated - measured))) > _ROUNDED_OFFSET_M + _OFFSET_MISFIT * np.median(stated):
        warn(f"offsets and coordinates differ by about {misfit:,.0f} m: check their units and scalar")
