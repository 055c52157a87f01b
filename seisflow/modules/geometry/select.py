"""Traces chosen by their headers."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import DEAD
from seisflow.core.notices import tally
from seisflow.core.parameters import Duration, HeaderName, param
from seisflow.modules.base import Objection, TraceModule
from seisflow.modules.geometry._dropping import kept_only, silenced
from seisflow.modules.geometry._expression import HeaderExpression
from seisflow.modules.state import State


class Select(TraceModule):
    """Keep, drop or kill the traces whose headers meet a condition, or cut the traces short.

    A trace is chosen if it meets `where` and lies within all the `ranges`. A killed trace keeps its place but is zero
    and flagged dead, so it counts in no fold or filter design. `where` is an expression as in `set_header`.
    """

    name = "select"
    example = 'select: {where: "channel in [17, 230] or shot == 1412", action: kill}'
    main = "where"
    edits_headers = True
    takes_window = True

    where: HeaderExpression | None = param(None, "A condition, such as 'offset_m < 3000 and cdp % 2 == 0'.")
    ranges: dict[HeaderName, tuple[float, float]] = param({}, "Headers with their [first, last] values, both included.")
    action: Literal["keep", "drop", "kill"] = param("keep", "What happens to the chosen traces.")
    end_ms: Duration | None = param(None, "Cut every trace after this time.")

    def headers_needed(self) -> tuple[str, ...]:
        return *(self.where.names if self.where else ()), *self.ranges

    def check(self, state: State) -> Iterator[Objection]:
        if not (self.where or self.ranges) and (self.end_ms is None or self.action != "keep"):
            yield None, "say which traces, with where or ranges"
        if self.where and not self.where.names:
            yield "where", f"'{self.where.text}' uses no header"
        if self.end_ms is not None and not state.dt * 1e3 <= self.end_ms <= state.length_ms + state.dt * 1e3:
            yield "end_ms", f"must lie between {state.dt * 1e3:g} and {state.length_ms:g} ms, the end of the traces"

    def _length(self, state: State) -> int:
        return state.ns if self.end_ms is None else min(int(self.end_ms / 1e3 / state.dt + 1e-6) + 1, state.ns)

    def advance(self, state: State) -> State:
        return state.with_headers(*["trace_id"] * (self.action == "kill")).but(ns=self._length(state))

    def summary(self) -> str:
        return "trace edit" if self.action == "kill" else "trace selection"

    def apply(self, traces: Gather) -> Gather:
        chosen = np.ones(len(traces), bool)
        if self.where:
            values = self.where.evaluate(traces.headers, len(traces))
            if np.isnan(values).any():
                raise InputError(f"where: '{self.where.text}' has no value for some traces")
            chosen &= values != 0
        for name, ends in self.ranges.items():
            chosen &= (traces[name] >= min(ends)) & (traces[name] <= max(ends))
        if self.action == "kill":
            tally("traces killed", np.count_nonzero(chosen))
            flags = np.where(chosen, DEAD, traces.headers.get("trace_id", 1))
            traces = silenced(traces, chosen).with_headers(trace_id=flags)
        else:
            traces = kept_only(traces, chosen == (self.action == "keep"), "traces dropped")
        stop = min(self._length(self.context.state), traces.first + traces.ns)
        return traces.window(min(traces.first, stop - 1), stop)
