"""Pre-stack time migration."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import Metres, Spacing, param
from seisflow.core.zones import Zones
from seisflow.kernels.signal.sinc import read_at, spans_read
from seisflow.kernels.velocity.moveout import NO_STRETCH_LIMIT, Flattening, to_offset
from seisflow.modules.base import Objection
from seisflow.modules.imaging._migration import Migration
from seisflow.modules.imaging._planes import PrestackModule
from seisflow.modules.imaging._regular import Plane, regular_plane
from seisflow.modules.line import Piece
from seisflow.modules.state import State
from seisflow.modules.velocity_source import KEEP_OFFSET_HELP

_NEGLIGIBLE_OFFSET = 0.004  # wavelengths
_SUPERGATHER = 5  # CDPs imaged at each place for velocity analysis: as many as `pick_velocity` joins by default


class Pstm(PrestackModule, Migration):
    """Kirchhoff pre-stack time migration on offset planes, giving flat migrated CDP gathers.

    Rays are straight, the velocity varies in time and along the line, and the operator is anti-aliased by its dip.
    Traces are moved to the central offset of their class and the centre of their bin, and short gaps in a plane are
    interpolated along the dip. The input should be corrected for spherical spreading; a plane reflector then keeps its
    phase and amplitude at each offset. A single channel is one plane.

    The stretch mute also limits dip, since a steep event is stretched too: 70% allows 54 degrees at zero offset. The
    output is live where the input was, so mutes, dead channels and the ends of the line count in the fold as they did
    before. Migrate with smooth velocities, which are also faster.
    """

    name = "pstm"
    example = "pstm: {velocity: 2000, aperture_m: 5000}"

    stretch_mute_pct: float = param(70, "Mute whatever is stretched more than this.", gt=0, le=1e4)
    keep_offset_m: Metres | None = param(None, KEEP_OFFSET_HELP)
    interval_m: Spacing | None = param(
        None, f"Image only {_SUPERGATHER} CDPs in each such distance, for a pick_velocity with the same interval."
    )

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if state.nmo and not (state.stacked or state.migrated):
            yield None, "the data is NMO-corrected: reverse that first"

    def advance(self, state: State) -> State:
        return super().advance(state).but(migrated=True)

    def summary(self) -> str:
        return f"Kirchhoff PSTM, {self.aperture_m:g} m half aperture"

    def imaged(self, cdps: np.ndarray, spacing: float) -> np.ndarray:
        if not self.interval_m:
            return super().imaged(cdps, spacing)
        step, middle = max(round(self.interval_m / spacing), 1), (cdps[0] + cdps[-1]) // 2
        centres = np.searchsorted(cdps, np.arange(cdps[0] + (middle - cdps[0]) % step, cdps[-1] + 1, step))
        return np.isin(np.arange(len(cdps)), centres[:, None] + np.arange(_SUPERGATHER) - _SUPERGATHER // 2)

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        segment = piece.detail
        kept = self.keep_offset_m is not None and segment.offset <= self.keep_offset_m
        most = NO_STRETCH_LIMIT if kept else self.stretch_mute_pct / 100
        plane = regular_plane(self._at_offset(traces, segment.offset), segment, self.line_scale.period)
        velocities = self.velocities(plane)
        live = _live(plane, Flattening(plane.output.offsets, velocities, traces.dt, most).arrivals, most)
        image = self.kirchhoff(plane, segment, velocities, live, most)
        return plane.finished(image, live, self.fresnel_radii(plane, segment, velocities))

    def _at_offset(self, traces: Gather, offset: float) -> Gather:
        if np.abs(traces.offsets - offset).max() < _NEGLIGIBLE_OFFSET * self.line_scale.wavelength:
            return traces
        places, zones = (
            to_offset(traces.offsets, offset, self.velocity.at(traces, self.context), traces.dt),
            traces.zones,
        )
        first, stop = spans_read(places, *zones.spans(traces.dt, traces.ns))
        moved = traces.with_samples(read_at(traces.samples, places))
        return moved.with_zones(Zones.from_spans(first, stop, traces.dt, zones.holes))


def _live(plane: Plane, arrivals: np.ndarray, most_stretch: float) -> np.ndarray:
    """True where a flat reflector was recorded, and is within the operator's stretch limit."""
    ns = arrivals.shape[1]
    latest = np.minimum(np.arange(ns, dtype=np.float32) * (1 + most_stretch), ns - 1)
    recorded = np.take_along_axis(plane.unmuted, (arrivals + 0.5).clip(0, ns - 1).astype(np.intp), axis=1)
    return recorded & (arrivals >= 0) & (arrivals <= latest)
