"""Reads a flow and validates every parameter, collecting all the problems."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from seisflow.core.errors import FlowError, InputError, Problem, suggest
from seisflow.core.parameters import Scope
from seisflow.flow.document import Keyed
from seisflow.flow.messages import explain
from seisflow.flow.model import Flow, Step, find_step
from seisflow.flow.steps import StepReader, as_switch, assign_labels, shown
from seisflow.flow.variables import COMMAND_LINE, Undefined, Variables, typed
from seisflow.formats.traces.input import InputSpec

KEYS = ("seisflow", "name", "about", "vars", "dominant_hz", "input", "steps")
Model = TypeVar("Model", bound=BaseModel)


def load_flow(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Flow:
    """The flow with its `problems`. Raises only when the file cannot be read as a flow at all.

    `overrides` are keyed as `--set` is: by variable, by `STEP.parameter` or by `input.option`.
    """
    try:
        path = Scope().read(path)
    except ValueError as error:
        raise InputError(str(error)) from None
    overrides = dict(overrides or {})
    problems: list[Problem] = []
    variables = Variables({name: typed(value) for name, value in overrides.items() if "." not in name})
    reader = StepReader(variables, problems)
    file, content = shown(path), reader.open(path)
    if not isinstance(content, Keyed):
        raise FlowError([Problem(file, 1, "this is not a flow: expected the keys `seisflow`, `input` and `steps`")])
    _check_keys(content, file, problems)

    def expanded(key: str) -> Any:
        try:
            return variables.expand(content.get(key), content.lines.get(key))
        except Undefined as error:
            problems.append(Problem(file, error.line, str(error), key))
            return None

    steps = [] if content.get("steps") is None else reader.read(content["steps"], content.lines["steps"], (path,))
    assign_labels(steps, problems)
    source = Step("input", file, content.lines.get("input"), expanded("input"), scope=Scope(folder=path.parent))
    name, about, dominant_hz = map(expanded, ("name", "about", "dominant_hz"))
    if not _is_heading(name, about := about or {}):
        message = "`name` is text, and `about` is `key: text` pairs"
        problems.append(Problem(file, content.lines.get("about", 1), message))
        about = {}
    if dominant_hz is not None and not _is_frequency(dominant_hz):
        problems.append(Problem(file, content.lines["dominant_hz"], "`dominant_hz` is a number from 0.1 to 1,000,000"))
        dominant_hz = None
    _apply_overrides(overrides, variables, source, steps, problems)
    _validate_steps(steps, path.parent, problems)
    return Flow(
        path=path,
        name=path.stem if name is None else str(name),
        about={str(key): str(value) for key, value in about.items() if value is not None},
        overrides={key: str(value) for key, value in overrides.items()},
        input=None if source.values is None else _validated(InputSpec, source, problems),
        input_step=source,
        steps=steps,
        files=list(dict.fromkeys(reader.files)),
        problems=problems,
        dominant_hz=dominant_hz and float(dominant_hz),
        remarks=reader.remarks,
    )


def _is_heading(name: Any, about: Any) -> bool:
    return isinstance(about, dict) and not any(isinstance(value, dict | list) for value in (name, *about.values()))


def _is_frequency(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0.1 <= value <= 1e6


def _check_keys(content: Keyed, file: str, problems: list[Problem]) -> None:
    for key in content:
        if key not in KEYS:
            hint = suggest(str(key), KEYS) or f"; a flow has: {', '.join(KEYS)}"
            problems.append(Problem(file, content.lines[key], f"no such key: '{key}'{hint}"))
    for key in ("input", "steps"):
        if content.get(key) is None:
            problems.append(Problem(file, content.lines.get(key, 1), f"a flow needs `{key}`"))


def _apply_overrides(
    overrides: dict[str, Any], variables: Variables, source: Step, steps: list[Step], problems: list[Problem]
) -> None:
    for key, value in overrides.items():
        name, *path = key.split(".")
        try:
            if path:
                _set_parameter(source if name == "input" else find_step(steps, name), path, typed(value))
            elif name not in variables.declared and name not in variables.mentioned:
                raise InputError(f"the flow has no variable '{name}'{suggest(name, variables.declared)}")
        except InputError as error:
            problems.append(Problem(COMMAND_LINE, None, f"--set {key}: {error}"))


def _set_parameter(step: Step, path: list[str], value: Any) -> None:
    if path == ["enabled"]:
        step.enabled = as_switch(value)
    elif path == ["note"]:
        step.note = str(value)
    elif step.steps:
        raise InputError("a branch has no parameters")
    elif step.values is not None:
        if not isinstance(step.values, dict):
            step.values = {"path": step.values}
        values = step.values
        for key in path[:-1]:
            if not isinstance(values.get(key), dict):
                values[key] = {} if values.get(key) is None else {"path": values[key]}
            values = values[key]
        values[path[-1]] = value


def _validate_steps(steps: list[Step], folder: Path, problems: list[Problem]) -> None:
    made: dict[str, str | None] = {}

    def follow(members: list[Step], used: set[str], modules: dict[str, str]) -> None:
        for step in (member for member in members if member.enabled):
            step.scope = Scope(folder=folder, made=dict(made), modules=dict(modules), used_before=frozenset(used))
            if step.kind is not None and step.values is not None:
                step.module = _validated(step.kind, step, problems)
            made[step.label] = step.kind.makes if step.kind else None
            modules[step.label] = step.name
            used.update(set(step.scope.uses) - set(step.scope.consults))
            follow(step.steps, set(used), dict(modules))  # what a branch uses up is still there for the main line

    follow(steps, set(), {})


def _validated(model: type[Model], step: Step, problems: list[Problem]) -> Model | None:
    """The validated values. After a problem, what the other values make, so that later checks can still run."""
    try:
        return model.model_validate(step.values, context=step.scope)
    except ValidationError as error:
        faults = list(explain(error, model, step.values))
    except InputError as error:
        faults = [((), str(error))]
    problems += [step.problem(message, *path) for path, message in faults]
    step.faulty = True
    if not isinstance(step.values, dict):
        return None
    bad = {path[0] for path, _ in faults if path}
    try:
        return model.model_validate({k: v for k, v in step.values.items() if k not in bad}, context=step.scope)
    except (ValidationError, InputError):
        return None
