"""The spectra on which surface convolutions are done."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet.mean_spectrum import band_top

WRAP_DECAY = 3.0  # what wraps round the time axis comes back exp(-3) as strong
_SIGNAL_DB, _HEADROOM = 50, 1.1  # how far a spectrum has fallen where its signal ends, and the margin above that
EARLIEST_PERIODS = 1.56  # spreading is held constant before this time, where a power of t would vanish


@dataclass(frozen=True)
class Band:
    """The frequencies on which convolutions are done.

    Traces are damped exponentially on the way in, which a convolution preserves, so they need little padding. With
    `point_source` they are also scaled by the root of time, to the line source that a sum along a line assumes.
    """

    ns: int
    dt: float
    high_hz: float
    point_source: bool
    period: float  # the line's, in seconds

    @cached_property
    def length(self) -> int:
        return fft.next_fast_len(int(1.2 * self.ns) + 16, real=True)

    @cached_property
    def hertz(self) -> np.ndarray:
        hertz = fft.rfftfreq(self.length, self.dt)
        return hertz[: max(np.searchsorted(hertz, self.high_hz * (1 - 1e-6)), 2)]

    @cached_property
    def omega(self) -> np.ndarray:
        """Complex, for the damping: a delay of t multiplies a spectrum by exp(-1j * omega * t)."""
        return 2 * np.pi * self.hertz - 1j * WRAP_DECAY / (self.length * self.dt)

    @cached_property
    def spreading(self) -> np.ndarray:
        times = np.maximum(np.arange(self.ns) * self.dt / self.period, EARLIEST_PERIODS)
        return (times ** (0.5 if self.point_source else 0)).astype(np.float32)

    @cached_property
    def _scale(self) -> np.ndarray:
        return (self.spreading * np.exp(-WRAP_DECAY * np.arange(self.ns) / self.length)).astype(np.float32)

    def spectra(self, traces: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(fft.rfft(traces * self._scale, self.length)[..., : len(self.hertz)])

    def traces(self, spectra: np.ndarray) -> np.ndarray:
        taper = cosine_ramp(self.hertz, self.high_hz, 0.9 * self.high_hz)
        return fft.irfft(spectra * taper, self.length)[..., : self.ns] / self._scale

    def response(self, taps: np.ndarray) -> np.ndarray:
        """The spectrum of a filter whose middle tap is lag zero."""
        lags = (np.arange(len(taps)) - len(taps) // 2) * self.dt
        return (np.exp(-1j * np.outer(self.omega, lags)) @ taps).astype(np.complex64)


def signal_limit(traces: np.ndarray, dt: float) -> float:
    """A little above the frequency at which the traces' signal ends, or 0.8 of Nyquist if that is lower."""
    length = fft.next_fast_len(traces.shape[1], real=True)
    power = np.square(np.abs(fft.rfft(traces * np.hanning(traces.shape[1]), length))).sum(axis=0)
    return min(_HEADROOM * band_top(power, dt, _SIGNAL_DB), 0.4 / dt)
