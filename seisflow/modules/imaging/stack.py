"""CDP stack."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.headers import DEAD, Headers
from seisflow.core.notices import warn
from seisflow.core.scale import scaled
from seisflow.core.zones import NAMES as ZONE_NAMES
from seisflow.core.zones import Zones
from seisflow.kernels.imaging.stacking import sum_spans, weighted_mean
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.cdps import AVERAGED, COPIED, mean_midpoints, unbinned_positions
from seisflow.modules.state import State

_RENAMED = {"cdp_shotpoint": "shotpoint"}
_SHORTEST_WINDOW = 3  # samples


class Stack(GatherModule):
    """Sum each CDP gather to one trace, normalised by the live fold at each sample.

    Dead traces and muted samples do not count. The CDP's number, position, shotpoint, water depth, static, datums
    and date are kept and `fold` is set; other headers of single shots and receivers are dropped. A CDP that came with
    no position takes the mean of its midpoints.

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
    is_light = True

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
        kept = {_RENAMED.get(name, name) for name in state.headers & {*AVERAGED, *COPIED}}
        headers = frozenset({*kept, *unbinned_positions(state.headers), "fold", "trace_id"})
        cdps = state.gathers.get("cdp", state.traces)
        return state.but(stacked=True, headers=headers, traces=cdps, gathers={"cdp": cdps}, order=CDP)

    def apply(self, gather: Gather, /) -> Gather:
        return self.apply_batch([gather])

    def apply_batch(self, gathers: list[Gather], /) -> Gather:
        window = max(round(self.window_ms / 1e3 / gathers[0].dt), _SHORTEST_WINDOW)
        section = stacked(gathers, self.fold_power, window if self.method == "weighted" else None)
        return replace(section, headers=_cdp_headers(gathers) | section.headers)


def _cdp_headers(gathers: list[Gather]) -> Headers:
    traces = {name: np.concatenate([gather[name] for gather in gathers]) for name in gathers[0].headers}
    sizes = np.array([len(gather) for gather in gathers])
    firsts = np.cumsum(sizes) - sizes
    means = {name: np.array([gather[name].mean() for gather in gathers]) for name in AVERAGED if name in traces}
    return (
        {_RENAMED.get(name, name): column for name, column in means.items()}
        | {name: traces[name][firsts] for name in COPIED if name in traces}
        | mean_midpoints(traces, np.repeat(np.arange(len(gathers)), sizes))
    )


def stacked(gathers: Sequence[Gather], fold_power: float = 1, noise_window: int | None = None) -> Gather:
    """A trace for each of some gathers on one window of time, with its zone, `fold` and `trace_id`.

    Given a `noise_window` in samples, noise is weighted down.
    """
    dt, shape = gathers[0].dt, (len(gathers), gathers[0].ns)
    totals, folds, counts = np.empty(shape, np.float32), np.empty(shape, np.float32), np.empty(len(gathers))
    for row, (gather, spans) in enumerate(zip(gathers, _live_spans(gathers), strict=True)):
        totals[row], folds[row], counts[row] = sum_spans(gather.samples, *spans)
        if gather.zones.holes.any():
            folds[row] = np.count_nonzero(gather.unmuted, axis=0)
        if noise_window and counts[row] > 2:  # of two traces, neither can be called the noisier
            live = gather if counts[row] == len(gather) else gather.take(gather.live)
            totals[row] = folds[row] * weighted_mean(live.samples, live.unmuted, noise_window)
    section = Gather(totals / np.maximum(folds, 1) ** fold_power, dt, {}, first=gathers[0].first)
    section = section.with_zones(Zones.from_mask(folds > 0, dt))
    return section.with_headers(fold=counts, trace_id=np.where(counts > 0, 1, DEAD))


def _live_spans(gathers: Sequence[Gather]) -> list[np.ndarray]:
    """For each gather, its traces' first live samples and their stops. Found at once, since gathers may be small."""
    columns = [gather.headers if gather.has_zones else gather.zones.columns() for gather in gathers]
    zones = Zones.of({name: np.concatenate([own[name] for own in columns]) for name in ZONE_NAMES})
    spans = np.array(zones.spans(gathers[0].dt, gathers[0].ns))
    if "trace_id" in gathers[0]:
        spans[:, np.concatenate([gather["trace_id"] for gather in gathers]) == DEAD] = 0
    return np.split(spans, np.cumsum([len(gather) for gather in gathers[:-1]], dtype=int), axis=1)
