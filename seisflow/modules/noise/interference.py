"""Seismic interference."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT, Grouping
from seisflow.core.notices import tally, warn
from seisflow.core.parameters import Duration, Hertz, param
from seisflow.core.scale import scaled
from seisflow.kernels.noise.interference import Settings, find_interference
from seisflow.kernels.noise.short_time import ShortTimeSpectrum
from seisflow.modules.base import Objection, RunModule
from seisflow.modules.line import Line, Piece
from seisflow.modules.noise._band import band_objections, window_objections
from seisflow.modules.noise._slots import even_slots
from seisflow.modules.shot_grid import ShotGrid, has_records
from seisflow.modules.state import State

_TOP = 3  # times the dominant frequency


class Interference(RunModule):
    """Remove another vessel's shots, from whatever direction they come.

    They are coherent within a record, but arrive at another time on the next. So each shot is compared with those
    around it, in small patches of time and channels, by frequency and dip. What stands out from their median is
    removed, and reflections that cross it at another dip stay. Flat and dipping geology is on every shot, and is left
    alone. On one channel it removes bursts, such as another instrument's pings.

    Interference that keeps the same time on more than half of `window_shots` is taken for signal. Put the step after
    `edit_traces` and the removal of swell, and before any that mixes shots.
    """

    name = "interference"
    example = "interference: {threshold: 4, window_shots: 11}"
    takes_window = True

    threshold: float = param(4, "Ratio to the other shots' median amplitude that marks interference.", ge=2, le=1e6)
    window_shots: int = param(9, "Shots that give the median; odd.", ge=3, le=101)
    window_traces: int = param(24, "Channels in a patch; interference should be straight across them.", ge=4, le=512)
    window_ms: Duration = scaled(256, "Length of a patch.")
    low_hz: Hertz = param(0, "Lowest frequency that may be changed.")
    high_hz: Hertz | None = param(None, "Highest frequency that may be changed; by default three times the dominant.")

    def _high_hz(self) -> float:
        return self.high_hz or min(_TOP * self.line_scale.dominant_hz, self.context.state.nyquist_hz)

    def check(self, state: State) -> Iterator[Objection]:
        if not has_records(state):
            yield None, "this compares shots, so it must come before migration and stack"
        if self.window_shots % 2 == 0:
            yield "window_shots", "must be odd, so that the window has a centre"
        yield from band_objections(self.low_hz, self._high_hz(), self.window_ms, state)
        yield from window_objections(self.window_ms, state)

    def summary(self) -> str:
        return "seismic interference attenuation"

    def grouping(self) -> Grouping:
        return SHOT

    def memory_bytes(self, task_bytes: int) -> int:
        return 16 * task_bytes

    def pieces(self, line: Line) -> list[Piece]:
        grid, half = ShotGrid.of(line), self.window_shots // 2
        if len(grid.shots) < 3:
            warn("interference is found by comparing at least three shots, so the traces pass unchanged")
        pieces = grid.pieces(line.gathers(SHOT), self.context.state.held_ns, half, half)
        return [replace(piece, detail=grid.channels) for piece in pieces]

    def apply(self, traces: Gather, piece: Piece) -> Gather:
        grid, slots = ShotGrid.of_run(traces, piece.detail), even_slots(piece.detail)
        rows, columns = grid.places(traces.headers)
        samples = np.zeros((len(grid.shots), slots[-1] + 1, traces.ns), np.float32)
        samples[rows, slots[columns]] = traces.samples
        window = round(self.window_ms / 1e3 / traces.dt)
        spectrum = ShortTimeSpectrum(traces.ns, traces.dt, window, self.low_hz, self._high_hz(), origin=traces.first)
        own = grid.rows_within(traces, piece.core)
        noise = find_interference(
            samples, spectrum, Settings(self.window_shots, self.window_traces, self.threshold), own
        )
        tally("shots with interference", np.count_nonzero(noise.any(axis=(1, 2))))
        core = traces.take(piece.core)
        return core.with_samples(core.samples - noise[rows[piece.core] - own.start, slots[columns[piece.core]]])
