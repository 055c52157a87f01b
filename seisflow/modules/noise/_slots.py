"""Traces side by side at even spacing, with the places of dead and missing ones held open."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT, Grouping

_WIDEST_GAP = 8  # missing traces that are held open; across more, the two sides are strangers anyway
_ROUNDING = 0.4  # under a half, so that rounded headers, whose steps may be 2 and 3, open no gaps


@dataclass(frozen=True, eq=False)
class Panel:
    samples: np.ndarray  # all zero for a missing or dead trace
    traces: Gather  # those that are live
    slots: np.ndarray  # their rows in `samples`

    @classmethod
    def of(cls, traces: Gather, slots: np.ndarray, count: int) -> Self:
        if count == len(traces):
            return cls(traces.samples, traces, slots)
        samples = np.zeros((count, traces.ns), np.float32)
        samples[slots] = traces.samples
        return cls(samples, traces, slots)

    @classmethod
    def of_gather(cls, traces: Gather, grouping: Grouping) -> Self:
        """From the live traces of one gather alone, so that a dead trace and an absent one are the same."""
        along = next((traces[name] for name in grouping.order if name in traces), np.arange(len(traces)))
        if (
            grouping == SHOT
            and "channel" in traces
            and abs(np.sign(np.diff(traces["channel"])).sum()) == len(along) - 1
        ):
            along = traces["channel"]  # offsets may be rounded to more than a trace's spacing
        slots = even_slots(along)
        return cls.of(traces, slots, slots[-1] + 1)

    @property
    def muted(self) -> np.ndarray:
        """True outside the zones of the live traces."""
        muted = np.zeros(self.samples.shape, bool)
        muted[self.slots] = ~self.traces.unmuted
        return muted

    def of_traces(self, values: np.ndarray) -> np.ndarray:
        """From a row for each of the panel's to a row for each trace."""
        return values if len(values) == len(self.slots) else values[self.slots]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From a row for each trace, or one for all, to a row for each of the panel's."""
        if len(values) == 1 or len(values) == len(self.samples):
            return values
        return values[np.minimum(np.searchsorted(self.slots, np.arange(len(self.samples))), len(values) - 1)]


def even_slots(positions: np.ndarray) -> np.ndarray:
    """Places on an even grid for traces in order, with room left for any that are missing."""
    steps = np.abs(np.diff(positions))
    usual = np.quantile(steps, 0.5, method="lower") if len(steps) else 0
    if not usual:
        return np.arange(len(positions))
    return np.append(0, np.cumsum(np.clip(np.floor(steps / usual + _ROUNDING), 1, _WIDEST_GAP + 1))).astype(int)
