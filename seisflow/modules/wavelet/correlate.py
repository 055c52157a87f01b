"""Pulse compression for chirp profilers."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.notices import warn
from seisflow.core.parameters import param
from seisflow.core.wavelet import Wavelet
from seisflow.kernels.signal.filters import apply_response
from seisflow.kernels.wavelet.wavelets import compression
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State
from seisflow.modules.wavelet._sweeps import SWEEP_HELP, Sweep, emitted


class Correlate(TraceModule):
    """Compress a raw chirp record by correlating it with the pulse that was sent.

    Each echo becomes a short zero-phase wavelet at the time at which the pulse began, with the echo's own height.
    `correlate` is the matched filter, which is best against noise. `deconvolve` also flattens the pulse's spectrum,
    for a sharper wavelet. Most profilers correlate as they record; a raw record shows each reflector as a long sweep.
    For a source that moves far during one sweep, use `vibrator`.
    """

    name = "correlate"
    example = "correlate: {sweep: {low_hz: 2000, high_hz: 7000, length_ms: 20, taper_ms: 2}}"
    main = "sweep"
    takes_window = True

    sweep: Sweep = param(..., SWEEP_HELP)
    method: Literal["correlate", "deconvolve"] = param("correlate", "How the sweep is removed.")
    white_noise_pct: float = param(1, "Share of the sweep's peak power below which nothing is raised.", ge=1e-5, le=100)

    def check(self, state: State) -> Iterator[Objection]:
        if state.facts.get("signal") == "envelope":
            yield None, "the data is an envelope, so it has been correlated already"
        elif state.facts.get("correlated") == "yes":
            warn("the traces are marked as correlated already")
        if state.nmo:
            yield None, "NMO has stretched the sweep: move this step before it"
        if (length := len(emitted(self.sweep, state).samples)) > state.held_ns:
            yield "sweep", f"it lasts {length * state.dt * 1e3:g} ms, longer than the record"
        if self.method == "correlate" and "white_noise_pct" in self.model_fields_set:
            yield "white_noise_pct", "has no effect unless the method is deconvolve"

    def advance(self, state: State) -> State:
        return state.but(facts=state.facts | {"correlated": "yes"})

    def summary(self) -> str:
        return "correlation with the sweep" if self.method == "correlate" else "deconvolution of the sweep"

    def apply(self, traces: Gather, /) -> Gather:
        response = partial(self._response, emitted(self.sweep, self.context.state))
        return traces.with_samples(apply_response(traces.samples, traces.dt, response))

    def _response(self, pulse: Wavelet, frequencies: np.ndarray) -> np.ndarray:
        white_noise = self.white_noise_pct / 100 if self.method == "deconvolve" else None
        return compression(pulse.spectrum(frequencies), white_noise) * np.abs(pulse.samples).max()
