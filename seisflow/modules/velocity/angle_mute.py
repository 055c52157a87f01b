"""Mute by angle of incidence."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.parameters import Metres, param
from seisflow.core.zones import Zones
from seisflow.kernels.velocity.rays import offsets_at_angle
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.state import State
from seisflow.modules.velocity_source import KEEP_OFFSET_HELP, VELOCITY_HELP, Velocity


class AngleMute(GatherModule):
    """Keep a range of incidence angles in flat gathers, for an angle stack.

    Rays are traced through flat layers with each CDP's Dix interval velocities. The mute has no taper.
    """

    name = "angle_mute"
    example = "angle_mute: {velocity: 2000, degrees: [5, 25]}"
    gather = CDP
    reads_headers = ("offset_m",)

    velocity: Velocity = param(..., VELOCITY_HELP)
    degrees: tuple[float, float] = param(..., "The smallest and largest angle kept.")
    keep_offset_m: Metres | None = param(None, KEEP_OFFSET_HELP)

    def check(self, state: State) -> Iterator[Objection]:
        if not 0 <= self.degrees[0] < self.degrees[1] < 90:
            yield "degrees", "must be two increasing angles, from 0 to under 90"
        if state.stacked or not state.nmo:
            yield None, "needs unstacked gathers after nmo or pstm"

    def apply(self, gather: Gather, /) -> Gather:
        rms, offsets = self.velocity.at(gather, self.context)[0], gather.offsets[:, None].astype(np.float32)
        inner, outer = (offsets_at_angle(rms, gather.dt, angle).astype(np.float32) for angle in self.degrees)
        kept = (offsets >= inner) & ((offsets < outer) | (offsets <= np.float32(self.keep_offset_m or -1)))
        left = Zones.from_mask(kept, gather.dt)
        zones = gather.zones.within(left.start_ms, left.end_ms, left.holes)
        return gather.with_samples(gather.samples * kept).with_zones(zones)
