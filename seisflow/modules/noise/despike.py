"""Spike attenuation."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from seisflow.core.notices import tally
from seisflow.core.parameters import Duration, param
from seisflow.core.scale import scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.noise.despike import HEAVE_S, Matrix, repair_spikes, scale_spikes, window_centres
from seisflow.modules.base import Objection
from seisflow.modules.noise._editing import OutlierEditor
from seisflow.modules.noise._slots import Panel
from seisflow.modules.state import State

Limit = Annotated[Table, Tabular(low=1, high=1e9)]


class Despike(OutlierEditor):
    """Remove spikes and short bursts, which migration would spread into smiles.

    Traces are cut into windows, and each is compared with a matrix of those before and after it on the traces around
    it. It is spiky if its peak exceeds `peak_ratio` times the matrix's median amplitude, or if its own median lies more
    than `deviations` standard deviations above the other windows' medians. Whatever the neighbouring traces share, such
    as a first arrival, is spared.

    `method: scale` scales such a window to the mean amplitude of the matrix, which dims the signal in it. `method:
    repair` makes the tests on the second difference of the traces, so that swell does not count, and again on a higher
    one, which shows a spike on top of a strong arrival. It interpolates just the samples of the spike from the trace
    around them; a burst of more than eight samples is scaled down smoothly to its neighbours' level.
    """

    name = "despike"
    example = "despike: {start_ms: {by: offset_m, values: {100: 1900, 2000: 2400, 6200: 5400}}}"

    window_ms: Duration = scaled(100, "Length of each window.")
    window_traces: int = param(7, "Traces across the matrix; odd.", ge=3, le=51)
    matrix_windows: int = param(7, "Consecutive windows down the matrix; odd.", ge=1, le=25)
    peak_ratio: Limit = param(30, "Ratio of a window's peak to the matrix's median that marks a spike.")
    deviations: Limit = param(10, "Standard deviations above the other medians that mark a burst.")
    method: Literal["repair", "scale"] = param("repair", "What is done to a spiky window.")

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        for key in ("window_traces", "matrix_windows"):
            if getattr(self, key) % 2 == 0:
                yield key, "must be odd, so that the matrix has a centre"
        if not 5e3 * state.dt <= self.window_ms <= state.length_ms:
            yield "window_ms", f"must be from five samples, {5e3 * state.dt:g} ms, to the length of the traces"

    def edited(self, panel: Panel) -> np.ndarray:
        gather, samples = panel.traces, panel.samples
        window = round(self.window_ms / 1e3 / gather.dt)
        centres = window_centres(gather.ns, window) * gather.dt
        peak_ratio, deviations = (
            self.in_windows(table, panel, centres) for table in (self.peak_ratio, self.deviations)
        )
        heave, dip = HEAVE_S / gather.dt, self.steepest_dip(panel)
        matrix = Matrix(window, self.matrix_windows, self.window_traces, peak_ratio, deviations, heave, dip)
        times, (start, end) = gather.times * 1e3, self.gate(panel)
        allowed = (times >= start) & (times <= end)
        if self.method == "repair":
            samples, count = repair_spikes(samples, self.line_scale.period / gather.dt, matrix, allowed)
        else:
            samples, count = scale_spikes(samples, matrix, allowed)
        tally("spikes removed", count)
        return samples
