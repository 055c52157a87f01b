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
from seisflow.modules.state import State

_AVERAGED = {"cdp": "cdp", "cdp_x_m": "cdp_x_m", "cdp_y_m": "cdp_y_m", "wbt_ms": "wbt_ms", "cdp_shotpoint": "shotpoint"}


class Stack(GatherModule):
    """Sum each CDP gather to one trace, normalised by the live fold at each sample.

    Dead traces and muted samples do not count. The CDP's number, position, shotpoint and water-bottom time are
    kept and `fold` is set; headers of single shots and receivers are dropped.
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
        headers = frozenset(new for old, new in _AVERAGED.items() if old in state.headers) | {"fold", "trace_id"}
        cdps = state.gathers.get("cdp", state.traces)
        return state.but(stacked=True, headers=headers, traces=cdps, gathers={"cdp": cdps}, order=CDP)

    def apply(self, gather: Gather, /) -> Gather:
        live = gather if (alive := gather.live).all() else gather.take(alive)
        fold = live.zones.fold(live.samples, gather.dt)
        trace = (live.samples.sum(axis=0) / np.maximum(fold, 1) ** self.fold_power).astype(np.float32)
        headers = {new: gather[old].mean(keepdims=True) for old, new in _AVERAGED.items() if old in gather}
        stacked = Gather(trace[None], gather.dt, headers).with_zones(Zones.from_mask(fold[None] > 0, gather.dt))
        return stacked.with_headers(fold=len(live), trace_id=1 if len(live) else DEAD)
