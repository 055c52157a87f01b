"""Traces and shots to kill or flip."""

from typing import Any

from pydantic import Field

from seisflow.formats.text.trace_edits import TraceEdit, read_edits, write_edits
from seisflow.view import pick_files
from seisflow.view.pick_files import SaveRequest, Target, TargetRequest
from seisflow.view.places import INPUT
from seisflow.view.session import Edition


class SaveEdits(SaveRequest):
    edits: list[TraceEdit] = Field(max_length=1_000_000)


def targets(edition: Edition) -> list[Target]:
    """The lists that `edit_traces` steps read or save. With none, a list to download."""
    found = [
        Target(stop, path)
        for stop in edition.stops.values()
        if stop.planned and stop.planned.module.name == "edit_traces"
        for path in (*stop.planned.step.scope.inputs, *stop.planned.step.scope.outputs)
    ]
    start = edition.stops[INPUT]
    numbered = {"shot", "channel"} <= start.after.state.headers and not start.after.state.stacked
    return found or ([Target(start, None)] if numbered else [])


def opened(edition: Edition, request: TargetRequest) -> dict[str, Any]:
    target = pick_files.find(targets(edition), request)
    version = target.version()
    return {"version": version, "edits": read_edits(target.path) if target.path and version else []}


def save(edition: Edition, request: SaveEdits) -> dict[str, Any]:
    target = pick_files.find(targets(edition), request)
    return pick_files.save(target, request, lambda path: write_edits(path, request.edits, by_user=True))
