"""Normal moveout."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from seisflow.core.gather import Gather
from seisflow.core.parameters import Metres
from seisflow.core.scale import scaled
from seisflow.core.zones import Zones
from seisflow.kernels.velocity.moveout import NO_STRETCH_LIMIT, Flattening, Moved
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.state import State
from seisflow.modules.velocity_source import KEEP_OFFSET_HELP, VELOCITY_HELP, Velocity


class Nmo(TraceModule):
    """Correct normal moveout, or put it back.

    Samples move by sinc interpolation and keep their amplitude. Fourth order is a shifted hyperbola from the Dix
    interval velocities. Without a stretch mute, only the parts where moveout curves cross are lost. A fast layer may
    cause a muted band at long offsets; the reflections above it are kept.
    """

    name = "nmo"
    example = "nmo: {velocity: 1500, stretch_mute_pct: 50}"
    main = "velocity"
    reads_headers = ("offset_m",)
    moves_samples = True
    is_light = True

    velocity: Velocity = Field(description=VELOCITY_HELP)
    order: Literal[2, 4] = Field(2, description="Order of the moveout in offset.")
    stretch_mute_pct: float | None = Field(None, gt=0, le=1e4, description="Mute samples stretched more than this.")
    taper_ms: float = scaled(20, "Length of the taper below the stretch mute.", ge=0, le=1e4)
    keep_offset_m: Metres | None = Field(None, description=KEEP_OFFSET_HELP)
    inverse: bool = Field(False, description="Put the moveout back.")

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "the data is stacked, so it has no moveout"
        elif state.nmo and not self.inverse:
            yield None, "the data is NMO-corrected already"
        if self.inverse or not self.stretch_mute_pct:
            yield from self.given_in_vain({"taper_ms"}, "on inverse NMO, or without stretch_mute_pct")
        if self.keep_offset_m is not None and not self.stretch_mute_pct:
            yield "keep_offset_m", "has no effect without stretch_mute_pct"

    def advance(self, state: State) -> State:
        return state.but(nmo=not self.inverse)

    def summary(self) -> str:
        return "inverse NMO" if self.inverse else "NMO" if self.order == 2 else "fourth-order NMO"

    def apply(self, traces: Gather, /) -> Gather:
        velocities, rows = self.velocity.shared(traces, self.context)
        stretch: float | np.ndarray | None = self.stretch_mute_pct and self.stretch_mute_pct / 100
        if stretch and self.keep_offset_m is not None:
            stretch = np.where(traces.offsets <= self.keep_offset_m, NO_STRETCH_LIMIT, stretch)
        moveout = Flattening(traces.offsets, velocities, traces.dt, stretch, self.order, rows)
        if self.inverse:
            return _placed(traces, moveout.inverse_spans(traces.samples, *traces.zones.spans(traces.dt, traces.ns)))
        taper = round(self.taper_ms / 1e3 / traces.dt) if self.stretch_mute_pct else 0
        return corrected(traces, moveout, taper)


def corrected(traces: Gather, moveout: Flattening, taper: int = 0) -> Gather:
    """With their zones. `taper` is in samples."""
    return _placed(traces, moveout.forward_spans(traces.samples, *traces.zones.spans(traces.dt, traces.ns), taper))


def _placed(traces: Gather, moved: Moved) -> Gather:
    zones = Zones.from_spans(moved.first, moved.stop, traces.dt, traces.zones.holes | moved.banded)
    return traces.with_samples(moved.samples).with_zones(zones)
