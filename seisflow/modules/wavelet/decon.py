"""Wiener deconvolution."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT, Grouping
from seisflow.core.notices import tally, warn
from seisflow.kernels.wavelet.wiener import decay_gains, deconvolve
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.state import State
from seisflow.modules.wavelet._predictive import Predictive


class Decon(Predictive, GatherModule):
    """Spiking or gapped deconvolution: subtract from each trace what a Wiener filter can predict of it.

    A gap of one sample whitens the spectrum and shortens a minimum-phase wavelet to a spike. A longer gap spares the
    wavelet, and removes reverberation and bubble at lags from the gap to the operator's end. With `time_from: seabed`
    the design window and the start time hang from the water bottom.

    The window should be several times as long as the operator. A trace that decays, for want of a `gain`, is levelled
    by a power of time for the deconvolution and restored after it. Reverberation is periodic only near zero offset;
    `taup_decon` copes with the rest.
    """

    name = "decon"
    example = "decon: {gap_ms: 48, operator_ms: 240, design_ms: [100, 4000], time_from: seabed}"
    takes_window = True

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
        spiking = self.gap_ms.highest < 1.5 * self.context.state.dt * 1e3  # it rounds to one sample
        kind = "spiking deconvolution" if spiking else f"deconvolution, gap {self.gap_ms.highest:g} ms"
        return f"{kind}, operator {self.operator_ms.highest:g} ms"

    def apply(self, traces: Gather, /) -> Gather:
        wanted = traces.live
        if self.max_wbt_ms:
            tally("traces beyond max_wbt_ms", np.count_nonzero(traces["wbt_ms"] > self.max_wbt_ms))
            wanted = wanted & (traces["wbt_ms"] <= self.max_wbt_ms)
        lengths, samples = self.lengths(traces), traces.samples.copy()
        live, (design, _) = traces.unmuted, self.gates(traces, lambda table: table.per_trace(traces))
        seen = np.count_nonzero(live & design.mask(*live.shape) if self.design_ms else live, axis=1)
        if (short := wanted & (seen <= lengths.sum(axis=1))).any():
            warn("the record ends too soon, or is muted, for the design window on some traces, which are left alone")
            tally("traces with too short a design window", short.sum())
            wanted = wanted & ~short
        for length in np.unique(lengths[wanted], axis=0):
            rows = wanted & (lengths == length).all(axis=1)
            chosen = slice(None) if rows.all() else rows
            samples[chosen] = self._deconvolved(traces.take(chosen), live[chosen])
        return traces.with_samples(samples)

    def _deconvolved(self, traces: Gather, live: np.ndarray) -> np.ndarray:
        gains = decay_gains(traces.samples, live, traces.first, self.line_scale.period / traces.dt)
        levelled = traces.samples if gains is None else traces.samples * gains
        result = levelled.copy()
        deconvolve(result, self.prediction(traces, lambda table: table.per_trace(traces)))
        return result if gains is None else traces.samples + (result - levelled) / gains
