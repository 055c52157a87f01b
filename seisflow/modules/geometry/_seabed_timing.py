"""A line as shots x channels, and the timing of its seabed on the workers."""

from dataclasses import dataclass
from itertools import pairwise, repeat

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.kernels.geometry.arrivals import Search
from seisflow.kernels.geometry.seabed_times import Guide, Timing, joined_runs, time_seabed
from seisflow.modules.geometry._fixes import shots_due
from seisflow.modules.line import Line
from seisflow.modules.state import State

_LONGEST_GAP = 20  # missed shots that keep their places
_SPARSEST = 10 * _LONGEST_GAP  # places on the grid for each trace
_RUN_SAMPLES, _RUN_SHOTS = 8_000_000, (48, 1000)  # in one task, which has one pilot for each channel
_OVERLAP = 8  # shots that tie one run to the next


@dataclass(frozen=True, eq=False)
class FiringGrid:
    """The traces as shots x channels, with a row for each shot that was due."""

    traces: np.ndarray  # their numbers, or -1
    rows: np.ndarray  # of each shot that was fired

    def filled(self, values: np.ndarray) -> np.ndarray:
        """A value for each trace, carried along its channel to the missing ones."""
        rows = np.arange(len(self.traces))
        return np.column_stack([np.interp(rows, rows[own >= 0], values[own[own >= 0]]) for own in self.traces.T])


def laid_out(numbers: np.ndarray, shots: np.ndarray, columns: np.ndarray) -> FiringGrid:
    """From the shots' numbers, and each trace's shot and column."""
    rows = np.r_[0, np.cumsum(np.minimum(np.diff(shots_due(numbers)), _LONGEST_GAP))].astype(int)
    traces = np.full((rows[-1] + 1, columns.max() + 1), -1)
    if traces.size > _SPARSEST * len(shots):
        raise InputError("the channels have other numbers at every shot: renumber them with set_header")
    traces[rows[shots], columns] = np.arange(len(shots))
    if np.count_nonzero(traces >= 0) < len(shots):
        raise InputError("a shot has several traces with one channel number: select one set, or renumber them")
    return FiringGrid(traces, rows)


def time_line(
    line: Line, grid: FiringGrid, guide: Guide, state: State, search: Search, envelopes: bool = False
) -> Timing:
    length = int(np.clip(_RUN_SAMPLES // (state.held_ns * grid.traces.shape[1]), *_RUN_SHOTS))
    edges = np.linspace(0, len(grid.traces), -(-len(grid.traces) // length) + 1).astype(int)
    spans = [slice(max(first - _OVERLAP, 0), stop) for first, stop in pairwise(edges)]
    held = [grid.traces[span] >= 0 for span in spans]
    selections = [grid.traces[span][mask] for span, mask in zip(spans, held, strict=True)]
    guides = [guide._replace(times=guide.times[span]) for span in spans]
    return joined_runs(line.map(_time_run, selections, held, guides, repeat(search), repeat(envelopes)), _OVERLAP)


def _time_run(traces: Gather, held: np.ndarray, guide: Guide, search: Search, envelopes: bool) -> Timing:
    rows = np.full(held.shape, -1)
    rows[held] = np.where(traces.live, np.arange(len(traces)), -1)
    return time_seabed(traces.samples, rows, guide, traces.dt, search, traces.times[0], envelopes)
