"""The moveout that is left in corrected gathers, as time shifts that vary smoothly with time, offset and CDP.

The gathers come as partial stacks over bands of offset. Working outward, each band is moved by the shift of the band
before it and compared with the stack of those already aligned. What remains is read from the phase of their analytic
product, averaged over a window and over neighbouring CDPs:

    delay = -arg(<b conj(p)>) / omega

So no step exceeds a quarter of a period, and a reflection is followed from band to band without skipping a cycle. A
band is never part of its own pilot, and noise differs from CDP to CDP, so noise gives a low coherence, which gets no
weight. Last, the shifts are kept only where they strengthen the whole stack, which those of a weak multiple do not.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from seisflow.kernels.signal.envelope import analytic_signal
from seisflow.kernels.signal.sinc import read_at
from seisflow.kernels.signal.windows import cosine_ramp

_COHERENCE = (0.3, 0.7)  # the weight of a measurement rises from nothing to one between these
_PHASE = (0.4 * np.pi, 0.6 * np.pi)  # and falls between these: beyond lies a reversal of polarity, not a shift
_GAIN = (1.0, 1.15)  # in the stack's power: shifts are dropped where they bring none, and whole from the second on
_UNSURE = 0.1  # mean weight in a window at which half of the measured shift is applied
_LOWEST_FREQUENCY = 0.3  # of the dominant one: slower events are not trusted with shifts to match
_LAST_EDGE = 1.5  # bands from the centre of the last but one
_TINY = 1e-20


class Window(NamedTuple):
    """A Gaussian with these standard deviations. Its means are held on a coarse grid of times."""

    cdps: float
    samples: float

    @property
    def step(self) -> int:
        return max(int(self.samples / 2 + 1e-6), 1)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self.smooth(np.add.reduceat(values, np.arange(0, values.shape[1], self.step), axis=1))

    def smooth(self, coarse: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(coarse, (self.cdps, self.samples / self.step), mode="constant", truncate=3)

    def refined(self, coarse: np.ndarray, ns: int) -> np.ndarray:
        places = ((np.arange(ns) + 0.5) / self.step - 0.5).clip(0, coarse.shape[1] - 1)
        early = places.astype(int)
        late = np.minimum(early + 1, coarse.shape[1] - 1)
        return coarse[:, early] + (places - early).astype(np.float32) * (coarse[:, late] - coarse[:, early])


def partial_stacks(samples: np.ndarray, rows: np.ndarray, bands: np.ndarray, count: int) -> np.ndarray:
    """Bands x CDPs x samples: the sums of the traces, each of which has its CDP's row and its band."""
    cdps, traces = rows.max() + 1, np.arange(len(samples))
    members = sparse.csr_array(
        (np.ones(len(traces), np.float32), (bands * cdps + rows, traces)), (count * cdps, len(traces))
    )
    return (members @ samples).reshape(count, cdps, -1) / max(np.abs(samples).max(), np.float32(1e-30))


def shifts_at(shifts: np.ndarray, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """For traces at fractional `places` among the bands' centres. The trend goes on to the edge of the last band."""
    inner = np.clip(places.astype(int), 0, len(shifts) - 2)
    share = np.clip(places - inner, 0, _LAST_EDGE).astype(np.float32)[:, None]
    return shifts[inner, rows] * (1 - share) + shifts[inner + 1, rows] * share


def residual_shifts(bands: np.ndarray, window: Window, period: float, largest: float) -> np.ndarray:
    """The delay of each sample of bands x CDPs x samples, which are zero where muted. Times are in samples."""
    shifts, numbers = np.zeros(bands.shape, np.float32), np.arange(bands.shape[2], dtype=np.float32)
    pilot = bands[0].copy()
    for number, band in enumerate(bands[1:], 1):
        change = _delays(read_at(band, numbers + shifts[number - 1]), pilot, window, period)
        shifts[number] = np.clip(shifts[number - 1] + change, -largest, largest)
        pilot += read_at(band, numbers + shifts[number])
    gain = window.mean(pilot**2) / (window.mean(bands.sum(axis=0) ** 2) + _TINY)
    return shifts * window.refined(
        window.smooth(cosine_ramp(gain, *_GAIN)) / window.smooth(np.ones_like(gain)), len(numbers)
    )


def _delays(band: np.ndarray, pilot: np.ndarray, window: Window, period: float) -> np.ndarray:
    both = (band != 0) & (pilot != 0)
    ours, theirs = analytic_signal(band) * both, analytic_signal(pilot) * both
    own, other = (window.mean(np.abs(traces) ** 2) + _TINY for traces in (ours, theirs))
    turn = sum(
        window.mean(np.roll(traces, -1, axis=1) * traces.conj()) / power
        for traces, power in ((ours, own), (theirs, other))
    )
    frequency = np.maximum(np.angle(turn), _LOWEST_FREQUENCY * 2 * np.pi / period)
    product = window.mean(ours * theirs.conj()) / np.sqrt(own) / np.sqrt(other)
    phase = np.angle(product)
    weight = cosine_ramp(np.abs(product), *_COHERENCE) * cosine_ramp(np.abs(phase), *_PHASE[::-1])
    delays = -window.smooth(weight * phase / frequency) / window.smooth(weight + _UNSURE * (1 - weight))
    return window.refined(delays, band.shape[1])
