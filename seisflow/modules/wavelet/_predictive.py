"""The parameters and checks that predictive deconvolution has in any domain."""

from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import Duration, param
from seisflow.core.scale import scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.wavelet.wiener import Gate, Prediction
from seisflow.modules.base import Objection
from seisflow.modules.state import State
from seisflow.modules.timing import Timed

Length = Annotated[Table, Tabular(axes=(), low=1e-3, high=1e4)]


class Predictive(Timed):
    shows_autocorrelation = True

    gap_ms: Length = param(..., "Prediction distance; one sample or less for spiking deconvolution.")
    operator_ms: Length = param(..., "Length of the filter, without the gap.")
    design_ms: Annotated[Table, Tabular(axes=(), width=2)] | None = param(
        None, "The design window, [start, end]. By default the whole record."
    )
    start_ms: Annotated[Table, Tabular(axes=())] | None = param(None, "Nothing changes before this time.")
    taper_ms: float = scaled(50, "Length of the ramps after start_ms and inside the design window.", ge=0, le=1e5)
    max_wbt_ms: Duration | None = param(None, "Data with a later water-bottom time is not deconvolved.")
    white_noise_pct: float = param(0.1, "Added to the autocorrelation's zero lag.", ge=0.001, le=100)
    window_traces: int = param(1, "Odd number of a shot's traces whose autocorrelations are averaged.", ge=1, le=1001)

    def headers_needed(self) -> tuple[str, ...]:
        return super().headers_needed() + (("wbt_ms",) if self.max_wbt_ms else ())

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if state.facts.get("signal") == "envelope":
            yield None, "the data is an envelope, which cannot be deconvolved"
        reach = self.gap_ms.highest + self.operator_ms.highest
        if reach >= state.length_ms:
            yield "operator_ms", f"with the gap, it is longer than the record, {state.length_ms:g} ms"
        if self.design_ms and any(end - start <= reach for start, end in self.design_ms.leaves()):
            yield "design_ms", f"each window must be longer than the gap and operator, {reach:g} ms"
        if self.window_traces % 2 == 0:
            yield "window_traces", "must be odd"
        if not (self.design_ms or self.start_ms):
            yield from self.given_in_vain({"taper_ms", "time_from"}, "without design_ms or start_ms")

    def gates(self, traces: Gather, values: Callable[[Table], np.ndarray]) -> tuple[Gate, Gate]:
        """Where the filters are designed, and where they are applied. `values` reads a table for each of them."""
        step_ms, zero_ms = traces.dt * 1e3, self.origin_ms(traces)[:, 0] - traces.start_ms

        def gate(*times: Table) -> Gate:
            return Gate(*((values(table) + zero_ms) / step_ms for table in times))._replace(
                ramp=self.taper_ms / step_ms
            )

        design = gate(self.design_ms.part(0), self.design_ms.part(1)) if self.design_ms else Gate()
        return design, gate(self.start_ms) if self.start_ms else Gate()

    def prediction(self, traces: Gather, values: Callable[[Table], np.ndarray]) -> Prediction:
        """For traces that share one gap and operator."""
        gap, taps = self.lengths(traces)[0].tolist()
        return Prediction(gap, taps, self.white_noise_pct / 100, self.window_traces // 2, *self.gates(traces, values))

    def lengths(self, traces: Gather) -> np.ndarray:
        """Traces x (gap, taps), in samples."""
        values = np.column_stack([self.gap_ms.per_trace(traces), self.operator_ms.per_trace(traces)])
        return np.maximum(np.rint(values * 1e-3 / traces.dt), 1).astype(int)
