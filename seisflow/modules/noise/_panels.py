"""What the filters share that work across neighbouring traces: on a section, on gathers or on offset planes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP, CHANNEL, SECTION, SHOT, GatherIndex, Grouping
from seisflow.core.notices import notice, tally
from seisflow.core.parameters import param
from seisflow.core.varying import VaryingPercent
from seisflow.kernels.noise.safeguards import continued_across_mutes
from seisflow.modules.base import Objection, RunModule, naming_failures
from seisflow.modules.line import Line, Piece, runs_of_gathers
from seisflow.modules.noise._slots import Panel, even_slots
from seisflow.modules.state import State
from seisflow.modules.timing import Timed

_OFFSET = Grouping("offset", ("offset_m",), order=("cdp",))
_RUN_SAMPLES = 2_000_000  # in one task, without its overlap
_FEWEST_TASKS = 8  # of a short line's gathers, so that workers can share them


class PanelFilter(Timed, RunModule):
    """Cuts the line into panels, holds gaps open and mixes the input back."""

    gather: Literal["section", "shot", "cdp", "offset"] | None = param(
        None,
        "What to filter: the stacked section, shots, CDP gathers, or common-offset planes. By default the section "
        "after stack, and before it the gathers that the data is in.",
    )
    mix_back_pct: VaryingPercent = param(0, "Share of the input in the output; 100 leaves the data as it is.")

    def filtered(self, panel: Panel) -> np.ndarray:
        raise NotImplementedError

    def reach(self) -> tuple[int, int]:
        """How many traces away the filter looks, and the step between its windows."""
        raise NotImplementedError

    def fewest_traces(self) -> int:
        """A panel with fewer live traces passes unchanged."""
        return 3

    def panels(self) -> Grouping:
        state = self.context.state
        if self.gather == "offset":  # recorded offsets wander, but a channel keeps its place in the cable
            return CHANNEL if {"channel", "shot"} <= state.headers and not state.migrated else _OFFSET
        if self.gather:
            return {"section": SECTION, "shot": SHOT, "cdp": CDP}[self.gather]
        if state.stacked or not {"shot", "cdp"} & state.headers:
            return SECTION
        if state.order in (SHOT, CDP):
            return state.order
        flat = "cdp" in state.headers and (state.nmo or state.migrated)
        return CDP if flat or "shot" not in state.headers else SHOT

    def grouping(self) -> Grouping | None:
        return self.panels() if self.panels() in (SHOT, CDP) else None

    def headers_needed(self) -> tuple[str, ...]:
        return super().headers_needed() + self.panels().required + (("cdp",) if self.panels() == _OFFSET else ())

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked and self.gather not in (None, "section"):
            yield "gather", f"stacked data has no {self.gather} gathers"
        elif self.gather is None and not state.stacked:
            notice(f"filtering by {self.panels().name}; `gather` chooses otherwise")

    def pieces(self, line: Line) -> list[Piece]:
        grouping, size = self.panels(), max(_RUN_SAMPLES // self.context.state.ns, 1)
        index = line.gathers(grouping)
        if self.grouping():
            gathers = min(size * len(index) // line.count, len(index) // _FEWEST_TASKS)
            return runs_of_gathers(index, max(gathers, 1), 0, 0)
        if grouping == _OFFSET and line.count < 3 * len(index):
            raise InputError("few traces share an offset, so there are no offset planes: bin the offsets first")
        along = line.columns(grouping.order[0]).get(grouping.order[0], np.arange(line.count))
        return [piece for number in range(len(index)) for piece in self._runs(index, number, along, size)]

    def _runs(self, index: GatherIndex, number: int, along: np.ndarray, size: int) -> Iterator[Piece]:
        """Runs start at multiples of the filter's step, so their windows are those of the uncut line."""
        traces = index[number]
        slots = even_slots(along[traces])
        reach, step = self.reach()
        overlap, size = (-(-least // step) * step for least in (reach, max(size, 2 * reach)))
        for first, stop in pairwise(range(0, slots[-1] + size + 1, size)):
            low, high = max(first - overlap, 0), min(stop + overlap, slots[-1] + 1)
            outer, inner, inner_stop, outer_stop = np.searchsorted(slots, [low, first, stop, high]).tolist()
            if inner < inner_stop:
                detail = slots[outer:outer_stop] - low, high - low
                yield Piece(traces[outer:outer_stop], slice(inner - outer, inner_stop - outer), detail)

    def apply(self, traces: Gather, piece: Piece) -> Gather:
        if (grouping := self.grouping()) is None:
            slots, count = piece.detail
            return self._through(traces, lambda live: Panel.of(live, slots[traces.live], count)).take(piece.core)
        results = []
        for gather in grouping.split(traces):
            with naming_failures(grouping, gather):
                results.append(self._through(gather, lambda live: Panel.of_gather(live, grouping)))
        return concatenate(results)

    def _through(self, traces: Gather, arranged: Callable[[Gather], Panel]) -> Gather:
        live = traces.live
        if live.sum() < self.fewest_traces():
            tally("panels with too few traces to filter", int(live.any()))
            return traces
        if self.mix_back_pct.lowest == 100:
            return traces
        panel = arranged(traces if live.all() else traces.take(live))
        if self.grouping() and self.context.state.nmo and (muted := panel.muted).any():
            panel = replace(panel, samples=continued_across_mutes(panel.samples, muted))
        result = panel.of_traces(self.filtered(panel))
        if self.mix_back_pct.highest:
            removed = panel.traces.samples - result
            removed *= self.values(self.mix_back_pct, panel.traces) / 100
            result += removed
        if live.all():
            return traces.with_samples(result)
        samples = np.zeros_like(traces.samples)
        samples[live] = result
        return traces.with_samples(samples)
