"""A short series of samples with its own times: a source's signature, an estimated wavelet or a filter."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, signal


@dataclass(frozen=True, eq=False)
class Wavelet:
    """Samples from the time `start`, in seconds. As a filter, its gain is the sum over its samples."""

    samples: np.ndarray
    dt: float
    start: float = 0.0

    @classmethod
    def of(cls, spectrum: np.ndarray, dt: float, before: float, after: float) -> Self:
        """Cut from the spectrum of a real FFT, with the outer quarter of each side tapered."""
        whole = fft.irfft(spectrum)
        early, late = (min(max(round(side / dt), 1), len(whole) // 2 - 1) for side in (before, after))
        lags = np.arange(-early, late + 1)
        inside = np.minimum((lags + early + 1) / (early / 4 + 1), (late + 1 - lags) / (late / 4 + 1))
        return cls(whole[lags] * np.sin(np.pi / 2 * np.minimum(inside, 1)) ** 2, dt, -early * dt)

    @property
    def times(self) -> np.ndarray:
        return self.start + np.arange(len(self.samples)) * self.dt

    def spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        """At evenly spaced frequencies from zero; nothing above its own Nyquist."""
        values = signal.czt(self.samples, len(frequencies), np.exp(-2j * np.pi * frequencies[1] * self.dt))
        return values * np.exp(-2j * np.pi * frequencies * self.start) * (frequencies <= 0.500001 / self.dt)
