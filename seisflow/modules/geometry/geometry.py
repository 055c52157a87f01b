from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import Metres, Spacing, param
from seisflow.modules.base import Objection, Reads
from seisflow.modules.geometry._bins import COORDINATES, Binning, Bins, position_headers, positions, zero_is_missing
from seisflow.modules.line import Line
from seisflow.modules.state import State

_NOMINAL = ("group_interval_m", "near_offset_m", "near_channel", "numbering")


@dataclass(frozen=True)
class Layout:
    """How numbers turn into distances on a nominal line."""

    key: str
    first: float
    metres_per_number: float
    near_channel: float


@dataclass(frozen=True)
class Design:
    bins: Bins
    layout: Layout | None
    zero_is_missing: bool


class Geometry(Binning):
    """Put each trace in a common-midpoint bin, from its coordinates or from a nominal streamer layout.

    With no `shot_interval_m` the source and receiver coordinates in the headers are used. The bins lie along a smooth
    curve through the midpoints, so the line may be crooked, though it must not turn back. They are placed so that the
    midpoints fall as near their centres as possible. Traces without coordinates are dropped and counted.

    With `shot_interval_m` a straight line is laid out along x: the shots by their shotpoint numbers, or failing those
    their record numbers, so that missed shots leave gaps, and the streamer behind them. Offsets come from
    `near_offset_m` and `group_interval_m`, or else stay as the headers have them.

    The step sets `cdp`, `cdp_x_m`, `cdp_y_m` and `cdp_shotpoint`, the shotpoint whose source stood at that CDP.
    """

    name = "geometry"
    example = "geometry: {shot_interval_m: 25, group_interval_m: 12.5, near_offset_m: 145, near_channel: 1}"

    shot_interval_m: Spacing | None = param(None, "Distance between successive shots, for a nominal layout.")
    group_interval_m: Spacing | None = param(None, "Distance between channels, for a nominal layout.")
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
        if self.shot_interval_m is None:
            return ()
        numbered = "shotpoint" if "shotpoint" in self.context.state.headers else "shot"
        return numbered, "channel" if self.group_interval_m else "offset_m"

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.migrated:
            yield None, "the data is stacked or migrated, so its traces no longer have midpoints to bin"
        elif self.shot_interval_m is None:
            if any(getattr(self, name) is not None for name in _NOMINAL):
                yield "shot_interval_m", "needed for a nominal layout"
            elif not {"source_x_m", "receiver_x_m"} <= state.headers:
                yield (
                    None,
                    (
                        "the data has no source and receiver coordinates: give shot_interval_m, group_interval_m and"
                        " near_offset_m for a nominal layout, or use a navigation step"
                    ),
                )
        else:
            if (self.group_interval_m is None) != (self.near_offset_m is None):
                yield None, "give both group_interval_m and near_offset_m, or neither to keep the headers' offsets"
            elif self.near_channel is not None and self.group_interval_m is None:
                yield "near_channel", "has no effect without group_interval_m and near_offset_m"
            if self.max_crossline_m or "smoothing_m" in self.model_fields_set:
                yield "max_crossline_m" if self.max_crossline_m else "smoothing_m", "has no effect on a nominal line"

    def advance(self, state: State) -> State:
        return self.binned_state(state.with_headers(*COORDINATES), self.shot_interval_m)

    def summary(self) -> str:
        return "nominal geometry" if self.shot_interval_m else "CMP binning"

    def design_reads(self) -> Reads:
        return "headers"

    def design(self, line: Line) -> Design:
        if self.shot_interval_m:
            headers = line.columns("shot", "shotpoint", "channel", "offset_m")
            layout = self._layout(headers, self.shot_interval_m)
            return Design(self.design_bins(*self._nominal(headers, layout), headers[layout.key]), layout, False)
        headers = line.columns(*COORDINATES)
        sources, receivers = positions(headers, "source"), positions(headers, "receiver")
        headers = line.columns("shot", "shotpoint", "offset_m")
        missing = zero_is_missing(sources, receivers)
        placed = (sources != 0) & (receivers != 0) if missing else slice(None)
        sources, receivers = sources[placed], receivers[placed]
        if not len(sources):
            raise InputError("no trace has both source and receiver coordinates")
        if "offset_m" in headers:
            stated, measured = np.abs(headers["offset_m"][placed]), np.abs(sources - receivers)
            if (misfit := np.median(np.abs(stated - measured))) > 2 + 0.05 * np.median(stated):
                warn(f"offsets and coordinates differ by about {misfit:,.0f} m: check their units and scalar")
        numbers = headers[_numbering(headers)][placed] if {"shot", "shotpoint"} & set(headers) else None
        return Design(self.design_bins(sources, receivers, numbers), None, missing)

    def _layout(self, headers: Headers, shot_interval: float) -> Layout:
        key = _numbering(headers)
        numbers, firsts = np.unique(headers[key], return_index=True)
        order = headers["shot"][firsts] if key == "shotpoint" and "shot" in headers else firsts
        order = firsts if np.array_equal(order, numbers) else order
        descending = self.numbering == "descending" if self.numbering else np.mean(np.r_[np.diff(order) < 0, 0.5]) > 0.8
        step = np.quantile(np.diff(numbers), 0.5, method="lower") if len(numbers) > 1 else 1
        notice(f"{key} numbers {'fall' if descending else 'rise'} by {step:g} every {shot_interval:g} m sailed")
        near = self.near_channel
        if near is None and self.group_interval_m:
            measured = "offset_m" in headers and np.ptp(headers["offset_m"]) > 0
            near = int(headers["channel"][np.abs(headers["offset_m"]).argmin()]) if measured else 1
            notice(f"channel {near} is taken as the nearest to the source; near_channel overrides")
        return Layout(
            key, numbers[-1 if descending else 0], shot_interval / step * (-1 if descending else 1), near or 0
        )

    def _nominal(self, headers: Headers, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
        sources = (headers[layout.key] - layout.first) * layout.metres_per_number + 0j
        if self.group_interval_m and self.near_offset_m is not None:
            behind = self.near_offset_m + np.abs(headers["channel"] - layout.near_channel) * self.group_interval_m
        else:
            behind = headers["offset_m"]
        return sources, sources - behind

    def apply(self, traces: Gather) -> Gather:
        design: Design = self.product
        if design.layout:
            sources, receivers = self._nominal(traces.headers, design.layout)
        else:
            sources, receivers = positions(traces.headers, "source"), positions(traces.headers, "receiver")
        headers = position_headers("source", sources) | position_headers("receiver", receivers)
        if self.group_interval_m or "offset_m" not in traces:
            headers["offset_m"] = np.abs(sources - receivers)
        traces = traces.with_headers(**headers)
        if design.zero_is_missing and not (placed := (sources != 0) & (receivers != 0)).all():
            tally("traces dropped for having no coordinates", np.count_nonzero(~placed))
            traces = traces.take(placed)
        return self.bin(traces)


def _numbering(headers: Headers) -> str:
    """Shotpoints, unless they are absent or all alike."""
    usable = "shotpoint" in headers and ("shot" not in headers or np.ptp(headers["shotpoint"]) > 0)
    return "shotpoint" if usable else "shot"
