"""Normal moveout and its inverse, with eight-point sinc interpolation."""

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.eight_taps import dot8
from seisflow.kernels.velocity.dix import interval_velocities, mean_power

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
        offsets, self._rows = np.asarray(offsets, np.float32), np.arange(len(offsets))
        if len(velocities) == 1:  # traces at one offset then share their arrivals
            offsets, self._rows = np.unique(offsets, return_inverse=True)
        self._arrivals, self._firsts = _arrivals(offsets, slowness, shift, least_slope)

    @property
    def arrivals(self) -> np.ndarray:
        """Traces x samples: the recorded time of each corrected sample, in samples, or -1 where it is muted."""
        return self._arrivals[self._rows]

    @property
    def firsts(self) -> np.ndarray:
        """Each trace's first sample that is not muted."""
        return self._firsts[self._rows]

    def forward(self, samples: np.ndarray) -> np.ndarray:
        return read_at(samples, self._arrivals, self._rows)

    def inverse(self, flat: np.ndarray) -> np.ndarray:
        return read_at(flat, _reversed(self._arrivals, self._firsts), self._rows)

    def moved_spans(self, first: np.ndarray, stop: np.ndarray, inverse: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Where each trace's samples from `first` up to `stop` lie after `forward`, or after `inverse`."""
        if not inverse:
            return _first_reaching(self._arrivals, self._rows, first), _first_reaching(
                self._arrivals, self._rows, stop - 1 + 1e-3
            )
        ns, first = self._arrivals.shape[1], np.maximum(first, self.firsts)
        early, late = (self._arrivals[self._rows, np.clip(place, 0, ns - 1)] for place in (first, stop - 1))
        return np.ceil(early), np.where(stop > first, np.minimum(np.floor(late) + 1, ns), 0)


def _first_reaching(arrivals: np.ndarray, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each trace, the first sample whose arrival is at its time or later: a bisection on all traces at once."""
    ns = arrivals.shape[1]
    low, high = np.zeros(len(rows), int), np.full(len(rows), ns)
    for _ in range(ns.bit_length()):
        middle = np.minimum((low + high) // 2, ns - 1)
        reached = arrivals[rows, middle] >= times
        low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
    return high


def read_at(samples: np.ndarray, places: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """Traces at fractional sample numbers. Outside, and in mutes, it is zero.

    `places` has a row for each trace, or one for all, or else `rows` says which is each trace's.
    """
    rows = np.arange(len(samples)) % len(places) if rows is None else rows
    return _read_at(np.ascontiguousarray(samples, np.float32), np.ascontiguousarray(places, np.float32), rows, _SINC)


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
def _read_at(samples: np.ndarray, places: np.ndarray, rows: np.ndarray, sinc: np.ndarray) -> np.ndarray:
    count, ns = samples.shape
    result = np.zeros((count, places.shape[1]), np.float32)
    padded = np.zeros(ns + _TAPS, np.float32)
    steps = np.empty(places.shape[1], np.uint32)
    for trace in range(count):
        values, inner, out = samples[trace], padded[3:], result[trace]
        for i in range(ns):
            inner[i] = values[i]
        if trace == 0 or rows[trace] != rows[trace - 1]:
            row = places[rows[trace]]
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
