"""Spectra in short overlapping windows of time, and the level of the signal's band in them."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisflow.kernels.signal.windows import add_windows, muted

OVERLAP = 3  # squared Hann windows sum to a constant when each point lies in three

_LEVEL_PERIODS = 8  # a window this long keeps swell out of the band
_SIGNAL_BAND = (0.5, 2.5)  # times the dominant frequency: above swell, and below hiss
_MOSTLY_LIVE = 0.7  # of a window's weight


class ShortTimeSpectrum:
    """A band of the Fourier transform in overlapping Hann windows, as a matrix product, and its inverse.

    Times are in the unit of `dt`, and frequencies in its inverse. Traces are mirrored at their ends, where a step would
    spread swell over all frequencies. An `even` mirror image adds nothing at low frequencies, and an `odd` one, having
    no kink, the least at high ones.
    """

    def __init__(
        self, ns: int, dt: float, window: int, low: float, high: float, mirror: Literal["even", "odd"] = "even"
    ) -> None:
        self._mirror = mirror
        self.ns, self._hop = ns, max(round(window / OVERLAP), 2)
        length = OVERLAP * self._hop
        self._lead = length - self._hop
        self._starts = np.arange(0, ns + self._lead, self._hop)
        self.times = np.clip(self._starts - self._lead + length / 2, 0, ns - 1) * dt
        frequencies = np.fft.rfftfreq(length, dt)
        bins = np.flatnonzero((frequencies >= low * (1 - 1e-9)) & (frequencies <= high * (1 + 1e-9)))
        self.frequencies = frequencies[bins]
        points = np.arange(length)[:, None]
        self._taper = (np.sin(np.pi * points / length) ** 2).astype(np.float32)
        basis = self._taper * np.exp(-2j * np.pi * points * bins / length)
        copies = np.where((bins == 0) | (2 * bins == length), 1, 2)
        self._forward = basis.astype(np.complex64).view(np.float32)
        self._inverse = (basis * copies / (length * OVERLAP * 3 / 8)).astype(np.complex64).view(np.float32).T

    @classmethod
    def of_signal(cls, ns: int, period: float, band: tuple[float, float] = _SIGNAL_BAND) -> "ShortTimeSpectrum":
        """For a wavelet of that many samples' period, and a band in multiples of its frequency. Times are samples."""
        return cls(ns, 1, round(_LEVEL_PERIODS * period), band[0] / period, band[1] / period, "odd")

    def _windows(self, samples: np.ndarray, mirror: Literal["even", "odd"]) -> np.ndarray:
        length = len(self._taper)
        ends = self._lead, self._starts[-1] + length - self._lead - self.ns
        padded = np.pad(samples, ((0, 0), ends), "reflect", reflect_type=mirror)
        return sliding_window_view(padded, length, axis=1)[:, :: self._hop].transpose(1, 0, 2)

    def forward(self, samples: np.ndarray) -> np.ndarray:
        """From traces x samples to cells: windows x frequencies x traces."""
        parts = self._windows(samples, self._mirror) @ self._forward
        return np.ascontiguousarray(parts.view(np.complex64).transpose(0, 2, 1))

    def inverse(self, cells: np.ndarray) -> np.ndarray:
        windows = np.ascontiguousarray(cells.transpose(0, 2, 1)).view(np.float32) @ self._inverse
        total = add_windows(windows.transpose(1, 0, 2), self._starts, self._starts[-1] + len(self._taper))
        return total[:, self._lead : self._lead + self.ns]

    def mostly_live(self, samples: np.ndarray) -> np.ndarray:
        """Windows x traces: false where a mute takes so much of the window that its level means nothing."""
        if samples.all():
            return np.ones((len(self._starts), len(samples)), bool)
        weights = self._taper[:, 0] ** 2
        return self._windows((~muted(samples)).astype(np.float32), "even") @ weights > _MOSTLY_LIVE * weights.sum()


def band_levels(cells: np.ndarray) -> np.ndarray:
    """The rms amplitude over the frequencies: windows x traces."""
    amplitudes = np.abs(cells)
    peak = max(amplitudes.max(initial=0), np.float32(1e-30))  # keeps the squares within float32
    return peak * np.sqrt(np.square(amplitudes / peak).sum(axis=1) / max(cells.shape[1], 1))
