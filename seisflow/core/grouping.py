"""How traces form gathers. A sort is an index: it moves no samples."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.headers import Headers


@dataclass(frozen=True, eq=False)
class GatherIndex:
    """Trace numbers in sorted order, and where each gather starts among them (with the total at the end)."""

    traces: np.ndarray
    starts: np.ndarray

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, gather: int) -> np.ndarray:
        """The trace numbers of one gather."""
        return self.traces[self.starts[gather] : self.starts[gather + 1]]

    def span(self, first: int, stop: int) -> np.ndarray:
        """The trace numbers of consecutive gathers."""
        return self.traces[self.starts[first] : self.starts[stop]]

    @property
    def firsts(self) -> np.ndarray:
        """The number of each gather's first trace."""
        return self.traces[self.starts[:-1]]

    def typical(self) -> np.ndarray:
        """The trace numbers of the fullest gather; of several, that nearest the middle."""
        from_middle = np.abs(np.arange(len(self)) - len(self) // 2)
        return self[int(np.lexsort((from_middle, -np.diff(self.starts)))[0])]


@dataclass(frozen=True)
class Grouping:
    """Traces that agree in `keys` form a gather, sorted by `order` within it. Ties keep their order.

    The headers in `optional` and `order` are used where the data has them; the other keys must be there.
    """

    name: str
    keys: tuple[str, ...]
    order: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(key for key in self.keys if key not in self.optional)

    def headers_among(self, present: Collection[str]) -> list[str]:
        return [name for name in dict.fromkeys(self.keys + self.order) if name in present]

    def index(self, headers: Headers, count: int) -> GatherIndex:
        columns = [headers[name] for name in self.headers_among(headers)]
        traces = np.lexsort(columns[::-1]) if columns else np.arange(count)
        new = np.zeros(count + 1, bool)
        new[[0, -1]] = True
        for key in self.keys:
            if key in headers:
                new[1:-1] |= np.diff(headers[key][traces]) != 0
        return GatherIndex(traces, np.flatnonzero(new))

    def split(self, traces: Gather) -> list[Gather]:
        """The gathers in a block of traces, as views where the block is already sorted."""
        index = self.index(traces.headers, len(traces))
        if (np.diff(index.traces) != 1).any():
            traces = traces.take(index.traces)
        return [traces.take(slice(a, b)) for a, b in zip(index.starts[:-1], index.starts[1:], strict=True)]

    def describe(self, traces: Gather) -> str:
        """Name the gather, or the range of gathers, for a message."""
        parts = []
        for key in self.keys:
            if key in traces and len(traces):
                low, high = traces[key].min(), traces[key].max()
                parts.append(f"{key} {low:.10g}" + (f" to {high:.10g}" if high > low else ""))
        return ", ".join(parts) or f"{len(traces)} traces"


_SHOT = ("shot", "shot_repeat")
_RECEIVER = ("receiver_x_m", "receiver_y_m")

SHOT = Grouping("shot", _SHOT, order=("offset_m", "channel"), optional=("shot_repeat",))
CDP = Grouping("cdp", ("cdp",), order=("offset_m", "shot"))
CHANNEL = Grouping("channel", ("channel",), order=_SHOT)
RECEIVER = Grouping("receiver", _RECEIVER, order=("source_y_m", "source_x_m", "offset_m"), optional=_RECEIVER)
SECTION = Grouping("section", (), order=("cdp",))  # a whole stacked line
