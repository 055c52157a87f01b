"""Predictive deconvolution in the tau-p domain."""

from typing import Annotated

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.notices import tally
from seisflow.core.parameters import param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.signal.taup import TaupTransform
from seisflow.kernels.wavelet.wiener import predictable_part
from seisflow.modules.slant import TaupModule
from seisflow.modules.wavelet._predictive import Predictive


class TaupDecon(Predictive, TaupModule):
    """Remove water-layer reverberations by gapped deconvolution of each shot in the tau-p domain.

    Reverberations are periodic at every slope, which they are not at every offset. Each slope gets its own Wiener
    filter, and only what the filters predict is transformed back and subtracted. Times are intercept times. Tables
    may vary by `moveout_ms` where stated, and are read at the shot's nearest trace. Beside a `taup_mute` with the
    same transform settings, the two share one transform.
    """

    name = "taup_decon"
    example = "taup_decon: {moveout_ms: [-4500, 5500], reference_offset_m: 6200, gap_ms: 48, operator_ms: 300}"

    design_ms: Annotated[Table, Tabular(axes=("moveout_ms",), width=2)] | None = param(
        None, "The design window, [start, end]; may vary by moveout_ms. By default the whole record."
    )
    start_ms: Annotated[Table, Tabular(axes=("moveout_ms",))] | None = param(
        None, "Nothing changes before this time; may vary by moveout_ms."
    )
    window_traces: int = param(5, "Odd number of slopes whose autocorrelations are averaged.", ge=1, le=1001)

    def summary(self) -> str:
        return f"tau-p deconvolution, gap {self.gap_ms.highest:g} ms, operator {self.operator_ms.highest:g} ms"

    def applies_to(self, trace: Gather) -> bool:
        deep = self.max_wbt_ms is not None and bool(trace["wbt_ms"][0] > self.max_wbt_ms)
        tally("shots beyond max_wbt_ms", deep)
        return not deep

    def change(self, panel: np.ndarray, transform: TaupTransform, trace: Gather) -> np.ndarray:
        design = None
        if self.design_ms:
            design = self.window(
                trace, *(self.by_slope(self.design_ms.part(side), transform, trace) for side in (0, 1))
            )
        gap, taps = self.lengths(trace)[0].tolist()
        removed = np.zeros_like(panel)
        removed[:, : trace.ns] = predictable_part(
            panel[:, : trace.ns], design, gap, taps, self.white_noise_pct / 100, self.window_traces // 2
        )
        if self.start_ms:
            removed[:, : trace.ns] *= self.ramp(trace, self.by_slope(self.start_ms, transform, trace))
        return removed
