"""Removal of the source and cable ghosts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT
from seisflow.core.parameters import param
from seisflow.kernels.signal.filters import minimum_phase, ormsby
from seisflow.kernels.wavelet.ghost_fitting import log_power
from seisflow.kernels.wavelet.wavelets import (
    Ghost,
    Wavelet,
    design_frequencies,
    limited_inverse,
    smoothed_log,
    stable_inverse,
)
from seisflow.modules.base import GatherModule, Objection, Reads
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.wavelet._estimated import SIDES, Estimate, Estimating, usable_limit
from seisflow.modules.wavelet._shaping import Corners, band_at_level, by_angle, ghost_at

_MOST_TRACES = 4000
_TRUSTED = 0.15  # where an earlier target band is weaker than this, the spectrum tells nothing of the wavelet
_BY_ANGLE = {"method", "max_gain_db", "surface_reflection", "water_velocity"} | {
    f"{side}_depth_{part}m" for side in SIDES for part in ("", "spread_")
}


class Deghost(Estimating, GatherModule):
    """Remove the source and cable ghosts: after the stack from its mean spectrum, or before it by angle.

    `method: spectrum` follows Sargent, Hobbs and Gröcke (2011). Stacking averages the sea's roughness, so one filter
    serves: it turns the minimum-phase wavelet of the section's mean spectrum into a zero-phase Ormsby wavelet. That
    also removes any remaining bubble and the mean absorption. The band that `debubble` has imposed is zero phase
    already, and is left out of the wavelet. Ghosts are fitted to carry the estimate past the ends of that band.

    `method: angle` works on shots in the tau-p domain, where each slope has its own ghost delay. It removes the ghost
    of each depth that is given, and assumes a level cable and gentle dips. Events stay at the time of the arrival
    that has no bounce, so a `static` for the tow depths is still needed.
    """

    name = "deghost"
    example = "deghost: {ormsby_hz: [2, 5, 80, 160]}"
    gather = SHOT

    method: Literal["spectrum", "angle"] = param("spectrum", "From the data's mean spectrum, or from known depths.")
    white_noise_pct: float = param(0.1, "Stabilises the filter.", ge=1e-4, le=100)
    operator_ms: float = param(200, "Length of the estimated wavelet; longer admits more geology.", ge=40, le=2000)
    input_ormsby_hz: Corners | None = param(
        None, "The zero-phase band that the data has been given; by default that of an earlier step in this flow."
    )
    max_gain_db: float = param(18, "By angle: the most that each ghost's inverse may amplify.", ge=1, le=60)

    @property
    def tracewise(self) -> bool:
        return self.method == "spectrum"

    def headers_needed(self) -> tuple[str, ...]:
        return super().headers_needed() + (() if self.tracewise else ("offset_m",))

    def check(self, state: State) -> Iterator[Objection]:
        if self.tracewise:
            yield from self.design_objections(state, ("method", "max_gain_db"))
            yield from self.given_in_vain({"max_gain_db"}, "unless the method is angle")
            return
        yield from self.given_in_vain(set(type(self).model_fields) - _BY_ANGLE, "when the method is angle")
        if state.stacked or state.nmo:
            yield "method", "angle needs shots without NMO"
        if not (self.source_depth_m or self.cable_depth_m):
            yield "method", "angle needs source_depth_m, cable_depth_m or both"
        for side in SIDES:
            if not getattr(self, f"{side}_depth_m"):
                yield from self.given_in_vain({f"{side}_depth_spread_m"}, f"without {side}_depth_m")

    def advance(self, state: State) -> State:
        return super().advance(state) if self.tracewise else state

    def summary(self) -> str:
        return "deghost from the mean spectrum" if self.tracewise else "deghost by angle"

    def design_reads(self) -> Reads:
        return "samples" if self.tracewise else None

    def design(self, line: Line) -> Estimate:
        state = self.context.state
        spectra = self.spectra(line, np.arange(0, line.count, -(-line.count // _MOST_TRACES)))
        frequencies, corners = design_frequencies(state.dt), self.input_ormsby_hz or state.band_hz
        band = ormsby(frequencies, corners) if corners else np.ones(len(frequencies))
        trusted = band >= _TRUSTED
        if trusted.sum() < 100:
            raise InputError("the band that the data has been given is too narrow to design a filter in")
        highest = min(usable_limit(spectra.power, state.dt), frequencies[trusted][-1])
        power = spectra.power / np.maximum(band, _TRUSTED) ** 2
        estimate = self.stored()[0] if self.filter else None
        ghosts = estimate.ghosts if estimate else self.ghosts(line, power, highest)

        ghost_level = sum((log_power(ghost, frequencies) for ghost in ghosts), 0 * frequencies)
        rest = np.log(power) - ghost_level
        if corners:
            # Beyond the band the wavelet is the ghosts alone, at the level that it had just inside.
            inside = np.flatnonzero(trusted & (frequencies >= corners[1]))
            rest[: inside[0]] = rest[inside[: len(inside) // 25]].mean()
            rest[inside[-1] :] = rest[inside[-len(inside) // 25 :]].mean()
        wavelet = minimum_phase(np.exp((smoothed_log(rest, state.dt, self.operator_ms / 1e3) + ghost_level) / 2))
        if estimate is None:
            self.check_conditions(line, spectra, CDP)
            target = band_at_level(frequencies, self.ormsby_hz, wavelet)
            # Where the two bands end together their ratio stays one; where only the old one ends, it is limited.
            ratio = np.minimum((target / target.max() + 1e-3) / (band + 1e-3), 1 / _TRUSTED)
            spectrum = stable_inverse(wavelet, self.white_noise_pct / 100) * ratio * target.max()
            estimate = Estimate(Wavelet.of(spectrum, state.dt, 0.8, 0.8), ghosts)
        return replace(estimate, wavelets={"estimated": wavelet * band})

    def apply(self, traces: Gather, /) -> Gather:
        if self.tracewise:
            return self.filtered(traces)
        result = traces.samples + by_angle(traces, self.water_velocity, self._change)
        return traces.with_samples(result)

    def _known_ghosts(self) -> Iterator[Ghost]:
        for side in SIDES:
            if depth := getattr(self, f"{side}_depth_m"):
                spread = getattr(self, f"{side}_depth_spread_m") or 0
                yield ghost_at(depth, spread, self.surface_reflection or 1, self.water_velocity)

    def _change(self, frequencies: np.ndarray, sines: np.ndarray) -> np.ndarray:
        cosines, most = np.sqrt(1 - sines**2), 10 ** (self.max_gain_db / 20)
        inverses = [
            limited_inverse(ghost.spectrum(frequencies[:, None], cosines), most) for ghost in self._known_ghosts()
        ]
        return np.prod(inverses, axis=0) - 1

    def figures(self) -> list[Curves]:
        return super().figures() if self.tracewise else []

    def findings(self) -> dict[str, str]:
        return super().findings() if self.tracewise else {}
