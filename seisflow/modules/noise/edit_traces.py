"""Trace editing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from seisflow.core.figures import Curves, Figure
from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT
from seisflow.core.headers import DEAD
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import InputFile, OutputFile, param
from seisflow.formats.text.trace_edits import TraceEdit, actions_of, deciding_rows, read_edits, was_edited, write_edits
from seisflow.kernels.noise.bad_traces import (
    Fault,
    Limits,
    Measures,
    channel_faults,
    measure_shots,
    shot_faults,
    shot_strengths,
)
from seisflow.modules.base import Objection, Reads, TraceModule
from seisflow.modules.line import Line
from seisflow.modules.noise._edit_lists import in_words, listed, shades, shot_map
from seisflow.modules.shot_grid import ShotGrid, has_records
from seisflow.modules.state import State

Kind = Literal["dead", "noisy", "reversed", "misfires"]

_FAULTS: dict[Kind, tuple[Fault, ...]] = {
    "dead": (Fault.DEAD,),
    "noisy": (Fault.NOISY,),
    "reversed": (Fault.REVERSED,),
    "misfires": (Fault.MISFIRE, Fault.MISTIMED),
}
_SETTINGS: dict[str, Kind] = {"dead_db": "dead", "noisy_db": "noisy", "reversed": "reversed", "misfire_db": "misfires"}
_DONE = {"kill": "killed", "flip": "flipped"}


@dataclass(frozen=True, eq=False)
class Edits:
    grid: ShotGrid
    found: tuple[TraceEdit, ...]  # by the search, or in the saved list once that has been edited
    given: tuple[TraceEdit, ...]  # in `path`
    evidence: tuple[Figure, ...] = ()
    edited: str | None = None  # the name of the saved list, if it has replaced the search

    @property
    def rows(self) -> tuple[TraceEdit, ...]:
        return self.found + self.given


class EditTraces(TraceModule):
    """Find dead, noisy and reversed channels and misfired shots, and kill or flip them.

    Each trace is compared with the channels around it, in the band of the signal, so swell and spikes do not count
    against it. A channel is edited for just those shots on which its fault lasts. A single trace is killed only if it
    is dead or drowned in noise. Polarity comes from the correlation of adjacent channels, and is left alone where that
    is unclear. A misfire is much weaker than the shots around it, or early or late on the whole cable. With fewer than
    five channels, traces are compared from shot to shot, and none is flipped.

    A list of edits is a CSV file with the columns shot, channel and action: kill, flip or keep. A blank or `*` means
    all, `3 to 7` is a range, and a later row overrides an earlier one. The list in `path` overrides what is found. A
    killed trace keeps its place, but is zero and flagged dead.
    """

    name = "edit_traces"
    example = "edit_traces: {path: observers_log.csv, save: out/edits.csv}"
    main = "path"
    reads_headers = ("shot",)
    edits_headers = True
    takes_window = True

    path: InputFile | None = param(None, "Your own list of edits.")
    find: list[Kind] = param(list(_FAULTS), "The faults to look for; [] applies the lists alone.")
    dead_db: float = param(15, "A trace this much weaker than its neighbours is dead.", ge=3, le=200)
    noisy_db: float = param(6, "A channel this much louder is noisy; a single trace needs 14 dB more.", ge=3, le=200)
    misfire_db: float = param(6, "A shot this much weaker than those around it is a misfire.", ge=1, le=200)
    reversed: Literal["flip", "kill"] = param("flip", "What is done to a reversed channel.")
    window_shots: int = param(15, "A channel's fault must last for most of this many shots.", ge=3, le=1001)
    save: OutputFile | None = param(None, "Write what is found here. A list that you edit is kept, and used instead.")

    def check(self, state: State) -> Iterator[Objection]:
        if not has_records(state):
            yield None, "this edits shots and channels, so it must come before migration and stack"
        if not (self.find or self.path or self.save):
            yield "find", "with nothing to find, give a list as path"
        for key, kind in _SETTINGS.items():
            if key in self.model_fields_set and kind not in self.find:
                yield key, f"has no effect unless find includes {kind}"
        if self.path and any(edit.channels for edit in read_edits(self.path)) and "channel" not in state.headers:
            yield "path", "the list names channels, but the data has no 'channel' header"

    def advance(self, state: State) -> State:
        return state.with_headers("trace_id")

    def summary(self) -> str:
        return "trace edit"

    def design_reads(self) -> Reads:
        return "samples" if self.find else "headers"

    def design(self, line: Line) -> Edits:
        grid = ShotGrid.of(line, strict=bool(self.find))
        given = tuple(read_edits(self.path)) if self.path else ()
        if not self.find:
            return Edits(grid, (), given)
        selections = [piece.traces for piece in grid.pieces(line.gathers(SHOT), self.context.state.held_ns)]
        measures = Measures(*np.concatenate(line.map(partial(self._measure, grid), selections), axis=1))
        present = np.zeros(grid.shape, bool)
        present[grid.places(line.columns(*SHOT.keys, "channel"))] = True
        return Edits(grid, self._found(grid, measures, present), given, _evidence(grid, measures))

    def _measure(self, grid: ShotGrid, traces: Gather) -> np.ndarray:
        period = 1 / (self.line_scale.dominant_hz * traces.dt)
        return np.array(measure_shots(grid.cube(traces, traces.samples), period, traces.first))

    def _found(self, grid: ShotGrid, measures: Measures, present: np.ndarray) -> tuple[TraceEdit, ...]:
        noisy, dead, misfire = (10 ** (level / 20) for level in (self.noisy_db, -self.dead_db, -self.misfire_db))
        limits = Limits(noisy, dead, misfire, self.window_shots | 1)
        wanted = [fault for kind in self.find for fault in _FAULTS[kind]]
        shots, traces = shot_faults(measures, limits), channel_faults(measures, limits)
        shots, traces = (np.where(np.isin(faults, wanted), faults, 0) for faults in (shots, traces))
        present = present & (shots == Fault.NONE)[:, None]
        whole_shots = ShotGrid(grid.shots, np.zeros(1))
        return (
            *listed(grid, traces * present, present, self.reversed),
            *listed(whole_shots, shots[:, None], np.ones((len(shots), 1), bool), self.reversed),
        )

    def publish(self, product: Edits) -> Edits:
        if self.save and self.save.exists() and was_edited(self.save):
            product = replace(product, found=tuple(read_edits(self.save)), edited=self.save.name)
            notice(f"{self.save.name} has been edited, so its list is used; delete it to go back to this step's own")
        elif self.save:
            write_edits(self.save, product.found)
        for action, rows in _in_force(product).items():
            if rows:
                warn(f"{_DONE[action]}: {in_words(rows)}")
        shots, channels = product.grid.shots, product.grid.channels
        if idle := [edit for edit in product.given if not edit.covers(shots.real[:, None], channels).any()]:
            warn(f"listed, but not on this line: {in_words(idle)}")
        repeated = shots.real[shots.imag > 0]
        if shared := [edit for edit in product.rows if edit.shots and np.isin(edit.shots, repeated).any()]:
            warn(f"shot numbers repeat, and an edit takes every shot with its number: {in_words(shared)}")
        return product

    def apply(self, traces: Gather) -> Gather:
        actions = actions_of(self.product.rows, traces["shot"], traces.headers.get("channel", np.zeros(1)))
        killed, flipped = actions == "kill", actions == "flip"
        tally("traces killed", np.count_nonzero(killed))
        tally("traces flipped", np.count_nonzero(flipped))
        samples = traces.samples.copy()
        samples[killed], samples[flipped] = 0, -samples[flipped]
        return traces.with_samples(samples).with_headers(
            trace_id=np.where(killed, DEAD, traces.headers.get("trace_id", 1))
        )

    def findings(self) -> dict[str, str]:
        found = {_DONE[action].title(): in_words(rows) or "none" for action, rows in _in_force(self.product).items()}
        return found | ({"Edited list": self.product.edited} if self.product.edited else {})

    def figures(self) -> Sequence[Figure]:
        grid = self.product.grid
        edits = shot_map(grid, "Edited traces", shades(grid, self.product.rows), "Edit")
        return [replace(edits, classes=("kept", "flipped", "killed")), *self.product.evidence]


def _in_force(product: Edits) -> dict[str, list[TraceEdit]]:
    """By action, the rows that decide at least one trace."""
    deciding = np.unique(deciding_rows(product.rows, product.grid.shots.real[:, None], product.grid.channels))
    rows = [product.rows[number] for number in deciding if number >= 0]
    return {action: [edit for edit in rows if edit.action == action] for action in _DONE}


def _evidence(grid: ShotGrid, measures: Measures) -> tuple[Figure, ...]:
    noise, strength = (
        20 * np.log10(np.where(values > 0, values, np.nan)) for values in (measures.noise, shot_strengths(measures))
    )
    return (
        shot_map(grid, "Level against the neighbouring traces", noise.clip(-20, 20), "dB"),
        Curves("Strength against the neighbouring shots", "Shot", "dB", {"Shot": (grid.shots.real, strength)}),
    )
