"""What goes to the page: JSON with arrays as binary, and samples reduced to the screen's resolution."""

import json
import struct
from typing import Any, NamedTuple

import numpy as np

_ALIGNMENT = 8
_MARGIN = 3  # samples beyond the window, for the page's interpolation


def pack(message: Any) -> bytes:
    """The length of the JSON, the JSON, and the arrays. In the JSON an array is {"array": [bits, offset, length]}."""
    chunks: list[bytes] = []

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        data = np.ascontiguousarray(value, "<f4" if value.dtype == np.float32 else "<f8")
        offset = sum(map(len, chunks))
        chunks.extend([data.tobytes(), bytes(-data.nbytes % _ALIGNMENT)])
        return {"array": [8 * data.itemsize, offset, data.size]}

    text = json.dumps(message, default=encode, allow_nan=False).encode()
    text += b" " * (-len(text) % _ALIGNMENT)
    return b"".join([struct.pack("<Q", len(text)), text, *chunks])


class Reduction(NamedTuple):
    """A window on an axis that starts at zero, in bins of samples that each become one."""

    interval: float  # of the axis
    first: int
    bins: int
    factor: int

    @classmethod
    def of(cls, interval: float, length: int, window: tuple[float, float] | None, pixels: int) -> "Reduction":
        low, high = np.clip(np.divide(window, interval), 0, length - 1).astype(int).tolist() if window else (0, length)
        first, stop = max(low - _MARGIN, 0), min(max(high, low) + _MARGIN + 1, length)
        factor = max((stop - first) // pixels, 1)
        first -= first % factor
        return cls(interval, first, (stop - first) // factor, factor)

    @property
    def stop(self) -> int:
        return self.first + self.bins * self.factor

    def extremes(self, inside: np.ndarray) -> np.ndarray:
        """Of samples from `first` to `stop`, each bin's largest with its sign: a mean would fade high frequencies."""
        high, low = inside[:, :: self.factor].copy(), inside[:, :: self.factor].copy()
        for lag in range(1, self.factor):
            np.maximum(high, inside[:, lag :: self.factor], out=high)
            np.minimum(low, inside[:, lag :: self.factor], out=low)
        return np.where(high >= -low, high, low).astype(np.float32, copy=False)

    def middles(self, inside: np.ndarray) -> np.ndarray:
        return inside[:, self.factor // 2 :: self.factor].astype(np.float32)

    def described(self, reduced: np.ndarray) -> dict[str, Any]:
        """`start` is the place on the axis of the first sample that is sent, and `interval` that between two."""
        axis = {"start": (self.first + (self.factor - 1) / 2) * self.interval, "interval": self.factor * self.interval}
        return axis | {"length": self.bins, "count": len(reduced), "samples": reduced}

    def image(self, samples: np.ndarray) -> dict[str, Any]:
        """Of rows that start at zero."""
        return self.described(self.extremes(samples[:, self.first : self.stop]))
