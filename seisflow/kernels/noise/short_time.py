"""Spectra in short overlapping windows of time, and the level of the signal's band in them."""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisflow.kernels.signal.windows import add_windows, muted

_OVERLAP = 3  # squared Hann windows sum to a constant when each point lies in three
_LEVEL_PERIODS = 8  # a window this long keeps swell out of the band
_SIGNAL_BAND = (0.5, 2.5)  # times the dominant frequency: above swell, and below hiss
_MOSTLY_LIVE = 0.7  # of a window's weight


class ShortTimeSpectrum:
    """A band of the Fourier transform in overlapping Hann windows, as a matrix product, and its inverse.

    Times are in the unit of `dt`, and frequencies in its inverse. Traces are mirrored at their ends, where a step would
    spread swell over all frequencies. An `even` mirror image adds nothing at low frequencies, and an `odd` one, having
    no kink, the least at high ones. `origin` is the first sample's number from time zero, from which windows are laid.
    """

    def __init__(
        self,
        ns: int,
        dt: float,
        window: int,
        low: float,
        high: float,
        mirror: Literal["even", "odd"] = "even",
        origin: int = 0,
    ) -> None:
        self._mirror, self._dt, self._origin = mirror, dt, origin
        self.ns, self._hop = ns, max(round(window / _OVERLAP), 2)
        length = _OVERLAP * self._hop
        self._lead = length - self._hop + origin % self._hop
        self._starts = np.arange(0, ns + self._lead, self._hop)
        self.step = self._hop * dt
        self.times = np.clip(self._starts - self._lead + length / 2, 0, ns - 1) * dt
        frequencies = np.fft.rfftfreq(length, dt)
        first, stop = np.searchsorted(frequencies, [low * (1 - 1e-9), high * (1 + 1e-9)], "left")
        self.frequencies = frequencies[first:stop]
        self._taper, self._forward, self._inverse = _operators(length, int(first), int(stop))

    @classmethod
    def of_signal(cls, ns: int, period: float, band: tuple[float, float] = _SIGNAL_BAND) -> "ShortTimeSpectrum":
        """For a wavelet of that many samples' period, and a band in multiples of its frequency. Times are samples."""
        return cls(ns, 1, round(_LEVEL_PERIODS * period), band[0] / period, band[1] / period, "odd")

    def in_band(self, low: float, high: float) -> "ShortTimeSpectrum":
        """The same windows, for measuring the level of a higher band."""
        return ShortTimeSpectrum(self.ns, self._dt, len(self._taper), low, high, "odd", self._origin)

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

    def live_share(self, samples: np.ndarray) -> np.ndarray:
        """Windows x traces: the share of each window's weight that is not muted."""
        if not (mutes := muted(samples)).any():
            return np.ones((len(self._starts), len(samples)), np.float32)
        weights = self._taper[:, 0] ** 2
        return self._windows((~mutes).astype(np.float32), "even") @ (weights / weights.sum())

    def levels(self, samples: np.ndarray) -> np.ndarray:
        """The rms amplitude over the frequencies: windows x traces."""
        parts = self._windows(samples, self._mirror) @ self._forward
        peak = max(np.abs(samples).max(), np.float32(1e-30))  # keeps the squares within float32
        parts /= peak
        return peak * np.sqrt(np.einsum("wxf,wxf->wx", parts, parts) / max(len(self.frequencies), 1))

    def live_levels(self, samples: np.ndarray) -> np.ndarray:
        """As `levels`, but zero just where a mute takes so much of a window that its level means nothing."""
        return (self.levels(samples) + np.finfo(np.float32).tiny) * (self.live_share(samples) > _MOSTLY_LIVE)


@lru_cache(maxsize=8)
def _operators(length: int, first: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The taper as a column, and the real matrices to and from those frequencies of a window's transform."""
    points, bins = np.arange(length)[:, None], np.arange(first, stop)
    taper = (np.sin(np.pi * points / length) ** 2).astype(np.float32)
    basis = taper * np.exp(-2j * np.pi * points * bins / length)
    copies = np.where((bins == 0) | (2 * bins == length), 1, 2)
    inverse = basis * copies / (length * _OVERLAP * 3 / 8)  # the mean of a squared Hann window is 3/8
    return taper, basis.astype(np.complex64).view(np.float32), inverse.astype(np.complex64).view(np.float32).T


def mirrored_into_mutes(samples: np.ndarray) -> np.ndarray:
    """Traces continued by their mirror images over the zeros at either end, as the transform continues whole ones."""
    rows = np.flatnonzero(((samples[:, 0] == 0) | (samples[:, -1] == 0)) & samples.any(axis=1))
    filled = samples.copy() if len(rows) else samples
    live = samples[rows] != 0
    ends = np.column_stack([live.argmax(axis=1), live[:, ::-1].argmax(axis=1)])
    for before, after in np.unique(ends, axis=0):
        alike = rows[(ends == (before, after)).all(axis=1)]
        recorded = samples[alike, before : samples.shape[1] - after]
        filled[alike] = np.pad(recorded, ((0, 0), (before, after)), "reflect")
    return filled
