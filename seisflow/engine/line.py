"""A stored line as modules see it, and how a stage cuts it into tasks."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from seisflow.core.gather import covering
from seisflow.core.grouping import CDP, SHOT, GatherIndex, Grouping
from seisflow.core.headers import Headers
from seisflow.core.notices import Remarks, repeat
from seisflow.core.source import Spans, WindowSource
from seisflow.engine.executors import Executor
from seisflow.engine.progress import Progress
from seisflow.engine.tasks import run_on_traces
from seisflow.modules.line import Piece

T = TypeVar("T")

# A line is cut by its size alone, so that results cannot depend on the workers.
FEWEST_TASKS = 8
SMALLEST_TASK_BYTES = 1_000_000
DESIGN_MEMORY_FACTOR = 8
MOST_WINDOW_GROWTH = 1.5  # a block's window, over its longest trace


@dataclass(frozen=True, eq=False)
class StoredLine:
    source: WindowSource
    executor: Executor
    progress: Progress
    windows: bool = False  # whoever looks at the samples can work on a window of the time axis

    @property
    def count(self) -> int:
        return self.source.count

    def columns(self, *names: str) -> Headers:
        return self.source.columns([name for name in dict.fromkeys(names) if name in self.source.names])

    def gathers(self, grouping: Grouping) -> GatherIndex:
        return grouping.index(self.columns(*grouping.keys, *grouping.order), self.count)

    def spans(self) -> Spans:
        return self._spans

    @cached_property
    def _spans(self) -> Spans:
        return self.source.spans()

    def width(self, traces: np.ndarray) -> int:
        """The samples in each of those traces, when they are read together."""
        if not (self.windows and self.source.windowed):
            return self.source.ns
        first, stop = covering(self._spans.first[traces], self._spans.stop[traces])
        return stop - first

    def map(self, function: Callable[..., T], selections: Sequence[np.ndarray], *extras: Iterable[Any]) -> list[T]:
        calls = [(function, self.source, self.windows, *call) for call in zip(selections, *extras, strict=False)]
        sizes = [len(selection) for selection in selections]
        self.progress.expect(sum(sizes))
        results: dict[int, tuple[T, Remarks]] = {}
        task_bytes = (
            DESIGN_MEMORY_FACTOR * 4 * max((len(traces) * self.width(traces) for traces in selections), default=0)
        )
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
        windows = self.windows and self.source.windowed
        usual = max(int(np.mean(self._spans.stop - self._spans.first)), 1) if windows else self.source.ns
        size = min(megabytes * 1e6, max(self.count * 4 * usual / FEWEST_TASKS, SMALLEST_TASK_BYTES))
        edges = [0]
        while edges[-1] < len(index.traces):
            length = max(int(size / (4 * usual)), 1)
            if windows:
                length = self._sharing_a_window(index.traces[edges[-1] : edges[-1] + length], size)
            edge = int(index.starts[np.searchsorted(index.starts, edges[-1] + length, "right") - 1])
            if edge <= edges[-1]:  # one gather is larger than a block
                edge = int(index.starts[np.searchsorted(index.starts, edges[-1], "right")])
                edge = edge if whole_gathers else min(edge, edges[-1] + 2 * length)
            edges.append(edge)
        return [Piece(index.traces[first:stop]) for first, stop in pairwise(edges)]

    def _sharing_a_window(self, traces: np.ndarray, size: float) -> int:
        """How many of the leading traces make a block. It ends at a jump of the delay, unless that leaves it tiny."""
        first, stop = self._spans.first[traces], self._spans.stop[traces]
        live = stop > first
        widths = np.maximum.accumulate(stop * live) - np.minimum.accumulate(np.where(live, first, self.source.ns))
        sizes = 4 * widths * np.arange(1, len(traces) + 1)
        wasteful = (widths > MOST_WINDOW_GROWTH * np.maximum.accumulate(stop - first)) & (sizes > SMALLEST_TASK_BYTES)
        return max(int(np.argmax(np.append(wasteful | (sizes > size), True))), 1)
