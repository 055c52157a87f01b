"""A debubble filter designed from the data (Sargent, Hobbs and Gröcke, 2011)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT, Grouping
from seisflow.core.headers import DEAD
from seisflow.core.notices import tally, warn
from seisflow.core.parameters import Metres, param
from seisflow.formats.text.signatures import SignatureFile
from seisflow.kernels.signal.filters import minimum_phase
from seisflow.kernels.wavelet.ghost_fitting import delay_drift, log_power
from seisflow.kernels.wavelet.wavelets import (
    Ghost,
    Wavelet,
    causal_wavelet,
    design_frequencies,
    smoothed_log,
    stable_inverse,
)
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.wavelet._estimated import LOWEST_FITTED_HZ, SIDES, Estimate, Estimating, Spectra, usable_limit
from seisflow.modules.wavelet._shaping import band_at_level, bubble_findings, read_wavelet

_DRIFT_SHOTS = 5  # a single trace's spectrum is too rough to place a notch


class Debubble(Estimating, TraceModule):
    """Remove the air guns' bubble with a filter designed from the near traces, when no signature is known.

    The mean power spectrum of many shots gives a minimum-phase wavelet. The source and cable ghosts are fitted to its
    notches as echoes from a rough sea, and divided out. What remains is the notional source, and the filter turns that
    into a zero-phase Ormsby wavelet. The ghosts stay in the data, for `deghost` to remove after the stack.

    The method needs varied geology, and a seabed deeper than 800 ms so that no multiple is mistaken for the bubble.
    Design the filter there, `save` it, and apply it to other lines of the survey with `filter`. Either way, shots whose
    notches have drifted from the design are listed, since `deghost` will make them ring.
    """

    name = "debubble"
    example = "debubble: {ormsby_hz: [2, 5, 80, 160], save: $out/debubble.csv}"

    signature: SignatureFile | None = param(None, "A modelled notional source, without ghosts, to invert instead.")
    offset_m: Metres = param(0, "Each shot's trace nearest to this offset is used.")
    max_drift_pct: float = param(12, "Shots whose notch is further than this from the design are listed.", gt=0, le=60)

    def check(self, state: State) -> Iterator[Objection]:
        yield from self.design_objections(state, ("offset_m", "max_drift_pct", "design_ms", "time_from"))
        if state.nmo and not state.stacked:
            yield None, "NMO has stretched the wavelet: move this step before it"
        if self.signature:
            self.signature.read()
        if "offset_m" not in state.headers:
            yield from self.given_in_vain({"offset_m"}, "without offsets in the headers")

    def summary(self) -> str:
        return "debubble" + (" from a modelled source" if self.signature else "")

    def design(self, line: Line) -> Estimate:
        grouping = SHOT if "shot" in self.context.state.headers else CDP
        spectra = self.spectra(line, self._near_traces(line, grouping))
        dt = self.context.state.dt
        frequencies, highest = design_frequencies(dt), usable_limit(spectra.power, dt)
        estimate = self.stored()[0] if self.filter else None
        ghosts = estimate.ghosts if estimate else self.ghosts(line, spectra.power, highest)

        ghost_level = sum((log_power(ghost, frequencies) for ghost in ghosts), 0 * frequencies)
        source_level = smoothed_log(np.log(spectra.power) - ghost_level, dt, self.operator_ms / 1e3)
        source = causal_wavelet(source_level / 2)
        wavelets = {"estimated": source * minimum_phase(np.exp(ghost_level / 2)), "without ghosts": source}
        if estimate is None:
            if self.signature:
                source = wavelets["modelled source"] = read_wavelet(self.signature).spectrum(frequencies)
            else:
                self.check_conditions(line, spectra, grouping)
            spectrum = stable_inverse(source, self.white_noise_pct / 100)
            spectrum *= band_at_level(frequencies, self.ormsby_hz, source)
            estimate = Estimate(Wavelet.of(spectrum, dt, 0.8, 0.8 + self.operator_ms / 1e3), ghosts)
        numbers = line.columns(grouping.keys[0]).get(grouping.keys[0], np.arange(line.count) + 1)[spectra.traces]
        return replace(estimate, wavelets=wavelets, drift=self._drift(spectra, numbers, ghosts, highest))

    def _near_traces(self, line: Line, grouping: Grouping) -> np.ndarray:
        if grouping.keys[0] not in self.context.state.headers or self.context.state.stacked:
            return np.arange(0, line.count, -(-line.count // 20_000))
        index, columns = line.gathers(grouping), line.columns("offset_m", "trace_id")
        distance = np.abs(np.abs(columns.get("offset_m", np.zeros(line.count))) - self.offset_m)
        distance += 1e9 * (columns.get("trace_id", 1) == DEAD)
        return np.array([index[shot][distance[index[shot]].argmin()] for shot in range(len(index))])

    def _drift(
        self, spectra: Spectra, numbers: np.ndarray, ghosts: tuple[Ghost, ...], highest: float
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        band = (spectra.row_frequencies >= min(LOWEST_FITTED_HZ, highest / 4)) & (spectra.row_frequencies <= highest)
        levels = ndimage.uniform_filter1d(spectra.rows[:, band], _DRIFT_SHOTS, axis=0)
        curves, drifted = {}, np.zeros(len(numbers), bool)
        for side, ghost, other in zip(SIDES, ghosts, ghosts[::-1], strict=False):
            if 1 / ghost.delay <= highest:
                change = delay_drift(spectra.row_frequencies[band], levels, ghost, other)
                curves[side] = numbers, 1 / (ghost.delay * (1 + change))
                drifted |= np.abs(1 / (1 + change) - 1) > self.max_drift_pct / 100
        if drifted.any():
            edges = np.flatnonzero(np.diff(np.r_[False, drifted, False])).reshape(-1, 2)
            runs = [f"{numbers[a]:.10g}" + f"-{numbers[b - 1]:.10g}" * bool(b > a + 1) for a, b in edges]
            listed = ", ".join(runs[:20]) + (f" and {len(runs) - 20} more runs" if len(runs) > 20 else "")
            warn(f"a notch is over {self.max_drift_pct:g}% from the design, and will ring, at shots {listed}")
            tally("shots with a drifted notch", int(drifted.sum()))
        return curves

    def apply(self, traces: Gather, /) -> Gather:
        return self.filtered(traces)

    def findings(self) -> dict[str, str]:
        wavelets = self.product.wavelets
        bubble = bubble_findings(
            wavelets["without ghosts"], wavelets["estimated"], self.shaped(), self.context.state.dt
        )
        return bubble | super().findings()
