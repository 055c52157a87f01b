"""A debubble filter designed from the data (Sargent, Hobbs and Gröcke, 2011)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from seisflow.core.gather import Gather
from seisflow.core.notices import tally, warn
from seisflow.core.parameters import Metres, param
from seisflow.core.wavelet import Wavelet
from seisflow.formats.text.signatures import SignatureFile
from seisflow.kernels.wavelet.ghost_fitting import delay_drift
from seisflow.kernels.wavelet.wavelets import Ghost, band_at_level, stable_inverse
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.line import Line
from seisflow.modules.ranges import ranges
from seisflow.modules.state import State
from seisflow.modules.wavelet._estimated import FILTER_SIDE, Estimate, Estimating, Spectra
from seisflow.modules.wavelet._shaping import (
    SIDES,
    bubble_findings,
    design_grouping,
    nearest_sound_traces,
)

_DRIFT_SHOTS = 5  # a single trace's spectrum is too rough to place a notch


class Debubble(Estimating, TraceModule):
    """Remove the air guns' bubble with a filter designed from the near traces, when no signature is known.

    The mean power spectrum of many shots gives a minimum-phase wavelet. The source and cable ghosts are fitted to its
    notches as echoes from a rough sea, and divided out. What remains is the notional source, and the filter turns that
    into a zero-phase Ormsby wavelet. The ghosts stay in the data, for `deghost` to remove after the stack.
    Earlier filters in the flow are allowed for, and no phase is taken from frequencies that hold only noise.

    The method needs varied geology, and a seabed deeper than 25 periods (800 ms for air guns) so that no multiple is
    mistaken for the bubble. Design the filter there, `save` it, and apply it to other lines of the survey with
    `filter`. Either way, shots whose notches have drifted from the design are listed, since `deghost` will make them
    ring.
    """

    name = "debubble"
    example = "debubble: {ormsby_hz: [2, 5, 80, 160], save: $out/debubble.csv}"

    signature: SignatureFile | None = param(None, "A modelled notional source, without ghosts, to invert instead.")
    offset_m: Metres = param(0, "Each shot's sound trace nearest to this offset is used.")
    max_drift_pct: float = param(12, "Shots whose notch is further than this from the design are listed.", gt=0, le=60)

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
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
        state = self.context.state
        if state.band_hz:
            warn("an earlier step has made the wavelet zero phase, and this one will distort it: put debubble first")
        spectra = self.spectra(line, nearest_sound_traces(line, state, self.offset_m))
        estimate = self.stored()
        ghosts = estimate.ghosts if estimate else self.ghosts(line, spectra.level, *spectra.limits_hz)
        echoes = self.ghost_spectrum(ghosts)
        source, low_end = self.source_of(spectra, echoes)
        wavelets = {"estimated": source * spectra.known * echoes, "without ghosts": source / self.cut_of(low_end)}
        if self.signature:
            modelled = self.signature.read()
            wavelets["modelled source"] = modelled.spectrum(self.frequencies) / np.abs(modelled.samples).max()
            estimate = Estimate(self._inverse(wavelets["modelled source"] * spectra.known, 0.0), ghosts)
        elif estimate is None:
            self.check_conditions(line, spectra)
            recorded = self.smoothed(spectra.power / np.abs(echoes) ** 2)
            taps = self._inverse(source * spectra.known, recorded)
            estimate = Estimate(taps, ghosts, measured=self.band_findings(spectra, low_end))
        key = design_grouping(state).keys[0]
        numbers = line.columns(key).get(key, np.arange(line.count) + 1)[spectra.traces]
        return replace(estimate, wavelets=wavelets, drift=self._drift(spectra, numbers, ghosts))

    def _inverse(self, source: np.ndarray, recorded: np.ndarray | float) -> Wavelet:
        spectrum = stable_inverse(source, self.white_noise_pct / 100, recorded)
        spectrum *= band_at_level(self.frequencies, self.corners, source)
        side = FILTER_SIDE * self.line_scale.period
        return Wavelet.of(spectrum, self.context.state.dt, side, side + self.operator_ms / 1e3)

    def _drift(
        self, spectra: Spectra, numbers: np.ndarray, ghosts: tuple[Ghost, ...]
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        band, highest = self.fitted_band(spectra.row_frequencies, *spectra.limits_hz), spectra.limits_hz[1]
        levels = ndimage.uniform_filter1d(spectra.rows[:, band], _DRIFT_SHOTS, axis=0)
        curves, drifted = {}, np.zeros(len(numbers), bool)
        for side, ghost, other in zip(SIDES, ghosts, ghosts[::-1], strict=False):
            if 1 / ghost.delay <= highest:
                change = delay_drift(spectra.row_frequencies[band], levels, ghost, other)
                curves[side] = numbers, 1 / (ghost.delay * (1 + change))
                drifted |= np.abs(1 / (1 + change) - 1) > self.max_drift_pct / 100
        if drifted.any():
            listed = ranges(numbers, drifted)
            warn(f"a notch is over {self.max_drift_pct:g}% from the design, and will ring, at shots {listed}")
            tally("shots with a drifted notch", int(drifted.sum()))
        return curves

    def apply(self, traces: Gather, /) -> Gather:
        return self.filtered(traces)

    def findings(self) -> dict[str, str]:
        wavelets = self.product.wavelets
        bubble = bubble_findings(wavelets["without ghosts"], wavelets["estimated"], self.shaped(), self.context.state)
        return bubble | super().findings()
