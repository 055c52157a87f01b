"""Keeps a few traces from before and after each step, for the report."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from seisflow.core.figures import TIME_LABEL, vertical_label
from seisflow.core.gather import Gather
from seisflow.core.grouping import Grouping
from seisflow.core.scale import NOMINAL_PERIOD
from seisflow.modules.state import State

MAX_TRACES = 1000
MAX_ROWS = 4000  # in a picture that spans many recording windows
_FULL_SCALE = 3e4  # near the top of half precision, which leaves the most room for weak samples
_LEAST_CHANGING = 0.3  # share of the traces on which a header must change to serve as an axis
_AXES = ("offset_m", "cdp", "channel", "shot", "source_x_m")


@dataclass(frozen=True, eq=False)
class Panel:
    """Traces at half precision, which is plenty for a picture, with the header that runs along them."""

    scaled: np.ndarray
    scale: float
    dt: float
    axis: str
    positions: np.ndarray
    start_ms: float = 0.0
    vertical: str = TIME_LABEL
    period: float = NOMINAL_PERIOD  # of the line's scale
    seabed_ms: np.ndarray | None = None  # on each trace of a final section

    @classmethod
    def of(cls, traces: Gather, samples: np.ndarray | None = None, state: State | None = None) -> "Panel":
        samples = traces.samples if samples is None else samples
        scale = float(np.abs(samples).max(initial=0)) / _FULL_SCALE or 1.0
        panel = cls((samples / scale).astype(np.float16), scale, traces.dt, *_axis(traces), traces.start_ms)
        return replace(panel, vertical=vertical_label(state.facts), period=state.scale.period) if state else panel

    @property
    def in_time(self) -> bool:
        return self.vertical == TIME_LABEL

    @property
    def samples(self) -> np.ndarray:
        return self.scaled.astype(np.float32) * np.float32(self.scale)


def _axis(traces: Gather) -> tuple[str, np.ndarray]:
    """The first header that runs one way along the traces, with no more than about three to a value."""
    for name in _AXES:
        if name in traces and len(traces) > 1:
            steps = np.diff(traces[name])
            if ((steps >= 0).all() or (steps <= 0).all()) and np.mean(steps != 0) > _LEAST_CHANGING:
                return name, traces[name].copy()
    return "trace", np.arange(len(traces)) + 1.0


def on_one_window(gathers: Iterable[Gather]) -> list[Gather]:
    """Each without its padding; those that overlap the first, at its interval, on one window, to be subtracted."""
    trimmed = [gather.trimmed() for gather in gathers]
    lead = trimmed[0]
    alike = [g for g in trimmed if g.dt == lead.dt and g.first < lead.first + lead.ns and lead.first < g.first + g.ns]
    window = min(gather.first for gather in alike), max(gather.first + gather.ns for gather in alike)
    return [gather.window(*window) if gather in alike else gather for gather in trimmed]


def coarsened(traces: Gather, factor: int, window: tuple[int, int]) -> Gather:
    """For a picture: the strongest of each `factor` samples, which unlike their mean keeps a reflection's strength."""
    if factor > 1:
        first, stop = traces.first // factor, -(-(traces.first + traces.ns) // factor)
        cells = traces.window(first * factor, stop * factor).samples.reshape(len(traces), -1, factor)
        peaks = np.take_along_axis(cells, np.abs(cells).argmax(axis=2)[..., None], axis=2)[..., 0]
        traces = Gather(peaks, traces.dt * factor, traces.without_zones().headers, first=first)
    return traces.window(window[0] // factor, -(-window[1] // factor))


@dataclass(frozen=True, eq=False)
class Comparison:
    """`panels` has "before" and "after", and "model" if the step made a layer."""

    place: str
    panels: dict[str, Panel]


def compare(
    before: Gather, after: Gather, grouping: Grouping | None, layer: str | None, old: State, new: State
) -> Comparison | None:
    """The fullest gather near the middle of a block, or the block itself if it has no gathers."""
    place = "part of the line"
    if len(after) > 1 and "offset_m" in after and not np.ptp(after["offset_m"]) and after["offset_m"][0]:
        place += f", at an offset of {after['offset_m'][0]:.0f} m"
    index = (
        grouping.index(before.headers, len(before))
        if grouping and all(k in before for k in grouping.required)
        else None
    )
    if grouping is not None and index is not None and len(index) < len(before):
        before = before.take(index.typical())
        place = grouping.describe(before)
        same = np.ones(len(after), bool)
        for key in grouping.keys:
            if key in before and key in after:
                same &= after[key] == before[key][0]
        if same.sum() > 1:  # a gather stacked to one trace is shown among its neighbours
            after = after.take(same)
            after = after.take(grouping.index(after.headers, len(after)).traces)
    if not len(after):
        return None
    before, after = _middle(before), _middle(after)
    if old.windowed:
        before, after = on_one_window([before, after])
    panels = {"before": Panel.of(before, state=old), "after": Panel.of(after, state=new)}
    if layer is not None and layer in after.layers:
        panels["model"] = Panel.of(after, after.layers[layer], new)
    return Comparison(place, panels)


def _middle(traces: Gather) -> Gather:
    first = max(len(traces) - MAX_TRACES, 0) // 2
    return traces.take(slice(first, first + MAX_TRACES))
