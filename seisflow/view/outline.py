"""What the page is told about the flow: its steps, what can be picked, and whether any of that has changed."""

from contextlib import suppress
from typing import Any

from pydantic import Field

from seisflow.core.errors import InputError
from seisflow.engine.trail import NotRun
from seisflow.modules.state import State
from seisflow.view import seabed, trace_edits, trial, velocities
from seisflow.view.looking import Request
from seisflow.view.places import INPUT, Stop
from seisflow.view.session import Edition, Session


class StepRequest(Request):
    step: str
    changes: trial.Changes = Field(default_factory=dict)


class StatusRequest(Request):
    page: str = Field(max_length=100)
    unsaved: list[str] = Field([], max_length=100)


def _axis(state: State) -> tuple[float, int, bool]:
    return state.dt, state.ns, state.in_depth


def _described(stop: Stop) -> dict[str, Any]:
    before, after, module = stop.before, stop.after, stop.planned and stop.planned.module
    domains = after.domains
    if after.state.stacked and not before.state.stacked and "cdp" in after.state.headers:
        domains.append("cdp")
    if stop.quick_stack:
        domains.append("section")
    applies, moves = after is not before, bool(module and module.moves_samples)
    return {
        "label": stop.label,
        "module": module.name if module else "",
        "depth": stop.depth,
        "applies": applies,
        "moves": moves,
        "stacked": after.state.stacked,
        "stored": after.stored() is not None,
        "model": applies and after.adds_model,
        "domains": domains,
        "compared": [name for name in domains if name in before.domains and applies],
        "subtracts": _axis(before.state) == _axis(after.state) and not (moves and after.renumbers("offset_m")),
        "vertical": after.vertical,
    }


def outline(session: Session) -> dict[str, Any]:
    edition = session.edition
    plan, section = edition.reader.plan, edition.section()
    stored = [stop for stop in edition.stops.values() if stop.after.stored() and stop.after is not stop.before]
    stored = [stop for stop in stored if not stop.depth] or stored
    first = stored[-1].label if stored else INPUT
    if section and section.after.before:  # and not raw pings, which pass for a stack
        first = section.after.label
    state, line = plan.state, plan.flow.about.get("line")
    return {
        "edition": edition.number,
        "name": f"{line}: {plan.flow.name}" if line else plan.flow.name,
        "path": str(plan.flow.path),
        "input": str(plan.input.files[0]),
        "size": f"{state.traces:,} traces of {state.ns:,} samples at {state.dt * 1e3:g} ms",
        "command": session.command() if session.is_flow else None,
        "period": state.scale.period_ms,
        "band": state.scale.band_hz,
        "steps": [_described(stop) for stop in edition.stops.values()],
        "section": section and section.after.label,
        "first": first,
        "targets": {
            name: [target.described() for target in kind.targets(edition)]
            for name, kind in (("velocities", velocities), ("seabed", seabed), ("edits", trace_edits))
        },
    }


def status(session: Session, request: StatusRequest) -> dict[str, Any]:
    session.unsaved[request.page] = request.unsaved
    session.refresh()
    return {"edition": session.edition.number, "problem": session.problem}


def step(edition: Edition, request: StepRequest) -> dict[str, Any]:
    """The step's form and YAML, with what its design found. Changes are checked."""
    stop, findings = edition.stop(request.step), {}
    if stop.planned is None:
        raise InputError("The input has no parameters to try.")
    if request.changes:
        trial.planned_with(stop, request.changes)
    with suppress(NotRun):
        findings = edition.reader.bind(stop.planned).findings()
    return trial.form(stop.planned) | {"yaml": trial.as_yaml(stop.planned.step, request.changes), "findings": findings}
