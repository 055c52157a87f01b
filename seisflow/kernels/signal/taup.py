"""A linear tau-p transform pair that keeps amplitudes."""

from functools import lru_cache

import numpy as np
from scipy import fft

from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.radon import RadonOperator

_ROUNDING = 1e-6
_SLOWEST_REFLECTION = 1 / 1450  # s/m: nothing that has come up through water has a steeper slope


class TaupTransform:
    """Between traces x samples and slopes x `length`, for evenly spaced `slopes` in s/m and sorted `offsets`.

    `inverse` is the adjoint of `forward`, and restores events whose slopes are within the range and whose frequencies
    are below `high_hz`, except near the ends of the spread. Tau runs round a circle: see `taus`.
    """

    def __init__(self, offsets: np.ndarray, slopes: np.ndarray, ns: int, dt: float, high_hz: float) -> None:
        self.ns, self.dt, self.slopes = ns, dt, slopes
        self.length = fast_length(ns + int(np.abs(slopes).max() * np.abs(offsets).max() / dt + _ROUNDING))
        step = slopes[1] - slopes[0]
        self.high_hz = min(high_hz, 1 / (step * np.ptp(offsets)))  # above this the slopes are too few
        frequencies = fft.rfftfreq(self.length, dt)[:-1]
        frequencies = self.frequencies = frequencies[frequencies <= self.high_hz * (1 + _ROUNDING)]
        self._operator = RadonOperator(frequencies, offsets, slopes)

        spacing = float(f"{np.median(np.diff(np.unique(offsets))):.3g}")
        self._widths = np.sqrt(np.minimum(np.gradient(offsets), 2 * spacing)).astype(np.float32)[:, None]
        self._rho = _rho_filter(
            len(frequencies),
            1 / (self.length * dt),
            slopes[0],
            slopes[-1],
            len(slopes),
            spacing,
            bool(offsets[0] < 0),
        )

    @property
    def taus(self) -> np.ndarray:
        """Seconds, slopes x `length`. The padding is before time zero for positive slopes and late for the others."""
        taus = np.arange(self.length, dtype=np.float32)
        return np.where((self.slopes[:, None] > 0) & (taus >= self.ns), taus - self.length, taus) * np.float32(self.dt)

    def forward(self, samples: np.ndarray) -> np.ndarray:
        data = fft.rfft(samples * self._widths, self.length)[:, : len(self._rho)]
        return self._to_time(self._operator.adjoint(data.T) * self._rho)

    def inverse(self, panel: np.ndarray) -> np.ndarray:
        model = fft.rfft(panel)[:, : len(self._rho)].T * self._rho
        return self._to_time(self._operator.forward(model))[:, : self.ns] * self._widths

    def filtered(self, samples: np.ndarray, response: np.ndarray) -> np.ndarray:
        """There and back, times a response given as `frequencies` x slopes."""
        data = fft.rfft(samples * self._widths, self.length)[:, : len(self._rho)]
        model = self._operator.adjoint(data.T) * self._rho**2 * response
        return self._to_time(self._operator.forward(model))[:, : self.ns] * self._widths

    def _to_time(self, values: np.ndarray) -> np.ndarray:
        full = np.zeros((values.shape[1], self.length // 2 + 1), np.complex64)
        full[:, : len(values)] = values.T
        return fft.irfft(full, self.length, overwrite_x=True)


@lru_cache(maxsize=4)  # shots whose offsets differ by navigation's jitter still share it
def _rho_filter(
    count: int, step_hz: float, least: float, greatest: float, slope_count: int, spacing: float, two_sided: bool
) -> np.ndarray:
    """The root of the filter that makes a slant stack invertible, frequencies x slopes: each direction takes one."""
    frequencies, slopes = np.arange(count) * step_hz, np.linspace(least, greatest, slope_count)
    share = _alias_share(frequencies, slopes, spacing, two_sided)
    return np.sqrt(frequencies[:, None] * (slopes[1] - slopes[0]) * share).astype(np.float32)


def _alias_share(frequencies: np.ndarray, slopes: np.ndarray, spacing: float, two_sided: bool) -> np.ndarray:
    """Slopes that the traces cannot tell apart share their energy, and those that reflections can have get most."""
    least = -_SLOWEST_REFLECTION if two_sided else 0.0
    outside = np.maximum(np.maximum(least - slopes, slopes - _SLOWEST_REFLECTION), 0) / _SLOWEST_REFLECTION
    prior = 1 / (1 + (10 * outside) ** 2)
    share = np.ones((len(frequencies), len(slopes)))
    for row in np.flatnonzero(frequencies * spacing * np.ptp(slopes) > 1):
        period = 1 / (frequencies[row] * spacing)
        reach = int(np.ptp(slopes) / period)
        aliases = slopes + period * np.arange(-reach, reach + 1)[:, None]
        share[row] = prior / np.interp(aliases, slopes, prior, left=0, right=0).sum(axis=0)
    return share
