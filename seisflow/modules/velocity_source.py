"""The `velocity` parameter that many modules share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.parameters import Parameters, Scope, Speed, param
from seisflow.core.scale import WATER_VELOCITY
from seisflow.core.table import TIME, Table
from seisflow.core.varying import Tabular, as_written
from seisflow.core.velocity import VelocityField
from seisflow.kernels.velocity.dix import rms_under_water
from seisflow.modules.base import Context

VELOCITY = "velocity"  # what a step `makes` when its product has a `field` attribute, a VelocityField
VELOCITY_HELP = (
    "RMS velocity in m/s: the id of an earlier step, a file of picks, {path:, units:}, a number or a table;"
    " or the sediments' interval velocity as {below_seabed:}."
)
KEEP_OFFSET_HELP = "Offsets up to this escape the mute, so that a shallow seabed is kept."

_SEDIMENT_STEPS = 1024  # at which a table of interval velocities is integrated


class Sediments(Parameters):
    """A stated earth that hangs from the seabed."""

    below_seabed: Annotated[Table, Tabular(low=100, high=20_000)] = param(
        ..., "Interval velocity in m/s: a number, or a table whose time_ms counts from the seabed."
    )
    water_velocity: Speed = param(WATER_VELOCITY, "Velocity of the water in m/s.")

    def at(self, gather: Gather) -> np.ndarray:
        seabeds, times = gather["wbt_ms"].clip(0) / 1e3, gather.times
        # The steps are finest at the seabed, where a table has its detail.
        below = np.linspace(0, 1, _SEDIMENT_STEPS) ** 2 * max(times[-1] - seabeds.min(), gather.dt)
        layers = self.below_seabed.at(gather, **{TIME: below * 1e3})
        layers = np.broadcast_to(layers, (len(layers), len(below)))
        seabeds = seabeds[:1] if (seabeds == seabeds[0]).all() else seabeds
        return rms_under_water(times, seabeds, below, layers, self.water_velocity)


@dataclass(frozen=True, eq=False)
class VelocitySource:
    written: Any
    origin: str | Table | Sediments | VelocityField

    @property
    def table(self) -> Table | None:
        """The number or table that the flow gave, if it did."""
        if isinstance(self.origin, Sediments):
            return self.origin.below_seabed
        return self.origin if isinstance(self.origin, Table) else None

    @property
    def fastest(self) -> float | None:
        """No mean velocity down from the surface is greater. None for a step's picks, which planning cannot know."""
        if isinstance(self.origin, Sediments):
            return max(self.origin.below_seabed.highest, self.origin.water_velocity)
        if isinstance(self.origin, VelocityField):
            return max(float(function.velocities.max()) for function in self.origin.functions)
        return self.origin.highest if isinstance(self.origin, Table) else None

    def field(self, context: Context) -> VelocityField | None:
        """The picks, unless the flow gave a number or a table."""
        if isinstance(self.origin, str):
            return context.products[self.origin].field
        return self.origin if isinstance(self.origin, VelocityField) else None

    def at(self, gather: Gather, context: Context) -> np.ndarray:
        """float32 velocities at each trace's zero-offset times: traces x samples, or one row if all are alike."""
        if isinstance(self.origin, Sediments):
            return self.origin.at(gather)
        if isinstance(self.origin, Table):
            values = self.origin.at(gather)
            return np.ascontiguousarray(np.broadcast_to(values, (len(values), gather.ns)))
        field = self.field(context)
        assert field is not None
        cdps = gather["cdp"] if len(field.functions) > 1 else np.zeros(1)
        return field.at(cdps[:1] if (cdps == cdps[0]).all() else cdps, gather.times)

    def shared(self, gather: Gather, context: Context) -> tuple[np.ndarray, np.ndarray]:
        """`at` for the first of each run of traces that share it, as a CDP's do; and the run that each trace is in."""
        names = [*(self.table.by if self.table else ["cdp"]), *["wbt_ms"] * isinstance(self.origin, Sediments)]
        new = np.arange(len(gather)) == 0
        for column in (gather[name] for name in names if name in gather):
            new[1:] |= column[1:] != column[:-1]
        return self.at(gather if new.all() else gather.take(new), context), np.cumsum(new) - 1


def _parse(value: Any, info: ValidationInfo) -> VelocitySource:
    scope = Scope.of(info)
    if isinstance(value, str | Path):
        text = str(value)
        if text in scope.made or (text.isidentifier() and not scope.locate(value).is_file()):
            scope.headers.append((info.field_name, "cdp"))
            return VelocitySource(text, scope.use(text, VELOCITY))
        value = {"path": value}
    if isinstance(value, dict) and "below_seabed" in value:
        sediments = Sediments.model_validate(value, context=scope)
        scope.headers.append((info.field_name, "wbt_ms"))
        return VelocitySource(sediments.model_dump(mode="json"), sediments)
    if not (isinstance(value, dict) and "path" in value):
        table = Tabular(low=100, high=20_000).parse(value, info)
        return VelocitySource(as_written(table), table)

    from seisflow.formats.text.velocities import VelocityFile

    file = VelocityFile.model_validate(value, context=scope)
    try:
        field = file.read()
    except InputError as error:
        raise ValueError(str(error)) from None
    if len(field.functions) > 1:
        scope.headers.append((info.field_name, "cdp"))
    return VelocitySource(file.model_dump(mode="json", exclude_none=True), field)


Velocity = Annotated[
    VelocitySource,
    PlainValidator(_parse),
    PlainSerializer(lambda source: source.written),
    WithJsonSchema({"title": "velocity", "type": ["string", "number", "object"]}),
]
