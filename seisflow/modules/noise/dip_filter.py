"""Tau-p dip filter."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from seisflow.core.parameters import Duration, param
from seisflow.core.scale import scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.noise.dip_filter import enhance_dips, slopes_between, trace_step
from seisflow.modules.base import Objection
from seisflow.modules.noise._panels import PanelFilter
from seisflow.modules.noise._slots import Panel
from seisflow.modules.state import State

_LARGEST_OPERATOR = 40_000_000  # slopes x traces x samples


class DipFilter(PanelFilter):
    """Keep coherent events within a range of dips, and attenuate steeper ones and random noise.

    Overlapping windows of traces go to the tau-p domain by least squares, over the allowed dips only. There each
    sample is weighted by the semblance of the traces along its line, and the result is transformed back. Events
    whose semblance reaches `semblance` keep their amplitude, even where they cross; less coherent energy fades with
    the square of its semblance. The limits may vary with time. On its own the output looks synthetic and blurs
    faults over half a window, so most of the input is usually mixed back.
    """

    name = "dip_filter"
    example = "dip_filter: {dip_ms_per_trace: [-8, 8], mix_back_pct: 70}"
    main = "dip_ms_per_trace"

    dip_ms_per_trace: Annotated[Table, Tabular(low=-1000, high=1000, width=2)] = param(
        ..., "The least and the greatest dip to keep; a positive one is later on later traces."
    )
    window_traces: int = param(21, "Traces in one transform; events should be straight across them.", ge=5, le=201)
    window_ms: Duration = scaled(48, "Length of the window in which semblance is measured.")
    semblance: Annotated[Table, Tabular(low=0.01, high=1)] = param(
        0.35, "Events this coherent pass whole; more removes more."
    )

    def _slopes(self, dt: float) -> np.ndarray:
        lowest, highest = self.dip_ms_per_trace.lowest, self.dip_ms_per_trace.highest
        return slopes_between(lowest / 1e3 / dt, highest / 1e3 / dt, self.window_traces)

    def _operator_size(self, state: State) -> float:
        slopes = self._slopes(state.dt)
        return len(slopes) * self.window_traces * (state.ns + np.abs(slopes).max() * self.window_traces)

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if any(least > greatest for least, greatest in self.dip_ms_per_trace.leaves()):
            yield "dip_ms_per_trace", "the first dip must not be greater than the second"
        elif self._operator_size(state) > _LARGEST_OPERATOR:
            yield None, "the transform would be too large: narrow dip_ms_per_trace or window_traces, or resample"

    def memory_bytes(self, task_bytes: int) -> int:
        return super().memory_bytes(task_bytes) + int(32 * self._operator_size(self.context.state))

    def summary(self) -> str:
        return f"tau-p dip filter {self.dip_ms_per_trace.lowest:g} to {self.dip_ms_per_trace.highest:g} ms/trace"

    def reach(self) -> tuple[int, int]:
        return 2 * self.window_traces, trace_step(self.window_traces)

    def filtered(self, panel: Panel) -> np.ndarray:
        traces, dt_ms = panel.traces, panel.traces.dt * 1e3
        tables = self.dip_ms_per_trace.part(0), self.dip_ms_per_trace.part(1), self.semblance
        lowest, highest, semblance = (panel.spread(self.values(table, traces)) for table in tables)
        limits, window = (lowest / dt_ms, highest / dt_ms), round(self.window_ms / dt_ms)
        return enhance_dips(panel.samples, self._slopes(traces.dt), limits, self.window_traces, window, semblance)
