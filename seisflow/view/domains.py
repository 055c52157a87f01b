"""The ways of paging through a line, and the index of a stored line's gathers."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, CHANNEL, SECTION, SHOT, GatherIndex, Grouping
from seisflow.core.headers import Headers
from seisflow.core.source import TraceSource
from seisflow.modules.state import State

DOMAINS = {
    "shot": Grouping("shot", SHOT.keys, ("channel_set", "channel", "offset_m"), SHOT.optional),
    "cdp": CDP,
    "channel": CHANNEL,
    "offset": Grouping("offset", ("offset_m",), order=("cdp", "shot")),
    "section": SECTION,
    "traces": Grouping("traces", ()),  # all of them, as they are stored
}
_POINTS = {"shot": "source", "cdp": "cdp"}
_KEY_WEIGHT = 1e-3  # shot 1001 is key 1001, and its first repeat 1001.001


def _gathered(state: State, name: str) -> bool:
    """Where most shots or CDPs have one trace, they are no gathers to look at."""
    return 2 * state.gathers.get(name, 0) <= state.traces


def domains_of(state: State, start: State) -> list[str]:
    """Those that suit the data, the most natural first. `start` is the input's state."""
    is_input = state is start
    if state.stacked:
        swath = is_input and 1 < state.gathers.get("cdp", 0) < state.traces  # several lines, which a sort would shuffle
        return ["traces", "section"] if swath else ["section"]
    # After binning the number of CDPs is only a guess, but one channel can never give them moveout.
    one_channel = not _gathered(start, "shot") and not ("cdp" in start.gathers and _gathered(start, "cdp"))
    gathered = [name for name in ("shot", "cdp") if _gathered(state, name) and not one_channel]
    names = [name for name in (*(gathered[::-1] if state.nmo else gathered), "channel") if name in state.headers]
    if "channel" not in names and "cdp" in names and "offset_m" in state.headers:
        names.append("offset")
    return [*names, "traces"] if is_input or not names else names


def keys_of(grouping: Grouping, headers: Headers, count: int) -> np.ndarray:
    """One number for each trace that names its gather."""
    keys = np.zeros(count)
    for level, name in enumerate(grouping.keys):
        if name in headers:
            keys += headers[name] * _KEY_WEIGHT**level
    return keys


def _sorted(grouping: Grouping, headers: Headers, keys: np.ndarray) -> GatherIndex:
    return Grouping(grouping.name, ("key",), grouping.order).index(headers | {"key": keys}, len(keys))


@dataclass(frozen=True)
class Selection:
    """Whole gathers."""

    grouping: Grouping
    keys: tuple[float, ...]

    @property
    def header(self) -> str | None:
        return self.grouping.keys[0] if self.grouping.keys else None

    def taken_from(self, traces: Gather) -> Gather:
        if not len(traces):
            return traces
        keys = keys_of(self.grouping, traces.headers, len(traces))
        order = _sorted(self.grouping, traces.headers, keys).traces
        return traces.take(order[np.isin(keys[order], self.keys)])


@dataclass(frozen=True, eq=False)
class Catalogue:
    """A stored line's gathers: their keys in rising order, their traces, and their places on the map if known."""

    keys: np.ndarray
    index: GatherIndex
    points: np.ndarray  # gathers x (easting, northing), or empty

    @classmethod
    def of(cls, source: TraceSource, grouping: Grouping) -> Self:
        point = _POINTS.get(grouping.name)
        axes = [name for name in (f"{point}_x_m", f"{point}_y_m") if name in source.names]
        headers = source.columns([*grouping.headers_among(source.names), *axes])
        keys = keys_of(grouping, headers, source.count)
        index = _sorted(grouping, headers, keys)
        points = np.zeros((len(index) if axes else 0, 2))
        for name in axes:
            points[:, int(name.endswith("_y_m"))] = headers[name][index.firsts]
        compact = index.traces.astype(np.min_scalar_type(-source.count))
        return cls(keys[index.firsts], GatherIndex(compact, index.starts), points)

    def nearest(self, key: float) -> int:
        return int(np.abs(self.keys - key).argmin())

    def numbers(self, selection: Selection) -> np.ndarray:
        """Of the gathers, counted from 0."""
        return np.flatnonzero(np.isin(self.keys, selection.keys))

    def traces(self, selection: Selection) -> np.ndarray:
        return np.concatenate([np.zeros(0, np.int64), *(self.index[number] for number in self.numbers(selection))])

    def gather_of_each_trace(self) -> np.ndarray:
        numbers = np.empty(len(self.index.traces), np.int32)
        numbers[self.index.traces] = np.repeat(np.arange(len(self.index), dtype=np.int32), np.diff(self.index.starts))
        return numbers
