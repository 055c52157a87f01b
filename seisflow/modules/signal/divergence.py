"""Correction for geometrical spreading."""

from seisflow.core.gather import Gather
from seisflow.core.parameters import param
from seisflow.kernels.velocity.rays import spreading
from seisflow.modules.base import TraceModule
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

_HOLD_PERIODS = 3.125


class Divergence(TraceModule):
    """Correct geometrical spreading by time, offset and velocity (Ursin, 1990).

    The scalar is the spreading distance in kilometres, held over the first three periods (100 ms for air guns). The
    data may be with or without NMO. The velocity at time zero is taken as that at the source.
    """

    name = "divergence"
    example = "divergence: {velocity: 1500}"
    main = "velocity"
    makes = "gain"
    makes_layer = True

    velocity: Velocity = param(..., VELOCITY_HELP)

    def headers_needed(self) -> tuple[str, ...]:
        return () if self.context.state.stacked else ("offset_m",)

    def apply(self, traces: Gather, /) -> Gather:
        state = self.context.state
        offsets = traces.samples[:, 0] * 0 if state.stacked else traces.offsets
        velocities, earliest = self.velocity.at(traces, self.context), _HOLD_PERIODS * self.line_scale.period
        scalars = spreading(velocities, traces.dt, offsets, state.nmo or state.stacked, earliest)
        scaled = traces.with_samples(traces.samples * scalars)
        return scaled.with_layer(self.context.label, scalars) if self.context.wanted else scaled
