"""A reversible moveout correction, for steps that model something on flat gathers and subtract it from the original."""

from functools import cache

import numpy as np

from seisflow.kernels.compiled import compiled

_TAPS, _FRACTIONS = 8, 256


class Flattening:
    """Hyperbolic moveout of traces at `offsets`. `velocities` is traces x samples, or one row for all."""

    def __init__(self, offsets: np.ndarray, velocities: np.ndarray, dt: float, stretch: float) -> None:
        zero_offset = np.arange(velocities.shape[1], dtype=np.float32)
        self._arrivals = np.sqrt(zero_offset**2 + (offsets[:, None].astype(np.float32) / (velocities * dt)) ** 2)
        stretched = np.diff(self._arrivals, axis=1, append=np.inf) < 1 / (1 + stretch)
        # Everything above the deepest overstretched sample goes, which leaves a mapping that can be inverted.
        self._kept = ~np.logical_or.accumulate(stretched[:, ::-1], axis=1)[:, ::-1]

    def forward(self, samples: np.ndarray) -> np.ndarray:
        return _read_at(samples, np.where(self._kept, self._arrivals, -1).astype(np.float32), _sinc())

    def inverse(self, flat: np.ndarray) -> np.ndarray:
        times = np.arange(flat.shape[1])
        places = [
            np.interp(times, arrivals[kept], times[kept], left=-1, right=-1)
            for arrivals, kept in zip(self._arrivals, self._kept, strict=True)
        ]
        return _read_at(flat, np.array(places, np.float32), _sinc())


@cache
def _sinc() -> np.ndarray:
    distance = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    taps = np.sinc(distance) * np.i0(5 * np.sqrt(1 - (2 * distance / _TAPS) ** 2))
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@compiled
def _read_at(samples: np.ndarray, places: np.ndarray, sinc: np.ndarray) -> np.ndarray:
    """Zero at places outside the trace."""
    result = np.zeros(places.shape, np.float32)
    count = samples.shape[1]
    padded = np.zeros(count + _TAPS, np.float32)
    for trace in range(len(samples)):
        padded[_TAPS // 2 - 1 : _TAPS // 2 - 1 + count] = samples[trace]
        for sample in range(places.shape[1]):
            place = places[trace, sample]
            if 0 <= place <= count - 1:
                first = np.uint64(place)
                fraction = np.uint64((place - first) * _FRACTIONS + 0.5)
                total = np.float32(0)
                for tap in range(_TAPS):
                    total += padded[first + np.uint64(tap)] * sinc[fraction, tap]
                result[trace, sample] = total
    return result
