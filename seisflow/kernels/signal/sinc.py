"""Traces read at fractional sample numbers, by eight-point sinc interpolation."""

from typing import NamedTuple

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.octets import EIGHT, LINE, interpolate8, keep_zeros8, prefetch

_TAPS, _FRACTION_BITS = 8, 8
_FRACTIONS = 1 << _FRACTION_BITS
_ROUNDING = 1e-3  # of a sample
_LAGS = np.arange(-3, 5) - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
_WEIGHTS = np.sinc(_LAGS).round(12) * np.i0(5 * np.sqrt(1 - (_LAGS / 4) ** 2))
_SINC = (_WEIGHTS / _WEIGHTS.sum(axis=1, keepdims=True)).astype(np.float32)


class Reader(NamedTuple):
    """The room in which a loop reads one trace after another."""

    sinc: np.ndarray
    padded: np.ndarray  # the trace
    starts: np.ndarray  # where each place's taps start in it
    phases: np.ndarray  # and their weights in `sinc`
    rest: np.ndarray  # the last octet of the output, of which only a part may be wanted


def new_reader(ns: int, width: int) -> Reader:
    """For traces of `ns` samples that are read at `width` places."""
    starts, phases = np.zeros((2, width + EIGHT), np.int32)
    return Reader(_SINC, np.zeros(ns + 2 * _TAPS, np.float32), starts, phases, np.zeros(EIGHT, np.float32))


def read_at(samples: np.ndarray, places: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """Traces at fractional sample numbers. Outside, and in mutes, it is zero.

    `places` has a row for each trace, or one for all, or else `rows` says which is each trace's.
    """
    samples, places = np.ascontiguousarray(samples, np.float32), np.ascontiguousarray(places, np.float32)
    result = np.empty((len(samples), places.shape[1]), np.float32)
    reader = new_reader(samples.shape[1], places.shape[1])
    _read_at(samples, places, *_in_turn(len(samples), places, rows), reader, result)
    return result


def spans_read(
    places: np.ndarray, first: np.ndarray, stop: np.ndarray, rows: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Where each trace's samples from `first` up to `stop` lie after `read_at`."""
    places, spans = np.ascontiguousarray(places, np.float32), np.array([first, stop], np.int64)
    _move_spans(places, *_in_turn(len(first), places, rows), spans)
    return spans[0], spans[1]


def _in_turn(count: int, places: np.ndarray, rows: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's row of places, and an order in which traces that share a row follow one another."""
    rows = np.arange(count) % len(places) if rows is None else rows
    return rows, np.argsort(rows, kind="stable")


@compiled
def _move_spans(places: np.ndarray, rows: np.ndarray, order: np.ndarray, spans: np.ndarray) -> None:
    for trace in order:
        spans[0, trace], spans[1, trace] = span_read(places[rows[trace]], 0, spans[0, trace], spans[1, trace])


@compiled
def span_read(places: np.ndarray, low: int, first: int, stop: int) -> tuple[int, int]:
    """`spans_read` for one trace, none of whose places before `low` is inside."""
    earliest, latest, high = np.float32(first), np.float32(stop - 1 + _ROUNDING), len(places)
    while low < high and not earliest <= places[np.uint64(low)] <= latest:
        low += 1
    while high > low and not earliest <= places[np.uint64(high - 1)] <= latest:
        high -= 1
    return low, high


@compiled
def _read_at(
    samples: np.ndarray, places: np.ndarray, rows: np.ndarray, order: np.ndarray, reader: Reader, result: np.ndarray
) -> None:
    first = 0
    for turn, trace in enumerate(order):
        if turn == 0 or rows[trace] != rows[order[turn - 1]]:
            first = aim(reader, places[rows[trace]])
        read_trace(reader, samples, trace, order[min(turn + 1, len(order) - 1)], first, result)


@compiled
def aim(reader: Reader, places: np.ndarray) -> int:
    """Set the reader to these places, and return the first that is inside. Others read the zeros after the trace."""
    first, ns = np.int32(len(places)), len(reader.padded) - 2 * _TAPS
    starts, phases = reader.starts, reader.phases
    for i in range(len(places)):
        inside = (places[i] >= 0) & (places[i] <= np.float32(ns - 1))
        step = np.int32((places[i] if inside else np.float32(0)) * np.float32(_FRACTIONS) + np.float32(0.5))
        starts[i] = np.int32(step >> _FRACTION_BITS if inside else ns + _TAPS)
        phases[i] = (step & (_FRACTIONS - 1)) * _TAPS
        first = min(first, np.int32(i if inside else len(places)))
    return int(first)


@compiled
def read_trace(reader: Reader, samples: np.ndarray, trace: int, following: int, first: int, result: np.ndarray) -> None:
    """Fill the trace's row of the `result`, with zeros before `first`, and meanwhile fetch the `following` trace.

    A sample between two zeros is zero: sinc tails must not leak into a mute.
    """
    sinc, padded, starts, phases, rest = reader
    ns, width = samples.shape[1], result.shape[1]
    values, inner, out, whole = samples[trace], padded[_TAPS // 2 - 1 :], result[trace], width // EIGHT * EIGHT
    last_zero = np.int32(-1)
    for i in range(ns):
        inner[i], last_zero = values[i], max(last_zero, np.int32(i if values[i] == 0 else -1))
    for line, i in enumerate(range(first // EIGHT * EIGHT, whole, EIGHT)):
        prefetch(samples, following * ns // LINE + line)
        prefetch(result, following * width // LINE + line)
        interpolate8(padded, starts, sinc, phases, i, out, i)
        keep_zeros8(padded, starts, last_zero, i, out, i)
    interpolate8(padded, starts, sinc, phases, whole, rest, 0)
    keep_zeros8(padded, starts, last_zero, whole, rest, 0)
    for i in range(width - whole):
        out[whole + i] = rest[i]
    for i in range(first):
        out[i] = 0
