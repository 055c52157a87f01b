"""A stored line as modules see it, and how a stage cuts it into tasks."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from seisflow.core.grouping import CDP, SHOT, GatherIndex, Grouping
from seisflow.core.headers import Headers
from seisflow.core.notices import Remarks, repeat
from seisflow.core.source import TraceSource
from seisflow.engine.executors import Executor
from seisflow.engine.progress import Progress
from seisflow.engine.tasks import run_on_traces
from seisflow.modules.line import Piece

T = TypeVar("T")

# A line is cut by its size alone, so that results cannot depend on the workers.
FEWEST_TASKS = 8
SMALLEST_TASK_BYTES = 1_000_000
DESIGN_MEMORY_FACTOR = 8


@dataclass(frozen=True, eq=False)
class StoredLine:
    source: TraceSource
    executor: Executor
    progress: Progress

    @property
    def count(self) -> int:
        return self.source.count

    def columns(self, *names: str) -> Headers:
        return self.source.columns([name for name in dict.fromkeys(names) if name in self.source.names])

    def gathers(self, grouping: Grouping) -> GatherIndex:
        return grouping.index(self.columns(*grouping.keys, *grouping.order), self.count)

    def map(self, function: Callable[..., T], selections: Sequence[np.ndarray], *extras: Iterable[Any]) -> list[T]:
        calls = [(function, self.source, *call) for call in zip(selections, *extras, strict=False)]
        sizes = [len(selection) for selection in selections]
        self.progress.expect(sum(sizes))
        results: dict[int, tuple[T, Remarks]] = {}
        task_bytes = DESIGN_MEMORY_FACTOR * 4 * self.source.ns * max(sizes, default=0)
        for number, result in self.executor.run(run_on_traces, calls, task_bytes):
            results[number] = result
            self.progress.advance(sizes[number])
        for number in range(len(calls)):
            repeat(results[number][1])
        return [results[number][0] for number in range(len(calls))]

    def as_stored(self) -> tuple[Grouping | None, GatherIndex]:
        """The traces in their present order, with the gathers that this order forms, if it forms any."""
        best: tuple[Grouping | None, np.ndarray] = None, np.arange(self.count + 1)
        for name, column in self.columns("shot", "cdp").items():
            starts = np.flatnonzero(np.diff(column, prepend=np.nan, append=np.nan))
            if 2 < len(starts) < len(best[1]) or (len(starts) == 2 and best[0] is None):
                best = SHOT if name == "shot" else CDP, starts
        return best[0], GatherIndex(np.arange(self.count), best[1])

    def blocks(self, index: GatherIndex, megabytes: float, whole_gathers: bool) -> list[Piece]:
        trace_bytes = 4 * self.source.ns
        size = min(megabytes * 1e6, max(self.count * trace_bytes / FEWEST_TASKS, SMALLEST_TASK_BYTES))
        length = max(int(size / trace_bytes), 1)
        edges = [0]
        while edges[-1] < self.count:
            edge = int(index.starts[np.searchsorted(index.starts, edges[-1] + length, "right") - 1])
            if edge <= edges[-1]:  # one gather is larger than a block
                edge = int(index.starts[np.searchsorted(index.starts, edges[-1], "right")])
                edge = edge if whole_gathers else min(edge, edges[-1] + 2 * length)
            edges.append(edge)
        return [Piece(index.traces[first:stop]) for first, stop in pairwise(edges)]
