"""Receiver array simulation and channel decimation."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT
from seisflow.core.parameters import param
from seisflow.core.table import Table
from seisflow.core.varying import Tabular, as_written
from seisflow.core.zeros import muted
from seisflow.kernels.geometry.channel_mix import mixing_change
from seisflow.kernels.velocity.moveout import Flattening
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.state import State
from seisflow.modules.timing import Timed
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

_WIDEST = 31


def _weights(value: Any, info: ValidationInfo) -> Table:
    leaf = value.get("values") if isinstance(value, dict) else value
    while isinstance(leaf, dict) and leaf:
        leaf = next(iter(leaf.values()))
    if not isinstance(leaf, list | tuple) or len(leaf) % 2 == 0 or len(leaf) > _WIDEST:
        raise ValueError(f"expected an odd number of weights up to {_WIDEST}, such as [1, 2, 1], or a table of them")
    table = Tabular(low=0, width=len(leaf)).parse(value, info)
    if not all(row[len(leaf) // 2] for row in table.leaves()):
        raise ValueError("the middle weight cannot be zero")
    return table


Weights = Annotated[
    Table,
    PlainValidator(_weights),
    PlainSerializer(as_written),
    WithJsonSchema({"title": "table", "type": ["array", "object"]}),
]


class ArraySimulation(Timed, GatherModule):
    """Mix neighbouring channels of each shot along the moveout, as a longer array would, and drop some of them.

    The mix attenuates the steep noise that wider channels would alias. It is made after NMO, so reflections lose no
    bandwidth, and only the change is corrected back. The weights may vary with time; at each sample they are
    normalised over the live channels, so amplitudes hold at the cable's ends and beside dead traces. Channels are
    numbered afresh. Follow with `geometry` to bin at the new midpoint interval.
    """

    name = "array_simulation"
    example = "array_simulation: {velocity: 2000, weights: [1, 2, 1], decimate: 2}"
    gather = SHOT
    reads_headers = ("offset_m", "channel")
    edits_headers = True

    weights: Weights = param([1, 2, 1], "Of neighbouring channels; may be a table by time_ms, which is after NMO.")
    decimate: int = param(2, "Keep the first channel, and one in this many after it.", ge=1, le=16)
    velocity: Velocity | None = param(None, f"{VELOCITY_HELP} Needed without NMO.")

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "needs shots, but the data is stacked"
        elif state.nmo == bool(self.velocity):
            yield (
                "velocity",
                "has no effect on data that has NMO" if state.nmo else "is needed, for the data has no NMO",
            )

    def advance(self, state: State) -> State:
        return state.but(traces=-(-state.traces // self.decimate))

    def summary(self) -> str:
        return "receiver array simulation"

    def apply(self, shot: Gather, /) -> Gather:
        channels = shot["channel"].astype(int)
        own = np.flatnonzero((channels - 1) % self.decimate == 0)
        kept = shot.take(own).with_headers(channel=(channels[own] - 1) // self.decimate + 1)
        if not len(kept):
            return kept
        live = shot.live
        flat = shot.samples if live.all() else shot.samples * live[:, None]
        if self.velocity:
            velocities = self.velocity.at(shot, self.context)
            flat = Flattening(shot.offsets, velocities, shot.dt).forward(flat)
        change = mixing_change(flat, channels, own, self._weights_at(kept))
        if self.velocity:
            change = Flattening(kept.offsets, velocities[own % len(velocities)], shot.dt).inverse(change)
        change[muted(kept.samples)] = 0
        return kept.with_samples(np.add(kept.samples, change, out=change))

    def _weights_at(self, kept: Gather) -> np.ndarray:
        """Neighbours x traces x samples. The middle trace stands for all, unless the table runs along the cable."""
        middle = len(kept) // 2
        places = kept if {"offset_m", "channel"} & set(self.weights.by) else kept.take(slice(middle, middle + 1))
        parts = (self.weights.part(position) for position in range(len(next(self.weights.leaves()))))
        return np.array([np.broadcast_to(self.values(part, places), places.samples.shape) for part in parts])
