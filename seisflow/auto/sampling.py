"""The few traces of a line that are read to measure it, however long it is."""

from typing import NamedTuple

import numpy as np

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import GatherIndex
from seisflow.engine.progress import Progress
from seisflow.engine.zones import ZonedInput
from seisflow.modules.shot_grid import ShotGrid

_WHOLE_SHOTS = 9
_RUNS = 6
_RUN_SHOTS = 16
_RUN_PINGS = 150  # on one channel a shot is cheap
_NEAR_CHANNELS = 8
_OTHER_CHANNELS = 8


def whole_shots(source: ZonedInput, index: GatherIndex, progress: Progress) -> list[Gather]:
    numbers = np.unique(np.linspace(0, len(index) - 1, _WHOLE_SHOTS + 2)[1:-1].round().astype(int))
    return _read(source, [index[number] for number in numbers], progress)


def runs_of_shots(
    source: ZonedInput, index: GatherIndex, channels: np.ndarray, nearest_first: np.ndarray, progress: Progress
) -> list[Gather]:
    """The nearest channels, and a few others. `channels` has every trace's, and `nearest_first` lists the live ones."""
    others = nearest_first[_NEAR_CHANNELS:]
    wanted = [*nearest_first[:_NEAR_CHANNELS], *others[:: -(-len(others) // _OTHER_CHANNELS) or 1]]
    spans = _spans(index, _RUN_SHOTS)
    return _read(source, [traces[np.isin(channels[traces], wanted)] for traces in spans], progress)


def runs_of_pings(source: ZonedInput, index: GatherIndex, progress: Progress) -> list[Gather]:
    """On a line with one channel."""
    return _read(source, _spans(index, _RUN_PINGS), progress)


def _spans(index: GatherIndex, length: int) -> list[np.ndarray]:
    stretches = np.array_split(np.arange(len(index)), int(np.clip(len(index) // length, 1, _RUNS)))
    firsts = [stretch[max(len(stretch) - length, 0) // 2] for stretch in stretches]
    return [index.span(first, min(first + length, len(index))) for first in firsts]


def _read(source: ZonedInput, selections: list[np.ndarray], progress: Progress) -> list[Gather]:
    progress.expect(sum(map(len, selections)))
    gathers = []
    for traces in filter(len, selections):
        gathers.append(source.read_window(traces))
        progress.advance(len(traces))
    return gathers


class Cube(NamedTuple):
    """The nearest channel comes first."""

    samples: np.ndarray  # shots x channels x samples, and zero where there is no trace
    channels: np.ndarray
    offsets: np.ndarray  # each channel's median


def cube(traces: Gather) -> Cube:
    numbers = traces.headers.get("channel", np.zeros(len(traces)))
    grid = ShotGrid.of_run(traces, np.unique(numbers))
    offsets = np.array([np.median(traces.offsets[numbers == channel]) for channel in grid.channels])
    order = np.argsort(offsets, kind="stable")
    return Cube(grid.cube(traces, traces.samples)[:, order], grid.channels[order], offsets[order])


def joined(gathers: list[Gather]) -> Gather:
    """With samples from time zero."""
    whole = concatenate(gathers)
    return whole.window(0, whole.first + whole.ns)
