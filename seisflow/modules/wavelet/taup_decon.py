"""Predictive deconvolution in the tau-p domain."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.notices import tally
from seisflow.core.parameters import Duration, param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.taup import TaupTransform, predictable_part
from seisflow.kernels.windows import cosine_ramp
from seisflow.modules.base import Objection
from seisflow.modules.slant import TaupModule
from seisflow.modules.state import State

Length = Annotated[Table, Tabular(axes=(), low=0.01, high=1e4)]


class TaupDecon(TaupModule):
    """Remove water-layer reverberations by gapped deconvolution of each shot in the tau-p domain.

    Reverberations are periodic at every slope, which they are not at every offset. Each slope gets its own Wiener
    filter, and only what the filters predict is transformed back and subtracted. Times are intercept times. Tables
    may vary by `moveout_ms` where stated, and are read at the shot's nearest trace. Beside a `taup_mute` with the
    same transform settings, the two share one transform.
    """

    name = "taup_decon"
    example = "taup_decon: {moveout_ms: [-4500, 5500], reference_offset_m: 6200, gap_ms: 48, operator_ms: 300}"
    shows_autocorrelation = True

    gap_ms: Length = param(..., "Prediction distance.")
    operator_ms: Length = param(..., "Length of the filter, without the gap.")
    design_ms: Annotated[Table, Tabular(axes=("moveout_ms",), width=2)] | None = param(
        None, "The design window, [start, end]; may vary by moveout_ms. By default the whole record."
    )
    start_ms: Annotated[Table, Tabular(axes=("moveout_ms",))] | None = param(
        None, "Nothing changes before this time; may vary by moveout_ms."
    )
    taper_ms: float = param(50, "Length of the ramps after start_ms and inside the design window.", ge=0, le=1e5)
    max_wbt_ms: Duration | None = param(None, "Shots with a later water-bottom time are not deconvolved.")
    white_noise_pct: float = param(0.1, "Added to the autocorrelation's zero lag.", ge=0.001, le=100)
    window_traces: int = param(5, "Odd number of slopes whose autocorrelations are averaged.", ge=1, le=1001)

    def headers_needed(self) -> tuple[str, ...]:
        return super().headers_needed() + (("wbt_ms",) if self.max_wbt_ms else ())

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        reach = self.gap_ms.highest + self.operator_ms.highest
        if reach >= state.length_ms:
            yield "operator_ms", f"with the gap, it is longer than the record, {state.length_ms:g} ms"
        if self.design_ms and any(end - start <= reach for start, end in self.design_ms.leaves()):
            yield "design_ms", f"each window must be longer than the gap and operator, {reach:g} ms"
        if self.window_traces % 2 == 0:
            yield "window_traces", "must be odd"
        for key in sorted({"taper_ms", "time_from"} & self.model_fields_set):
            if not (self.design_ms or self.start_ms):
                yield key, "has no effect without design_ms or start_ms"

    def summary(self) -> str:
        return f"tau-p deconvolution, gap {self.gap_ms.highest:g} ms, operator {self.operator_ms.highest:g} ms"

    def applies_to(self, trace: Gather) -> bool:
        deep = self.max_wbt_ms is not None and bool(trace["wbt_ms"][0] > self.max_wbt_ms)
        tally("shots beyond max_wbt_ms", deep)
        return not deep

    def change(self, panel: np.ndarray, transform: TaupTransform, trace: Gather) -> np.ndarray:
        times = self.times_ms(trace)
        design = np.ones(1, np.float32)
        if self.design_ms:
            start, end = (self.by_slope(self.design_ms.part(side), transform, trace) for side in (0, 1))
            design = cosine_ramp(np.minimum(times - start, end - times, dtype=np.float32), 0, self.taper_ms)
        gap, taps = (
            max(round(table.per_trace(trace)[0] * 1e-3 / trace.dt), 1) for table in (self.gap_ms, self.operator_ms)
        )
        removed = np.zeros_like(panel)
        removed[:, : trace.ns] = predictable_part(
            panel[:, : trace.ns], design, gap, taps, self.white_noise_pct / 100, self.window_traces // 2
        )
        if self.start_ms:
            start = self.by_slope(self.start_ms, transform, trace)
            removed[:, : trace.ns] *= cosine_ramp(times, start, start + self.taper_ms)
        return removed
