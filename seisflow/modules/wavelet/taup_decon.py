"""Predictive deconvolution in the tau-p domain."""

from typing import Annotated

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.notices import tally
from seisflow.core.parameters import param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.signal.taup import Edit, TaupTransform
from seisflow.kernels.wavelet.wiener import deconvolve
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

    def edit(self, transform: TaupTransform, trace: Gather) -> Edit:
        def apply(panel: np.ndarray, slopes: np.ndarray) -> None:
            moveouts = slopes * self.reference_offset_m * 1e3
            deconvolve(panel, self.prediction(trace, lambda table: table.at(trace, moveout_ms=moveouts)[0]), trace.ns)

        return Edit(apply, reach=self.window_traces // 2)
