"""Spectra in short overlapping windows of time (Allen and Rabiner, 1977), and the level of the signal's band in them.

    cell(window, f) = sum over t of hann(t) d(start + t) exp(-2 pi i f t)

The inverse tapers each window again and adds them up.
"""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisflow.core.zeros import muted

Mirror = Literal["even", "odd"]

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
        mirror: Mirror = "even",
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

    def _products(self, samples: np.ndarray, matrix: np.ndarray, mirror: Mirror) -> np.ndarray:
        """Each window of each trace times the matrix: windows x traces x its columns."""
        length = len(self._taper)
        products = np.empty((len(self._starts), len(samples), matrix.shape[1]), np.result_type(samples, matrix))
        # Only the ends are copied to be mirrored. No window reaches a whole length beyond one.
        head, tail = (
            np.pad(end, ((0, 0), (length, length)), "reflect", reflect_type=mirror)
            for end in (samples[:, : length + 1], samples[:, -length - 1 :])
        )
        for start, product in zip((self._starts - self._lead).tolist(), products, strict=True):
            if start < 0:
                window = head[:, start + length :]
            elif start + length > self.ns:
                window = tail[:, start - self.ns - length :]
            else:
                window = samples[:, start:]
            np.matmul(window[:, :length], matrix, out=product)
        return products

    def forward(self, samples: np.ndarray) -> np.ndarray:
        """From traces x samples to cells: windows x frequencies x traces."""
        parts = self._products(samples, self._forward, self._mirror)
        return np.ascontiguousarray(parts.view(np.complex64).transpose(0, 2, 1))

    def inverse(self, cells: np.ndarray) -> np.ndarray:
        """Each hop of a trace is one matrix product with the cells of the three windows that cover it."""
        rows = np.flatnonzero(cells.any(axis=(0, 1)))
        parts = np.ascontiguousarray(cells.transpose(2, 0, 1)[rows]).view(np.float32)
        covering = sliding_window_view(parts, _OVERLAP, axis=1).swapaxes(2, 3)
        hops = covering.reshape(len(rows) * covering.shape[1], len(self._inverse)) @ self._inverse
        samples, first = np.zeros((cells.shape[2], self.ns), np.float32), self._origin % self._hop
        samples[rows] = hops.reshape(len(rows), covering.shape[1] * self._hop)[:, first : first + self.ns]
        return samples

    def live_share(self, samples: np.ndarray) -> np.ndarray:
        """Windows x traces: the share of each window's weight that is not muted."""
        mutes = muted(samples)
        if not mutes.any():
            return np.ones((len(self._starts), len(samples)), np.float32)
        new = np.append(True, (mutes[1:] != mutes[:-1]).any(axis=1))  # neighbours are often muted alike
        weights = self._taper**2 / np.sum(self._taper**2)
        return self._products((~mutes[new]).astype(np.float32), weights, "even")[:, np.cumsum(new) - 1, 0]

    def levels(self, samples: np.ndarray) -> np.ndarray:
        """The rms amplitude over the frequencies: windows x traces."""
        peak = max(samples.max(), -samples.min(), np.float32(1e-30))  # keeps the squares within float32
        parts = self._products(samples, self._forward, self._mirror)
        parts *= 1 / peak
        return peak * np.sqrt(np.einsum("wxf,wxf->wx", parts, parts) / max(len(self.frequencies), 1))

    def live_levels(self, samples: np.ndarray) -> np.ndarray:
        """As `levels`, but zero just where a mute takes so much of a window that its level means nothing."""
        return (self.levels(samples) + np.finfo(np.float32).tiny) * (self.live_share(samples) > _MOSTLY_LIVE)


@lru_cache(maxsize=8)
def _operators(length: int, first: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The taper as a column, and the real matrices to those frequencies of a window's transform and back.

    The last leads from three consecutive windows to the hop that they share.
    """
    points, bins = np.arange(length)[:, None], np.arange(first, stop)
    taper = (np.sin(np.pi * points / length) ** 2).astype(np.float32)
    basis = taper * np.exp(-2j * np.pi * points * bins / length)
    copies = np.where((bins == 0) | (2 * bins == length), 1, 2)
    inverse = basis * copies / (length * _OVERLAP * 3 / 8)  # the mean of a squared Hann window is 3/8
    thirds = np.split(inverse.astype(np.complex64).view(np.float32), _OVERLAP)
    return taper, basis.astype(np.complex64).view(np.float32), np.hstack(thirds[::-1]).T


def mirrored_into_mutes(samples: np.ndarray) -> np.ndarray:
    """Traces continued by their mirror images over the zeros at either end, as the transform continues whole ones."""
    if samples[:, 0].all() and samples[:, -1].all():
        return samples
    filled, live, ns = samples.copy(), samples != 0, samples.shape[1]
    zones = live.argmax(axis=1) * ns + live[:, ::-1].argmax(axis=1)  # zero for a dead trace, as for a whole one
    for zone in np.unique(zones[zones > 0]):
        (before, after), alike = divmod(zone, ns), np.flatnonzero(zones == zone)[:, None]
        sources = np.pad(np.arange(before, ns - after), (before, after), "reflect")
        gaps = np.r_[:before, ns - after : ns]
        filled[alike, gaps] = samples[alike, sources[gaps]]
    return filled
