"""The one place where live zones are put on traces and enforced. `core/zones.py` says what they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.headers import DEAD, Headers
from seisflow.core.source import Spans
from seisflow.core.zeros import muted
from seisflow.core.zones import Zones
from seisflow.kernels.signal.leaks import has_leaks
from seisflow.modules.base import Module
from seisflow.modules.state import mostly_padding

_MOST_LEAKAGE = 0.01  # of a trace's energy: a plug-in that puts more outside the zone meant to
_IDENTIFYING = ("shot", "channel", "cdp", "offset_m", "receiver_x_m", "receiver_y_m")  # they differ between traces


@dataclass(frozen=True, eq=False)
class ZonedInput:
    """A `WindowSource` whose traces get their zones, from their zeros and their recording delays, as they are read."""

    source: Any  # a TraceSource; one with a `recorded_ms` has the `spans` and `read_window` of an `Input`
    windowed: bool = False

    @property
    def dt(self) -> float:
        return self.source.dt

    @property
    def ns(self) -> int:
        return self.source.ns

    @property
    def count(self) -> int:
        return self.source.count

    @property
    def names(self) -> frozenset[str]:
        return self.source.names

    @property
    def _has_delays(self) -> bool:
        return getattr(self.source, "recorded_ms", None) is not None

    def columns(self, names: Sequence[str]) -> Headers:
        return self.source.columns(names)

    def spans(self) -> Spans:
        if self._has_delays:
            return self.source.spans(np.arange(self.count))
        return Spans(np.zeros(self.count, int), np.full(self.count, self.ns))

    def read(self, traces: np.ndarray) -> Gather:
        return self.read_window(traces).window(0, self.ns)

    def read_window(self, traces: np.ndarray) -> Gather:
        gather = self.source.read_window(traces) if self.windowed else self.source.read(traces)
        if not self._has_delays:
            return _zeroed(gather.with_zones(gather.zones))
        first, stop = (edge - gather.first for edge in self.source.spans(traces))
        recorded = Zones.from_spans(first, stop, gather.dt, np.zeros(len(gather), bool))
        return _zeroed(gather.with_zones(gather.zones.within(recorded.start_ms, recorded.end_ms)))


def is_windowed(source: Any) -> bool:
    """`State.windowed` of an input."""
    return mostly_padding(source.ns, source.dt, getattr(source, "recorded_ms", None))


def restored(before: Gather, after: Gather, module: Module) -> Gather:
    """A step's output with its zones, and zero outside them."""
    if not len(after):
        return after
    if after.samples is before.samples and not module.edits_headers:
        return after.with_zones(after.zones if after.has_zones else before.zones)
    if module.is_plug_in:
        after = after.with_zones(_plug_in_zones(before, after))
    elif not after.has_zones:
        after = after.with_zones(after.zones)
    filtered = after.samples is not before.samples and not (module.moves_samples or module.is_plug_in)
    if filtered and after.zones.holes.any() and _same_traces(before, after):
        after = _with_holes_of(before, after)
    return _zeroed(after)


def _same_traces(before: Gather, after: Gather) -> bool:
    shared = [name for name in _IDENTIFYING if name in before and name in after]
    same_shape = after.samples.shape == before.samples.shape
    return same_shape and all(np.array_equal(before[name], after[name]) for name in shared)


def _with_holes_of(before: Gather, after: Gather) -> Gather:
    rows = np.flatnonzero(after.zones.holes & before.zones.holes)
    leaked = muted(before.samples[rows]) & (after.samples[rows] != 0)
    if not leaked.any():
        return after
    samples = after.samples.copy()
    samples[rows] *= ~leaked
    return after.with_samples(samples)


def _zeroed(traces: Gather) -> Gather:
    if "trace_id" in traces and (dead := traces["trace_id"] == DEAD).any():
        traces = traces.with_zones(traces.zones.within(end_ms=np.where(dead, -np.inf, np.inf)))
    first, stop = traces.zones.spans(traces.dt, traces.ns)
    if not has_leaks(traces.samples, first, stop):
        return traces.with_samples(traces.samples)
    samples, numbers = traces.samples.copy(), np.arange(traces.ns, dtype=np.int32)
    head, tail = first.max(), stop.min()
    np.copyto(samples[:, :head], 0, where=numbers[:head] < first[:, None])
    np.copyto(samples[:, tail:], 0, where=numbers[tail:] >= stop[:, None])
    return traces.with_samples(samples)


def _plug_in_zones(before: Gather, after: Gather) -> Zones:
    """A plug-in knows nothing of zones, so what it did is read from its output.

    New zeros at a trace's ends are its own mute or shift. Otherwise the zone stands, unless the plug-in has put more
    than a filter's leakage outside it.
    """
    found = Zones.from_zeros(after.samples, after.dt)
    if not after.has_zones or after.samples.shape != before.samples.shape:
        return found
    kept = Zones(after.zones.start_ms, after.zones.end_ms, found.holes)
    (first, stop), (old_first, old_stop) = (zones.spans(after.dt, after.ns) for zones in (found, kept))
    moved = ((first > 0) & (first != old_first)) | ((stop < after.ns) & (stop != old_stop))
    energy = np.square(after.samples, dtype=np.float64)
    leakage = energy.sum(axis=1, where=~kept.mask(after.samples, after.dt))
    return kept.where(~moved & (leakage <= _MOST_LEAKAGE * energy.sum(axis=1)), found)
