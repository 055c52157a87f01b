"""Post-stack time migration."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.modules.base import Objection
from seisflow.modules.imaging._planes import Kirchhoff
from seisflow.modules.line import Line, Piece
from seisflow.modules.state import State


class Migrate(Kirchhoff):
    """Kirchhoff time migration of a stacked section.

    Rays are straight, and the operator is anti-aliased by its dip. A flat reflector keeps its time, phase and
    amplitude. Headers are kept and dead traces stay dead.
    """

    name = "migrate"
    example = "migrate: {velocity: 2000, aperture_m: 3000}"
    reads_headers = ("cdp",)

    def check(self, state: State) -> Iterator[Objection]:
        if not state.stacked:
            yield None, "the data is not stacked: stack it, or use pstm"
        elif state.migrated:
            yield None, "the data is migrated already"

    def advance(self, state: State) -> State:
        return state.but(migrated=True, order=CDP)

    def pieces(self, line: Line) -> list[Piece]:
        return self._pieces(line, [(0.0, np.arange(line.count))])

    def apply(self, traces: Gather, piece: Piece, /) -> Gather:
        image = self._image(traces, piece.detail)
        own = traces.take(np.isin(traces["cdp"], image["cdp"]))
        return own.with_samples(image.samples[np.searchsorted(image["cdp"], own["cdp"])] * own.live[:, None])
