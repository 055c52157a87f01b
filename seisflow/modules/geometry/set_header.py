"""Header arithmetic."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import model_validator

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import DEAD
from seisflow.core.parameters import HeaderName, param
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.geometry._dropping import silenced
from seisflow.modules.geometry._expression import HeaderExpression
from seisflow.modules.state import State


class SetHeader(TraceModule):
    """Set trace headers to numbers, or to expressions of other headers.

    The headers are set in the order written, and each may use those before it. A new name makes a new header.

    An expression is made of header names, numbers, `+ - * / // % **`, comparisons, `and`, `or`, `not`, `in [...]`,
    `a if condition else b` and the functions abs, sign, sqrt, exp, log, round, floor, ceil, int, sin, cos, tan,
    radians, degrees, atan2, hypot, min, max, clip and where. Nothing else is allowed, and no code is run.
    """

    name = "set_header"
    example = 'set_header: {offset_m: "abs(offset_m) * 0.3048", shotpoint: "shot + 1000"}'
    main = "headers"
    edits_headers = True
    takes_window = True

    headers: dict[HeaderName, HeaderExpression] = param(
        ..., "Each header with its value. The word `headers` may be left out.", min_length=1, max_length=100
    )

    @model_validator(mode="before")
    @classmethod
    def _bare(cls, value: Any) -> Any:
        return {"headers": value} if isinstance(value, dict) and value and "headers" not in value else value

    def headers_needed(self) -> tuple[str, ...]:
        order = list(self.headers)
        return tuple(
            name
            for place, expression in enumerate(self.headers.values())
            for name in expression.names
            if name not in order[:place]
        )

    def check(self, state: State) -> Iterator[Objection]:
        if "time_ms" in self.headers:
            yield None, "time_ms is the time axis of tables, and cannot be a header"

    def advance(self, state: State) -> State:
        return state.with_headers(*self.headers)

    def summary(self) -> str:
        return "header edit"

    def apply(self, traces: Gather) -> Gather:
        for name, expression in self.headers.items():
            values = expression.evaluate(traces.headers, len(traces))
            for row in np.flatnonzero(~np.isfinite(values))[:1]:
                where = ", ".join(f"{used} is {traces[used][row]:.10g}" for used in expression.names)
                raise InputError(f"{name}: '{expression.text}' is not a finite number where {where}")
            traces = traces.with_headers(**{name: values})
        return silenced(traces, traces["trace_id"] == DEAD) if "trace_id" in self.headers else traces
