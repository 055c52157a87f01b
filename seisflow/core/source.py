"""What the engine needs from anything that holds traces: input files or a checkpoint."""

from collections.abc import Sequence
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
