"""Parameter tests: one step with several values, on a few gathers, over the checkpoints that a run left."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from seisflow.core.errors import InputError
from seisflow.core.files import write_text
from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP, SHOT, GatherIndex
from seisflow.core.headers import missing_header
from seisflow.engine.evaluator import Evaluator, task_bytes
from seisflow.engine.fingerprint import fingerprint
from seisflow.engine.line import StoredLine
from seisflow.engine.pictures import Picture, save_picture
from seisflow.engine.plan import Stage, make_plan
from seisflow.engine.progress import Progress
from seisflow.engine.record import runs_folder
from seisflow.engine.runner import Options, evaluating, explaining_system_errors
from seisflow.engine.sampling import Comparison, Panel, on_one_window
from seisflow.engine.tasks import Task, process
from seisflow.flow.loader import load_flow
from seisflow.flow.model import find_step
from seisflow.modules.base import ApplyingModule, RunModule
from seisflow.modules.line import Piece
from seisflow.modules.state import State

SCAN_VERSION = 1
SECTION_CDPS = 400  # shown when the result is stacked and the user chose none


@dataclass(frozen=True)
class Choice:
    """Shots or CDPs, as inclusive ranges."""

    header: str
    ranges: tuple[tuple[float, float], ...]

    def holds(self, values: np.ndarray) -> np.ndarray:
        return np.logical_or.reduce([(values >= low) & (values <= high) for low, high in self.ranges])

    def __str__(self) -> str:
        spans = [f"{low:.10g}" + (f" to {high:.10g}" if high > low else "") for low, high in self.ranges]
        return f"{self.header} {', '.join(spans)}"


class ScanRecord(BaseModel):
    seisflow_scan: int = SCAN_VERSION
    parameter: str
    values: list[str]
    started: datetime
    pictures: list[str]


def scan(
    path: Path,
    overrides: Mapping[str, str],
    parameter: str,
    values: Sequence[str],
    choice: Choice | None,
    options: Options,
    progress: Progress,
) -> list[Picture]:
    """One Comparison of the input and each result; for a step that only designs, its first figure for each value."""
    name, dot, _ = parameter.partition(".")
    if not dot:
        raise InputError(f"scan takes STEP.parameter=A,B,C, not '{parameter}'")
    plans, source = [], None
    for value in values:
        flow = load_flow(path, {**overrides, parameter: value})
        label = find_step(flow.steps, name).label
        plans.append(plan := make_plan(flow.until(name), source))
        source = plan.input, plan.state, plan.remarks
    shown: dict[str, tuple[Gather, State]] = {}
    pictures: list[Picture] = []
    with explaining_system_errors():
        for value, plan in zip(values, plans, strict=True):
            planned = plan.steps.get(label)
            if planned is None or planned.module.makes == "file":
                raise InputError(f"the step '{label}' has no result to compare")
            with evaluating(plan, options, progress) as evaluator:
                evaluator.unpublished, evaluator.spared = {label}, set(plan.stages)
                stage = next((stage for stage in plan.stages if planned in stage.steps), None)
                if stage is None:
                    figures = evaluator.bind(planned).figures()[:1]
                    pictures += [replace(figure, title=f"{value}: {figure.title}") for figure in figures]
                    continue
                choice = choice or _usual_choice(stage, evaluator.line(stage.source))
                before, after = _try(evaluator, stage, choice)
                shown = {"input": (before, planned.before)} | shown | {value: (after, planned.after)}
        if shown:
            pictures = [Comparison(str(choice), _panels(shown))]
        if not pictures:
            raise InputError(f"the step '{label}' has no result to compare")
        _save(plans[0].flow.path, f"{label}.{parameter.partition('.')[2]}", values, pictures)
    return pictures


def _panels(shown: dict[str, tuple[Gather, State]]) -> dict[str, Panel]:
    gathers, states = zip(*shown.values(), strict=True)
    sides = zip(shown, on_one_window(gathers) if states[0].windowed else gathers, states, strict=True)
    return {name: Panel.of(gather, state=state) for name, gather, state in sides}


def _usual_choice(stage: Stage, line: StoredLine) -> Choice:
    state = stage.steps[-1].after
    grouping = CDP if state.stacked else stage.grouping or state.order or line.as_stored()[0]
    for header in (*(grouping.keys[:1] if grouping else ()), "cdp", "shot", "trace_id"):
        if header in line.source.names & state.headers:
            numbers = np.unique(line.columns(header)[header])
            middle = len(numbers) // 2
            reach = SECTION_CDPS // 2 if state.stacked or len(numbers) == line.count else 0
            return Choice(header, ((numbers[max(middle - reach, 0)], numbers[min(middle + reach, len(numbers) - 1)]),))
    raise InputError("the data has no shot or CDP numbers to choose by")


def _try(evaluator: Evaluator, stage: Stage, choice: Choice) -> tuple[Gather, Gather]:
    line, operations = evaluator.line(stage.source, stage.takes_window), evaluator.operations(stage, merge=False)
    for names in (line.source.names, stage.steps[-1].after.headers):
        if choice.header not in names:
            raise InputError(missing_header(choice.header, names))
    column = line.columns(choice.header)[choice.header]
    if not (chosen := choice.holds(column)).any():
        raise InputError(f"there is no {choice}: the data has {column.min():.10g} to {column.max():.10g}")
    if isinstance(operations[0].module, RunModule):
        pieces = [piece for piece in evaluator.cut(stage, line)[0] if chosen[piece.traces[piece.core]].any()]
    elif stage.grouping is None:
        rows = np.flatnonzero(chosen)
        pieces = line.blocks(GatherIndex(rows, np.arange(len(rows) + 1)), ApplyingModule.task_megabytes, False)
    else:
        index = line.gathers(stage.grouping)
        pieces = [
            Piece(index[int(n)])
            for n in np.flatnonzero(np.logical_or.reduceat(chosen[index.traces], index.starts[:-1]))
        ]
    calls = [(Task(line.source, piece, operations, stage.grouping, windows=True), choice) for piece in pieces]
    results = dict(evaluator.executor.run(_before_and_after, calls, task_bytes(operations, pieces, line)))
    pairs = [results[number] for number in range(len(calls)) if results[number]]
    if not pairs:
        raise InputError(f"no traces of {choice} are left after this step")
    grouping = SHOT if choice.header == "shot" else CDP
    before, after = (concatenate(side) for side in zip(*pairs, strict=True))
    return tuple(side.take(grouping.index(side.headers, len(side)).traces) for side in (before, after))  # type: ignore[return-value]


def _before_and_after(task: Task, choice: Choice) -> list[Gather]:
    seen: list[Gather] = []
    after, _ = process(task, lambda _, traces: seen.append(traces))
    if not len(after):
        return []
    pair = [side.take(choice.holds(side[choice.header])) for side in (seen[-1], after)]
    if not all(map(len, pair)):
        return []
    return [side.trimmed() for side in pair] if task.source.windowed else pair


def _save(flow: Path, parameter: str, values: Sequence[str], pictures: list[Picture]) -> None:
    """A new test of a parameter replaces the last one."""
    folder = runs_folder(flow) / "scans" / fingerprint(parameter)[:16]
    names = [f"{number}.npz" for number in range(len(pictures))]
    for name, picture in zip(names, pictures, strict=True):
        save_picture(folder / name, picture)
    record = ScanRecord(parameter=parameter, values=list(values), started=datetime.now(UTC), pictures=names)
    write_text(folder / "scan.json", record.model_dump_json(indent=1))


def latest_scans(runs: Path) -> Iterator[tuple[Path, ScanRecord]]:
    """`runs` is the folder of a flow's run records."""
    found = []
    for path in runs.glob("scans/*/scan.json"):
        try:
            found.append((path.parent, ScanRecord.model_validate_json(path.read_bytes())))
        except ValidationError:
            raise InputError(f"{path} is not the record of a parameter test; delete its folder") from None
    return iter(sorted(found, key=lambda item: item[1].started))
