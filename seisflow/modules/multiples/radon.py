"""High-resolution Radon demultiple."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP, Grouping
from seisflow.core.notices import tally
from seisflow.core.parameters import Duration, Hertz, Milliseconds, Spacing, param
from seisflow.core.table import Table
from seisflow.core.varying import PerTrace, Tabular
from seisflow.kernels.multiples.sparse_radon import Spectrum, modelled_traces, sparse_model
from seisflow.kernels.noise.fk import halfway_traces
from seisflow.kernels.signal.gain import agc_scalars
from seisflow.kernels.signal.radon import RadonOperator
from seisflow.kernels.signal.windows import cosine_ramp, muted
from seisflow.kernels.velocity.moveout import Flattening
from seisflow.modules.base import Objection, RunModule, naming_failures
from seisflow.modules.line import Line, Piece, runs_of_gathers
from seisflow.modules.state import State
from seisflow.modules.timing import Timed
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

MAX_MOVEOUTS = 4001
_FEWEST_TRACES = 6
_DEFAULT_PCT = 5.0
_INTERPOLATION_S = 0.8


@dataclass(frozen=True, eq=False)
class _Flat:
    """The live traces of a CDP, corrected for moveout."""

    traces: Gather
    flattening: Flattening | None


class Radon(Timed, RunModule):
    """Model multiples by their residual moveout in a high-resolution Radon transform of each CDP, and subtract them.

    The transform uses each trace's true offset, and finds the model with the fewest events in time and moveout.
    Whatever lies outside the primary zone is transformed back and subtracted, so noise and all else that the model
    does not hold stay as they were. Gathers without NMO are corrected with `velocity` inside the step, and only the
    multiple model is corrected back: primaries are never stretched. Mutes are kept and are left out of the fit.

    The primary zone is a table of moveouts, `primary_ms`, or everything faster than `primary_velocity_pct` below
    the velocity. It widens where the live offsets are too few to tell moveouts apart, as at the ends of a line.
    """

    name = "radon"
    example = "radon: {velocity: first_pass, moveout_ms: [-800, 3200], reference_offset_m: 6200}"
    reads_headers = ("offset_m",)

    moveout_ms: tuple[Milliseconds, Milliseconds] = param(
        ..., "Least and greatest residual moveout at the reference offset; it should span primaries and multiples."
    )
    reference_offset_m: Spacing = param(..., "The offset at which moveouts are stated.")
    moveout_step_ms: Duration | None = param(None, "Step between moveouts; by default what band and offsets need.")
    method: Literal["parabolic", "linear"] = param("parabolic", "Shape of the events.")
    velocity: Velocity | None = param(None, f"{VELOCITY_HELP} Needed without NMO, and for a zone in per cent.")
    primary_ms: Annotated[Table, Tabular(low=-1e6, high=1e6, width=2)] | None = param(
        None, "The moveouts that are kept, [least, greatest]; usually a table by wbt_ms and time_ms."
    )
    primary_velocity_pct: Annotated[Table, Tabular(low=0, high=90)] | None = param(
        None, f"Events slower than the velocity by more than this are multiples; {_DEFAULT_PCT:g} if no zone is given."
    )
    start_ms: PerTrace | None = param(None, "Nothing is subtracted before this time, which is measured after NMO.")
    taper_ms: float = param(100, "Length of the ramp that follows start_ms.", ge=0, le=1e5)
    low_hz: Hertz = param(2, "Lowest frequency modelled.")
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
        least, greatest = self.moveout_ms
        flat = state.nmo
        if state.stacked:
            yield None, "needs gathers, but the data is stacked"
        if greatest <= least or not least <= 0 <= greatest:
            yield "moveout_ms", "must rise, and include zero, where the primaries are"
        if self.moveout_step_ms and not 4 <= (greatest - least) / self.moveout_step_ms < MAX_MOVEOUTS:
            yield "moveout_step_ms", f"must give 5 to {MAX_MOVEOUTS} moveouts"
        if self.velocity is None and not flat:
            yield "velocity", "is needed, because the data has no NMO"
        elif self.velocity is None and self.primary_ms is None:
            yield None, "give primary_ms, or velocity for a primary zone in per cent"
        elif self.velocity is not None and self.primary_ms and flat:
            yield "velocity", "has no effect with primary_ms on data that has NMO"
        if self.primary_ms and self.primary_velocity_pct:
            yield "primary_velocity_pct", "cannot be used with primary_ms"
        if self.primary_ms and any(low >= high for low, high in self.primary_ms.leaves()):
            yield "primary_ms", "each range must rise"
        if self.high_hz is not None and self.high_hz > state.nyquist_hz:
            yield "high_hz", f"is above the Nyquist frequency, {state.nyquist_hz:g} Hz"
        if self.low_hz >= self._high_hz(state.dt):
            yield "low_hz", "must be below high_hz"
        if flat and "stretch_mute_pct" in self.model_fields_set:
            yield "stretch_mute_pct", "has no effect on data that has NMO"
        if self.start_ms is None and "taper_ms" in self.model_fields_set:
            yield "taper_ms", "has no effect without start_ms"
        zone = self.primary_ms or self.primary_velocity_pct
        if self.time_from == "seabed" and not (self.start_ms or (zone and "time_ms" in zone.by)):
            yield "time_from", "has no effect without start_ms or a table by time_ms"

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
                sides = [flats[side].traces for side in (cdp - 1, cdp + 1) if side in flats]
                multiples = self._multiples(own.traces, sides)
                if own.flattening:
                    multiples = own.flattening.inverse(multiples)
                samples = gather.samples.copy()
                samples[live] -= multiples * ~muted(samples[live])
                results.append(gather.with_samples(samples))
        return concatenate(results)

    def _high_hz(self, dt: float) -> float:
        return 0.4 / dt if self.high_hz is None else self.high_hz

    def _flatten(self, gather: Gather) -> _Flat:
        traces = gather.take(gather.live)
        if self.velocity is None or self.context.state.nmo:
            return _Flat(traces, None)
        velocities = self.velocity.at(traces, self.context)
        flattening = Flattening(traces.offsets, velocities, traces.dt, self.stretch_mute_pct / 100)
        return _Flat(traces.with_samples(flattening.forward(traces.samples)), flattening)

    def _multiples(self, traces: Gather, sides: list[Gather]) -> np.ndarray:
        """The multiple model on flat traces."""
        samples, offsets = traces.samples, traces.offsets
        if self.interpolate:
            samples, offsets = (
                _with_missing_offsets(traces, sides) if self.interpolate == "offset" else _doubled(traces)
            )
            tally("traces interpolated and dropped", len(offsets) - len(traces))
        # Silence in a recording is data. Only what precedes a trace's first live sample or follows its last is a mute.
        alive = samples != 0
        known = np.logical_or.accumulate(alive, axis=1) & np.logical_or.accumulate(alive[:, ::-1], axis=1)[:, ::-1]
        scalars = np.ones((1, 1), np.float32)
        if self.agc_window_ms:
            scalars = agc_scalars(samples, round(self.agc_window_ms * 1e-3 / traces.dt))
        spectrum = Spectrum.of(samples * scalars, traces.dt, self.low_hz, self._high_hz(traces.dt))
        if len(spectrum.values) < 2:
            return np.zeros_like(traces.samples)

        positions = self._positions(offsets)
        moveouts = self._moveouts(spectrum.frequencies[-1] * np.ptp(positions))
        operator = RadonOperator(spectrum.frequencies, positions, moveouts)
        model = sparse_model(spectrum, known, operator, self.iterations)
        model *= self._multiple_zone(traces, spectrum, known, offsets, moveouts)
        multiples = (modelled_traces(model, spectrum, operator) * known / scalars)[: len(traces)]
        if self.start_ms:
            start = self.start_ms.per_trace(traces)[:, None]
            multiples *= cosine_ramp(self.times_ms(traces), start, start + self.taper_ms)
        return np.ascontiguousarray(multiples, np.float32)

    def _positions(self, offsets: np.ndarray) -> np.ndarray:
        return (offsets / self.reference_offset_m) ** (2 if self.method == "parabolic" else 1)

    def _moveouts(self, resolved_per_second: float) -> np.ndarray:
        """In seconds. Zero is always among them, so that a flat primary is one event."""
        least, greatest = np.array(self.moveout_ms) * 1e-3
        step = np.clip(0.8 / resolved_per_second, (greatest - least) / MAX_MOVEOUTS, (greatest - least) / 16)
        if self.moveout_step_ms:
            step = self.moveout_step_ms * 1e-3
        return np.arange(round(least / step), round(greatest / step) + 1) * step

    def _multiple_zone(
        self, traces: Gather, spectrum: Spectrum, known: np.ndarray, offsets: np.ndarray, moveouts: np.ndarray
    ) -> np.ndarray:
        """Weights on the model: zero for primaries, one for multiples."""
        taus = spectrum.taus
        nearest = np.minimum(np.rint(taus / traces.dt).astype(int), traces.ns - 1)
        farthest = np.maximum.accumulate((known[:, nearest] * offsets[:, None]).max(axis=0)).clip(offsets.min() + 1)
        middle = traces.take(slice(len(traces) // 2, len(traces) // 2 + 1))
        times = taus[None] * 1e3 - self.origin_ms(middle)
        if self.primary_ms:
            low, high = (self.primary_ms.part(end).at(middle, time_ms=times)[0] * 1e-3 for end in (0, 1))
        else:
            assert self.velocity is not None
            slower = 1 - (self.primary_velocity_pct or Table(_DEFAULT_PCT)).at(middle, time_ms=times)[0] / 100
            travel = farthest / self.velocity.at(middle, self.context)[0, nearest]
            delay = np.sqrt(taus**2 + travel**2 * (slower**-2 - 1)) - taus
            low, high = np.full(1, -1e6), delay / self._positions(farthest)
        aperture = self._positions(farthest) - self._positions(offsets.min())
        resolved = 1 / (spectrum.dominant_hz * aperture)
        # When the whole range of moveouts is only a few periods wide, the inversion cannot focus at all.
        blur = resolved * np.clip(3 * resolved / moveouts[-1].clip(1e-3), 0.25, 2)
        low, high, step = np.minimum(low, -blur)[:, None], np.maximum(high, blur)[:, None], moveouts[1] - moveouts[0]
        return np.clip(np.maximum(moveouts - high, low - moveouts) / step + 0.5, 0, 1).astype(np.float32)


def _doubled(traces: Gather) -> tuple[np.ndarray, np.ndarray]:
    """Samples and offsets of a CDP, followed by those halfway between its evenly spaced traces."""
    order = np.argsort(traces.offsets, kind="stable")
    samples, offsets = traces.samples[order], traces.offsets[order]
    made = halfway_traces(samples, round(_INTERPOLATION_S / traces.dt)) * ((samples[1:] != 0) & (samples[:-1] != 0))
    even = np.abs(np.diff(offsets) - np.median(np.diff(offsets))) < 0.25 * np.median(np.diff(offsets))
    between = (offsets[1:] + offsets[:-1]) / 2
    return np.concatenate([traces.samples, made[even]]), np.concatenate([traces.offsets, between[even]])


def _with_missing_offsets(traces: Gather, sides: list[Gather]) -> tuple[np.ndarray, np.ndarray]:
    """Samples and offsets of a CDP, followed by the mean of its two neighbours at each offset that it lacks."""
    offsets = traces.offsets
    if len(sides) < 2:
        return traces.samples, offsets
    before, after = sides
    tolerance = 0.2 * np.median(np.diff(np.unique(offsets)))
    distances = np.abs(before.offsets[:, None] - after.offsets)
    partners = distances.argmin(axis=1)
    new = (distances.min(axis=1) < tolerance) & (np.abs(before.offsets[:, None] - offsets).min(axis=1) > tolerance)
    means = 0.5 * (before.samples[new] + after.samples[partners[new]])
    between = 0.5 * (before.offsets[new] + after.offsets[partners[new]])
    return np.concatenate([traces.samples, means]), np.concatenate([offsets, between])
