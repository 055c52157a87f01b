"""Post-stack time migration."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.parameters import param
from seisflow.kernels.imaging.fk_imaging import stolt
from seisflow.kernels.velocity.moveout import NO_STRETCH_LIMIT
from seisflow.modules.base import Objection
from seisflow.modules.imaging._migration import Migration
from seisflow.modules.imaging._regular import regular_plane
from seisflow.modules.line import Line, Piece
from seisflow.modules.state import State


class Migrate(Migration):
    """Time migration of a stacked section: Kirchhoff, or Stolt for a quick look.

    Kirchhoff summation uses straight rays and an operator that is anti-aliased by its dip. A plane reflector keeps its
    phase and amplitude. Stolt's method is exact at constant velocity; otherwise it stretches time to imitate one, which
    misplaces steep dips, and `aperture_m` only sets how far along the line it looks. Headers and mutes are kept, and
    dead traces stay dead.
    """

    name = "migrate"
    example = "migrate: {velocity: 2000, aperture_m: 3000}"
    reads_headers = ("cdp",)
    takes_window = True

    method: Literal["kirchhoff", "stolt"] = param("kirchhoff", "The algorithm.")

    def check(self, state: State) -> Iterator[Objection]:
        if not state.stacked:
            yield None, "the data is not stacked: stack it, or use pstm"
        elif state.migrated:
            yield None, "the data is migrated already"

    def advance(self, state: State) -> State:
        return state.but(migrated=True, order=CDP)

    def memory_bytes(self, task_bytes: int) -> int:
        state = self.context.state
        padding = state.ns / state.held_ns if self.method == "stolt" and state.windowed else 1
        return int(super().memory_bytes(task_bytes) * padding)

    def summary(self) -> str:
        return f"{self.method.capitalize()} time migration"

    def pieces(self, line: Line) -> list[Piece]:
        return self.cut(line, [(0.0, np.arange(line.count))])

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        segment = piece.detail
        if self.method == "stolt":  # it stretches time from zero
            traces = traces.window(0, self.context.state.ns)
        plane = regular_plane(traces, segment, self.line_scale.period)
        velocities, live, cdps = self.velocities(plane), plane.unmuted, plane.output["cdp"]
        if self.method == "stolt":
            held = velocities[np.searchsorted(plane.rows, np.arange(len(plane.samples))).clip(0, len(cdps) - 1)]
            image = stolt(plane.samples, traces.dt, segment.spacing, held, self.max_dip_degrees)[plane.rows]
        else:
            image = self.kirchhoff(plane, segment, velocities, live, NO_STRETCH_LIMIT)
        migrated = plane.finished(image, live, self.fresnel_radii(plane, segment, velocities))
        own = traces.take(piece.core)
        return own.with_samples(migrated.samples[np.searchsorted(cdps, own["cdp"] - 0.5)] * own.unmuted)
