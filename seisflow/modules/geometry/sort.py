"""The order of the output."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from seisflow.core.grouping import CDP, CHANNEL, RECEIVER, SHOT, Grouping
from seisflow.core.parameters import HeaderName, param
from seisflow.modules.base import Module
from seisflow.modules.state import State

_USUAL = {grouping.name: grouping for grouping in (SHOT, CDP, CHANNEL, RECEIVER)} | {
    "offset": Grouping("offset", ("offset_m",), order=("cdp", "shot"))
}


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Sort(Module):
    """Choose the order in which the traces are written.

    No step needs a sort before it: each is given its own gathers. A sort moves no samples, and it lasts until the next
    step that works on gathers. Traces that agree in all the headers keep their order.
    """

    name = "sort"
    example = "sort: [cdp, offset_m]"
    main = "by"

    by: Annotated[list[HeaderName], BeforeValidator(_listed, json_schema_input_type=str | list[str])] = param(
        ...,
        "Headers, the slowest first. Alone, shot, cdp and receiver give those gathers in their usual order.",
        min_length=1,
        max_length=8,
    )

    @property
    def order(self) -> Grouping:
        first, *others = self.by
        usual = _USUAL.get(first.removesuffix("_m"), Grouping(first, (first,)))
        return Grouping(usual.name, usual.keys, tuple(others), usual.optional) if others else usual

    def headers_needed(self) -> tuple[str, ...]:
        return self.order.keys[0], *self.by[1:]

    def advance(self, state: State) -> State:
        return state.but(order=self.order)
