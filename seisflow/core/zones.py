"""Where each trace is live: after its recording delay and outer mute, and before its inner mute and its end.

A zone travels in three header columns that flows and files never see. The engine puts them on the traces that it reads
and, after every step, zeroes whatever has leaked outside them. So a module finds every muted sample exactly zero, and
needs to touch the zones only if it mutes, moves or rebuilds samples.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seisflow.core.headers import Headers
from seisflow.core.zeros import muted

NAMES = ("_live_start_ms", "_live_end_ms", "_live_holes")

_ROUNDING = 1e-3  # of a sample
# Zeros are a mute only beside what looks recorded. Modelled spikes and the tails of modelled wavelets have them too.
_FEWEST_RECORDED = 16  # samples
_LONGEST_SPIKE = 3  # samples
_LEAST_NONZERO_SHARE = 0.25  # low, for coarsely quantised integers
_FAINTEST_EDGE = 1e-13  # of the trace's peak
_HOLE_STRIDE = 8  # a hole is found from three zeros this many samples apart
_QUIETEST_STEP = 1e-3  # of the peak: a trace quantised more coarsely has runs of zeros by chance


@dataclass(frozen=True, eq=False)
class Zones:
    """For each trace, the first and last live time in ms from the gather's first sample; start > end if none is."""

    start_ms: np.ndarray
    end_ms: np.ndarray
    holes: np.ndarray  # true where runs of zeros between those times are mutes too

    @classmethod
    def of(cls, headers: Headers) -> Self:
        start, end, holes = (headers[name] for name in NAMES)
        return cls(start, end, holes > 0)

    @classmethod
    def from_zeros(cls, samples: np.ndarray, dt: float) -> Self:
        """The zones of traces that come with none, such as a file's: what lies between the zeros at either end."""
        count, ns = samples.shape
        first, last, holes = np.zeros(count), np.full(count, ns - 1.0), np.zeros(count, bool)
        rows = np.flatnonzero((samples[:, :: 3 * _HOLE_STRIDE] == 0).any(axis=1) | (samples[:, -1] == 0))  # few, mostly
        sparse = samples[rows, ::_HOLE_STRIDE] == 0
        runs = sparse[:, :-2] & sparse[:, 1:-1] & sparse[:, 2:]
        muting = sparse[:, 0] | (samples[rows, -1] == 0) | runs.any(axis=1)
        if len(rows := rows[muting]):
            first[rows], last[rows], holes[rows] = _extents(samples[rows], runs[muting])
        return cls(first * dt * 1e3, last * dt * 1e3, holes)

    @classmethod
    def from_mask(cls, live: np.ndarray, dt: float) -> Self:
        """From traces x samples that are true where live. The samples must be zero in any hole."""
        first, last = _first_and_last(live)
        return cls(first * dt * 1e3, last * dt * 1e3, np.count_nonzero(live, axis=1) < last + 1 - first)

    @classmethod
    def from_spans(cls, first: np.ndarray, stop: np.ndarray, dt: float, holes: np.ndarray) -> Self:
        """The reverse of `spans`."""
        return cls(first * dt * 1e3, (stop - 1) * dt * 1e3, holes)

    def columns(self) -> Headers:
        values = self.start_ms, self.end_ms, self.holes
        return {name: np.asarray(column, np.float64) for name, column in zip(NAMES, values, strict=True)}

    def spans(self, dt: float, ns: int) -> tuple[np.ndarray, np.ndarray]:
        """Each trace's first live sample, and the one after its last; they are equal if none is live."""
        first = np.minimum(np.maximum(np.ceil(self.start_ms / (dt * 1e3) - _ROUNDING), 0), ns)
        stop = np.minimum(np.maximum(np.floor(self.end_ms / (dt * 1e3) + _ROUNDING) + 1, first), ns)
        return first.astype(np.int32), stop.astype(np.int32)

    def mask(self, samples: np.ndarray, dt: float) -> np.ndarray:
        """Traces x samples, true where live."""
        (first, stop), numbers = self.spans(dt, samples.shape[1]), np.arange(samples.shape[1], dtype=np.int32)
        live = (numbers >= first[:, None]) & (numbers < stop[:, None])
        if self.holes.any():
            live[self.holes] &= ~muted(samples[self.holes])
        return live

    def shifted(self, shift_ms: ArrayLike) -> "Zones":
        return Zones(self.start_ms + shift_ms, self.end_ms + shift_ms, self.holes)

    def within(self, start_ms: ArrayLike = -np.inf, end_ms: ArrayLike = np.inf, holes: ArrayLike = False) -> "Zones":
        """What is left after a further mute."""
        return Zones(np.maximum(self.start_ms, start_ms), np.minimum(self.end_ms, end_ms), self.holes | holes)

    def where(self, chosen: np.ndarray, other: "Zones") -> "Zones":
        """These zones on the chosen traces, and the other's on the rest."""
        pairs = (self.start_ms, other.start_ms), (self.end_ms, other.end_ms), (self.holes, other.holes)
        return Zones(*(np.where(chosen, own, theirs) for own, theirs in pairs))


def _first_and_last(live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first, last = live.argmax(axis=1), live.shape[1] - 1 - live[:, ::-1].argmax(axis=1)
    return first, np.where(live[np.arange(len(live)), first], last, -1)


def _extents(samples: np.ndarray, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """First and last live sample and whether there are holes, for traces that have zeros."""
    sizes, rows = np.abs(samples), np.arange(len(samples))
    nonzero, peaks = sizes > 0, sizes.max(axis=1)
    first, last = _first_and_last(nonzero)
    counts, least = np.count_nonzero(nonzero, axis=1), sizes.min(axis=1, where=nonzero, initial=np.inf)
    recorded = (counts >= _FEWEST_RECORDED) & (counts >= _LEAST_NONZERO_SHARE * (last + 1 - first))
    # What a mute has all but taken is short too, but it has no gaps, and is longer than a spike or runs off the end.
    unbroken = (first > 1) & (counts == last + 1 - first)
    recorded |= unbroken & ((counts > _LONGEST_SPIKE) | (last == samples.shape[1] - 1))
    dead, edge = counts == 0, _FAINTEST_EDGE * peaks
    places = np.arange(runs.shape[1]) * _HOLE_STRIDE
    inner = runs & (places > first[:, None]) & (places + 2 * _HOLE_STRIDE < last[:, None])
    holes = recorded & inner.any(axis=1) & (least > edge) & (least < _QUIETEST_STEP * peaks)
    # One zero at an end is a zero crossing, or a power of time at time zero.
    starts = recorded & (first > 1) & (sizes[rows, first] > edge)
    ends = recorded & (last < samples.shape[1] - 2) & (sizes[rows, last] > edge)
    return np.where(starts, first, 0), np.where(ends | dead, last, samples.shape[1] - 1), holes
