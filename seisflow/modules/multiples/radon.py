"""High-resolution Radon demultiple."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP, Grouping
from seisflow.core.notices import tally, warn
from seisflow.core.parameters import Duration, Hertz, Milliseconds, Spacing, param
from seisflow.core.scale import WATER_VELOCITY, scaled
from seisflow.core.table import Table
from seisflow.core.varying import PerTrace, Tabular
from seisflow.kernels.multiples import moveout_separation as separation
from seisflow.kernels.multiples.moveout_separation import MAX_MOVEOUTS, Panel, Primaries, Traces, Transform
from seisflow.kernels.signal.subtraction import never_louder
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.velocity.moveout import Flattening
from seisflow.modules.base import Module, Objection, RunModule, naming_failures
from seisflow.modules.line import Line, Piece, runs_of_gathers
from seisflow.modules.state import State
from seisflow.modules.timing import Timed, column
from seisflow.modules.velocity_source import VELOCITY, VELOCITY_HELP, Velocity

_FEWEST_TRACES = 6
_DEFAULT_PCT = 5.0
_STEEP = 0.5  # tangent of the angle from the vertical
_SEABED_PERIODS = 1.5  # half the length of the seabed reflection


@dataclass(frozen=True, eq=False)
class _Flat:
    """The live traces of a CDP, corrected for moveout."""

    traces: Gather
    flattening: Flattening | None

    @property
    def arrays(self) -> Traces:
        return Traces(self.traces.samples, self.traces.offsets)


class Radon(Timed, RunModule):
    """Model multiples by their residual moveout in a high-resolution Radon transform of each CDP, and subtract them.

    The transform uses each trace's true offset, and finds the model with the fewest events in time and moveout.
    Whatever lies outside the primary zone is transformed back and subtracted, so noise and all else that the model
    does not hold stay as they were. Gathers without NMO are corrected with `velocity` inside the step, and only the
    multiple model is corrected back: primaries are never stretched. Mutes are kept and are left out of the fit.

    The primary zone is a table of moveouts, `primary_ms`, or everything faster than `primary_velocity_pct` below
    the velocity. It widens where the live offsets are too few to tell moveouts apart, as at the ends of a line.
    Given only a velocity, the step takes its range of moveouts from each gather.

    The seabed is never removed, even with a wrong velocity or pick: nor is any event far stronger than all before it.
    The data needs no gain, since its decay is levelled for the transform.
    """

    name = "radon"
    example = "radon: {velocity: first_pass, primary_velocity_pct: 5}"
    main = "velocity"
    reads_headers = ("offset_m",)

    moveout_ms: tuple[Milliseconds, Milliseconds] | None = param(
        None,
        "Least and greatest residual moveout at the reference offset; it should span primaries and multiples. By"
        " default it reaches that of the water's velocity.",
    )
    reference_offset_m: Spacing | None = param(None, "The offset at which moveouts are stated; needed if any is.")
    moveout_step_ms: Duration | None = param(None, "Step between moveouts; by default what band and offsets need.")
    method: Literal["parabolic", "linear"] = param("parabolic", "Shape of the events.")
    velocity: Velocity | None = param(None, f"{VELOCITY_HELP} Needed without NMO, and for a zone in per cent.")
    order: Literal[2, 4] | None = param(
        None, "Order of the step's own NMO. By default that for which an earlier step picked the velocity, or else 2."
    )
    primary_ms: Annotated[Table, Tabular(low=-1e6, high=1e6, width=2)] | None = param(
        None, "The moveouts that are kept, [least, greatest]; usually a table by wbt_ms and time_ms."
    )
    primary_velocity_pct: Annotated[Table, Tabular(low=0, high=90)] | None = param(
        None, f"Events slower than the velocity by more than this are multiples; {_DEFAULT_PCT:g} if no zone is given."
    )
    start_ms: PerTrace | None = param(
        None,
        "Nothing is subtracted before this time, which is measured after NMO. By default, for parabolas on data with"
        " wbt_ms, that of the first seabed multiple.",
    )
    taper_ms: float = scaled(100, "Length of the ramp that follows start_ms.", ge=0, le=1e5)
    low_hz: Hertz = scaled(2, "Lowest frequency modelled.")
    high_hz: Hertz | None = param(None, "Highest frequency modelled; by default 80% of Nyquist.")
    agc_window_ms: Duration | None = param(None, "Window of an AGC that is applied for the transform and removed.")
    interpolate: Literal["offset", "cdp"] | None = param(
        None,
        "Double the traces for the transform only: along common offsets, from those that the CDPs on either side have"
        " and this one lacks; or within the CDP, in f-k.",
    )
    stretch_mute_pct: float = param(100, "Samples that the step's own NMO stretches more are left alone.", gt=0, le=1e3)
    iterations: int = param(12, "More separate close moveouts better, at a cost in proportion.", ge=4, le=500)

    def check(self, state: State) -> Iterator[Objection]:
        flat = state.nmo
        if state.stacked:
            yield None, "needs gathers, but the data is stacked"
        yield from self._check_moveouts()
        if self.velocity is None and not flat:
            yield "velocity", "is needed, because the data has no NMO"
        elif self.velocity is None and self.primary_ms is None:
            yield None, "give primary_ms, or velocity for a primary zone in per cent"
        elif self.velocity is not None and self.primary_ms and self.moveout_ms and flat:
            yield "velocity", "has no effect with primary_ms on data that has NMO"
        if self.primary_ms and self.primary_velocity_pct:
            yield "primary_velocity_pct", "cannot be used with primary_ms"
        if self.primary_ms and any(low >= high for low, high in self.primary_ms.leaves()):
            yield "primary_ms", "each range must rise"
        if self.high_hz is not None and self.high_hz > state.nyquist_hz:
            yield "high_hz", f"is above the Nyquist frequency, {state.nyquist_hz:g} Hz"
        if self.low_hz >= self._high_hz(state.dt):
            yield "low_hz", "must be below high_hz"
        for name in ("stretch_mute_pct", "order"):
            if flat and name in self.model_fields_set:
                yield name, "has no effect on data that has NMO"
        if self.start_ms is None and "taper_ms" in self.model_fields_set:
            yield "taper_ms", "has no effect without start_ms"
        zone = self.primary_ms or self.primary_velocity_pct
        if self.time_from == "seabed" and not (self.start_ms or (zone and "time_ms" in zone.by)):
            yield "time_from", "has no effect without start_ms or a table by time_ms"

    def _check_moveouts(self) -> Iterator[Objection]:
        stated = [name for name in ("moveout_ms", "moveout_step_ms", "primary_ms") if getattr(self, name)]
        if stated and self.reference_offset_m is None:
            yield "reference_offset_m", f"is needed, as the offset at which {stated[0]} is stated"
        elif self.reference_offset_m and not stated:
            yield "reference_offset_m", "has no effect without a moveout that is stated at it"
        if self.moveout_ms is None:
            if self.velocity is None or self.moveout_step_ms:
                yield "moveout_ms", f"is needed {'with moveout_step_ms' if self.velocity else 'without a velocity'}"
            return
        least, greatest = self.moveout_ms
        if greatest <= least or not least <= 0 <= greatest:
            yield "moveout_ms", "must rise, and include zero, where the primaries are"
        if self.moveout_step_ms and not 4 <= (greatest - least) / self.moveout_step_ms < MAX_MOVEOUTS:
            yield "moveout_step_ms", f"must give 5 to {MAX_MOVEOUTS} moveouts"

    def summary(self) -> str:
        return f"high-resolution {self.method} Radon demultiple"

    def grouping(self) -> Grouping:
        return CDP

    def pieces(self, line: Line) -> list[Piece]:
        index = line.gathers(CDP)
        gather_bytes = 4 * self.context.state.ns * int(np.diff(index.starts).max())
        length = max(int(self.task_megabytes * 1e6 / gather_bytes), 1)
        overlap = int(self.interpolate == "offset")
        return runs_of_gathers(index, length, overlap, overlap)

    def apply(self, traces: Gather, piece: Piece) -> Gather:
        flats = {gather["cdp"][0]: self._flatten(gather) for gather in CDP.split(traces) if gather.live.any()}
        results = []
        for gather in CDP.split(traces.take(piece.core)):
            cdp, live = gather["cdp"][0], gather.live
            if np.unique(gather.offsets[live]).size < _FEWEST_TRACES:
                tally("CDPs left alone for too few offsets", 1)
                results.append(gather)
                continue
            with naming_failures(CDP, gather):
                own = flats[cdp]
                multiples = self._multiples(own, [flats[side].arrays for side in (cdp - 1, cdp + 1) if side in flats])
                if own.flattening:
                    multiples = own.flattening.inverse(multiples)
                samples, period = gather.samples.copy(), self.line_scale.period / gather.dt
                samples[live] -= never_louder(samples[live], multiples * gather.unmuted[live], period)
                results.append(gather.with_samples(samples))
        return concatenate(results)

    def _high_hz(self, dt: float) -> float:
        return 0.4 / dt if self.high_hz is None else self.high_hz

    def _flatten(self, gather: Gather) -> _Flat:
        traces = gather.take(gather.live)
        if self.velocity is None or self.context.state.nmo:
            return _Flat(traces, None)
        velocities, order = self.velocity.at(traces, self.context), self.order or _picked_order(self)
        flattening = Flattening(traces.offsets, velocities, traces.dt, self.stretch_mute_pct / 100, order)
        return _Flat(traces.with_samples(flattening.forward(traces.samples)), flattening)

    def _multiples(self, flat: _Flat, sides: list[Traces]) -> np.ndarray:
        """The multiple model on flat traces."""
        traces, period, dense = flat.traces, self.line_scale.period, flat.arrays
        if self.interpolate == "cdp":
            dense = separation.doubled(dense, period / traces.dt)
        elif self.interpolate and len(sides) == 2:
            dense = separation.with_missing_offsets(dense, *sides)
        tally("traces interpolated and dropped", len(dense.offsets) - len(traces))
        middle, farthest = (
            traces.take(slice(len(traces) // 2, len(traces) // 2 + 1)),
            separation.farthest_offsets(dense),
        )
        primaries = Primaries.of(flat.arrays, period / traces.dt)
        earliest = self._earliest_multiple(traces)
        spared = (traces.times < earliest) | primaries.around
        transform = self._transform(middle, farthest, spared)
        if spared.all() or not (panel := Panel.of(dense, traces.dt, period, transform)):
            return np.zeros_like(traces.samples)
        zone = panel.zone(*self._primary_zone(middle, farthest, transform))
        # At wide angles, as at the ends of a line, waves that are guided in the water outweigh their primaries.
        steep = traces.offsets.min() < _STEEP * WATER_VELOCITY * traces.times[primaries.strongest.argmax()]
        if steep and panel.mostly_beyond(zone, primaries.strongest):
            warn("the strongest primary of some CDPs has a multiple's moveout: check the velocity and the seabed pick")
            tally("CDPs left alone down to twice the time of that primary", 1)
            spared[: 2 * primaries.strongest.argmax()] = True
        multiples = panel.traces(len(traces), zone, spared)
        multiples *= cosine_ramp(traces.times, earliest - period, earliest)  # later events wrap round to there
        if self.start_ms:
            start = column(self.start_ms.per_trace(traces))
            multiples *= cosine_ramp(self.times_ms(traces), start, start + self.taper_ms)
        return np.ascontiguousarray(multiples, np.float32)

    def _earliest_multiple(self, traces: Gather) -> float:
        """In seconds: the water-bottom time rules out all before it."""
        if "wbt_ms" not in traces:
            return 0
        seabed, half = float(np.median(traces["wbt_ms"])) / 1e3, _SEABED_PERIODS * self.line_scale.period
        multiple = 2 * seabed - 2 * half if self.start_ms is None and self.method == "parabolic" else 0
        return max(seabed + half, multiple) + traces.dt / 3

    def _transform(self, middle: Gather, farthest: np.ndarray, spared: np.ndarray) -> Transform:
        """`middle` is the trace at which tables are read, and `farthest` the longest live offset at each time."""
        reference, power = self.reference_offset_m or farthest[-1], 2 if self.method == "parabolic" else 1
        if self.moveout_ms:
            moveouts = self.moveout_ms[0] / 1e3, self.moveout_ms[1] / 1e3
        else:
            slowest = separation.slowest_moveouts(middle.times, farthest, self._velocities(middle))
            moveouts = separation.moveout_range(
                slowest * ~spared, (farthest / reference) ** power, self.line_scale.period
            )
        return Transform(
            reference_offset=reference,
            power=power,
            moveouts=moveouts,
            step=self.moveout_step_ms and self.moveout_step_ms / 1e3,
            band_hz=(self.low_hz, self._high_hz(middle.dt)),
            agc_window=self.agc_window_ms and self.agc_window_ms / 1e3,
            iterations=self.iterations,
        )

    def _velocities(self, middle: Gather) -> np.ndarray:
        assert self.velocity is not None
        return self.velocity.at(middle, self.context)[0].astype(float)

    def _primary_zone(
        self, middle: Gather, farthest: np.ndarray, transform: Transform
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest moveout that is kept, at each time."""
        if self.primary_ms:
            low, high = (self.values(self.primary_ms.part(end), middle)[0] / 1e3 for end in (0, 1))
            return low, high
        slower = 1 - self.values(self.primary_velocity_pct or Table(_DEFAULT_PCT), middle)[0] / 100
        velocities = self._velocities(middle)
        delays = separation.residual_moveouts(middle.times, farthest, velocities, slower * velocities)
        return np.full(1, -np.inf), delays / transform.positions(farthest)


def _picked_order(step: Module) -> int:
    """The order of moveout for which the velocities that a step uses were picked, through any smoothing."""
    for source in step.context.steps.values():
        if source.makes == VELOCITY:
            return getattr(source, "order", None) or _picked_order(source)
    return 2
