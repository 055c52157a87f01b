"""What the steps share that edit outliers out of a gather."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP, CHANNEL, SHOT, Grouping
from seisflow.core.parameters import param
from seisflow.core.scale import WATER_VELOCITY
from seisflow.core.table import Table
from seisflow.core.varying import PerTrace
from seisflow.kernels.geometry.spacing import spacing_by_number
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.noise._slots import Panel
from seisflow.modules.shot_grid import has_records
from seisflow.modules.state import State
from seisflow.modules.timing import Timed, column

_FEWEST_TRACES = 8  # in a gather, to outvote a patch of noise
_FEWEST_LIVE = 3  # to outvote one
_GATHER_HELP = "The gathers in which traces are compared; with under eight traces, each channel from shot to shot."


class OutlierEditor(Timed, GatherModule):
    """Adds the choice of gather and the time gate, and cuts the panels in which traces are compared."""

    takes_window = True

    gather: Literal["shot", "cdp"] = param("shot", _GATHER_HELP)  # type: ignore[assignment,misc]
    start_ms: PerTrace | None = param(None, "Nothing before this time is changed.")
    end_ms: PerTrace | None = param(None, "Nothing after this time is changed.")

    def grouping(self) -> Grouping:
        return SHOT if self.gather == "shot" else CDP

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked and not has_records(state):
            yield None, "this compares the traces of a gather, so it must come before stack"
        if self.start_ms and self.start_ms.lowest >= state.length_ms:
            yield "start_ms", f"is beyond the end of the traces, {state.length_ms:g} ms"
        if self.start_ms and self.end_ms and self.end_ms.highest <= self.start_ms.lowest:
            yield "end_ms", "must be later than start_ms"

    def gate(self, panel: Panel) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last time that may change, in ms from zero, as columns."""
        start, end = (
            panel.spread(column(table.per_trace(panel.traces)) + self.origin_ms(panel.traces))
            for table in (self.start_ms or Table(-1e6), self.end_ms or Table(1e7))
        )
        return start, end

    def in_windows(self, table: Table, panel: Panel, centres: np.ndarray) -> np.ndarray:
        """A parameter's values, rows x windows, for windows centred on those seconds after the first sample."""
        values = table.at(panel.traces, time_ms=centres * 1e3 + panel.traces.start_ms - self.origin_ms(panel.traces))
        return np.broadcast_to(panel.spread(values), (len(panel.samples), len(centres)))

    def steepest_dip(self, panel: Panel) -> float:
        """The samples by which a wave that runs along the cable moves out from one row to the next."""
        if self.context.state.nmo or "offset_m" not in panel.traces:
            return 0.0
        return spacing_by_number(panel.traces.offsets, panel.slots, 1) / WATER_VELOCITY / panel.traces.dt

    def edited(self, panel: Panel) -> np.ndarray:
        raise NotImplementedError

    def apply(self, gather: Gather) -> Gather:
        if len(gather) < _FEWEST_LIVE or not gather.live.all():
            return self._in_panels(gather, [np.arange(len(gather))], self.grouping())
        panel = Panel.of_gather(gather, self.grouping())
        return gather.with_samples(panel.of_traces(self.edited(panel)))

    def apply_batch(self, gathers: list[Gather]) -> Gather:
        if max(map(len, gathers)) >= _FEWEST_TRACES:
            return super().apply_batch(gathers)
        traces = concatenate(gathers)
        if len(gathers) == len(traces) or "channel" not in traces:
            return self._in_panels(traces, [np.arange(len(traces))], Grouping("line", (), self.grouping().keys))
        index = CHANNEL.index(traces.headers, len(traces))
        return self._in_panels(traces, [index[number] for number in range(len(index))], CHANNEL)

    def _in_panels(self, traces: Gather, panels: list[np.ndarray], grouping: Grouping) -> Gather:
        live, samples = traces.live, traces.samples.copy()
        for members in panels:
            if len(rows := members[live[members]]) >= _FEWEST_LIVE:
                panel = Panel.of_gather(traces.take(rows), grouping)
                samples[rows] = panel.of_traces(self.edited(panel))
        return traces.with_samples(samples)
