"""The spectra on which surface convolutions are done.

A product of two spectra is twice as long in time as a trace, and what lies beyond the transform's length T wraps round.
So traces are damped on the way in, which a convolution preserves, and they need little padding:

    X(w) = FFT(x(t) sqrt(t) exp(-a t / T))

The root of time turns a point source into the line source that a sum along a line assumes (Wapenaar, Verschuur and
Herrmann, 1992).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from seisflow.kernels.octets import EIGHT
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.tiles import RealTransform, tiled
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet.mean_spectrum import band_top

_WRAP_DECAY = 3.0  # a: what wraps round the time axis comes back exp(-3) as strong
_PADDING, _PADDING_SAMPLES = 1.2, 16  # room for what filters and interpolation move to before time zero
_TAPER_SHARE = 0.1  # of the band, at its top
_SIGNAL_DB, _HEADROOM = 50, 1.1  # how far a spectrum has fallen where its signal ends, and the margin above that
_HIGHEST = 0.8  # of Nyquist: a recording's anti-alias filter leaves nothing above this
_EARLIEST_PERIODS = 1.56  # spreading is held constant before this time, where a power of t would vanish


@dataclass(frozen=True)
class DampedBand:
    """The frequencies from zero up to `high_hz`, for traces of `ns` samples.

    Spectra are traces x frequencies, or else *tiled* as in `signal/tiles.py`: strips x traces x 8 frequencies.
    """

    ns: int
    dt: float
    high_hz: float
    point_source: bool  # or else the traces are a line source's already
    period: float  # the line's, in seconds

    @cached_property
    def length(self) -> int:
        return fast_length(int(_PADDING * self.ns) + _PADDING_SAMPLES)

    @cached_property
    def hertz(self) -> np.ndarray:
        hertz = fft.rfftfreq(self.length, self.dt)
        return hertz[: max(np.searchsorted(hertz, self.high_hz * (1 - 1e-6)), 2)]

    @cached_property
    def omega(self) -> np.ndarray:
        """Complex, for the damping: a delay of t multiplies a spectrum by exp(-1j * omega * t)."""
        return 2 * np.pi * self.hertz - 1j * _WRAP_DECAY / (self.length * self.dt)

    @cached_property
    def spreading(self) -> np.ndarray:
        times = np.maximum(np.arange(self.ns) * self.dt / self.period, _EARLIEST_PERIODS)
        return (times ** (0.5 if self.point_source else 0)).astype(np.float32)

    @cached_property
    def _scale(self) -> np.ndarray:
        return (self.spreading * np.exp(-_WRAP_DECAY * np.arange(self.ns) / self.length)).astype(np.float32)

    @cached_property
    def _transform(self) -> RealTransform:
        return RealTransform(self.length, 0, len(self.hertz))

    @cached_property
    def _taper(self) -> np.ndarray:
        return tiled(cosine_ramp(self.hertz, self.high_hz, (1 - _TAPER_SHARE) * self.high_hz)[None])[:, :1]

    def tiles(self, traces: np.ndarray) -> np.ndarray:
        return self._transform.spectra(traces * self._scale)

    def from_tiles(self, tiles: np.ndarray, count: int) -> np.ndarray:
        """That many traces. The tiles are overwritten."""
        tiles *= self._taper
        traces = self._transform.traces(tiles, count, self.ns)
        traces *= 1 / self._scale
        return traces

    def spectra(self, traces: np.ndarray) -> np.ndarray:
        tiles = self.tiles(traces)[:, : len(traces)]
        spectra = tiles.transpose(1, 0, 2).reshape(len(traces), len(tiles) * EIGHT)
        return np.ascontiguousarray(spectra[:, : len(self.hertz)])

    def traces(self, spectra: np.ndarray) -> np.ndarray:
        return self.from_tiles(tiled(spectra), len(spectra))

    def response(self, taps: np.ndarray) -> np.ndarray:
        """The spectrum of a filter whose middle tap is lag zero."""
        lags = (np.arange(len(taps)) - len(taps) // 2) * self.dt
        return (np.exp(-1j * np.outer(self.omega, lags)) @ taps).astype(np.complex64)


def signal_limit(traces: np.ndarray, dt: float) -> float:
    """A little above the frequency at which the traces' signal ends, or 0.8 of Nyquist if that is lower."""
    length = fft.next_fast_len(traces.shape[1], real=True)
    power = np.square(np.abs(fft.rfft(traces * np.hanning(traces.shape[1]), length))).sum(axis=0)
    return min(_HEADROOM * band_top(power, dt, _SIGNAL_DB), _HIGHEST * 0.5 / dt)
