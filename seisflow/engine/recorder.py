"""Fills in the run record as a run goes, so that one that fails or is killed still has one."""

import inspect
import json
import platform
import re
import secrets
import time
from contextlib import suppress
from dataclasses import asdict, fields, is_dataclass
from datetime import UTC, datetime
from importlib.metadata import distribution
from pathlib import Path, PurePath
from typing import Any

from pydantic_core import to_jsonable_python

import seisflow
from seisflow.core.errors import InputError, SeisflowError
from seisflow.core.notices import Remarks
from seisflow.engine import record as records
from seisflow.engine.evaluator import Result
from seisflow.engine.fingerprint import code_version, file_checksum
from seisflow.engine.pictures import Picture, save_picture
from seisflow.engine.plan import Design, Plan, Stage
from seisflow.engine.record import FileRecord, InputRecord, PassRecord, RunRecord, Said, StepRecord
from seisflow.flow.model import BRANCH, Flow, Step
from seisflow.modules.base import Module

_LIBRARIES = ("numpy", "scipy", "numba", "pydantic", "segyio")
_FIRST_STANDS = ("shotpoints", "track", "length_km")  # as acquired; the rest is as last binned


def _plain(value: Any) -> Any:
    """As JSON can hold it, with null for NaN and infinity."""

    def convert(other: Any) -> Any:
        if isinstance(other, PurePath):
            return str(other)
        return other.tolist() if hasattr(other, "tolist") else to_jsonable_python(other, fallback=convert)

    return json.loads(json.dumps(value, default=convert), parse_constant=lambda _: None)


def _version(library: str) -> str:
    """As `importlib.metadata.version`, which would parse the library's whole description as an email."""
    found = re.search(r"^Version: *(\S+)", distribution(library).read_text("METADATA") or "", re.MULTILINE)
    return found[1] if found else distribution(library).version


def _parameters(module: Module) -> dict[str, Any]:
    return _plain(module.model_dump(by_alias=True, warnings=False))


def _file(path: Path, checksum: str | None = None, step: str | None = None) -> FileRecord:
    checksum = f"xxh3-128:{checksum or file_checksum(path)}"
    return FileRecord(path=str(path), size_bytes=path.stat().st_size, checksum=checksum, step=step)


def _add_remarks(said: Said, remarks: Remarks) -> None:
    said.notices = list(dict.fromkeys(said.notices + remarks.notices))
    said.warnings = list(dict.fromkeys(said.warnings + remarks.warnings))
    said.counts = said.counts | remarks.counts


def _step_records(steps: list[Step], branch: list[str], enabled: bool) -> list[StepRecord]:
    found = []
    for step in steps:
        found.append(
            StepRecord(
                label=step.label,
                module=step.name,
                place=f"{Path(step.file).name}:{step.line}",
                branch=branch,
                note=step.note,
                description=inspect.getdoc(step.kind) or "" if step.kind else "",
                status="not run" if enabled and step.enabled else "disabled",
            )
        )
        if (module := step.module) is not None:
            found[-1].parameters = _parameters(module)
            found[-1].given = [str(key) for key in step.values]
            found[-1].moves_samples, found[-1].makes = module.moves_samples, module.makes
            found[-1].shows_autocorrelation = module.shows_autocorrelation
        if step.name == BRANCH:
            found += _step_records(step.steps, [*branch, step.label], enabled and step.enabled)
    return found


class Recorder:
    def __init__(self, flow: Flow, **labels: Any) -> None:
        started = datetime.now(UTC)
        self._clock = time.perf_counter()
        self.folder = _run_folder(flow.path, started)
        versions = {"seisflow": seisflow.__version__, "code": code_version(), "python": platform.python_version()}
        self.record = RunRecord(
            name=flow.name,
            flow=str(flow.path),
            about=flow.about,
            overrides=flow.overrides,
            started=started,
            versions=versions | {name: _version(name) for name in _LIBRARIES},
            flow_files=[_file(path) for path in flow.files],
            steps=_step_records(flow.steps, [], True),
            **labels,
        )
        self._steps = {step.label: step for step in self.record.steps}

    def save(self) -> None:
        self.record.seconds = time.perf_counter() - self._clock
        records.save_record(self.folder, self.record)

    def planned(self, plan: Plan, checksums: dict[Path, str], executor: str) -> None:
        record = self.record
        assert plan.flow.input is not None
        record.executor, record.facts = executor, plan.state.facts
        record.input = InputRecord(
            files=[_file(path, checksums[path]) for path in plan.input.files],
            options=_plain(plan.flow.input.model_dump(exclude_defaults=True, exclude={"path"}, warnings=False)),
            traces=plan.state.traces,
            samples=plan.state.ns,
            interval_ms=plan.state.dt * 1e3,
            recorded_ms=plan.state.recorded_ms,
            scale=_plain(asdict(plan.state.scale)),
        )
        _add_remarks(record.input, plan.remarks)
        for label, planned in plan.steps.items():
            _add_remarks(self._steps[label], planned.remarks)
            self._steps[label].parameters = _parameters(planned.module)  # now with its defaults sized for the line
            record.facts = record.facts | planned.after.facts
            record.parameter_files += [_file(path, checksums[path], label) for path in planned.step.scope.inputs]
        self.save()

    def measured(self, geometry: dict[str, Any]) -> None:
        new, old = _plain(geometry), self.record.geometry
        acquisition = new.get("acquisition", {}) | old.get("acquisition", {})
        first = {key: old[key] for key in _FIRST_STANDS if key in old}
        self.record.geometry = old | new | first | {"acquisition": acquisition}

    def finished_node(self, node: Stage | Design, result: Result, seconds: float, designed: Module | None) -> None:
        """`designed` is a design pass's module, bound to its product."""
        members = node.steps if isinstance(node, Stage) else [node.planned]
        for number, planned in enumerate(members):
            step = self._steps[planned.label]
            step.status = "reused" if result.reused and step.status != "done" else "done"
            if (work := result.work.get(planned.label)) is None:
                step.merged_into = next(later.label for later in members[number:] if later.label in result.work)
                continue
            step.traces_in, step.traces_out = work.traces_in, work.traces_out
            step.seconds += work.seconds
            _add_remarks(step, work.remarks)
            if work.comparison is not None:
                step.pictures.append(self.store(work.comparison))
        if isinstance(node, Design) and designed is not None:
            self._designed(node, designed, result.product)
        self.record.passes.append(PassRecord(title=node.title, seconds=seconds, reused=result.reused))
        self.measured(result.geometry)
        self.save()

    def _designed(self, node: Design, module: Module, product: Any) -> None:
        step = self._steps[node.planned.label]
        step.findings = module.findings()
        step.pictures += [self.store(figure) for figure in module.figures()]
        for path in dict.fromkeys(node.planned.step.scope.outputs):
            if module.makes == "file" and is_dataclass(product) and not isinstance(product, type):
                shown = {member.name for member in fields(product) if member.repr}
                details = _plain({name: value for name, value in asdict(product).items() if name in shown})
                checksum = f"sha256:{details.pop('sha256')}"
                size = path.stat().st_size
                self.record.outputs.append(
                    FileRecord(path=str(path), size_bytes=size, checksum=checksum, step=step.label, details=details)
                )
            elif path.is_file():
                self.record.outputs.append(_file(path, step=step.label))

    def store(self, picture: Picture) -> str:
        name = f"{secrets.token_hex(6)}.npz"
        save_picture(self.folder / records.PICTURES / name, picture)
        return name

    def finished(self, plan: Plan) -> None:
        for label in plan.steps:
            if self._steps[label].status == "not run":  # a sort has no pass of its own
                self._steps[label].status = "done"
        self.record.status = "finished"
        self.save()
        records.drop_superseded_pictures(self.folder, self.record)

    def failed(self, error: BaseException) -> None:
        self.record.status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
        self.record.error = str(error) or None
        if isinstance(error, SeisflowError) and error.step in self._steps:
            self._steps[error.step].status = "failed"
        self.save()


def record_refusal(flow: Path, overrides: dict[str, str], error: SeisflowError, survey: str, line: str) -> None:
    """Give a survey's line a record even if it was refused before it started, so that the report lists it."""
    flow = flow.resolve()
    with suppress(OSError, InputError):
        if not flow.is_file() or any(
            (other.survey, other.line) == (survey, line)
            for other in map(records.load_record, records.run_folders(flow))
        ):
            return
        started = datetime.now(UTC)
        record = RunRecord(
            name=flow.stem, flow=str(flow), overrides=overrides, survey=survey, line=line, started=started
        )
        record.status, record.error = "failed", str(error)
        records.save_record(_run_folder(flow, started), record)


def _run_folder(flow: Path, started: datetime) -> Path:
    return records.runs_folder(flow) / f"{started:%Y%m%dT%H%M%S.%f}-{secrets.token_hex(2)}"
