"""CDP stack."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.headers import DEAD
from seisflow.core.notices import warn
from seisflow.core.scale import scaled
from seisflow.core.zones import Zones
from seisflow.kernels.imaging.stacking import noise_weights
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.cdps import AVERAGED, COPIED
from seisflow.modules.state import State

_RENAMED = {"cdp_shotpoint": "shotpoint"}


class Stack(GatherModule):
    """Sum each CDP gather to one trace, normalised by the live fold at each sample.

    Dead traces and muted samples do not count. The CDP's number, position, shotpoint, water depth, static, datums
    and date are kept and `fold` is set; other headers of single shots and receivers are dropped.

    The weighted stack gives less weight to a trace wherever it differs from the stack more than the others do, so
    bursts of noise and interference are left out. A signal common to the traces keeps its amplitude, but strong AVO is
    averaged unevenly: use the mean for angle stacks.
    """

    name = "stack"
    example = "stack: {fold_power: 0.5}"
    gather = CDP
    edits_headers = True
    moves_samples = True
    takes_window = True

    fold_power: float = Field(1, ge=0, le=1, description="Divide by fold to this power: 1 is the mean, 0 the sum.")
    method: Literal["mean", "weighted"] = Field("mean", description="Whether noisy traces get less weight.")
    window_ms: float = scaled(160, "Length of the window in which a trace's noise is measured.", gt=0, le=1e4)

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "the data is stacked already"
        elif not state.nmo and "offset_m" in state.headers:
            warn("no NMO comes before the stack, which is right only if the input has it applied")
        if self.method != "weighted":
            yield from self.given_in_vain({"window_ms"}, "without method: weighted")

    def summary(self) -> str:
        return "weighted stack" if self.method == "weighted" else "stack"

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
        window = max(round(self.window_ms / 1e3 / gather.dt), 3) if self.method == "weighted" else None
        trace = stacked(gather, self.fold_power, window)
        return replace(trace, headers=headers | trace.headers)


def stacked(gather: Gather, fold_power: float = 1, noise_window: int | None = None) -> Gather:
    """One trace, with its zone, `fold` and `trace_id`. Given a window in samples, noise is weighted down."""
    live = gather if (alive := gather.live).all() else gather.take(alive)
    fold, total = live.zones.fold(live.samples, gather.dt), live.samples.sum(axis=0)
    if noise_window and len(live) > 2:
        weights = noise_weights(live.samples, live.unmuted, noise_window)
        total = fold * (weights * live.samples).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-30)
    trace = (total / np.maximum(fold, 1) ** fold_power).astype(np.float32)
    result = Gather(trace[None], gather.dt, {}, first=gather.first).with_zones(
        Zones.from_mask(fold[None] > 0, gather.dt)
    )
    return result.with_headers(fold=len(live), trace_id=1 if len(live) else DEAD)
