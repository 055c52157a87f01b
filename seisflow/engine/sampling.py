"""Keeps a few traces from before and after each step, for the report."""

from dataclasses import dataclass

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import Grouping

MAX_TRACES = 1000
_AXES = ("cdp", "offset_m", "channel", "shot", "source_x_m")


@dataclass(frozen=True, eq=False)
class Panel:
    """Traces at half precision, which is plenty for a picture, with the header that runs along them."""

    scaled: np.ndarray
    scale: float
    dt: float
    axis: str
    positions: np.ndarray

    @classmethod
    def of(cls, traces: Gather, samples: np.ndarray | None = None) -> "Panel":
        samples = traces.samples if samples is None else samples
        scale = float(np.abs(samples).max(initial=0)) / 3e4 or 1.0
        names = _AXES if "offset_m" not in traces else ("offset_m", *_AXES)
        for name in names:
            steps = np.diff(traces[name]) if name in traces else np.zeros(1)
            spread = np.ptp(traces[name]) if name in traces else 0
            if spread > 0 and ((steps >= 0).all() or (steps <= 0).all()) and np.mean(steps != 0) > 0.5:
                return cls((samples / scale).astype(np.float16), scale, traces.dt, name, traces[name].copy())
        return cls((samples / scale).astype(np.float16), scale, traces.dt, "trace", np.arange(len(traces)) + 1.0)

    @property
    def samples(self) -> np.ndarray:
        return self.scaled.astype(np.float32) * np.float32(self.scale)


@dataclass(frozen=True, eq=False)
class Comparison:
    """`panels` has "before" and "after", and "model" if the step made a layer."""

    place: str
    panels: dict[str, Panel]


def compare(before: Gather, after: Gather, grouping: Grouping | None, layer: str | None) -> Comparison | None:
    """The fullest gather near the middle of a block, or the block itself if there is no grouping."""
    place = "part of the line"
    if len(after) > 1 and "offset_m" in after and not np.ptp(after["offset_m"]) and after["offset_m"][0]:
        place += f", at an offset of {after['offset_m'][0]:.0f} m"
    if grouping is not None and all(key in before for key in grouping.required):
        index = grouping.index(before.headers, len(before))
        from_middle = np.abs(np.arange(len(index)) - len(index) // 2)
        before = before.take(index[int(np.lexsort((from_middle, -np.diff(index.starts)))[0])])
        place = grouping.describe(before)
        same = np.ones(len(after), bool)
        for key in grouping.keys:
            if key in before and key in after:
                same &= after[key] == before[key][0]
        if same.sum() > 1 or len(before) == 1:  # a gather stacked to one trace is shown among its neighbours
            after = after.take(same)
            after = after.take(grouping.index(after.headers, len(after)).traces)
    if not len(after):
        return None
    before, after = _middle(before), _middle(after)
    panels = {"before": Panel.of(before), "after": Panel.of(after)}
    if layer is not None and layer in after.layers:
        panels["model"] = Panel.of(after, after.layers[layer])
    return Comparison(place, panels)


def _middle(traces: Gather) -> Gather:
    first = max(len(traces) - MAX_TRACES, 0) // 2
    return traces.take(slice(first, first + MAX_TRACES))
