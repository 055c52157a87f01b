"""f-x deconvolution."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.parameters import Duration, Hertz, param
from seisflow.core.scale import scaled
from seisflow.kernels.noise.fx_decon import fx_predict, trace_step
from seisflow.kernels.noise.safeguards import steady_part
from seisflow.modules.base import Objection
from seisflow.modules.noise._band import band_objections
from seisflow.modules.noise._panels import PanelFilter
from seisflow.modules.noise._slots import Panel
from seisflow.modules.state import State


class FxDecon(PanelFilter):
    """Attenuate random noise by keeping what can be predicted from neighbouring traces, frequency by frequency.

    In a window short enough for events to be straight, a complex filter is fitted by least squares to predict each
    trace from those on its left and from those on its right, and the two predictions are averaged. Any dip passes,
    aliased or not. Faults are smeared over half the filter's length and weak events beside strong ones are dimmed,
    so mix some of the input back. In gathers without NMO, where strong events are too curved to predict, no more is
    removed than the steady noise of each trace.

    `interleave: 2` filters the odd and the even traces apart. Noise that is shared by adjacent traces only, such as
    migrated remnants of multiples, is then unpredictable too. Dead and missing traces take no part in the design.
    """

    name = "fx_decon"
    example = "fx_decon: {filter_traces: 9, window_traces: 96, white_noise_pct: 1, mix_back_pct: 30}"

    filter_traces: int = param(9, "Odd span of the filter; 9 is four traces on either side.", ge=3, le=61)
    window_traces: int = param(48, "Traces that one filter is designed to predict.", ge=3, le=2000)
    window_ms: Duration = scaled(500, "Length of the time windows.")
    white_noise_pct: float = param(1, "Stabilises the filter; more removes more.", ge=0.01, le=100)
    low_hz: Hertz = param(0, "Lower frequencies pass unchanged.")
    high_hz: Hertz | None = param(None, "Higher frequencies pass unchanged.")
    interleave: int = param(1, "Split the traces into this many blocks of every nth trace.", ge=1, le=8)

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        yield from band_objections(self.low_hz, self.high_hz, self.window_ms, state)
        if self.filter_traces % 2 == 0:
            yield "filter_traces", f"must be odd: {2 * self.filter_traces + 1} has {self.filter_traces} on either side"
        if self.window_traces < self.filter_traces:
            yield "window_traces", f"must be at least filter_traces, {self.filter_traces}"

    def summary(self) -> str:
        return "f-x deconvolution"

    def reach(self) -> tuple[int, int]:
        reach = 2 * self.window_traces + self.filter_traces
        return self.interleave * reach, self.interleave * trace_step(self.window_traces)

    def fewest_traces(self) -> int:
        return self.filter_traces * self.interleave

    def filtered(self, panel: Panel) -> np.ndarray:
        dt = panel.traces.dt
        design = (round(self.window_ms / 1e3 / dt), self.window_traces, self.filter_traces // 2)
        result = np.empty_like(panel.samples)
        for block in (slice(first, None, self.interleave) for first in range(self.interleave)):
            result[block] = fx_predict(
                panel.samples[block], dt, *design, self.white_noise_pct / 100, (self.low_hz, self.high_hz or np.inf)
            )
        if self.grouping() and not self.context.state.nmo:
            return panel.samples - steady_part(panel.samples - result, ~panel.muted, self.line_scale.period / dt)
        return result
