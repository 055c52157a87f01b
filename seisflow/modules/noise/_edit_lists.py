"""From faults on a grid of shots and channels to the rows of a list of edits, and from those to words and a map."""

from collections.abc import Iterator, Sequence

import numpy as np

from seisflow.core.figures import Image
from seisflow.formats.text.trace_edits import Action, Span, TraceEdit, deciding_rows, span_text
from seisflow.kernels.noise.bad_traces import Fault
from seisflow.modules.shot_grid import ShotGrid

_MAP_SHOTS = 400  # columns of a map; more would not survive printing
_MOST_NAMED = 12  # rows in one message
_SHADES = {"keep": 0, "flip": 1, "kill": 2}


def listed(grid: ShotGrid, faults: np.ndarray, present: np.ndarray, on_reversed: Action) -> Iterator[TraceEdit]:
    """A row for each run of shots on which a channel has one fault."""
    shots = grid.shots.real
    for column in np.flatnonzero(faults.any(axis=0)):
        rows, channel = np.flatnonzero(present[:, column]), grid.channels[column]
        own = faults[rows, column]
        for run in np.split(np.arange(len(rows)), np.flatnonzero(own[1:] != own[:-1]) + 1):
            if fault := Fault(own[run[0]]):
                channels = (int(channel), int(channel)) if len(grid.channels) > 1 else None
                span = int(shots[rows[run[0]]]), int(shots[rows[run[-1]]])
                action = on_reversed if fault == Fault.REVERSED else "kill"
                yield TraceEdit(
                    None if channels and len(run) == len(rows) else span, channels, action, fault.name.lower()
                )


def in_words(edits: Sequence[TraceEdit]) -> str:
    """Such as "channel 7 (noisy); channel 9 on shots 120 to 300 (dead); shot 88 (misfire)"."""

    def numbers(what: str, span: Span) -> list[str]:
        return [] if span is None else [f"{what}{'s' * (span[0] != span[1])} {span_text(span)}"]

    names = [
        (" on ".join(numbers("channel", edit.channels) + numbers("shot", edit.shots)) or "every trace")
        + (f" ({edit.reason})" if edit.reason else "")
        for edit in edits[:_MOST_NAMED]
    ]
    return "; ".join(names) + (f"; and {len(edits) - _MOST_NAMED} more" if len(edits) > _MOST_NAMED else "")


def shades(grid: ShotGrid, edits: Sequence[TraceEdit]) -> np.ndarray:
    """Shots x channels: 0 where a trace is kept, 1 where flipped and 2 where killed."""
    rows = deciding_rows(edits, grid.shots.real[:, None], grid.channels)
    return np.array([*(_SHADES[edit.action] for edit in edits), 0], np.uint8)[rows]


def shot_map(grid: ShotGrid, title: str, values: np.ndarray, label: str) -> Image:
    """On a long line each column shows the largest value of several shots, so that no single one is lost."""
    firsts = np.arange(0, len(grid.shots), -(-len(grid.shots) // _MAP_SHOTS))
    shots = grid.shots.real[firsts] + grid.shots.imag[firsts] / (grid.shots.imag.max() + 1)
    largest = np.fmax.reduceat(values.astype(np.float32), firsts)
    return Image(title, "Shot", "Channel", shots, grid.channels, largest, label)
