"""Weights that pick out or leave out the direct wave, the seabed reflection and the multiples of marine traces."""

from typing import NamedTuple

import numpy as np

from seisflow.kernels.signal.windows import cosine_ramp

TAPER_PERIODS = 0.94
_LEAD_PERIODS = 1.56  # a zero-phase wavelet begins about this long before its event
_PULSE_PERIODS = 0.94  # half the length of the seabed reflection
_STEEP = 1.5  # times the seabed's arrival: later waves are within 42 degrees of the vertical


class Arrivals(NamedTuple):
    """In seconds. `direct` and `vertical`, the two-way time through the water, are columns with a row a trace."""

    times: np.ndarray
    direct: np.ndarray
    vertical: np.ndarray
    period: float

    @property
    def seabed(self) -> np.ndarray:
        return np.hypot(self.vertical, self.direct)

    def without_direct_wave(self) -> np.ndarray:
        """Closes the gap from the direct wave to the seabed reflection, and spares earlier refractions."""
        lead, times = _LEAD_PERIODS * self.period, self.times.astype(np.float32)
        inside = np.minimum(times - np.float32(self.direct - lead), np.float32(self.seabed - lead) - times)
        return cosine_ramp(inside, TAPER_PERIODS * self.period, 0)

    def without_seabed(self) -> np.ndarray:
        pulse = _PULSE_PERIODS * self.period
        return cosine_ramp(np.abs(self.times - self.seabed), pulse, pulse + TAPER_PERIODS * self.period)

    def steep(self) -> np.ndarray:
        """True where one reflection coefficient holds for all waves."""
        return self.times > _STEEP * self.seabed + self.period / 100

    def below_multiple(self, vertical: np.ndarray, critical_sine: float) -> np.ndarray:
        """Mutes whatever comes before a multiple of that vertical time, and before its head wave."""
        reflected = np.hypot(vertical, self.direct)
        refracted = vertical * np.sqrt(1 - critical_sine**2) + self.direct * critical_sine
        first = np.where(self.direct > critical_sine * reflected, refracted, reflected) - _LEAD_PERIODS * self.period
        return cosine_ramp(self.times, first - TAPER_PERIODS * self.period, first)
