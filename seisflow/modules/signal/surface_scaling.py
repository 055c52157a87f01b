"""Surface-consistent scaling."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from seisflow.core.figures import Curves, Figure
from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import param
from seisflow.kernels.noise.short_time import ShortTimeSpectrum
from seisflow.kernels.signal.sensitivities import (
    FEWEST_CHANNELS,
    channel_sensitivities,
    level_steps,
    shared_levels,
    source_strengths,
    typical,
)
from seisflow.modules.base import Objection, Reads, TraceModule
from seisflow.modules.line import Line
from seisflow.modules.shot_grid import ShotGrid, has_records
from seisflow.modules.state import State

_OVERLAP = 4  # shots before a task's own, so that its first step is found across a few dead ones
_DB = 20 / np.log(10)  # in one unit of a natural logarithm


@dataclass(frozen=True, eq=False)
class Corrections:
    """In dB, for each row and column of the grid."""

    grid: ShotGrid
    shots: np.ndarray
    channels: np.ndarray


class SurfaceScaling(TraceModule):
    """Even out the strengths of the shots and the sensitivities of the channels, with one scalar for each.

    A shot is compared with the next, and a channel with the next, in the signal's band and over the whole record. What
    changes smoothly along the line or the cable is left as it is, and so is anything that belongs to one reflector or
    one midpoint. So bright spots, AVO and the fall of amplitude with offset survive. On fewer than seven channels
    only shots are scaled, by what all times of a trace have in common. Put it after `edit_traces` and the removal of
    swell, and before any step that mixes traces.
    """

    name = "surface_scaling"
    example = "surface_scaling: {terms: [channel], window_channels: 31}"
    reads_headers = ("shot",)
    takes_window = True

    terms: list[Literal["shot", "channel"]] = param(["shot", "channel"], "What is evened out.", min_length=1)
    window_shots: int = param(21, "Changes over more shots than about half this are kept.", ge=3, le=10_001)
    window_channels: int = param(25, "Changes over more channels than about half this are kept.", ge=7, le=1001)
    max_db: float = param(12, "The largest correction to a shot, and to a channel.", gt=0, le=60)

    def check(self, state: State) -> Iterator[Objection]:
        if not has_records(state):
            yield None, "this scales shots and channels, so it must come before migration and stack"
        for term in ("shot", "channel"):
            if term not in self.terms:
                yield from self.given_in_vain({f"window_{term}s"}, f"unless terms includes {term}")

    def summary(self) -> str:
        return "surface-consistent scaling"

    def design_reads(self) -> Reads:
        return "samples"

    def design(self, line: Line) -> Corrections:
        grid = ShotGrid.of(line)
        cable = len(grid.channels) >= FEWEST_CHANNELS
        overlap = (_OVERLAP, 0) if cable else (self.window_shots // 2,) * 2
        pieces = grid.pieces(line.gathers(SHOT), self.context.state.held_ns, *overlap)
        measure = partial(self._on_cable if cable else self._on_few_channels, grid)
        results = line.map(measure, [piece.traces for piece in pieces], [piece.core for piece in pieces])
        shots, channels = np.concatenate([shots for shots, _ in results]), np.array([own for _, own in results])
        if "channel" in self.terms and 1 < len(grid.channels) < FEWEST_CHANNELS:
            notice(f"with under {FEWEST_CHANNELS} channels, sensitivity cannot be told from offset: none is scaled")
        strengths = np.nan_to_num(source_strengths(shots, self.window_shots) if cable else shots)
        return Corrections(
            grid,
            self._limited("shot", grid.shots.real, strengths),
            self._limited("channel", grid.channels, typical(channels)),
        )

    def _levels(self, grid: ShotGrid, traces: Gather) -> np.ndarray:
        spectrum = ShortTimeSpectrum.of_signal(traces.ns, 1 / (self.line_scale.dominant_hz * traces.dt))
        levels = grid.cube(traces, (spectrum.live_levels(traces.samples) * traces.live).T)
        return np.log(np.where(levels > 0, levels, np.nan))

    def _on_cable(self, grid: ShotGrid, traces: Gather, core: slice) -> tuple[np.ndarray, np.ndarray]:
        """The steps in level to the task's own shots, and the channels' sensitivities on them."""
        levels, own = self._levels(grid, traces), grid.rows_within(traces, core)
        channel_steps = level_steps(levels[own].swapaxes(0, 1))
        return level_steps(levels)[own], channel_sensitivities(channel_steps, grid.channels, self.window_channels | 1)

    def _on_few_channels(self, grid: ShotGrid, traces: Gather, core: slice) -> tuple[np.ndarray, np.ndarray]:
        """The strengths of the task's own shots, and no sensitivities."""
        levels = self._levels(grid, traces).swapaxes(0, 1)
        strengths = typical(np.array([shared_levels(channel, self.window_shots | 1) for channel in levels]))
        return strengths[grid.rows_within(traces, core)], np.zeros(len(levels))

    def _limited(self, term: str, numbers: np.ndarray, levels: np.ndarray) -> np.ndarray:
        corrections = -_DB * levels * (term in self.terms)
        if len(beyond := numbers[np.abs(corrections) > self.max_db]):
            named = ", ".join(f"{number:.0f}" for number in beyond[:8]) + " and more" * (len(beyond) > 8)
            warn(f"{term} {named}: more than {self.max_db:g} dB out, and corrected by only that; see edit_traces")
        return np.clip(corrections, -self.max_db, self.max_db)

    def apply(self, traces: Gather) -> Gather:
        found: Corrections = self.product
        rows, columns = found.grid.places(traces.headers)
        scalars = np.exp((found.shots[rows] + found.channels[columns]) / _DB).astype(np.float32)
        return traces.with_samples(traces.samples * scalars[:, None])

    def _applied(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        found: Corrections = self.product
        terms = {"Shot": (found.grid.shots.real, found.shots), "Channel": (found.grid.channels, found.channels)}
        return {name: term for name, term in terms.items() if term[1].any()}

    def findings(self) -> dict[str, str]:
        return {
            f"{name} corrections": f"{np.sqrt(np.mean(db**2)):.1f} dB rms, {db.min():+.1f} to {db.max():+.1f} dB"
            for name, (_, db) in self._applied().items()
        }

    def figures(self) -> Sequence[Figure]:
        return [Curves(f"{name} corrections", name, "dB", {name: term}) for name, term in self._applied().items()]
