"""What the steps share that edit outliers out of a gather."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT, Grouping
from seisflow.core.parameters import param
from seisflow.core.table import Table
from seisflow.core.varying import PerTrace
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.state import State
from seisflow.modules.timing import Timed


class OutlierEditor(Timed, GatherModule):
    """Adds the choice of gather and the time gate, and keeps dead traces out of the comparison."""

    gather: Literal["shot", "cdp"] = param("shot", "The gathers in which traces are compared.")  # type: ignore[assignment,misc]
    start_ms: PerTrace | None = param(None, "Nothing before this time is changed.")
    end_ms: PerTrace | None = param(None, "Nothing after this time is changed.")

    def grouping(self) -> Grouping:
        return SHOT if self.gather == "shot" else CDP

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "this compares the traces of a gather, so it must come before stack"
        if self.start_ms and self.start_ms.lowest >= state.length_ms:
            yield "start_ms", f"is beyond the end of the traces, {state.length_ms:g} ms"
        if self.start_ms and self.end_ms and self.end_ms.highest <= self.start_ms.lowest:
            yield "end_ms", "must be later than start_ms"

    def gate(self, gather: Gather) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last time that may change, in ms from zero, as columns."""
        start, end = (
            table.per_trace(gather)[:, None] + self.origin_ms(gather)
            for table in (self.start_ms or Table(-1e6), self.end_ms or Table(1e7))
        )
        return start, end

    def in_windows(self, table: Table, gather: Gather, centres: np.ndarray) -> np.ndarray:
        """A parameter's values, traces x windows, for windows centred on those times in seconds."""
        values = table.at(gather, time_ms=centres * 1e3 - self.origin_ms(gather))
        return np.broadcast_to(values, (len(gather), len(centres)))

    def edited(self, gather: Gather, samples: np.ndarray) -> np.ndarray:
        """`samples` are the gather's, with dead traces zeroed."""
        raise NotImplementedError

    def apply(self, gather: Gather) -> Gather:
        live = gather.live
        if live.sum() < 3:
            return gather
        return gather.with_samples(
            self.edited(gather, gather.samples if live.all() else gather.samples * live[:, None])
        )
