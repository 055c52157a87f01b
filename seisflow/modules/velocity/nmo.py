"""Normal moveout."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from seisflow.core.gather import Gather
from seisflow.core.scale import scaled
from seisflow.core.zones import Zones
from seisflow.kernels.signal.windows import taper_mute
from seisflow.kernels.velocity.moveout import Flattening
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity


class Nmo(TraceModule):
    """Correct normal moveout, or put it back.

    Samples move by sinc interpolation and keep their amplitude. Fourth order is a shifted hyperbola from the Dix
    interval velocities. The stretch mute takes everything above the deepest sample that is stretched too much; without
    it, only the part where moveout curves cross is lost.
    """

    name = "nmo"
    example = "nmo: {velocity: 1500, stretch_mute_pct: 50}"
    main = "velocity"
    reads_headers = ("offset_m",)
    moves_samples = True

    velocity: Velocity = Field(description=VELOCITY_HELP)
    order: Literal[2, 4] = Field(2, description="Order of the moveout in offset.")
    stretch_mute_pct: float | None = Field(None, gt=0, le=1e4, description="Mute samples stretched more than this.")
    taper_ms: float = scaled(20, "Length of the taper below the stretch mute.", ge=0, le=1e4)
    inverse: bool = Field(False, description="Put the moveout back.")

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "the data is stacked, so it has no moveout"
        elif state.nmo and not self.inverse:
            yield None, "the data is NMO-corrected already"
        if "taper_ms" in self.model_fields_set and (self.inverse or not self.stretch_mute_pct):
            yield "taper_ms", "has no effect on inverse NMO, or without stretch_mute_pct"

    def advance(self, state: State) -> State:
        return state.but(nmo=not self.inverse)

    def summary(self) -> str:
        return "inverse NMO" if self.inverse else "NMO" if self.order == 2 else "fourth-order NMO"

    def apply(self, traces: Gather, /) -> Gather:
        stretch = self.stretch_mute_pct and self.stretch_mute_pct / 100
        moveout = Flattening(traces.offsets, self.velocity.at(traces, self.context), traces.dt, stretch, self.order)
        moved = moveout.inverse(traces.samples) if self.inverse else moveout.forward(traces.samples)
        if stretch and not self.inverse:
            taper_mute(moved, moveout.firsts, round(self.taper_ms / 1e3 / traces.dt))
        zones = traces.zones
        first, stop = moveout.moved_spans(*zones.spans(traces.dt, traces.ns), inverse=self.inverse)
        return traces.with_samples(moved).with_zones(Zones.from_spans(first, stop, traces.dt, zones.holes))
