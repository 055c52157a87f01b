"""Parameter types that take a constant or a table, and the checks on a table as written in a flow."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import ValidationInfo
from pydantic_core import core_schema

from seisflow.core.errors import suggest
from seisflow.core.parameters import Scope, header_named
from seisflow.core.table import TIME, Table

MAX_AXES = 4


@dataclass(frozen=True)
class Tabular:
    """Marks a `Table` parameter: `Annotated[Table, Tabular(low=0, high=100)]`.

    Headers are always allowed as axes; `axes` names the others. With `width`, each value is a list that long.
    """

    axes: tuple[str, ...] = (TIME,)
    low: float = -1e9
    high: float = 1e9
    width: int | None = None

    def parse(self, value: Any, info: ValidationInfo) -> Table:
        if isinstance(value, Table):
            value = as_written(value)
        if not isinstance(value, dict):
            return Table(self._leaf(value, ""))
        if unknown := sorted(map(str, set(value) - {"by", "values"})):
            hint = suggest(unknown[0], ["by", "values"])
            raise ValueError(f"a table has the keys 'by' and 'values', not '{unknown[0]}'{hint}")
        if len(value) < 2:
            raise ValueError("a table needs both 'by' and 'values'")
        names = value["by"] if isinstance(value["by"], list | tuple) else [value["by"]]
        by = tuple(header_named(str(name)) for name in names)
        if not 0 < len(set(by)) == len(by) <= MAX_AXES:
            raise ValueError(f"'by' must list one to {MAX_AXES} different axes")
        if TIME in by and TIME not in self.axes:
            raise ValueError(f"this parameter cannot vary by {TIME}")
        table = Table(self._rows(value["values"], by, ""), by)
        Scope.of(info).headers += [(info.field_name, axis) for axis in by if axis not in self.axes]
        return table

    def _rows(self, rows: Any, by: tuple[str, ...], place: str) -> Any:
        if not by:
            return self._leaf(rows, place)
        if not isinstance(rows, dict) or not rows:
            raise ValueError(f"expected rows keyed by {by[0]}{place}, not {rows!r}")
        keyed = {_number(key, f" as a {by[0]} key{place}"): row for key, row in rows.items()}
        if len(keyed) < len(rows):
            raise ValueError(f"a {by[0]} key is repeated{place}")
        joint = f"{place}," if place else " at"
        return {key: self._rows(keyed[key], by[1:], f"{joint} {by[0]} {key:g}") for key in sorted(keyed)}

    def _leaf(self, value: Any, place: str) -> float | tuple[float, ...]:
        if self.width is None:
            return self._bounded(value, place)
        if not isinstance(value, list | tuple) or len(value) != self.width:
            raise ValueError(f"expected a list of {self.width} numbers{place}, not {value!r}")
        return tuple(self._bounded(member, place) for member in value)

    def _bounded(self, value: Any, place: str) -> float:
        number = _number(value, place)
        if number < self.low:
            raise ValueError(f"{number:g}{place} is below the minimum, {self.low:g}")
        if number > self.high:
            raise ValueError(f"{number:g}{place} is above the maximum, {self.high:g}")
        return number

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        serialiser = core_schema.plain_serializer_function_ser_schema(as_written)
        return core_schema.with_info_plain_validator_function(self.parse, serialization=serialiser)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        leaf: dict[str, Any] = {"type": "number"}
        if self.width:
            leaf = {"type": "array", "items": leaf, "minItems": self.width, "maxItems": self.width}
        table = {
            "title": "table",
            "type": "object",
            "properties": {"by": {"type": ["array", "string"]}, "values": {"type": "object"}},
            "required": ["by", "values"],
            "additionalProperties": False,
        }
        return {"anyOf": [leaf, table]}


def as_written(table: Table) -> Any:
    """A table in the form that a flow gives it."""
    return {"by": list(table.by), "values": table.values} if table.by else table.values


def _number(value: Any, place: str) -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"expected a number{place}, not {value!r}")


Varying = Annotated[Table, Tabular()]  # by time and headers
PerTrace = Annotated[Table, Tabular(axes=())]  # by headers only
VaryingPercent = Annotated[Table, Tabular(low=0, high=100)]
