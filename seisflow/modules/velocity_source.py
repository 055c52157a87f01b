"""The `velocity` parameter that many modules share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.parameters import Scope
from seisflow.core.table import Table
from seisflow.core.varying import Tabular, as_written
from seisflow.core.velocity import VelocityField
from seisflow.modules.base import Context

VELOCITY = "velocity"  # what a step `makes` when its product has a `field` attribute, a VelocityField
VELOCITY_HELP = "RMS velocity in m/s: the id of an earlier step, a file of picks, {path:, units:}, a number or a table."
KEEP_OFFSET_HELP = "Offsets up to this escape the mute, so that a shallow seabed is kept."


@dataclass(frozen=True, eq=False)
class VelocitySource:
    written: Any
    origin: str | Table | VelocityField

    def field(self, context: Context) -> VelocityField | None:
        """The picks, unless the flow gave a number or a table."""
        if isinstance(self.origin, str):
            return context.products[self.origin].field
        return self.origin if isinstance(self.origin, VelocityField) else None

    def at(self, gather: Gather, context: Context) -> np.ndarray:
        """float32 velocities at each trace's zero-offset times: traces x samples, or one row if all are alike."""
        if isinstance(self.origin, Table):
            values = self.origin.at(gather)
            return np.ascontiguousarray(np.broadcast_to(values, (len(values), gather.ns)))
        field = self.field(context)
        assert field is not None
        cdps = gather["cdp"] if len(field.functions) > 1 else np.zeros(1)
        return field.at(cdps[:1] if (cdps == cdps[0]).all() else cdps, gather.times)


def _parse(value: Any, info: ValidationInfo) -> VelocitySource:
    scope = Scope.of(info)
    if isinstance(value, str | Path):
        text = str(value)
        if text in scope.made or (text.isidentifier() and not scope.locate(value).is_file()):
            scope.headers.append((info.field_name, "cdp"))
            return VelocitySource(text, scope.use(text, VELOCITY))
        value = {"path": value}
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
