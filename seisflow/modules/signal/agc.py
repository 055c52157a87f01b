"""Automatic gain control."""

from collections.abc import Iterator
from typing import Literal

from seisflow.core.gather import Gather
from seisflow.core.parameters import Duration, param
from seisflow.core.scale import scaled
from seisflow.kernels.signal.gain import agc_scalars
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State


class Agc(TraceModule):
    """Automatic gain control: divide each sample by the amplitude in a sliding window around it.

    Muted samples stay zero and are left out of the average, so the edge of a mute is not boosted. Relative
    amplitudes are lost until `undo` names this step. The scalars then travel with the traces, which doubles their
    size on disk, and no step in between may move samples.
    """

    name = "agc"
    example = "agc: {window_ms: 300, id: before_radon}"
    main = "window_ms"
    makes = "gain"
    makes_layer = True
    takes_window = True

    window_ms: Duration = scaled(500, "Length of the sliding window.")
    method: Literal["rms", "mean"] = param("rms", "The amplitude that becomes one: rms or mean absolute value.")

    def check(self, state: State) -> Iterator[Objection]:
        if self.window_ms < 2e3 * state.dt:
            yield "window_ms", f"must span at least two sample intervals, {2e3 * state.dt:g} ms"

    def summary(self) -> str:
        return f"AGC {self.window_ms:g} ms"

    def apply(self, traces: Gather) -> Gather:
        scalars = agc_scalars(traces.samples, round(self.window_ms / 1e3 / traces.dt), self.method == "rms")
        gained = traces.with_samples(traces.samples * scalars)
        return gained.with_layer(self.context.label, scalars) if self.context.wanted else gained
