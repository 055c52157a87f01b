"""The parameters of the two ghosts, and their fit to the notches of a spectrum."""

import numpy as np

from seisflow.core.notices import notice, warn
from seisflow.core.parameters import Speed, param
from seisflow.kernels.wavelet.ghost_fitting import Search, fit_ghosts
from seisflow.kernels.wavelet.wavelets import Ghost
from seisflow.modules.line import Line
from seisflow.modules.wavelet._earlier import Shaping
from seisflow.modules.wavelet._shaping import SIDES, ghost_at, stated_depths

LEAST_EXPLAINED = 0.4  # share of a spectrum's ripples that the two ghosts should account for

_LOWEST_FITTED = 0.384  # of the line's frequency: below this the bubble and the recorder's low cut outweigh the ghosts
_UNKNOWN_DEPTHS = (1 / 16, 10 / 16)  # in wavelengths: 3 to 30 m for air guns
_STATED_RANGE = (0.65, 1.45)  # of the depth in the headers
_HIGHEST_NOTCH = 1.2  # times the top of the band: a notch up to here still shows by its flank


class GhostFitting(Shaping):
    source_depth_m: float | None = param(None, "By default fitted to the notches.", gt=0, le=100)
    cable_depth_m: float | None = param(None, "By default fitted to the notches.", gt=0, le=100)
    source_depth_spread_m: float | None = param(None, "Standard deviation of that depth, waves included.", ge=0, le=20)
    cable_depth_spread_m: float | None = param(None, "Standard deviation of that depth, waves included.", ge=0, le=20)
    surface_reflection: float | None = param(None, "Strength of the ghosts; by default fitted.", gt=0, le=1)
    water_velocity: Speed = param(1500, "Speed of sound in the water.")

    def fitted_band(self, frequencies: np.ndarray, lowest_hz: float, highest_hz: float) -> np.ndarray:
        """True at the frequencies that ghosts are fitted to, of those between the two that hold signal."""
        lowest_hz = min(max(_LOWEST_FITTED * self.line_scale.frequency, lowest_hz), highest_hz / 4)
        return (frequencies >= lowest_hz * (1 - 1e-6)) & (frequencies <= highest_hz * (1 + 1e-6))

    def ghosts(self, line: Line, level: np.ndarray, lowest_hz: float, highest_hz: float) -> tuple[Ghost, ...]:
        """Fitted to the logarithm of a power spectrum, near the depths in the headers where there are any."""
        band = self.fitted_band(self.frequencies, lowest_hz, highest_hz)
        source, cable = searches = self.searches(stated_depths(line, self.context.state), highest_hz)
        ghosts, explained = fit_ghosts(self.frequencies[band], level[band], searches, self.surface_reflection)
        if source == cable and source.longest > source.shortest:
            notice("no tow depths are given, so the shallower ghost is taken as the source's")
            ghosts = (ghosts[0], ghosts[1]) if ghosts[0].delay < ghosts[1].delay else (ghosts[1], ghosts[0])
        for side, ghost, search in zip(SIDES, ghosts, searches, strict=True):
            self.check_notch(side, ghost.delay, search, highest_hz)
        if explained < LEAST_EXPLAINED:
            warn("two ghosts explain little of the spectrum: check the depths, the design window and earlier filters")
        return ghosts

    def check_notch(self, side: str, delay: float, search: Search, highest_hz: float) -> None:
        if 1 / delay > highest_hz:
            warn(
                f"the {side} ghost's notch, at {1 / delay:.0f} Hz, is outside the usable band, which ends at"
                f" {highest_hz:.0f} Hz, so it cannot be measured: give {side}_depth_m if you know it"
            )
        elif search.longest > search.shortest and not 1.01 * search.shortest < delay < 0.99 * search.longest:
            depth = delay * self.water_velocity / 2
            warn(f"the {side} ghost's fit ended at {depth:.3g} m, the limit of its search: give {side}_depth_m")

    def searches(self, stated: list[float], highest_hz: float) -> tuple[Search, Search]:
        return self._search("source", stated[0], highest_hz), self._search("cable", stated[1], highest_hz)

    def _search(self, side: str, stated: float, highest_hz: float) -> Search:
        given, spread = getattr(self, f"{side}_depth_m"), getattr(self, f"{side}_depth_spread_m")
        if stated and self.water_velocity / (2 * stated) > highest_hz:
            given = given or stated
        least, most = (share * self.line_scale.wavelength for share in _UNKNOWN_DEPTHS)
        unknown = min(self.water_velocity / (2 * _HIGHEST_NOTCH * highest_hz), least), most
        depths = (given, given) if given else tuple(share * stated for share in _STATED_RANGE) if stated else unknown
        shortest, longest = (ghost_at(depth, spread or 0, 1, self.water_velocity) for depth in depths)
        return Search(shortest.delay, longest.delay, None if spread is None else shortest.spread)

    def ghost_findings(self, ghosts: tuple[Ghost, ...]) -> dict[str, str]:
        scale = self.water_velocity / 2
        return {
            f"{side.capitalize()} ghost": f"notch at {1 / ghost.delay:.1f} Hz: {ghost.delay * scale:.2f} m deep, spread"
            f" {ghost.spread * scale:.2f} m, strength {ghost.reflection:.2f}"
            for side, ghost in zip(SIDES, ghosts, strict=False)
        }
