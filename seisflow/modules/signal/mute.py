"""Outer and inner mutes."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import Speed, param
from seisflow.core.scale import scaled
from seisflow.core.table import Table
from seisflow.core.varying import PerTrace
from seisflow.core.zones import Zones
from seisflow.kernels.signal.filters import row_blocks
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State
from seisflow.modules.timing import Timed

_JUST_AFTER = 0.01  # of a sample


class Mute(Timed, TraceModule):
    """Zero the samples before an outer mute time, or after an inner one, with a cosine taper on the live side.

    The times are usually tables by `wbt_ms` and `offset_m`, and slide with the seabed between rows. An inner mute
    stops at the last offset in its table. To mute the direct wave, give `moveout_velocity: 1500`, with the length of
    the wavelet as `outer_ms`. To mute the water column, give `time_from: seabed` and `moveout: hyperbolic` as well,
    with a negative `outer_ms`. Muted samples stay zero through later steps, and count in no fold.
    """

    name = "mute"
    example = "mute: {outer_ms: {by: offset_m, values: {320: 0, 720: 600, 6200: 4200}}}"
    main = "outer_ms"
    takes_window = True
    is_light = True

    outer_ms: PerTrace | None = param(None, "Samples before this time are zeroed.")
    inner_ms: PerTrace | None = param(None, "Samples after this time are zeroed.")
    inner_end_ms: PerTrace | None = param(None, "Where the inner mute ends; by default at the end of the trace.")
    inner_offset_m: PerTrace | None = param(
        None, "The inner mute stops beyond this offset; by default the last offset in its table, if it has any."
    )
    taper_ms: float = scaled(40, "Length of the taper beside each mute.", ge=0, le=1e5)
    moveout_velocity: Speed | None = param(None, "Makes the times zero-offset times, with moveout at this velocity.")
    moveout: Literal["linear", "hyperbolic"] = param("linear", "Shape of that moveout.")

    def headers_needed(self) -> tuple[str, ...]:
        return super().headers_needed() + (("offset_m",) if self.moveout_velocity or self.inner_offset_m else ())

    def check(self, state: State) -> Iterator[Objection]:
        if not (self.outer_ms or self.inner_ms or self.moveout_velocity):
            yield None, "give outer_ms, inner_ms or moveout_velocity"
        if self.inner_ms is None:
            yield from self.given_in_vain({"inner_end_ms", "inner_offset_m"}, "without inner_ms")
        if self.moveout_velocity is None:
            yield from self.given_in_vain({"moveout"}, "without moveout_velocity")
        if self.outer_ms and self.outer_ms.lowest >= state.length_ms:
            yield "outer_ms", f"this would mute the whole of traces that are {state.length_ms:g} ms long"
        if self.inner_ms and self.inner_end_ms and self.inner_end_ms.highest <= self.inner_ms.lowest:
            yield "inner_end_ms", "must be later than inner_ms"

    def summary(self) -> str:
        return "mute" if not self.inner_ms else "outer and inner mutes" if self.outer_ms else "inner mute"

    def apply(self, traces: Gather) -> Gather:
        samples, zones = traces.samples.copy(), traces.zones
        if self.outer_ms or not self.inner_ms:
            zones = self._mute_outer(traces, samples, zones)
        if self.inner_ms:
            zones = self._mute_inner(self.inner_ms, traces, samples, zones)
        return traces.with_samples(samples).with_zones(zones)

    def _mute_outer(self, traces: Gather, samples: np.ndarray, zones: Zones) -> Zones:
        """Tapers `samples` in place, and returns what is left of the zones."""
        times, start = traces.times * 1e3, self._time(self.outer_ms or Table(0), traces)
        start[start <= 0] = -self.taper_ms  # no mute, so no taper
        for rows in row_blocks(*samples.shape):
            reached = slice(np.searchsorted(times, start[rows].max() + self.taper_ms, "right"))
            samples[rows, reached] *= cosine_ramp(times[reached], start[rows], start[rows] + self.taper_ms)
        return zones.within(start_ms=start[:, 0] + self._edge_ms - traces.start_ms)

    def _mute_inner(self, inner: Table, traces: Gather, samples: np.ndarray, zones: Zones) -> Zones:
        """As `_mute_outer`."""
        if not (near := self._within_inner(inner, traces)).any():
            return zones
        times, start = traces.times * 1e3, self._time(inner, traces)[near]
        weights = cosine_ramp(-times, -start, self.taper_ms - start)
        if self.inner_end_ms:
            end = self._time(self.inner_end_ms, traces)[near]
            weights = np.maximum(weights, cosine_ramp(times, end, end + self.taper_ms))
        samples[near] *= weights
        left, rows = Zones.from_mask(weights > 0, traces.dt), np.cumsum(near) - 1
        return zones.within(left.start_ms[rows], left.end_ms[rows], left.holes[rows]).where(near, zones)

    @property
    def _edge_ms(self) -> float:
        """A taper is zero at the mute's own time, so the zone starts just after it."""
        return _JUST_AFTER * self.context.state.dt * 1e3 if self.taper_ms else 0

    def _time(self, table: Table, traces: Gather) -> np.ndarray:
        """The mute's time on each trace, as a column."""
        time = table.per_trace(traces)[:, None] + self.origin_ms(traces)
        if self.moveout_velocity is None:
            return time
        travel = traces.offsets[:, None] / self.moveout_velocity * 1e3
        return time + travel if self.moveout == "linear" else np.hypot(np.maximum(time, 0), travel)

    def _within_inner(self, inner: Table, traces: Gather) -> np.ndarray:
        limit = self.inner_offset_m
        if limit is None and "offset_m" in inner.by:
            depth = inner.by.index("offset_m")
            limit = Table(_last_keys(inner.values, depth), inner.by[:depth])
        return np.ones(len(traces), bool) if limit is None else traces.offsets <= limit.per_trace(traces) + 1e-6


def _last_keys(row: Any, depth: int) -> Any:
    """A table's rows with the level at that depth replaced by its last key."""
    return {key: _last_keys(inner, depth - 1) for key, inner in row.items()} if depth else max(row)
