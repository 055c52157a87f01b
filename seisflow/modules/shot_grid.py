"""A line as a grid of shots by channels, for the steps that follow a channel from shot to shot."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT, GatherIndex
from seisflow.core.headers import DEAD, Headers
from seisflow.modules.line import Line, Piece, runs_of_gathers
from seisflow.modules.state import State

_TASK_SAMPLES = 2_000_000
_FEWEST_SHOTS = 64  # in a task: enough to compare one with
_MOST_EXCESS = 8  # times a task's usual samples, to hold that many
_SPARSEST = 20  # places on the grid for each trace; channels that are numbered through the line make more


@dataclass(frozen=True, eq=False)
class ShotGrid:
    """Rows are shots and columns are channels, both in order of number."""

    shots: np.ndarray  # complex: the number, and its `shot_repeat` as the imaginary part
    channels: np.ndarray  # just the lowest where each shot is one trace, whatever the others are called

    @classmethod
    def of(cls, line: Line, strict: bool = True) -> Self:
        """If `strict`, refuse a line whose traces do not each have a place of their own."""
        headers = line.columns(*SHOT.keys, "channel", "trace_id")
        shots, folds = np.unique(_shot_keys(headers), return_counts=True)
        channels = np.unique(headers.get("channel", 1.0))
        if folds.max() == 1 and (len(channels) == 1 or 2 * len(channels) > len(shots)):
            return cls(shots, channels[:1])
        grid = cls(shots, channels)
        if strict and len(set(np.unique(headers.get("trace_id", DEAD))) - {0, DEAD}) > 1:
            raise InputError("the traces are of several kinds, which cannot be compared: select one trace_id first")
        places = np.ravel_multi_index(grid.places(headers), grid.shape)
        if len(shots) * len(channels) > _SPARSEST * line.count or (strict and len(np.unique(places)) < line.count):
            raise InputError(
                "a channel's number must be its own within a shot, and the same on every shot:"
                " set 'channel' or 'shot' with set_header, or give its byte under input.headers"
            )
        return grid

    @classmethod
    def of_run(cls, traces: Gather, channels: np.ndarray) -> Self:
        return cls(np.unique(_shot_keys(traces.headers)), channels)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.shots), len(self.channels)

    def places(self, headers: Headers) -> tuple[np.ndarray, np.ndarray]:
        """Each trace's row and column."""
        rows = np.searchsorted(self.shots, _shot_keys(headers))
        return rows, np.searchsorted(self.channels, headers["channel"]) if len(self.channels) > 1 else 0 * rows

    def pieces(self, index: GatherIndex, ns: int, before: int = 0, after: int = 0) -> list[Piece]:
        """Runs of the shots in `index`, with that many more on either side."""
        fitting = _TASK_SAMPLES / (len(self.channels) * ns)
        return runs_of_gathers(index, int(max(fitting, min(_FEWEST_SHOTS, _MOST_EXCESS * fitting), 1)), before, after)

    def cube(self, traces: Gather, values: np.ndarray) -> np.ndarray:
        """From a row of values for each trace to shots x channels x values, for just these shots. The rest is zero."""
        rows, columns = self.places(traces.headers)
        cube = np.zeros((np.ptp(rows) + 1, len(self.channels), values.shape[1]), np.float32)
        cube[rows - rows.min(), columns] = values
        return cube

    def rows_within(self, traces: Gather, core: slice) -> slice:
        """The rows of a piece's cube that are its own."""
        rows = self.places(traces.headers)[0]
        return slice(rows[core].min() - rows.min(), rows[core].max() - rows.min() + 1)


def has_records(state: State) -> bool:
    """Whether the traces are still those of the shots. A profile with a trace a shot is, though read as a stack."""
    return not state.migrated and (not state.stacked or state.gathers.get("shot") == state.traces)


def _shot_keys(headers: Headers) -> np.ndarray:
    return headers["shot"] + 1j * headers.get("shot_repeat", 0)
