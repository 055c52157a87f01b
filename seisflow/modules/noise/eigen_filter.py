"""Multiple attenuation by eigenimages."""

from collections.abc import Iterator

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.parameters import Duration, param
from seisflow.core.scale import scaled
from seisflow.core.varying import PerTrace, VaryingPercent
from seisflow.kernels.noise.eigenimages import flat_part
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.velocity.moveout import Flattening
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.state import State
from seisflow.modules.timing import Timed
from seisflow.modules.velocity_source import Velocity

_RAMP_PERIODS = 1.875
_LEAD_PERIODS = 2 * _RAMP_PERIODS  # before the first multiple, so that the ramp is over when its wavelet begins


class EigenFilter(Timed, GatherModule):
    """Subtract the multiples that one velocity flattens, as the strongest eigenimages of each CDP gather.

    After moveout at the multiples' velocity, a multiple is one wavelet on every trace, whatever its amplitude does with
    offset. That is the first eigenimage of a short window. It is corrected back and subtracted, but only from windows
    in which a flat event holds enough of the energy, so dipping primaries are spared. It suits what `radon` leaves of
    the seabed's multiples. A primary needs a period or more of moveout against the multiples to be safe.
    """

    name = "eigen_filter"
    example = "eigen_filter: {velocity: 1500, eigenimages: 1}"
    main = "velocity"
    gather = CDP
    reads_headers = ("offset_m",)

    velocity: Velocity = param(1500, "The multiples' velocity in m/s, by default the water's; or a table or a file.")
    eigenimages: int = param(1, "How many are removed; a second takes up errors in the moveout.", ge=1, le=10)
    start_ms: PerTrace | None = param(None, "Zero-offset time from which it acts; by default the first multiple's.")
    window_ms: Duration = scaled(120, "Length of the windows, which overlap by half.")
    window_traces: int | None = param(None, "Traces in a window; by default the whole gather.", ge=5, le=10_000)
    threshold_pct: float = param(30, "Share of a window's energy that a flat event must hold.", ge=1, le=100)
    stretch_mute_pct: float = param(100, "Samples that the moveout stretches more are left alone.", gt=0, le=1e3)
    mix_back_pct: VaryingPercent = param(0, "Share of the input that is added back.")

    def headers_needed(self) -> tuple[str, ...]:
        return super().headers_needed() + (() if self.start_ms else ("wbt_ms",))

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.nmo:
            yield None, "needs gathers without NMO"
        if not 8 <= self.window_ms / 1e3 / state.dt <= 1000:
            yield "window_ms", "must span 8 to 1000 samples"
        if self.time_from == "seabed" and not (self.start_ms or "time_ms" in self.mix_back_pct.by):
            yield "time_from", "has no effect without start_ms or a table by time_ms"

    def summary(self) -> str:
        return "eigenimage demultiple"

    def apply(self, gather: Gather, /) -> Gather:
        if not (live := gather.live).any():
            return gather
        traces = gather.take(live)
        velocities = self.velocity.at(traces, self.context)
        flattening = Flattening(traces.offsets, velocities, traces.dt, self.stretch_mute_pct / 100)
        windows = round(self.window_ms / 1e3 / traces.dt), self.window_traces or len(traces)
        flat = flat_part(flattening.forward(traces.samples), *windows, self.eigenimages, self.threshold_pct / 100)
        if self.start_ms:
            start = self.start_ms.per_trace(traces)[:, None] + self.origin_ms(traces)
        else:
            start = 2 * traces["wbt_ms"][:, None] - _LEAD_PERIODS * self.line_scale.period_ms
        ramp = cosine_ramp(traces.times * 1e3, start, start + _RAMP_PERIODS * self.line_scale.period_ms)
        multiples = flattening.inverse(flat * ramp)
        samples = gather.samples.copy()
        samples[live] -= multiples * (1 - self.values(self.mix_back_pct, traces) / 100)
        return gather.with_samples(samples)
