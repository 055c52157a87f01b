"""Pre-stack time migration."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import param
from seisflow.kernels.velocity.moveout import Flattening, read_at
from seisflow.modules.base import Objection
from seisflow.modules.imaging._migration import Migration
from seisflow.modules.imaging._planes import PrestackModule, regular_plane
from seisflow.modules.line import Piece
from seisflow.modules.state import State


class Pstm(PrestackModule, Migration):
    """Kirchhoff pre-stack time migration on offset planes, giving flat migrated CDP gathers.

    Rays are straight, the velocity varies in time and along the line, and the operator is anti-aliased by its dip.
    Traces are moved to the central offset of their class, and gaps of up to 100 m in a plane are interpolated.
    The input should be corrected for spherical spreading; a plane reflector then keeps its phase and amplitude at
    each offset.

    The stretch mute also limits dip, since a steep event is stretched too: 70% allows 54 degrees at zero offset. Each
    plane is imaged over the CDPs that it spans, so the fold falls at the ends of the line as it did before. Migrate
    with smooth velocities, which are also several times faster.
    """

    name = "pstm"
    example = "pstm: {velocity: 2000, aperture_m: 5000}"

    stretch_mute_pct: float = param(70, "Mute whatever is stretched more than this.", gt=0, le=1e4)

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if state.nmo and not (state.stacked or state.migrated):
            yield None, "the data is NMO-corrected: reverse that first"

    def advance(self, state: State) -> State:
        return super().advance(state).but(migrated=True)

    def summary(self) -> str:
        return f"Kirchhoff PSTM, {self.aperture_m:g} m half aperture"

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        offset, stretch = piece.detail.offset, self.stretch_mute_pct / 100
        if np.abs(traces.offsets - offset).max() > 0.2:
            # The moveout between two close offsets is small, so the velocity at the recorded time serves.
            slowness = 1 / (self.velocity.at(traces, self.context) * np.float32(traces.dt))
            change = (traces.offsets**2 - offset**2).astype(np.float32)[:, None] * slowness**2
            times = np.arange(traces.ns, dtype=np.float32)
            traces = traces.with_samples(read_at(traces.samples, np.sqrt(np.maximum(times**2 + change, 0))))
        plane = regular_plane(traces, piece.detail)
        velocities = self.velocities(plane)
        image = self.kirchhoff(plane, piece.detail, velocities, stretch)
        arrivals = Flattening(plane.output.offsets, velocities, traces.dt, stretch).arrivals
        image *= (arrivals >= 0) & (arrivals < traces.ns)
        return plane.output.with_samples(image).take(plane.wanted)
