"""Normal moveout and its inverse, with eight-point sinc interpolation."""

from functools import cached_property

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.octets import EIGHT, LINE, interpolate8, prefetch
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.velocity.dix import heterogeneity

NO_STRETCH_LIMIT = 100.0  # a fraction so large that it mutes nothing

_TAPS, _FRACTION_BITS = 8, 8
_FRACTIONS = 1 << _FRACTION_BITS
# A stretch of a trace that lies above a muted one is kept only if it spans this share of its time, and loses its end,
# which holds half of the reflection from the top of the fast layer.
_SHORTEST_ISLAND, _ISLAND_MARGIN = 0.25, 0.05
_ROUNDING = 1e-3  # of a sample
_LAGS = np.arange(-3, 5) - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
_WEIGHTS = np.sinc(_LAGS).round(12) * np.i0(5 * np.sqrt(1 - (_LAGS / 4) ** 2))
_SINC = (_WEIGHTS / _WEIGHTS.sum(axis=1, keepdims=True)).astype(np.float32)


class Flattening:
    """The moveout of traces at `offsets`. `velocities` has a row for each trace, or one for all, or else `rows` says
    which is each trace's.

    t = sqrt(t0^2 + x^2 / v^2), or in fourth order Castle's (1994) shifted hyperbola. Samples are muted where moveout
    curves cross, or stretch them by more than the fraction `stretch`, which may differ from trace to trace. Besides the
    top of a trace, that can be a band in a fast layer; what lies above such a band is kept.
    """

    def __init__(
        self,
        offsets: np.ndarray,
        velocities: np.ndarray,
        dt: float,
        stretch: float | np.ndarray | None = None,
        order: int = 2,
        rows: np.ndarray | None = None,
    ) -> None:
        velocities = np.atleast_2d(velocities)
        shift = _shifts(velocities) if order == 4 else np.ones((1, velocities.shape[1]), np.float32)
        slowness = np.ascontiguousarray(1 / (velocities * dt), np.float32)
        offsets, self._rows = np.asarray(offsets, np.float32), np.arange(len(offsets))
        least_slopes = np.full(len(offsets), 0.0 if stretch is None else 1 / (1 + stretch), np.float32)
        if len(velocities) == 1:  # traces at one offset then share their arrivals
            offsets, firsts, self._rows = np.unique(offsets, return_index=True, return_inverse=True)
            least_slopes = least_slopes[firsts]
        rows = np.arange(len(offsets)) % len(velocities) if rows is None or len(velocities) == 1 else rows
        self._arrivals, self._firsts, self._banded = _arrivals(offsets, rows, slowness, shift, least_slopes)

    @property
    def arrivals(self) -> np.ndarray:
        """Traces x samples: the recorded time of each corrected sample, in samples, or -1 where it is muted."""
        return self._arrivals[self._rows]

    @property
    def firsts(self) -> np.ndarray:
        """Each trace's first sample that is not muted."""
        return self._firsts[self._rows]

    @property
    def banded(self) -> np.ndarray:
        """True for each trace that has a muted band below its first live sample."""
        return self._banded[self._rows]

    @cached_property
    def _vertical_times(self) -> np.ndarray:
        """The reverse of the arrivals: the corrected time of each recorded sample."""
        return _reversed(self._arrivals)

    def forward(self, samples: np.ndarray) -> np.ndarray:
        return read_at(samples, self._arrivals, self._rows)

    def inverse(self, flat: np.ndarray) -> np.ndarray:
        """A recorded time that was corrected to two places is taken from the deeper."""
        return read_at(flat, self._vertical_times, self._rows)

    def taper_bands(self, flat: np.ndarray, length: int) -> None:
        """Ramp the corrected samples down, in place, over that many on either side of each muted band."""
        if len(traces := np.flatnonzero(self.banded)):
            numbers, firsts = np.arange(flat.shape[1]), self.firsts[traces, None]
            band = (self._arrivals[self._rows[traces]] < 0) & (numbers > firsts)
            above = np.maximum.accumulate(np.where(band, numbers, -length - 1), axis=1)
            below = np.minimum.accumulate(np.where(band, numbers, len(numbers) + length)[:, ::-1], axis=1)[:, ::-1]
            flat[traces] *= cosine_ramp(np.minimum(numbers - above, below - numbers), 0, length + 1)

    def moved_spans(self, first: np.ndarray, stop: np.ndarray, inverse: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Where each trace's samples from `first` up to `stop` lie after `forward`, or after `inverse`."""
        return spans_read(self._vertical_times if inverse else self._arrivals, first, stop, self._rows)


def _shifts(velocities: np.ndarray) -> np.ndarray:
    """Castle's S for each row, found once for a run of traces that share their velocities, as those of a CDP do."""
    new = np.append(True, (velocities[1:] != velocities[:-1]).any(axis=1))
    return heterogeneity(velocities[new])[np.cumsum(new) - 1]


def to_offset(offsets: np.ndarray, target: float, velocities: np.ndarray, dt: float) -> np.ndarray:
    """Differential moveout: the places at which to read each trace, for the one that `target` would have recorded.

    t^2 = T^2 + (x^2 - X^2) / v^2, with the velocity of the reflection that reaches offset X at time T.
    """
    velocities = np.atleast_2d(velocities)
    vertical = Flattening(np.full(len(velocities), target), velocities, dt)._vertical_times
    slowness = 1 / (np.take_along_axis(velocities, vertical.clip(0).astype(np.intp), axis=1) * np.float32(dt))
    return differential_times(offsets, target, slowness, velocities.shape[1])


def differential_times(
    offsets: np.ndarray, targets: np.ndarray | float, slowness: np.ndarray | float, ns: int
) -> np.ndarray:
    """As `to_offset`, given the slowness in samples a metre. Each trace may have its own target."""
    change = (offsets**2 - targets**2).astype(np.float32)[:, None] * np.square(slowness, dtype=np.float32)
    return np.sqrt(np.maximum(np.arange(ns, dtype=np.float32) ** 2 + change, 0))


def spans_read(
    places: np.ndarray, first: np.ndarray, stop: np.ndarray, rows: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Where each trace's samples from `first` up to `stop` lie after `read_at`."""
    places, first, stop = np.ascontiguousarray(places, np.float32), first.astype(np.int64), stop.astype(np.int64)
    return _spans_reaching(places, *_in_turn(len(first), places, rows), first, stop)


def read_at(samples: np.ndarray, places: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """Traces at fractional sample numbers. Outside, and in mutes, it is zero.

    `places` has a row for each trace, or one for all, or else `rows` says which is each trace's.
    """
    samples, places = np.ascontiguousarray(samples, np.float32), np.ascontiguousarray(places, np.float32)
    result = np.empty((len(samples), places.shape[1]), np.float32)
    _read_at(samples, places, *_in_turn(len(samples), places, rows), _SINC, result)
    return result


def _in_turn(count: int, places: np.ndarray, rows: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's row of places, and an order in which traces that share a row follow one another."""
    rows = np.arange(count) % len(places) if rows is None else rows
    return rows, np.argsort(rows, kind="stable")


@compiled
def _arrivals(
    offsets: np.ndarray, rows: np.ndarray, slowness: np.ndarray, shift: np.ndarray, least_slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In samples, or -1 where muted; each trace's first sample that is not; and whether any later one is."""
    ns = slowness.shape[1]
    arrivals = np.empty((len(offsets), ns), np.float32)
    firsts, banded = np.zeros(len(offsets), np.int64), np.zeros(len(offsets), np.bool_)
    times = np.arange(ns).astype(np.float32)
    for trace, offset in enumerate(offsets):
        slow, factor = slowness[rows[trace]], shift[min(rows[trace], len(shift) - 1)]
        row = arrivals[trace]
        for i in range(ns):
            row[i] = times[i] + (np.sqrt(times[i] ** 2 + factor[i] * (offset * slow[i]) ** 2) - times[i]) / factor[i]
        if offset > 0:
            firsts[trace], banded[trace] = _mute_stretched(row, least_slopes[trace])
    return arrivals, firsts, banded


@compiled
def _mute_stretched(arrivals: np.ndarray, least_slope: float) -> tuple[int, bool]:
    """In place, from the bottom up. Returns the first sample that is left, and whether a band below it is muted."""
    stretched, last = np.int32(0), np.int32(0)
    for i in range(len(arrivals) - 1):  # one quick pass settles the usual trace, which loses only its top
        lost = not arrivals[i + 1] - arrivals[i] > least_slope
        stretched, last = np.int32(stretched + lost), max(last, np.int32(i + 1 if lost else 0))
    first, banded, end = int(last), False, len(arrivals) if stretched < last else 0
    while end > 0:
        start = end - 1
        while start > 0 and arrivals[start] - arrivals[start - 1] > least_slope:
            start -= 1
        if end == len(arrivals):
            first = start
        elif end - start > max(_SHORTEST_ISLAND * end, 1):
            arrivals[int((1 - _ISLAND_MARGIN) * end) : first] = -1
            first, banded = start, True
        end = start
    arrivals[:first] = -1
    return first, banded


@compiled
def _reversed(arrivals: np.ndarray) -> np.ndarray:
    count, ns = arrivals.shape
    places = np.full((count, ns), -1, np.float32)
    for trace in range(count):
        row = arrivals[trace]
        for i in range(ns - 1):
            if 0 <= row[i] < row[i + 1]:
                for sample in range(int(min(np.ceil(row[i]), ns)), int(min(row[i + 1] + 1, ns))):
                    places[trace, sample] = i + (sample - row[i]) / (row[i + 1] - row[i])
    return places


@compiled
def _spans_reaching(
    places: np.ndarray, rows: np.ndarray, order: np.ndarray, first: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    starts, stops, ns = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64), places.shape[1]
    low, high, last = ns, ns, -1
    for trace in order:
        if last < 0 or rows[trace] != rows[last] or first[trace] != first[last] or stop[trace] != stop[last]:
            row, low, high = places[rows[trace]], 0, ns
            earliest, latest = np.float32(first[trace]), np.float32(stop[trace] - 1 + _ROUNDING)
            while low < ns and not earliest <= row[np.uint64(low)] <= latest:
                low += 1
            while high > low and not earliest <= row[np.uint64(high - 1)] <= latest:
                high -= 1
        starts[trace], stops[trace], last = low, high, trace
    return starts, stops


@compiled
def _read_at(
    samples: np.ndarray, places: np.ndarray, rows: np.ndarray, order: np.ndarray, sinc: np.ndarray, result: np.ndarray
) -> None:
    """A sample between two zeros is zero: sinc tails must not leak into a mute."""
    ns, width = samples.shape[1], places.shape[1]
    padded, rest = np.zeros(ns + 2 * _TAPS, np.float32), np.zeros(EIGHT, np.float32)
    starts, phases = np.zeros(width + EIGHT, np.int32), np.zeros(width + EIGHT, np.int32)
    whole, first = width // EIGHT * EIGHT, 0
    for turn, trace in enumerate(order):
        values, inner, out = samples[trace], padded[_TAPS // 2 - 1 :], result[trace]
        for i in range(ns):
            inner[i] = values[i]
        if turn == 0 or rows[trace] != rows[order[turn - 1]]:
            first = _fill_steps(places[rows[trace]], ns, starts, phases) // EIGHT * EIGHT
        for i in range(first):
            out[i] = 0
        following = order[min(turn + 1, len(order) - 1)]
        for line, i in enumerate(range(first, whole, EIGHT)):
            prefetch(samples, following * ns // LINE + line)
            prefetch(result, following * width // LINE + line)
            interpolate8(padded, starts, sinc, phases, i, out, i)
        interpolate8(padded, starts, sinc, phases, whole, rest, 0)
        for i in range(width - whole):
            out[whole + i] = rest[i]


@compiled
def _fill_steps(places: np.ndarray, ns: int, starts: np.ndarray, phases: np.ndarray) -> int:
    """Where each place's taps start in the padded trace, and their weights in the table. Returns the first inside.

    A place outside the trace is given the zeros after it.
    """
    first = np.int32(len(places))
    for i in range(len(places)):
        inside = (places[i] >= 0) & (places[i] <= np.float32(ns - 1))
        step = np.int32((places[i] if inside else np.float32(0)) * np.float32(_FRACTIONS) + np.float32(0.5))
        starts[i] = np.int32(step >> _FRACTION_BITS if inside else ns + _TAPS)
        phases[i] = (step & (_FRACTIONS - 1)) * _TAPS
        first = min(first, np.int32(i if inside else len(places)))
    return int(first)
