"""A change of sample interval."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import param
from seisflow.core.zeros import muted
from seisflow.kernels.signal.filters import resample, resampled_count
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State

_LARGEST_TERM = 2000  # of the ratio of intervals; the FFT's length is a multiple of it
_ROOM = 2  # samples at the coarser interval


class Resample(TraceModule):
    """Change the sample interval in the frequency domain, without aliasing.

    Going coarser, a zero-phase cosine taper falls from `passband_pct` of the new Nyquist frequency to nothing at it.
    Going finer is band-limited interpolation, which keeps the whole spectrum. The two intervals may stand in any ratio
    of whole numbers, such as 2 to 3.
    """

    name = "resample"
    example = "resample: 4"
    main = "sample_interval_ms"
    moves_samples = True
    takes_window = True
    is_light = True

    sample_interval_ms: float = param(..., "The new sample interval.", ge=0.001, le=1000)
    passband_pct: float = param(80, "Share of the new Nyquist frequency that passes unchanged.", ge=10, le=95)

    def _ratio(self, dt: float) -> Fraction:
        return Fraction(self.sample_interval_ms / 1e3 / dt).limit_denominator(_LARGEST_TERM)

    def check(self, state: State) -> Iterator[Objection]:
        ratio, present = self._ratio(state.dt), state.dt * 1e3
        if ratio.numerator > _LARGEST_TERM or abs(ratio * present / self.sample_interval_ms - 1) > 1e-7:
            yield (
                "sample_interval_ms",
                f"it must stand to {present:g} ms in a ratio of whole numbers up to {_LARGEST_TERM}",
            )
        elif self.sample_interval_ms > state.length_ms:
            yield "sample_interval_ms", f"this is longer than the traces, {state.length_ms:g} ms"
        elif ratio < 1:
            yield from self.given_in_vain({"passband_pct"}, f"when the interval becomes finer than {present:g} ms")

    def advance(self, state: State) -> State:
        return state.but(dt=self.sample_interval_ms / 1e3, ns=resampled_count(state.ns, self._ratio(state.dt)))

    def memory_bytes(self, task_bytes: int) -> int:
        return int(task_bytes * (2 + 2 / self._ratio(self.context.state.dt)))

    def summary(self) -> str:
        return f"resample to {self.sample_interval_ms:g} ms"

    def apply(self, traces: Gather) -> Gather:
        ratio = self._ratio(traces.dt)
        if ratio == 1:
            return traces
        if (state := self.context.state).ns > traces.ns:
            # A window starts on a sample of both axes, and reaches beyond the last live one of either.
            room = _ROOM * max(ratio.numerator // ratio.denominator, 1)
            first = max(traces.first - room, 0) // ratio.numerator * ratio.numerator
            traces = traces.window(first, min(traces.first + traces.ns + room, state.ns))
        samples = resample(traces.samples, ratio, self.passband_pct / 100)
        if (holes := traces.zones.holes).any():
            nearest = np.rint(np.arange(samples.shape[1]) * float(ratio)).astype(int)
            samples[holes] *= ~muted(traces.samples[holes])[:, nearest]
        return replace(traces.with_samples(samples, self.sample_interval_ms / 1e3), first=int(traces.first / ratio))
