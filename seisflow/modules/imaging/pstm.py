"""Pre-stack time migration."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.parameters import param
from seisflow.kernels.moveout import correct
from seisflow.modules.base import Objection
from seisflow.modules.imaging._planes import CDP_HEADERS, Kirchhoff
from seisflow.modules.line import Line, Piece
from seisflow.modules.state import State


class Pstm(Kirchhoff):
    """Kirchhoff pre-stack time migration on offset planes, giving flat migrated CDP gathers.

    The input has no NMO and is corrected for spherical spreading; a flat reflector then keeps its time, phase and
    amplitude at each offset. Traces are moved to the central offset of their class and averaged in each CDP. Rays
    are straight, and the operator is anti-aliased by its dip. Gaps and line ends are not compensated.
    """

    name = "pstm"
    example = "pstm: {velocity: 2000, aperture_m: 5000}"
    reads_headers = ("cdp", "offset_m")
    edits_headers = True

    offset_step_m: float | None = param(None, "Width of an offset class; by default the offset step in a CDP.", ge=1)
    stretch_mute_pct: float = param(60, "Mute samples stretched more than this.", gt=0, le=1e4)

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.migrated:
            yield None, "the data is stacked or migrated already"
        elif state.nmo:
            yield None, "the data is NMO-corrected: reverse that first"

    def advance(self, state: State) -> State:
        headers = state.headers & set(CDP_HEADERS) | {"offset_m", "trace_id"}
        return state.but(nmo=True, migrated=True, order=CDP, headers=headers)

    def pieces(self, line: Line) -> list[Piece]:
        columns = line.columns("cdp", "offset_m")
        offsets = np.abs(columns["offset_m"])
        order = np.lexsort((offsets, columns["cdp"]))
        steps = np.diff(offsets[order])[np.diff(columns["cdp"][order]) == 0]
        steps = steps[steps >= 1]
        width = self.offset_step_m or (np.median(steps) if len(steps) else np.ptp(offsets) + 1)
        classes = np.floor((offsets - offsets.min()) / width + 0.01)
        members = [np.flatnonzero(classes == number) for number in np.unique(classes)]
        return self._pieces(line, [(float(offsets[traces].mean()), traces) for traces in members])

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        offset = piece.detail.offset
        if np.ptp(traces.offsets) > 0.1 or abs(traces.offsets[0] - offset) > 0.1:
            velocities = self.velocity.at(traces, self.context)
            flat = correct(traces.samples, traces.dt, traces.offsets, velocities)
            traces = traces.with_samples(
                correct(flat, traces.dt, np.full(len(traces), offset), velocities, inverse=True)
            )
        image = self._image(traces, piece.detail)
        velocities = self.velocity.at(image, self.context)
        kept = correct(
            np.ones_like(image.samples), image.dt, image.offsets, velocities, stretch_mute_pct=self.stretch_mute_pct
        )
        return image.with_samples(np.where(kept != 0, image.samples, 0))
