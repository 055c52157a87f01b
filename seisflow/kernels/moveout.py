"""Normal moveout and its inverse, with eight-point sinc interpolation."""

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.dix import interval_velocities, mean_power
from seisflow.kernels.eight_taps import dot8

_TAPS, _FRACTION_BITS = 8, 8
_FRACTIONS = 1 << _FRACTION_BITS
_NOWHERE = np.uint32(0xFFFFFFFF)
_LAGS = np.arange(-3, 5) - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
_WEIGHTS = np.sinc(_LAGS) * np.i0(5 * np.sqrt(1 - (_LAGS / 4) ** 2))
_SINC = (_WEIGHTS / _WEIGHTS.sum(axis=1, keepdims=True)).astype(np.float32)


class Flattening:
    """The moveout of traces at `offsets`. `velocities` is traces x samples, or one row for all.

    Everything above the deepest sample that is stretched by more than the fraction `stretch` is muted, which leaves a
    mapping that can be reversed. Fourth order is Castle's (1994) shifted hyperbola.
    """

    def __init__(
        self, offsets: np.ndarray, velocities: np.ndarray, dt: float, stretch: float | None = None, order: int = 2
    ) -> None:
        velocities = np.atleast_2d(velocities)
        shift = np.ones((1, velocities.shape[1]), np.float32)
        if order == 4:
            interval = interval_velocities(velocities)
            shift = (mean_power(interval, 4) / mean_power(interval, 2) ** 2).astype(np.float32)
        slowness = np.ascontiguousarray(1 / (velocities * dt), np.float32)
        least_slope = 0.0 if stretch is None else 1 / (1 + stretch)
        self.arrivals, self.firsts = _arrivals(np.asarray(offsets, np.float32), slowness, shift, least_slope)

    def forward(self, samples: np.ndarray) -> np.ndarray:
        return read_at(samples, self.arrivals)

    def inverse(self, flat: np.ndarray) -> np.ndarray:
        return read_at(flat, _reversed(self.arrivals, self.firsts))


def read_at(samples: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Traces at fractional sample numbers, given for each trace or once for all. Outside, and in mutes, it is zero."""
    return _read_at(np.ascontiguousarray(samples, np.float32), np.ascontiguousarray(places, np.float32), _SINC)


@compiled
def _arrivals(
    offsets: np.ndarray, slowness: np.ndarray, shift: np.ndarray, least_slope: float
) -> tuple[np.ndarray, np.ndarray]:
    """In samples, or -1 where muted; and each trace's first sample that is not."""
    ns = slowness.shape[1]
    arrivals, firsts = np.empty((len(offsets), ns), np.float32), np.zeros(len(offsets), np.int64)
    times = np.arange(ns).astype(np.float32)
    for trace, offset in enumerate(offsets):
        slow, factor = slowness[min(trace, len(slowness) - 1)], shift[min(trace, len(shift) - 1)]
        row = arrivals[trace]
        for i in range(ns):
            row[i] = times[i] + (np.sqrt(times[i] ** 2 + factor[i] * (offset * slow[i]) ** 2) - times[i]) / factor[i]
        if offset > 0:
            for i in range(ns - 1, 0, -1):
                if row[i] - row[i - 1] <= least_slope:
                    row[:i], firsts[trace] = -1, i
                    break
    return arrivals, firsts


@compiled
def _reversed(arrivals: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    count, ns = arrivals.shape
    places = np.full((count, ns), -1, np.float32)
    for trace in range(count):
        row, i = arrivals[trace], firsts[trace]
        if i < ns - 1:
            for sample in range(int(min(np.ceil(row[i]), ns)), ns):
                while i < ns - 2 and row[i + 1] < sample:
                    i += 1
                places[trace, sample] = i + (sample - row[i]) / (row[i + 1] - row[i])
    return places


@compiled
def _read_at(samples: np.ndarray, places: np.ndarray, sinc: np.ndarray) -> np.ndarray:
    count, ns = samples.shape
    result = np.zeros((count, places.shape[1]), np.float32)
    padded = np.zeros(ns + _TAPS, np.float32)
    steps = np.empty(places.shape[1], np.uint32)
    for trace in range(count):
        values, inner, out = samples[trace], padded[3:], result[trace]
        for i in range(ns):
            inner[i] = values[i]
        if trace < len(places):
            row = places[trace]
            for i in range(len(row)):
                inside = (row[i] >= 0) & (row[i] <= np.float32(ns - 1))
                steps[i] = np.uint32(row[i] * np.float32(_FRACTIONS) + np.float32(0.5)) if inside else _NOWHERE
        for i in range(len(steps)):
            if steps[i] != _NOWHERE:
                whole, fraction = steps[i] >> _FRACTION_BITS, steps[i] & (_FRACTIONS - 1)
                # Sinc tails must not leak into a mute, which has to stay exactly zero.
                if inner[np.uint64(whole)] != 0 or (fraction and inner[np.uint64(whole + 1)] != 0):
                    out[i] = dot8(sinc, fraction * _TAPS, padded, whole)
    return result
