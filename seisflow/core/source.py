"""What the engine needs from anything that holds traces: input files or a checkpoint."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.headers import Headers


class Spans(NamedTuple):
    """For each trace, the first sample that may be live and the one after the last, counted from time zero."""

    first: np.ndarray
    stop: np.ndarray


class TraceSource(Protocol):
    """Numbered traces. A source is small, can be pickled, and may be read by several threads at once."""

    @property
    def dt(self) -> float:
        """Sample interval in seconds."""

    @property
    def ns(self) -> int:
        """Samples in a trace."""

    @property
    def count(self) -> int:
        """Number of traces."""

    @property
    def names(self) -> frozenset[str]:
        """The headers that every trace has."""

    def columns(self, names: Sequence[str]) -> Headers:
        """Those headers for all traces."""

    def read(self, traces: np.ndarray) -> Gather:
        """The traces with those numbers, in that order, from time zero."""


class WindowSource(TraceSource, Protocol):
    """A source that can leave out the padding of long delays."""

    @property
    def windowed(self) -> bool:
        """Whether its traces are mostly such padding."""

    def spans(self) -> Spans:
        """Of all the traces."""

    def read_window(self, traces: np.ndarray) -> Gather:
        """As `read`; but if the source is `windowed`, only the window of the time axis that holds those traces."""


@dataclass(frozen=True, eq=False)
class Held:
    """Traces in memory as a `WindowSource`."""

    gather: Gather
    ns: int  # of the whole time axis, of which the gather may be a window
    files: tuple[Path, ...] = ()

    @property
    def dt(self) -> float:
        return self.gather.dt

    @property
    def windowed(self) -> bool:
        return self.gather.ns < self.ns

    @property
    def count(self) -> int:
        return len(self.gather)

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.gather.without_zones().headers)

    def columns(self, names: Sequence[str]) -> Headers:
        return {name: self.gather[name].copy() for name in names}

    def spans(self) -> Spans:
        return Spans(*(edge + self.gather.first for edge in self.gather.zones.spans(self.dt, self.gather.ns)))

    def read(self, traces: np.ndarray) -> Gather:
        return self.read_window(traces).window(0, self.ns)

    def read_window(self, traces: np.ndarray) -> Gather:
        return self.gather.take(traces)
