"""Inverse Q filtering."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import param
from seisflow.core.scale import WATER_VELOCITY
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.signal.absorption import compensate, inverse_filters
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State
from seisflow.modules.timing import Timed

_STEPS_ABOVE = 256  # in the sum of the losses that come before a window


class QCompensation(Timed, TraceModule):
    """Undo absorption: restore the high frequencies that the earth has weakened, and the phase that it has dispersed.

    Every sample has its own filter, for the traveltime over Q down to it. Water absorbs nothing, so the time counts
    from the seabed unless `time_from: zero` is given; before NMO, from the seabed's reflection at each offset. The
    gain rises with frequency and time until it reaches the limit, and stays there. Phase alone adds no noise.

    Frequencies at `reference_hz` keep their time. The default, the Nyquist frequency, treats absorption as causal and
    moves events a little earlier; the dominant frequency leaves them in place.
    """

    name = "q_compensation"
    example = "q_compensation: {q: 150, max_gain_db: 20}"
    main = "q"
    takes_window = True

    q: Annotated[Table, Tabular(low=5, high=1e6)] = param(..., "Quality factor; in a table by time, of each interval.")
    correct: Literal["both", "phase", "amplitude"] = param("both", "What is restored.")
    max_gain_db: float = param(20, "The most that any frequency is amplified.", ge=1, le=100)
    reference_hz: float | None = param(None, "The frequency that keeps its time; by default Nyquist.", ge=0.1, le=1e6)
    time_from: Literal["zero", "seabed"] = param("seabed", "Where absorption, and `time_ms` in a table, begins.")

    def check(self, state: State) -> Iterator[Objection]:
        if self.correct != "both":
            idle = "max_gain_db" if self.correct == "phase" else "reference_hz"
            yield from self.given_in_vain({idle}, f"when only the {self.correct} is corrected")

    def origin_ms(self, traces: Gather) -> np.ndarray:
        origin, state = super().origin_ms(traces), self.context.state
        if self.time_from == "zero" or state.nmo or state.stacked or "offset_m" not in traces:
            return origin
        return np.hypot(origin, traces.offsets[:, None] / WATER_VELOCITY * 1e3)

    def summary(self) -> str:
        return f"Q compensation, Q {self.q.lowest:g}" + ("" if self.correct == "both" else f", {self.correct} only")

    def apply(self, traces: Gather, /) -> Gather:
        most_loss = traces.ns * traces.dt / self.q.lowest
        reference = None if self.correct == "amplitude" else self.reference_hz or 0.5 / traces.dt
        most_gain = None if self.correct == "phase" else 10 ** (self.max_gain_db / 20)
        losses = np.cumsum((self.times_ms(traces) > 0) * traces.dt / self.values(self.q, traces), axis=1)
        if traces.first:
            losses = losses + self._loss_above(traces)
            most_loss = 2.0 ** np.ceil(np.log2(max(losses.max(), most_loss)))  # rounded, so that blocks share filters
        filters = inverse_filters(traces.dt, self.line_scale.period, most_loss, reference, most_gain)
        return traces.with_samples(compensate(traces.samples, losses, filters, most_loss))

    def _loss_above(self, traces: Gather) -> np.ndarray:
        """Traveltime over Q from the origin to the start of a window, as a column."""
        span_ms = np.maximum(traces.start_ms - self.origin_ms(traces), 0)
        q = self.q.at(traces, time_ms=span_ms * (np.arange(_STEPS_ABOVE) + 0.5) / _STEPS_ABOVE)
        return span_ms / 1e3 * np.mean(1 / q, axis=1, keepdims=True)
