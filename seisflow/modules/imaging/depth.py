"""Conversion from time to depth."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Literal

import numpy as np

from seisflow.core.gather import Gather, covering
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import Spacing, param
from seisflow.core.scale import WATER_VELOCITY
from seisflow.core.zones import Zones
from seisflow.kernels.signal.filters import resample
from seisflow.kernels.signal.sinc import read_at, spans_read
from seisflow.kernels.velocity.dix import vertical_depths
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

_UNKNOWN_FASTEST = 3500  # m/s: a mean velocity that few records exceed, for picks that are not made yet
_STEPS_ABOVE = 512  # in which the depth of a window's first sample is found
_MOST_REFINEMENT = 64
_HARMLESS_MOVEOUT = 0.01  # of the time: less than the error of any velocity


class Depth(TraceModule):
    """Turn two-way time into depth, by stretching each trace along the vertical.

    Depths come from the Dix interval velocities, so they are only as good as the velocity: picks are commonly a few per
    cent fast for this. Migrate first, for nothing moves sideways. Amplitudes are kept, and an interval coarser than the
    data's is filtered against aliasing. The output and the report are labelled in metres. Only steps that need no time,
    such as `write`, may follow.
    """

    name = "depth"
    example = "depth: {velocity: {below_seabed: 1650}, interval_m: 0.05, datum: seabed}"
    main = "velocity"
    moves_samples = True
    takes_window = True

    velocity: Velocity = param(..., VELOCITY_HELP)
    interval_m: float | None = param(
        None, "Between samples; by default about what one sample spans in water.", ge=0.001, le=1000
    )
    datum: Literal["sea_level", "seabed"] = param("sea_level", "What depth is measured from. Above it nothing is kept.")
    max_depth_m: Spacing | None = param(None, "Of the last sample; by default one that the record cannot reach.")

    def headers_needed(self) -> tuple[str, ...]:
        return ("wbt_ms",) if self.datum == "seabed" else ()

    def check(self, state: State) -> Iterator[Objection]:
        if self._refinement(state) > _MOST_REFINEMENT:
            yield "interval_m", f"this is over {_MOST_REFINEMENT} times the data's own interval, and would keep nothing"
        if self.max_depth_m and self.max_depth_m < self._interval(state):
            yield "max_depth_m", "must be at least interval_m"
        if not self.interval_m:
            notice(f"the depth interval is {self._interval(state):g} m")

    def advance(self, state: State) -> State:
        interval, metres_a_ms = self._interval(state), (self.velocity.fastest or _UNKNOWN_FASTEST) / 2e3
        recorded = min(state.recorded_ms or state.length_ms, state.length_ms) * metres_a_ms
        bottom = self.max_depth_m or (recorded if self.datum == "seabed" else state.length_ms * metres_a_ms)
        return state.but(
            dt=interval / 1e3,
            ns=int(bottom / interval + 1e-6) + 1,
            recorded_ms=recorded if state.recorded_ms and self.datum == "sea_level" else None,
            band_hz=None,
            facts=state.facts | {"depth_interval_m": f"{interval:g}", "depth_datum": self.datum.replace("_", " ")},
        )

    def summary(self) -> str:
        return "conversion to depth" + (" below the seabed" if self.datum == "seabed" else "")

    def memory_bytes(self, task_bytes: int) -> int:
        state = self.context.state
        return int(task_bytes * (12 + 4 * self._refinement(state) * self.advance(state).held_ns / state.held_ns))

    def _interval(self, state: State) -> float:
        """By default rounded down to two figures, and to the whole millimetres that SEG-Y holds."""
        in_water = WATER_VELOCITY * state.dt / 2
        unit = max(10 ** (math.floor(math.log10(in_water)) - 1), 1e-3)
        return self.interval_m or round(max(int(in_water / unit + 1e-6), 1) * unit, 3)

    def _refinement(self, state: State) -> int:
        """The traces are stretched to an interval this many times finer, and then resampled."""
        return math.ceil(self._interval(state) / (WATER_VELOCITY * state.dt / 2) - 1e-6)

    def apply(self, traces: Gather, /) -> Gather:
        before = self.context.state
        if "offset_m" in traces and not (before.nmo or before.stacked) and _has_moveout(traces):
            warn("the traces have no NMO, and their offsets make the seabed over 1% too deep: put nmo or pstm first")
        after, interval, factor = self.advance(before), self._interval(before), self._refinement(before)
        depths, zones = self._depths(traces) / interval, traces.zones
        first, stop = zones.spans(traces.dt, traces.ns)
        rows = np.arange(len(traces)) % len(depths)
        tops, bottoms = depths[rows, first.clip(max=traces.ns - 1)], depths[rows, stop - 1]
        if not self.max_depth_m:
            tally("traces cut short: give max_depth_m", np.count_nonzero((bottoms > after.ns) & (stop > first)))
        low, high = 0, after.ns
        if after.windowed and before.ns > traces.ns:
            edges = (np.clip(edge, 0, after.ns).astype(int) for edge in (tops, bottoms + 1))
            low, high = covering(*(edge * (stop > first) for edge in edges))
        wanted = low + np.arange((high - low - 1) * factor + 1) / factor
        places = np.array([np.interp(wanted, row, np.arange(traces.ns), -1, -1) for row in depths], np.float32)
        samples = read_at(traces.samples, places)
        if factor > 1:
            samples = resample(samples, Fraction(factor)) * (samples[:, ::factor] != 0)
        zones = Zones.from_spans(*spans_read(places[:, ::factor], first, stop), after.dt, zones.holes)
        return replace(traces.with_samples(samples, after.dt), first=low).with_zones(zones)

    def _depths(self, traces: Gather) -> np.ndarray:
        """Of each sample below the datum, in a row for each trace or one for all."""
        parts = [traces]
        if steps := min(traces.first, _STEPS_ABOVE):
            parts.insert(0, Gather(np.zeros((len(traces), steps), np.float32), traces.times[0] / steps, traces.headers))
        times = np.concatenate([part.times for part in parts])
        depths = vertical_depths(np.hstack([self.velocity.at(part, self.context) for part in parts]), times)
        if self.datum == "seabed":
            seabeds = traces["wbt_ms"] / 1e3
            rows = np.broadcast_to(depths, (len(traces), len(times)))
            depths = depths - np.array([[np.interp(time, times, row)] for time, row in zip(seabeds, rows, strict=True)])
        return depths[:, steps:]


def _has_moveout(traces: Gather) -> bool:
    """At the seabed, or where that is not known at each trace's strongest sample."""
    times = traces["wbt_ms"] / 1e3 if "wbt_ms" in traces else traces.times[np.abs(traces.samples).argmax(axis=1)]
    arrivals = np.hypot(times, traces.offsets / WATER_VELOCITY)
    return bool((traces.live & (arrivals > (1 + _HARMLESS_MOVEOUT) * times)).any())
