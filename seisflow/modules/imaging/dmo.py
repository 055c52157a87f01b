"""Dip moveout."""

from collections.abc import Iterator

from seisflow.core.gather import Gather
from seisflow.kernels.imaging.fk_imaging import dip_moveout
from seisflow.kernels.signal.windows import restore_mute
from seisflow.modules.base import Objection
from seisflow.modules.imaging._planes import PrestackModule, regular_plane
from seisflow.modules.line import Piece
from seisflow.modules.state import State


class Dmo(PrestackModule):
    """Dip moveout on offset planes in the frequency-wavenumber domain, so that all dips stack at one velocity.

    The input is NMO-corrected with the velocity of flat reflectors. Each plane is then taken to zero offset, which
    also removes the smear of the reflection point; `stack` and `migrate` complete the image. The operator needs no
    velocity, and is exact for a constant one. To pick velocities free of dip, run `pick_velocity` on the result.

    The output has one trace for each CDP and offset class. Gaps of up to 100 m in a plane are interpolated, mutes
    are kept, and the first 2% of the record is left as it is.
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
        return 0.6 * offset + 100

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        plane = regular_plane(traces, piece.detail)
        moved = dip_moveout(plane.samples, piece.detail.offset / 2 / piece.detail.spacing)
        rows = slice(plane.first, plane.first + len(plane.output))
        return plane.output.with_samples(restore_mute(moved[rows], plane.samples[rows])).take(plane.wanted)
