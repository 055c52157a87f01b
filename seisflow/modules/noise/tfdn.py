"""Time-frequency de-noising."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from seisflow.core.parameters import Duration, Hertz, param
from seisflow.core.scale import scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.noise.despike import HEAVE_S, Matrix, repair_spikes
from seisflow.kernels.noise.short_time import ShortTimeSpectrum
from seisflow.kernels.noise.tfdn import Settings, excess_amplitude, unpredictable_part
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.base import Objection
from seisflow.modules.noise._band import band_objections, window_objections
from seisflow.modules.noise._editing import OutlierEditor
from seisflow.modules.noise._slots import Panel
from seisflow.modules.noise.despike import Despike
from seisflow.modules.state import State

_SPIKE_WINDOW = 25  # samples


class Tfdn(OutlierEditor):
    """Attenuate swell noise: amplitudes that stand out from neighbouring traces at one time and frequency.

    In short sliding windows, each trace's spectrum is compared with the median of its neighbours'. Near traces and
    first arrivals are spared, since they are loud in the signal's band too. `method: clip` scales whatever exceeds
    `threshold` times that median down to this limit. `method: predict` starts from what exceeds twice that, learns the
    spectrum of the noise there, and follows it down to where it is weaker than the signal. It predicts the signal under
    the noise from the sound traces on either side, so `high_hz` may reach well into the signal's band. It looks past
    spikes and leaves them whole for `despike`, so the two may come in either order.

    Data without outliers, and frequencies outside the band, pass unchanged. Noise that covers more than about half of
    `window_traces` is taken for signal: widen the window, or work on CDP gathers, which scatter it.
    """

    name = "tfdn"
    example = "tfdn: {high_hz: 20, threshold: 3.5}"

    low_hz: Hertz = param(0, "Lowest frequency that may be changed.")
    high_hz: Annotated[Table, Tabular(low=0, high=1e6)] = scaled(20, "Highest frequency that may be changed.")
    threshold: Annotated[Table, Tabular(low=1, high=1e6)] = param(
        3.5, "Ratio to the neighbours' median above which an amplitude is noise."
    )
    window_ms: Duration = scaled(500, "Length of the time windows.")
    window_traces: int = param(31, "Traces that give the median.", ge=3, le=1001)
    method: Literal["predict", "clip"] = param("predict", "What takes an outlier's place.")
    iterations: int = param(2, "Passes; each leaves the noise found so far out of its statistics.", ge=1, le=10)
    taper_ms: float = scaled(
        100, "Length over which the step fades in after `start_ms` and out before `end_ms`.", ge=0, le=1e5
    )

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        yield from band_objections(self.low_hz, self.high_hz.highest, self.window_ms, state)
        yield from window_objections(self.window_ms, state)
        if "taper_ms" in self.model_fields_set and not (self.start_ms or self.end_ms):
            yield "taper_ms", "has no effect without start_ms or end_ms"

    def summary(self) -> str:
        return f"time-frequency de-noise {self.low_hz:g}-{self.high_hz.highest:g} Hz"

    def _without_spikes(self, panel: Panel) -> np.ndarray:
        """Taking only its low frequencies would turn a spike into a long wavelet that nothing could repair."""
        if Despike.name in self.context.state.history:
            return panel.samples
        dt = panel.traces.dt
        matrix = Matrix(_SPIKE_WINDOW, heave=HEAVE_S / dt, dip=self.steepest_dip(panel))
        return repair_spikes(panel.samples, self.line_scale.period / dt, matrix, bursts=False)[0]

    def edited(self, panel: Panel) -> np.ndarray:
        traces, samples, dominant_hz = panel.traces, panel.samples, self.line_scale.dominant_hz
        window = round(self.window_ms / 1e3 / traces.dt)
        spectrum = ShortTimeSpectrum(
            traces.ns, traces.dt, window, self.low_hz, self.high_hz.highest, origin=traces.first
        )
        thresholds = self.in_windows(self.threshold, panel, spectrum.times).T[:, None].astype(np.float32)
        settings = Settings(thresholds, self.window_traces, self.iterations, dominant_hz)
        if self.method == "predict":
            cells = unpredictable_part(self._without_spikes(panel), spectrum, settings)
        else:
            cells = excess_amplitude(samples, spectrum, settings)
        if self.high_hz.by:
            cells *= spectrum.frequencies[:, None] <= self.in_windows(self.high_hz, panel, spectrum.times).T[:, None]
        noise, times, (start, end) = spectrum.inverse(cells), traces.times * 1e3, self.gate(panel)
        if self.start_ms:
            noise *= cosine_ramp(times, start, start + self.taper_ms)
        if self.end_ms:
            noise *= cosine_ramp(-times, -end, self.taper_ms - end)
        return samples - noise
