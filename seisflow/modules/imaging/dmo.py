"""Dip moveout."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.gather import Gather
from seisflow.kernels.imaging.fk_imaging import dip_moveout
from seisflow.kernels.imaging.illumination import dmo_radii
from seisflow.modules.base import Objection
from seisflow.modules.imaging._planes import PrestackModule
from seisflow.modules.imaging._regular import regular_plane
from seisflow.modules.line import Piece
from seisflow.modules.state import State

_REACH, _SPARE_WAVELENGTHS = 0.6, 2  # the ellipse spans half the offset each way, and its tails a little more


class Dmo(PrestackModule):
    """Dip moveout on offset planes in the frequency-wavenumber domain, so that all dips stack at one velocity.

    The input is NMO-corrected with the velocity of flat reflectors. Each plane is then taken to zero offset, which
    also removes the smear of the reflection point; `stack` and `migrate` complete the image. The operator needs no
    velocity, and is exact for a constant one. To pick velocities free of dip, run `pick_velocity` on the result.

    The output has one trace for each CDP and offset class. Planes are made regular as for `pstm`, mutes are kept,
    and the first 2% of the record is left as it is.
    """

    name = "dmo"
    example = "dmo: {offset_step_m: 75}"

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if not (state.nmo or state.stacked):
            yield None, "needs NMO-corrected gathers: put nmo before it"

    def summary(self) -> str:
        return "common-offset f-k DMO"

    def reach(self, offset: float) -> float:
        return _REACH * offset + _SPARE_WAVELENGTHS * self.line_scale.wavelength

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        segment, period = piece.detail, self.line_scale.period
        plane = regular_plane(traces, segment, period)
        moved = dip_moveout(plane.samples, segment.offset / 2 / segment.spacing)[plane.rows]
        radii = dmo_radii(traces.times, segment.offset, period) / segment.spacing
        return plane.finished(moved, plane.unmuted, np.broadcast_to(radii, moved.shape))
