"""CDP stack."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.headers import DEAD
from seisflow.core.notices import warn
from seisflow.core.zones import Zones
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.cdps import AVERAGED, COPIED
from seisflow.modules.state import State

_RENAMED = {"cdp_shotpoint": "shotpoint"}


class Stack(GatherModule):
    """Sum each CDP gather to one trace, normalised by the live fold at each sample.

    Dead traces and muted samples do not count. The CDP's number, position, shotpoint, water depth, static, datums
    and date are kept and `fold` is set; other headers of single shots and receivers are dropped.
    """

    name = "stack"
    example = "stack: {fold_power: 0.5}"
    gather = CDP
    edits_headers = True
    moves_samples = True

    fold_power: float = Field(1, ge=0, le=1, description="Divide by fold to this power: 1 is the mean, 0 the sum.")

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "the data is stacked already"
        elif not state.nmo:
            warn("no NMO comes before the stack, which is right only if the input has it applied")

    def advance(self, state: State) -> State:
        headers = frozenset(_RENAMED.get(name, name) for name in state.headers & {*AVERAGED, *COPIED}) | {
            "fold",
            "trace_id",
        }
        cdps = state.gathers.get("cdp", state.traces)
        return state.but(stacked=True, headers=headers, traces=cdps, gathers={"cdp": cdps}, order=CDP)

    def apply(self, gather: Gather, /) -> Gather:
        headers = {_RENAMED.get(name, name): gather[name].mean(keepdims=True) for name in AVERAGED if name in gather}
        headers |= {name: gather[name][:1] for name in COPIED if name in gather}
        trace = stacked(gather, self.fold_power)
        return Gather(trace.samples, trace.dt, headers | trace.headers)


def stacked(gather: Gather, fold_power: float = 1) -> Gather:
    """One trace, with its zone, `fold` and `trace_id`."""
    live = gather if (alive := gather.live).all() else gather.take(alive)
    fold = live.zones.fold(live.samples, gather.dt)
    trace = (live.samples.sum(axis=0) / np.maximum(fold, 1) ** fold_power).astype(np.float32)
    result = Gather(trace[None], gather.dt, {}).with_zones(Zones.from_mask(fold[None] > 0, gather.dt))
    return result.with_headers(fold=len(live), trace_id=1 if len(live) else DEAD)
