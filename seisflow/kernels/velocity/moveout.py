"""Normal moveout and its inverse."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.sinc import Reader, aim, new_reader, read_at, read_trace, span_read, spans_read
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.velocity.dix import heterogeneity

NO_STRETCH_LIMIT = 100.0  # a fraction so large that it mutes nothing

# A stretch of a trace that lies above a muted one is kept only if it spans this share of its time, and loses its end,
# which holds half of the reflection from the top of the fast layer.
_SHORTEST_ISLAND, _ISLAND_MARGIN = 0.25, 0.05


class _Curves(NamedTuple):
    """The moveout of each trace, or of each set of traces that share it."""

    offsets: np.ndarray
    least_slopes: np.ndarray  # of recorded against corrected time: less is muted
    rows: np.ndarray  # of the next two
    slowness: np.ndarray  # samples a metre, at each time
    shift: np.ndarray  # Castle's S; in second order one row of ones
    times: np.ndarray  # the sample numbers

    def take(self, chosen: np.ndarray) -> "_Curves":
        return self._replace(
            offsets=self.offsets[chosen], least_slopes=self.least_slopes[chosen], rows=self.rows[chosen]
        )


class Moved(NamedTuple):
    """Traces after moveout, with the samples between which each is live, and whether a band in there is muted."""

    samples: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    banded: np.ndarray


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
        shift = heterogeneity(velocities) if order == 4 else np.ones((1, velocities.shape[1]), np.float32)
        slowness = np.ascontiguousarray(1 / (velocities * dt), np.float32)
        offsets, self._rows = np.asarray(offsets, np.float32), np.arange(len(offsets))
        least_slopes = np.full(len(offsets), 0.0 if stretch is None else 1 / (1 + stretch), np.float32)
        if len(velocities) == 1:  # traces at one offset then share their arrivals
            offsets, firsts, self._rows = np.unique(offsets, return_index=True, return_inverse=True)
            least_slopes = least_slopes[firsts]
        rows = np.arange(len(offsets)) % len(velocities) if rows is None or len(velocities) == 1 else rows
        times = np.arange(velocities.shape[1], dtype=np.float32)
        self._curves = _Curves(offsets, least_slopes, rows, slowness, shift, times)

    @property
    def arrivals(self) -> np.ndarray:
        """Traces x samples: the recorded time of each corrected sample, in samples, or -1 where it is muted."""
        return self._table[0][self._rows]

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        return _tabulated(self._curves)

    @cached_property
    def _vertical_times(self) -> np.ndarray:
        """The reverse of the arrivals: the corrected time of each recorded sample."""
        return _reversed(self._table[0])

    def forward(self, samples: np.ndarray) -> np.ndarray:
        return read_at(samples, self._table[0], self._rows)

    def inverse(self, flat: np.ndarray) -> np.ndarray:
        """A recorded time that was corrected to two places is taken from the deeper."""
        return read_at(flat, self._vertical_times, self._rows)

    def forward_spans(self, samples: np.ndarray, first: np.ndarray, stop: np.ndarray, taper: int = 0) -> Moved:
        """`forward` for traces that are live from `first` up to `stop`, with ramps of `taper` samples at its mutes."""
        samples, ramp = np.ascontiguousarray(samples, np.float32), cosine_ramp(np.arange(taper), -1, taper)
        moved = Moved(np.empty_like(samples), first.astype(np.int64), stop.astype(np.int64), np.empty(len(first), bool))
        reader, order = new_reader(samples.shape[1], samples.shape[1]), np.argsort(self._rows, kind="stable")
        _correct(samples, self._curves, self._rows, order, ramp, reader, np.empty_like(self._curves.times), moved)
        if taper and moved.banded.any():
            self._taper_bands(moved.samples, np.flatnonzero(moved.banded), taper)
        return moved

    def inverse_spans(self, flat: np.ndarray, first: np.ndarray, stop: np.ndarray) -> Moved:
        spans = spans_read(self._vertical_times, first, stop, self._rows)
        return Moved(self.inverse(flat), *spans, self._table[1][self._rows])

    def _taper_bands(self, flat: np.ndarray, traces: np.ndarray, length: int) -> None:
        """Ramp those traces down, in place, over that many samples on either side of each muted band."""
        arrivals, _ = _tabulated(self._curves.take(self._rows[traces]))
        numbers, muted = np.arange(flat.shape[1]), arrivals < 0
        band = muted & (numbers > muted.argmin(axis=1)[:, None])
        above = np.maximum.accumulate(np.where(band, numbers, -length - 1), axis=1)
        below = np.minimum.accumulate(np.where(band, numbers, len(numbers) + length)[:, ::-1], axis=1)[:, ::-1]
        flat[traces] *= cosine_ramp(np.minimum(numbers - above, below - numbers), 0, length + 1)


def _tabulated(curves: _Curves) -> tuple[np.ndarray, np.ndarray]:
    """Each curve's arrivals, and whether it has a muted band."""
    count, ns = len(curves.offsets), len(curves.times)
    arrivals, banded = np.empty((count, ns), np.float32), np.empty(count, bool)
    _tabulate(curves, arrivals, banded)
    return arrivals, banded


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


@compiled
def _tabulate(curves: _Curves, arrivals: np.ndarray, banded: np.ndarray) -> None:
    for curve in range(len(arrivals)):
        banded[curve] = _fill_arrivals(curves, curve, arrivals[curve])[1]


@compiled
def _correct(
    samples: np.ndarray,
    curves: _Curves,
    rows: np.ndarray,
    order: np.ndarray,
    ramp: np.ndarray,
    reader: Reader,
    arrivals: np.ndarray,
    moved: Moved,
) -> None:
    """One curve's `arrivals` are held at a time: with picked velocities, all would be as large as the traces."""
    top, banded = 0, False
    for turn, trace in enumerate(order):
        if turn == 0 or rows[trace] != rows[order[turn - 1]]:
            top, banded = _fill_arrivals(curves, rows[trace], arrivals)
            aim(reader, arrivals)
        first, stop = span_read(arrivals, top, moved.first[trace], moved.stop[trace])
        read_trace(reader, samples, trace, order[min(turn + 1, len(order) - 1)], first, moved.samples)
        below, ramped = moved.samples[trace, stop:], moved.samples[trace, top:]
        for i in range(len(below)):
            below[i] = 0
        for i in range(min(len(ramp), len(ramped)) if top else 0):
            ramped[i] *= ramp[i]
        moved.first[trace], moved.stop[trace], moved.banded[trace] = first, stop, banded


@compiled
def _fill_arrivals(curves: _Curves, curve: int, arrivals: np.ndarray) -> tuple[int, bool]:
    """In samples, or -1 where muted. Returns the first sample that is not, and whether any later one is."""
    offset, row, times = curves.offsets[curve], curves.rows[curve], curves.times
    slow, factor = curves.slowness[row], curves.shift[min(row, len(curves.shift) - 1)]
    for i in range(len(arrivals)):
        arrivals[i] = times[i] + (np.sqrt(times[i] ** 2 + factor[i] * (offset * slow[i]) ** 2) - times[i]) / factor[i]
    return _mute_stretched(arrivals, curves.least_slopes[curve]) if offset > 0 else (0, False)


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
