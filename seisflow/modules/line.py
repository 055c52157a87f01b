"""The whole line as a module sees it in a design pass, and the pieces that a line is cut into."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Protocol, TypeVar

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import GatherIndex, Grouping
from seisflow.core.headers import Headers
from seisflow.core.source import Spans

T = TypeVar("T")


class Line(Protocol):
    """Headers come as whole columns; samples are only ever seen by the workers, through `map`."""

    @property
    def count(self) -> int:
        """Number of traces."""

    def columns(self, *names: str) -> Headers:
        """Those headers for all traces. One that the data lacks is left out."""

    def gathers(self, grouping: Grouping) -> GatherIndex:
        """The trace numbers of each gather."""

    def spans(self) -> Spans:
        """Where each trace may be live."""

    def blocks(self, index: GatherIndex, megabytes: float, whole_gathers: bool) -> list["Piece"]:
        """The index's traces in runs whose samples, as `map` would give them, take about that much memory."""

    def map(self, function: Callable[..., T], selections: Sequence[np.ndarray], *extras: Iterable[Any]) -> list[T]:
        """`function(gather, *extra)` on the workers, for each array of trace numbers. Results should be small."""


@dataclass(frozen=True, eq=False)
class Piece:
    """The input of one task: trace numbers, of which `core` are its own and the rest overlap its neighbours."""

    traces: np.ndarray
    core: slice = field(default_factory=lambda: slice(None))
    detail: Any = None  # anything small that the module wants handed back with the traces
    read: Callable[[np.ndarray], Gather] | None = None  # set in a task: more traces, for an overlap too big to hold


def runs_of_gathers(index: GatherIndex, length: int, before: int, after: int) -> list[Piece]:
    """Cut a line into runs of at most `length` gathers, each with that many more gathers on either side."""
    edges = np.linspace(0, len(index), -(-len(index) // length) + 1).round().astype(int)
    pieces = []
    for first, stop in pairwise(edges):
        low, high = max(first - before, 0), min(stop + after, len(index))
        core = slice(int(index.starts[first] - index.starts[low]), int(index.starts[stop] - index.starts[low]))
        pieces.append(Piece(index.span(low, high), core))
    return pieces
