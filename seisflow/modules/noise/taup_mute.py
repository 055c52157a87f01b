"""Linear noise attenuation in the tau-p domain."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import param
from seisflow.core.scale import scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.kernels.signal.taup import Edit, TaupTransform
from seisflow.modules.base import Objection
from seisflow.modules.slant import TaupModule
from seisflow.modules.state import State


class TaupMute(TaupModule):
    """Attenuate linear noise by its slope in the tau-p transform of each shot.

    Slopes outside `primary_ms` are transformed back and subtracted, so the noise must lie inside `moveout_ms`. Times
    in the table are intercept times, and it is read at the shot's nearest trace. Noise that is aliased onto the slopes
    of reflections is kept. Beside a `taup_decon` with the same transform settings, the two share one transform.
    """

    name = "taup_mute"
    example = "taup_mute: {moveout_ms: [-4500, 5500], reference_offset_m: 6200, primary_ms: [-1000, 4000]}"

    primary_ms: Annotated[Table, Tabular(low=-1e6, high=1e6, width=2)] = param(
        ..., "The moveouts that are kept, [least, greatest]; may be a table by time_ms and wbt_ms."
    )
    moveout_taper_ms: float = scaled(400, "Moveout over which the mute comes in, outside that range.", ge=0, le=1e6)

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        ranges = list(self.primary_ms.leaves())
        if any(low >= high for low, high in ranges):
            yield "primary_ms", "each range must rise"
        elif all(low <= self.moveout_ms[0] and high >= self.moveout_ms[1] for low, high in ranges):
            yield "primary_ms", "covers all of moveout_ms, so nothing would be muted"
        if self.time_from == "seabed" and "time_ms" not in self.primary_ms.by:
            yield "time_from", "has no effect without a table by time_ms"

    def summary(self) -> str:
        return "tau-p linear noise attenuation"

    def edit(self, transform: TaupTransform, trace: Gather) -> Edit:
        times = np.arange(transform.length)[None] * trace.dt * 1e3 - self.origin_ms(trace)
        per_ms = 1e-3 / self.reference_offset_m
        low, high = (self.primary_ms.part(side).at(trace, time_ms=times)[0] * per_ms for side in (0, 1))
        return transform.mute(low, high, self.moveout_taper_ms * per_ms)
