"""Puts traces of any length and recording delay on one time axis that starts at zero, and takes them off again."""

from typing import NamedTuple

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.notices import notice
from seisflow.core.source import Spans
from seisflow.formats.traces.census import Census
from seisflow.formats.traces.trace_file import MAX_PADDING, MAX_SAMPLES

DELAY = "delay_ms"  # the header with the recording delay, on a line that has one

_HALF_TAPS, _KAISER_SHAPE = 8, 7
_TOLERANCE = 1e-4  # of a sample


def _span(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def axis_length(census: Census, dt: float, delay_ms: float | None, place: str) -> int:
    """Samples from time zero to the end of the latest trace. `delay_ms` overrides the headers."""
    shortest, longest = census.ranges["_samples"]
    early, late = census.ranges["_delay_ms"] if delay_ms is None else (delay_ms, delay_ms)
    end_ms = census.ranges["_end_ms"][1] if delay_ms is None else delay_ms + longest * dt * 1e3
    ns = int(end_ms / (dt * 1e3) + _TOLERANCE)
    delay = f"a recording delay of {_span(early, late)} ms"
    if ns < 1:
        raise InputError(f"{place}: with {delay} every trace ends before time zero; input.delay_ms overrides it")
    if ns > MAX_SAMPLES or ns * census.counts["traces"] > max(MAX_PADDING * census.counts["samples"], MAX_SAMPLES):
        raise InputError(
            f"{place}: with {delay}, traces of {_span(shortest, longest)} samples need a time axis of {ns}; the limits"
            f" are {MAX_SAMPLES} samples and {MAX_PADDING} times the data. input.delay_ms overrides the delay"
        )
    if shortest < longest:
        notice(f"the traces have {shortest:.0f} to {longest:.0f} samples: padded to one length")
    if late > 0:
        notice(f"{delay}: times count from the shot")
    if early < 0:
        notice(f"{delay}: the samples before time zero are dropped")
    return ns


def recorded_length(census: Census, dt: float, delay_ms: float | None) -> float | None:
    """The longest record in ms, if any starts after time zero."""
    latest = census.ranges["_delay_ms"][1] if delay_ms is None else delay_ms
    return census.ranges["_samples"][1] * dt * 1e3 if latest > 0 else None


def recorded_spans(delays: np.ndarray, lengths: np.ndarray | int, ns: int) -> Spans:
    """Where `on_axis` puts traces with those delays and lengths, both in samples."""
    first = np.floor(delays + _TOLERANCE).astype(int)
    return Spans(np.clip(first, 0, ns), np.clip(first + np.asarray(lengths, int), 0, ns))


class Records(NamedTuple):
    """How a file holds traces without their padding."""

    delays_ms: np.ndarray
    ns: int


def as_recorded(spans: Spans, delays_ms: np.ndarray | None, dt: float, recorded_ns: int, tick_ms: float) -> Records:
    """Delays, in whole ticks, and one length that hold every live sample.

    Traces that were recorded with one delay share a start, so that a program that ignores delays shows no jitter. It
    is that delay, unless steps have moved samples before it or far beyond it. Traces that have lost their delays, as in
    a stack, are grouped by where they start.
    """
    step_ms, live = dt * 1e3, spans.stop > spans.first
    if not live.any():
        return Records(np.zeros(len(live)), recorded_ns)
    if delays_ms is None:
        first = np.interp(np.arange(len(live)), np.flatnonzero(live), spans.first[live])
        delays_ms = (first - (first - first.min()) % max(recorded_ns // 2, 1)) * step_ms
    recorded, group = np.unique(np.maximum(delays_ms, 0), return_inverse=True)
    earliest = np.full(len(recorded), np.inf)
    np.minimum.at(earliest, group[live], spans.first[live] * step_ms)
    lead = (earliest - recorded) / step_ms  # above -1 if only because the delay falls between two samples
    stands = np.isinf(earliest) | ((lead > _TOLERANCE - 1) & (lead < recorded_ns))
    starts = (tick_ms * np.floor(np.where(stands, recorded, earliest) / tick_ms + _TOLERANCE))[group]
    needed = (spans.stop - recorded_spans(starts / step_ms, 0, int(spans.stop.max())).first)[live].max()
    return Records(starts, max(int(needed), recorded_ns if stands.all() else 1))


def on_axis(samples: np.ndarray, delays: np.ndarray, ns: int) -> np.ndarray:
    """Traces of `ns` samples from time zero, given the time of each one's first sample in samples."""
    if samples.shape[1] == ns and not delays.any():
        return samples
    placed = np.zeros((len(samples), ns), np.float32)
    for delay in np.unique(delays).tolist():
        rows = np.flatnonzero(delays == delay)
        whole = int(np.floor(delay + _TOLERANCE))
        block = samples[rows] if delay - whole < _TOLERANCE else _delayed(samples[rows], delay - whole)
        first, stop = max(whole, 0), min(whole + block.shape[1], ns)
        if first < stop:
            placed[rows, first:stop] = block[:, first - whole : stop - whole]
    return placed


def _delayed(samples: np.ndarray, fraction: float) -> np.ndarray:
    """Later by a fraction of a sample, through a Kaiser-windowed sinc that is true to 0.1% up to 0.7 of Nyquist."""
    lags = np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1)
    weights = np.sinc(lags - fraction) * np.i0(_KAISER_SHAPE * np.sqrt(1 - ((lags - fraction) / _HALF_TAPS) ** 2))
    padded, result = np.pad(samples, ((0, 0), (_HALF_TAPS, _HALF_TAPS))), np.zeros_like(samples)
    with np.errstate(over="ignore", invalid="ignore"):
        for lag, weight in zip(lags, (weights / weights.sum()).astype(np.float32), strict=True):
            result += weight * padded[:, _HALF_TAPS - lag : _HALF_TAPS - lag + samples.shape[1]]
    return np.nan_to_num(result, copy=False)
