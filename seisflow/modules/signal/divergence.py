"""Correction for geometrical spreading."""

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import param
from seisflow.kernels.velocity.rays import spreading
from seisflow.modules.base import TraceModule
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

_HOLD_PERIODS = 3.125
_FEWEST_TIMES = 1000  # from zero to the end of a window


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
    takes_window = True

    velocity: Velocity = param(..., VELOCITY_HELP)

    def headers_needed(self) -> tuple[str, ...]:
        return () if self.context.state.stacked else ("offset_m",)

    def apply(self, traces: Gather, /) -> Gather:
        scalars = self._on_window(traces) if traces.first else self._spreading(traces)
        scaled = traces.with_samples(traces.samples * scalars)
        return scaled.with_layer(self.context.label, scalars) if self.context.wanted else scaled

    def _spreading(self, traces: Gather) -> np.ndarray:
        state = self.context.state
        offsets = np.zeros(len(traces), np.float32) if state.stacked else traces.offsets
        velocities, earliest = self.velocity.at(traces, self.context), _HOLD_PERIODS * self.line_scale.period
        return spreading(velocities, traces.dt, offsets, state.nmo or state.stacked, earliest)

    def _on_window(self, traces: Gather) -> np.ndarray:
        """Spreading needs the velocities from time zero, and is smooth enough to be found at fewer times."""
        count = max(traces.ns, _FEWEST_TIMES)
        coarse = Gather(np.empty((len(traces), count), np.float32), traces.times[-1] / (count - 1), traces.headers)
        fine_times, times = traces.times, coarse.times
        return np.array([np.interp(fine_times, times, row) for row in self._spreading(coarse)], np.float32)
