"""Wiener deconvolution."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT, Grouping
from seisflow.core.notices import tally, warn
from seisflow.kernels.signal.windows import cosine_ramp, restore_mute
from seisflow.kernels.wavelet.wiener import predictable_part
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.state import State
from seisflow.modules.timing import column
from seisflow.modules.wavelet._predictive import Predictive


class Decon(Predictive, GatherModule):
    """Spiking or gapped deconvolution: subtract from each trace what a Wiener filter can predict of it.

    A gap of one sample whitens the spectrum and shortens a minimum-phase wavelet to a spike. A longer gap spares the
    wavelet, and removes reverberation and bubble at lags from the gap to the operator's end. With `time_from: seabed`
    the design window and the start time hang from the water bottom.

    The window should be several times as long as the operator, with its amplitudes levelled by a `gain`. Reverberation
    is periodic only near zero offset; `taup_decon` copes with the rest.
    """

    name = "decon"
    example = "decon: {gap_ms: 48, operator_ms: 240, design_ms: [100, 4000], time_from: seabed}"

    @property
    def tracewise(self) -> bool:
        return self.window_traces == 1

    def grouping(self) -> Grouping:
        return SHOT if "shot" in self.context.state.headers else CDP

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if state.stacked and not self.tracewise:
            yield "window_traces", "a stack has no gathers to average over"

    def summary(self) -> str:
        spiking = self.gap_ms.highest < 1500 * self.context.state.dt
        kind = "spiking deconvolution" if spiking else f"deconvolution, gap {self.gap_ms.highest:g} ms"
        return f"{kind}, operator {self.operator_ms.highest:g} ms"

    def apply(self, traces: Gather, /) -> Gather:
        wanted = traces.live
        if self.max_wbt_ms:
            tally("traces beyond max_wbt_ms", np.count_nonzero(traces["wbt_ms"] > self.max_wbt_ms))
            wanted = wanted & (traces["wbt_ms"] <= self.max_wbt_ms)
        lengths, samples = self.lengths(traces), traces.samples.copy()
        if self.design_ms:
            start, end = (self.design_ms.part(side).per_trace(traces) + self.origin_ms(traces)[:, 0] for side in (0, 1))
            recorded = np.minimum(end, traces.times[-1] * 1e3) - np.maximum(start, 0)
            if (short := wanted & (recorded <= lengths.sum(axis=1) * traces.dt * 1e3)).any():
                warn("the record ends too soon for the design window on some traces, which are left alone")
                tally("traces with too short a design window", short.sum())
                wanted = wanted & ~short
        for gap, taps in np.unique(lengths[wanted], axis=0).tolist():
            rows = wanted & (lengths == (gap, taps)).all(axis=1)
            chosen = slice(None) if rows.all() else rows
            samples[chosen] -= self._predicted(traces.take(chosen), gap, taps)
        return traces.with_samples(restore_mute(samples, traces.samples))

    def _predicted(self, traces: Gather, gap: int, taps: int) -> np.ndarray:
        times, design = self.times_ms(traces), None
        if self.design_ms:
            start, end = (column(self.design_ms.part(side).per_trace(traces)) for side in (0, 1))
            design = cosine_ramp(np.minimum(times - start, end - times, dtype=np.float32), 0, self.taper_ms)
        part = predictable_part(traces.samples, design, gap, taps, self.white_noise_pct / 100, self.window_traces // 2)
        if self.start_ms:
            start = column(self.start_ms.per_trace(traces))
            part *= cosine_ramp(times, start, start + self.taper_ms)
        return part
