"""Mutes that leave out the direct wave, the seabed reflection, or all that comes before a multiple.

Times are those of rays under a level seabed: t = sqrt(vertical^2 + direct^2), where `vertical` is the time at zero
offset and `direct` is the offset over the water's velocity.
"""

from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled

TAPER_PERIODS = 0.94
_LEAD_PERIODS = 1.56  # a zero-phase wavelet begins about this long before its event
_PULSE_PERIODS = 0.94  # half the length of the seabed reflection
_STEEP = 1.5  # times the seabed's arrival: later waves are within 42 degrees of the vertical
_ROUNDING_PERIODS = 0.01  # so that a time that falls on a sample rounds alike at any scale


class Mute(NamedTuple):
    """On each trace, what lies between two times. Half a cosine fades it out, inside either end. In seconds."""

    starts: np.ndarray
    ends: np.ndarray
    period: float

    @classmethod
    def before(cls, ends: np.ndarray, period: float) -> "Mute":
        return cls(np.full(len(ends), -TAPER_PERIODS * period), ends, period)

    def spares(self, time: float) -> np.ndarray:
        """True for each trace on which anything is left at that time."""
        return np.minimum(time - self.starts, self.ends - time) < TAPER_PERIODS * self.period

    def applied(self, samples: np.ndarray, dt: float) -> np.ndarray:
        """The same array of samples, changed in place."""
        _fade_between(samples, self.starts / dt, self.ends / dt, TAPER_PERIODS * self.period / dt)
        return samples


@compiled
def _fade_between(samples: np.ndarray, starts: np.ndarray, ends: np.ndarray, taper: float) -> None:
    for trace in range(len(samples)):
        start, end = starts[trace], ends[trace]
        for sample in range(max(int(start), 0), min(int(end) + 1, samples.shape[1])):
            inside = min(sample - start, end - sample) / taper
            if inside >= 1:
                samples[trace, sample] = 0
            elif inside > 0:
                samples[trace, sample] *= 0.5 + 0.5 * np.cos(np.float32(np.pi * inside))


class Arrivals(NamedTuple):
    """In seconds, for each trace. `vertical` is the two-way time through the water."""

    direct: np.ndarray
    vertical: np.ndarray
    period: float

    @property
    def seabed(self) -> np.ndarray:
        return np.hypot(self.vertical, self.direct)

    @property
    def steep(self) -> np.ndarray:
        """The time after which one reflection coefficient holds for all waves."""
        return _STEEP * self.seabed + _ROUNDING_PERIODS * self.period

    def direct_wave(self) -> Mute:
        """Closes the gap from the direct wave to the seabed reflection, and spares earlier refractions."""
        lead = _LEAD_PERIODS * self.period
        return Mute(self.direct - lead, self.seabed - lead, self.period)

    def seabed_reflection(self) -> Mute:
        half = (_PULSE_PERIODS + TAPER_PERIODS) * self.period
        return Mute(self.seabed - half, self.seabed + half, self.period)

    def above_multiple(self, vertical: np.ndarray, critical_sine: float) -> Mute:
        """Whatever comes before a multiple of that vertical time, and before its head wave."""
        reflected = np.hypot(vertical, self.direct)
        refracted = vertical * np.sqrt(1 - critical_sine**2) + self.direct * critical_sine
        first = np.where(self.direct > critical_sine * reflected, refracted, reflected)
        return Mute.before(first - _LEAD_PERIODS * self.period, self.period)
