"""Normal moveout."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from seisflow.core.gather import Gather
from seisflow.kernels.moveout import correct
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity


class Nmo(TraceModule):
    """Correct normal moveout, or put it back.

    Samples move by sinc interpolation and keep their amplitude. Fourth order is a shifted hyperbola from the Dix
    interval velocities. The stretch mute has no taper.
    """

    name = "nmo"
    example = "nmo: {velocity: 1500, stretch_mute_pct: 50}"
    main = "velocity"
    reads_headers = ("offset_m",)
    moves_samples = True

    velocity: Velocity = Field(description=VELOCITY_HELP)
    order: Literal[2, 4] = Field(2, description="Order of the moveout in offset.")
    stretch_mute_pct: float | None = Field(None, gt=0, le=1e4, description="Mute samples stretched more than this.")
    inverse: bool = Field(False, description="Put the moveout back.")

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "the data is stacked, so it has no moveout"
        elif state.nmo and not self.inverse:
            yield None, "the data is NMO-corrected already"

    def advance(self, state: State) -> State:
        return state.but(nmo=not self.inverse)

    def summary(self) -> str:
        return "inverse NMO" if self.inverse else "NMO"

    def apply(self, traces: Gather, /) -> Gather:
        velocities = self.velocity.at(traces, self.context)
        moved = correct(
            traces.samples,
            traces.dt,
            traces.offsets,
            velocities,
            order=self.order,
            stretch_mute_pct=self.stretch_mute_pct,
            inverse=self.inverse,
        )
        moved[~traces.live] = 0
        return traces.with_samples(moved)
