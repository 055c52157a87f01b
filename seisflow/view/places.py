"""The points in a flow at which the data can be looked at, and what runs have stored of each."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from seisflow.core.errors import SeisflowError
from seisflow.core.gather import Gather
from seisflow.core.source import Held, WindowSource
from seisflow.engine.plan import Planned, Stage
from seisflow.engine.tasks import Operation
from seisflow.engine.trail import NotRun, Reader
from seisflow.flow.model import BRANCH, Step
from seisflow.modules.geometry.set_header import SetHeader
from seisflow.modules.state import State
from seisflow.view.domains import domains_of

T = TypeVar("T")

INPUT = "input"

_BINNING = {"geometry", "navigation", "rebin", "interpolate", "array_simulation"}
# The steps after which a header may hold other numbers for the same traces; and `set_header`, for those that it sets.
_RENUMBERED_BY = {
    "cdp": _BINNING,
    "offset_m": _BINNING | {"pstm", "dmo"},
    "channel": {"interpolate", "array_simulation"},
}


class NeedsRun(SeisflowError):
    """What was asked for takes a pass over the line. `options` are those of the `seisflow run` that would make it."""

    def __init__(self, reason: str, *options: str) -> None:
        super().__init__(reason)
        self.options = options


class TooLarge(NeedsRun):
    """It could be computed, but from more traces than one picture may take."""


@dataclass(eq=False)
class Place:
    """The input, or the data after a step that traces pass through."""

    label: str
    state: State
    reader: Reader = field(repr=False)
    before: "Place | None" = field(default=None, repr=False)
    stage: Stage | None = field(default=None, repr=False)  # the steps since the last checkpoint, ending with this one
    following: list["Place"] = field(default_factory=list, repr=False)

    @property
    def planned(self) -> Planned:
        assert self.stage is not None
        return self.stage.steps[-1]

    @property
    def domains(self) -> list[str]:
        return domains_of(self.state, self.reader.plan.state)

    @property
    def vertical(self) -> str:
        return "Depth (m)" if self.state.in_depth else "Time (ms)"

    def stored(self) -> WindowSource | None:
        return self.reader.stored(self.stage)

    def operation(self) -> Operation:
        assert self.stage is not None
        try:
            return self.reader.operations(replace(self.stage, steps=[self.planned]))[0]
        except NotRun as error:
            raise NeedsRun(f"{error.step} has to see the whole line first, and no run has done that yet.") from None

    def too_large(self) -> TooLarge:
        reason = f"No checkpoint holds the data after {self.label}, and these traces depend on too much of the line."
        ends = [self]
        for end in ends:  # a run that stopped here would not make a model or gain that only a later step wants
            if not end.planned.layers:
                elsewhere = f" A run can store it after {end.label}: look there." * (end is not self)
                return TooLarge(reason + elsewhere, "--until", end.label)
            ends += end.following
        return TooLarge(reason, "--keep", "all")

    def explained(self, error: TooLarge) -> TooLarge:
        """What to tell the user when the traces before this step cannot be had."""
        return self.too_large()

    def renumbers(self, header: str | None) -> bool:
        """Whether gathers by that header are other gathers before this step, or do not exist on both sides."""
        if header is None or self.before is None:
            return self.before is not None and self.state.stacked != self.before.state.stacked
        named = self.planned.module.name in _RENUMBERED_BY.get(header, ()) or self.sets(header)
        return named or header not in self.before.state.headers & self.state.headers

    def sets(self, header: str) -> bool:
        """Whether the step gives that header new values outright."""
        module = self.planned.module
        return isinstance(module, SetHeader) and header in module.headers

    def alike(self, header: str | None) -> Iterator["Place"]:
        """This place, and then those whose gathers by that header are the same, nearest first."""
        queue = [self]
        for place in queue:
            yield place
            earlier = [place.before] if place.before and not place.renumbers(header) else []
            later = [other for other in place.following if not other.renumbers(header)]
            queue += [other for other in (*earlier, *later) if other not in queue]

    @property
    def adds_model(self) -> bool:
        """Whether the step only predicts something for a later one to subtract, and leaves the samples as they are."""
        if self.stage is None or self.label not in self.planned.layers:
            return False
        return self.planned.module.makes != "gain" and not self.planned.module.is_plug_in

    @property
    def rebins(self) -> bool:
        return self.planned.module.name in _BINNING or isinstance(self.planned.module, SetHeader)

    def or_stand_in(self, use: Callable[["Place"], T]) -> T:
        """Use this place, or if that needs a run, the next checkpoint that has the same traces at the same times."""
        try:
            return use(self)
        except NeedsRun:
            later = [self]
            for place in later:
                if place is not self and place.stored():
                    return use(place)
                later += [one for one in place.following if not (one.planned.module.moves_samples or one.rebins)]
            raise

    def lineage(self) -> Iterator["Place"]:
        """From here back to the input."""
        place: Place | None = self
        while place is not None:
            yield place
            place = place.before


@dataclass(eq=False)
class QuickStack(Place):
    """The stack that a `qc` step made for the report. Nothing leads to it or follows it."""

    traces: Held | None = field(default=None, repr=False)

    def stored(self) -> Held | None:
        return self.traces


@dataclass(frozen=True, eq=False)
class Stop:
    """A line in the list of steps. For a step that leaves the traces alone, `after` is `before`."""

    planned: Planned | None
    before: Place
    after: Place
    depth: int = 0  # in branches

    @property
    def label(self) -> str:
        return self.planned.label if self.planned else INPUT

    @cached_property
    def quick_stack(self) -> QuickStack | None:
        """Once a run has made it, and unless the traces themselves are a section."""
        state, reader = self.after.state, self.after.reader
        if not self.planned or self.planned.module.name != "qc" or state.stacked or state.windowed:
            return None
        with suppress(NotRun):
            image = reader.bind(self.planned).product
            held = Held(Gather(image.values, state.dt, {}).with_headers(cdp=image.x), state.ns)
            state = state.but(stacked=True, headers=held.names, traces=held.count, gathers={"cdp": held.count})
            return QuickStack(self.label, state, reader, traces=held)
        return None

    def shown_in(self, domain: str) -> Place:
        """What the step shows as its result."""
        return (domain == "section" and self.quick_stack) or self.after


def stops_of(reader: Reader) -> dict[str, Stop]:
    plan = reader.plan
    start = Place(INPUT, plan.state, reader)
    stops = {INPUT: Stop(None, start, start)}
    stages = {
        planned: stage if planned is stage.steps[-1] else replace(stage, steps=stage.steps[: number + 1])
        for stage in plan.stages
        for number, planned in enumerate(stage.steps)
    }

    def follow(steps: list[Step], place: Place, depth: int) -> None:
        for step in (member for member in steps if member.enabled):
            if step.name == BRANCH:
                follow(step.steps, place, depth + 1)
                continue
            planned, before = plan.steps[step.label], place
            if planned in stages:
                place = Place(step.label, planned.after, reader, before, stages[planned])
                before.following.append(place)
            stops[step.label] = Stop(planned, before, place, depth)

    follow(plan.flow.steps, start, 0)
    return stops
