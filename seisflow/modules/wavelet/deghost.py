"""Removal of the source and cable ghosts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves
from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT
from seisflow.core.parameters import param
from seisflow.core.scale import scaled
from seisflow.core.wavelet import Wavelet
from seisflow.kernels.signal.filters import ormsby
from seisflow.kernels.wavelet.mean_spectrum import residual_wavelet
from seisflow.kernels.wavelet.plane_waves import AngleResponse, GhostRemoval
from seisflow.kernels.wavelet.wavelets import Ghost, band_at_level, stable_inverse
from seisflow.modules.base import GatherModule, Objection, Reads
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.wavelet._by_angle import by_angle, in_live_window
from seisflow.modules.wavelet._estimated import FILTER_SIDE, Estimate, Estimating
from seisflow.modules.wavelet._shaping import DEPTH_HEADERS, SIDES, Corners, ghost_at
from seisflow.modules.wavelet._tow_depths import TowDepths, measure_tow_depths

_MOST_TRACES = 4000
_WEAKEST_BAND = 0.15  # an earlier target band is raised by no more than the inverse of this
_DEPTH_STEP = 0.04  # between the cable depths whose results are blended, as a share of the depth
_BY_ANGLE = {"method", "depths", "max_gain_db", "surface_reflection", "water_velocity"} | {
    f"{side}_depth_{part}m" for side in SIDES for part in ("", "spread_")
}


class Deghost(Estimating, GatherModule):
    """Remove the source and cable ghosts: after the stack from its mean spectrum, or before it by angle.

    `method: spectrum` follows Sargent, Hobbs and Gröcke (2011). Stacking averages the sea's roughness, so one filter
    serves: it turns the minimum-phase wavelet of the section's mean spectrum into a zero-phase Ormsby wavelet. That
    also removes any remaining bubble and the mean absorption. The band that `debubble` has imposed is zero phase
    already, and is left out of the wavelet. Ghosts are fitted to carry the estimate past the ends of that band.

    `method: angle` works on shots in the tau-p domain, where each slope has its own ghost delay. It removes the ghost
    of each depth that is given, and assumes gentle dips. Events stay at the time of the arrival that has no bounce, so
    a `static` for the tow depths is still needed. With `depths` it removes both ghosts, the cable's depth may vary
    along it, and events come out at sea-level time. `depths: data` finds them from the notches in the seabed
    reflection, which must lie within the recorded band.
    """

    name = "deghost"
    example = "deghost: {ormsby_hz: [2, 5, 80, 160]}"
    gather = SHOT

    method: Literal["spectrum", "angle"] = param("spectrum", "From the data's mean spectrum, or from the tow depths.")
    white_noise_pct: float = param(0.1, "Stabilises the filter.", ge=1e-4, le=100)
    operator_ms: float = scaled(200, "Length of the estimated wavelet; longer admits more geology.", gt=0, le=2000)
    input_ormsby_hz: Corners | None = param(
        None, "The zero-phase band that the data has been given; by default that of an earlier step in this flow."
    )
    depths: Literal["data", "headers"] | None = param(None, "By angle: where the depths that are not given come from.")
    max_gain_db: float = param(18, "By angle: the most that each ghost's inverse may amplify.", ge=1, le=60)

    @property
    def tracewise(self) -> bool:
        return self.method == "spectrum"

    def headers_needed(self) -> tuple[str, ...]:
        if self.tracewise:
            return super().headers_needed()
        missing = (name for name, side in zip(DEPTH_HEADERS, SIDES, strict=True) if not self._given(side))
        return "offset_m", *{"data": ("wbt_ms",), "headers": missing, None: ()}[self.depths]

    def _given(self, side: str) -> float:
        return getattr(self, f"{side}_depth_m") or 0.0

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if self.tracewise:
            yield from self.design_objections(state, ("method", "max_gain_db", "depths"))
            yield from self.given_in_vain({"max_gain_db", "depths"}, "unless the method is angle")
            return
        yield from self.given_in_vain(set(type(self).model_fields) - _BY_ANGLE, "when the method is angle")
        if state.stacked or state.nmo:
            yield "method", "angle needs shots without NMO"
        if not (self.source_depth_m or self.cable_depth_m or self.depths):
            yield "method", "angle needs source_depth_m, cable_depth_m, or depths: data or headers"
        for side in SIDES:
            if not (self._given(side) or self.depths):
                yield from self.given_in_vain({f"{side}_depth_spread_m"}, f"without {side}_depth_m")

    def advance(self, state: State) -> State:
        return super().advance(state) if self.tracewise else state

    def summary(self) -> str:
        return "deghost from the mean spectrum" if self.tracewise else "deghost by angle"

    def design_reads(self) -> Reads:
        return "samples" if self.tracewise or self.depths == "data" else None

    def design(self, line: Line) -> Estimate | TowDepths:
        return self._from_spectrum(line) if self.tracewise else measure_tow_depths(self, line)

    def publish(self, product: Estimate | TowDepths) -> Estimate | TowDepths:  # type: ignore[override]
        return super().publish(product) if isinstance(product, Estimate) else product

    def _from_spectrum(self, line: Line) -> Estimate:
        state, corners = self.context.state, self.input_ormsby_hz or self.context.state.band_hz
        band = ormsby(self.frequencies, corners) if corners else np.ones(len(self.frequencies))
        spectra = self.spectra(line, np.arange(0, line.count, -(-line.count // _MOST_TRACES)), band)
        estimate = self.stored()
        ghosts = estimate.ghosts if estimate else self.ghosts(line, spectra.level, *spectra.limits_hz)
        echoes, low_end = self.ghost_spectrum(ghosts), None
        if corners:
            believed = spectra.band._replace(low=max(spectra.band.low, int(np.argmax(band >= 1))))
            rest = residual_wavelet(
                spectra.level - 2 * np.log(np.abs(echoes)), believed, state.dt, self.operator_ms / 1e3
            )
        else:
            rest, low_end = self.source_of(spectra, echoes)
        wavelet = rest * echoes * self.known_response()
        if estimate is None:
            self.check_conditions(line, spectra)
            recorded = self.smoothed(spectra.power / np.abs(echoes * np.maximum(band, _WEAKEST_BAND)) ** 2)
            spectrum = stable_inverse(wavelet, self.white_noise_pct / 100, recorded * np.abs(echoes) ** 2)
            target = band_at_level(self.frequencies, self.corners, wavelet)
            # Where the two bands end together their ratio stays one; where only the old one ends, it is limited.
            spectrum *= np.minimum((target / target.max() + 1e-3) / (band + 1e-3), 1 / _WEAKEST_BAND) * target.max()
            side = FILTER_SIDE * self.line_scale.period
            estimate = Estimate(
                Wavelet.of(spectrum, state.dt, side, side), ghosts, measured=self.band_findings(spectra, low_end)
            )
        return replace(estimate, wavelets={"estimated": wavelet * band})

    def apply(self, traces: Gather, /) -> Gather:
        return self.filtered(traces) if self.tracewise else in_live_window(traces, self._by_angle)

    def _by_angle(self, shot: Gather) -> np.ndarray:
        return shot.samples + by_angle(shot, self._shares(shot), self.water_velocity, self.line_scale)

    def _depths(self, shot: Gather) -> tuple[float, np.ndarray]:
        """The source's, and the cable's at each trace."""
        source, cable = self._given("source"), np.full(len(shot), self._given("cable"))
        if self.depths == "data":
            found: TowDepths = self.product
            source = found.ghosts[0].delay * self.water_velocity / 2
            cable = np.interp(shot.offsets, found.offsets, found.cable_depths)
        elif self.depths == "headers":
            source = source or float(np.median(np.abs(shot[DEPTH_HEADERS[0]][shot.live])))
            cable = cable if cable.any() else np.abs(shot[DEPTH_HEADERS[1]])
            if not (source and cable[shot.live].all()):
                raise InputError("a tow depth is zero in the headers: give it, or use depths: data")
        return source, cable

    def _shares(self, shot: Gather) -> dict[AngleResponse, np.ndarray]:
        """For a few depths of the cable, how much each trace takes of the result for that depth."""
        source, cable = self._depths(shot)
        least, most = cable[shot.live].min(), cable[shot.live].max()
        steps = int(np.ceil(np.log(most / least) / _DEPTH_STEP)) if most > least else 0
        rungs = np.geomspace(least, most, steps + 1) if steps else np.array([least])
        shares = (np.interp(cable, rungs, row) for row in np.eye(len(rungs)))
        slant = float(f"{(most - least) / max(np.ptp(shot.offsets[shot.live]), most, 1e-9):.2g}")
        return {
            self._removal(source, rung, slant): share
            for rung, share in zip(rungs.tolist(), shares, strict=True)
            if share.any()
        }

    def _ghost(self, side: str, depth: float) -> Ghost:
        if self.depths == "data":
            return replace(self.product.ghosts[SIDES.index(side)], delay=2 * depth / self.water_velocity)
        spread = getattr(self, f"{side}_depth_spread_m") or 0
        return ghost_at(depth, spread, self.surface_reflection or 1, self.water_velocity)

    def _removal(self, source: float, cable: float, slant: float) -> GhostRemoval:
        """A depth of zero leaves that ghost alone."""
        ghosts = tuple(self._ghost(side, depth) for side, depth in zip(SIDES, (source, cable), strict=True) if depth)
        to_sea_level = (source + cable) / self.water_velocity if self.depths else 0.0
        return GhostRemoval(ghosts, 10 ** (self.max_gain_db / 20), slant, to_sea_level)

    def figures(self) -> list[Curves]:
        if self.depths == "data":
            profile = {"cable": (self.product.offsets, self.product.cable_depths)}
            return [Curves("Depth of the cable", "Offset (m)", "Depth (m)", profile, y_down=True)]
        return super().figures() if self.tracewise else []

    def findings(self) -> dict[str, str]:
        if self.depths == "data":
            depths = self.product.cable_depths
            return self.ghost_findings(self.product.ghosts) | {
                "Cable depth": f"{depths.min():.3g} to {depths.max():.3g} m"
            }
        return super().findings() if self.tracewise else {}
