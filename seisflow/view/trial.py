"""A step's parameters as a form, and the step with other values than the flow's."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from seisflow.core.errors import FlowError, InputError
from seisflow.core.parameters import Scope
from seisflow.core.source import Held
from seisflow.engine.plan import Design, Planned, make_plan
from seisflow.engine.tasks import Operation, naming_step
from seisflow.engine.trail import NotRun
from seisflow.flow.messages import explain
from seisflow.flow.model import Step
from seisflow.flow.plain import one_line, plain
from seisflow.flow.reference import entries, paragraphs
from seisflow.flow.variables import typed
from seisflow.modules.base import ApplyingModule, RunModule
from seisflow.view.domains import Selection
from seisflow.view.fetching import Fetcher, line_of
from seisflow.view.places import Place, Stop, TooLarge

Changes = dict[str, str]  # parameters as they would be typed in a flow; empty text is the default


def _typed_out(value: Any) -> str:
    return "" if value is None else one_line(value)


def form(planned: Planned) -> dict[str, Any]:
    """Each parameter with the flow's value, and the default as sized for this line."""
    kind, given = type(planned.module), planned.step.values
    used = planned.module.model_dump(mode="json", by_alias=True, warnings=False)
    schema = kind.model_json_schema()["properties"]
    parameters = [
        {
            "name": entry.name,
            "value": _typed_out(given.get(entry.name)),
            "usual": entry.default.removesuffix(" (scaled)")
            if entry.name in given
            else _typed_out(used.get(entry.name)),
            "choices": _choices(schema[entry.name]),
            "takes": entry.takes,
            "meaning": entry.meaning,
        }
        for entry in entries(kind)
        if "." not in entry.name
    ]
    return {"parameters": parameters, "summary": paragraphs(kind)[0], "note": planned.step.note}


def _choices(schema: dict[str, Any]) -> list[str]:
    options = [option for option in schema.get("anyOf", [schema]) if option.get("type") != "null"]
    if [option.get("type") for option in options] == ["boolean"]:
        return ["true", "false"]
    if not all("enum" in option for option in options):
        return []
    return [_typed_out(choice) for option in options for choice in option["enum"]]


def _values(step: Step, changes: Changes) -> dict[str, Any]:
    values = dict(step.values) | {name: plain(typed(text)) for name, text in changes.items()}
    return {name: value for name, value in values.items() if changes.get(name, "given").strip()}


def as_yaml(step: Step, changes: Changes) -> str:
    """The step as it would stand in the flow."""
    values = {"id": step.id} if step.id else {}
    values |= _values(step, changes) | ({"note": step.note} if step.note else {})
    if not values:
        return f"- {step.name}\n"
    return f"- {step.name}:\n" + "".join(
        f"    {name}: {_typed_out(value) or 'null'}\n" for name, value in values.items()
    )


@dataclass
class _FlowsOwnFiles(Scope):
    """Refuses a file that the step does not name already, before anything can open it."""

    allowed: frozenset[Path] = frozenset()

    def locate(self, value: Any) -> Path:
        if (path := super().locate(value)) not in self.allowed:
            raise ValueError(f"'{value}' is no earlier step, nor a file of this step; the viewer opens no other files")
        return path


def _changed_step(step: Step, changes: Changes) -> Step:
    old, values = step.scope, _values(step, changes)
    allowed = frozenset([*old.inputs, *old.outputs])
    scope = _FlowsOwnFiles(old.folder, old.made, old.modules, old.used_before, allowed=allowed)
    assert step.kind is not None
    try:
        return replace(step, values=values, scope=scope, module=step.kind.model_validate(values, context=scope))
    except ValidationError as error:
        raise InputError("\n".join(message for _, message in explain(error, step.kind, values))) from None


def _with_step(steps: list[Step], new: Step) -> list[Step]:
    return [
        new if step.label == new.label else replace(step, steps=_with_step(step.steps, new)) if step.steps else step
        for step in steps
    ]


def planned_with(stop: Stop, changes: Changes) -> Planned:
    """The changed step, checked in its flow as `seisflow validate` would."""
    assert stop.planned is not None
    plan = stop.after.reader.plan
    try:
        step = _changed_step(stop.planned.step, changes)
        flow = replace(plan.flow, steps=_with_step(plan.flow.steps, step))
        return make_plan(flow, (plan.input, plan.state, plan.remarks)).steps[step.label]
    except FlowError as error:
        lines = (": ".join(filter(None, (problem.step, problem.message))) for problem in error.problems)
        raise InputError("\n".join(lines)) from None


@dataclass(eq=False)
class Trial(Place):
    """The data after a changed step. It is never stored, and nothing follows it."""

    settings: tuple[str, ...] = ()  # the `--set` options that make the change
    rehearsed: Operation | None = field(default=None, repr=False)  # designed on one gather

    def stored(self) -> None:
        return None

    def operation(self) -> Operation:
        return self.rehearsed or super().operation()

    def explained(self, error: TooLarge) -> TooLarge:
        return error if error.options else self.too_large()

    def too_large(self) -> TooLarge:
        return TooLarge("This change takes too much of the line to be tried here.", *self.settings)

    def lacks_design(self) -> bool:
        try:
            self.reader.bind(self.planned)
        except NotRun as error:
            return error.step == self.label
        return False

    def designed_on(self, fetcher: Fetcher, selection: Selection) -> "Trial":
        """With the step's pass over the line made over this gather alone."""
        assert self.before is not None
        planned, module = self.planned, self.reader.bind(self.planned, designed=False)
        if isinstance(module, RunModule):
            raise self.too_large()
        held = Held(fetcher.whole(self.before, selection), self.before.state.ns)
        line = replace(line_of(held, self), windows=module.reads_window)
        with naming_step(self.label):
            products = module.context.products | {self.label: module.design(line)}
        module = module.bound(replace(module.context, products=products))
        assert isinstance(module, ApplyingModule)
        return replace(self, rehearsed=Operation(self.label, module, planned.after, planned.layers))


def trial_of(stop: Stop, changes: Changes) -> Trial:
    planned, place = planned_with(stop, changes), stop.after
    assert place.stage is not None
    plan = place.reader.plan
    nodes = [node for node in plan.nodes if not (isinstance(node, Design) and node.planned is stop.planned)]
    if planned.module.design_reads():
        sources = (node.source for node in plan.nodes if node not in nodes)
        nodes.append(Design(next(sources, stop.before.stage), planned))
    reader = replace(place.reader, plan=replace(plan, steps=plan.steps | {stop.label: planned}, nodes=nodes))
    settings = [part for name, text in changes.items() for part in ("--set", f"{stop.label}.{name}={text or 'null'}")]
    stage = replace(place.stage, steps=[planned])
    return Trial(stop.label, planned.after, reader, stop.before, stage, settings=tuple(settings))
