"""What a run leaves so that its results can be read later, without its lock and without a pass over the line."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from seisflow.core.errors import SeisflowError
from seisflow.core.notices import Remarks
from seisflow.core.source import WindowSource
from seisflow.core.stamps import Stamp, stamp_of
from seisflow.engine.checkpoint import load_object, part_is_there, part_path, save_object
from seisflow.engine.evaluator import Evaluator, Result, checkpoint_of
from seisflow.engine.executors import LocalExecutor
from seisflow.engine.fingerprint import code_version, file_checksum, fingerprint
from seisflow.engine.plan import Design, Stage, make_plan
from seisflow.engine.progress import Progress
from seisflow.engine.store import Job, default_scratch
from seisflow.engine.zones import ZonedInput
from seisflow.flow.model import Flow
from seisflow.formats.traces.input import Input
from seisflow.modules.base import Module
from seisflow.modules.state import State

_QUICK_BYTES = 64_000_000  # a file this small is hashed in the blink of an eye
_QUICK_TRACES = 200_000  # and a pass over this many headers takes about a second


class NotRun(SeisflowError):
    """A result that only a pass over the whole line can make. `step` names the step."""


@dataclass(frozen=True)
class _Opened:
    source: tuple[Input, State, Remarks]
    checksums: dict[tuple[Path, Stamp], str]


def _stamp(file: Path) -> tuple[Path, Stamp]:
    return file, stamp_of(file)


def input_name(flow: Flow) -> str:
    """Names the input as this flow opens it, without reading it."""
    assert flow.input is not None
    stamps = [_stamp(file) for file in flow.input.path]
    return fingerprint("opened", code_version(), stamps, flow.input, flow.dominant_hz, flow.about, flow.name)


def _published_path(evaluator: Evaluator, node: Design) -> Path:
    return evaluator.job.result_path(fingerprint("published", evaluator.key(node)))


def leave_trail(evaluator: Evaluator, node: Stage | Design | None = None) -> None:
    """Store the opened input; or, for a finished design, the product that the run went on with."""
    plan = evaluator.plan
    if node is None:
        checksums = {_stamp(file): checksum for file, checksum in evaluator.checksums.items()}
        opened = _Opened((plan.input, plan.state, plan.remarks), checksums)
        save_object(evaluator.job.result_path(input_name(plan.flow)), opened)
    elif isinstance(node, Design) and type(node.planned.module).publish is not Module.publish:
        save_object(_published_path(evaluator, node), evaluator.result(node))


@dataclass(eq=False)
class Reader(Evaluator):
    """An evaluator that finds what runs have left, and neither locks, builds nor writes. It raises `NotRun` instead.

    It publishes nothing either, so saved picks that were edited after the last run do not hide that run's results.
    """

    _stored: dict[Stage, WindowSource | None] = field(default_factory=dict)

    @classmethod
    def of(cls, flow: Flow, scratch: Path | None = None) -> Self:
        files = flow.input.path if flow.input else ()
        job = Job.for_input((scratch or default_scratch(flow.path)).resolve(), files)
        opened = load_object(job.result_path(input_name(flow))) if flow.input else None
        plan = make_plan(flow, opened.source if opened else None)
        known = opened.checksums if opened else {}
        checksums = {}
        for file in (*files, *(path for planned in plan.steps.values() for path in planned.step.scope.inputs)):
            stamp = _stamp(file)
            quick = stamp[1].size <= _QUICK_BYTES and (len(files) == 1 or file not in files)
            checksums[file] = known.get(stamp) or (file_checksum(file) if quick else f"unread {stamp}")
        return cls(plan, job, LocalExecutor(1), Progress(), checksums, 0)

    def stored(self, stage: Stage | None) -> WindowSource | None:
        """The stage's checkpoint, if it is there. Its checksums are not tested, which would mean reading them all."""
        if stage is None:
            return ZonedInput(self.plan.input, self.plan.state.windowed)
        if stage not in self._stored:
            try:
                folder = self.job.folder / self.key(stage)
                manifest = load_object(folder / "manifest")
            except NotRun:
                manifest = None
            whole = manifest and all(part_is_there(part_path(folder, number)) for number in range(len(manifest)))
            self._stored[stage] = checkpoint_of(stage, folder, [count for count, _ in manifest]) if whole else None
        return self._stored[stage]

    def _source(self, stage: Stage | None) -> WindowSource:
        if (source := self.stored(stage)) is None:
            assert stage is not None
            raise _not_run(stage.steps[-1].label)
        return source

    def _build(self, stage: Stage) -> Result:
        raise _not_run(stage.steps[-1].label)

    def _design(self, node: Design, cached: Result | None) -> Result:
        if cached is not None:
            return load_object(_published_path(self, node)) or cached
        source = self.stored(node.source)
        if node.planned.module.design_reads() != "headers" or source is None or source.count > _QUICK_TRACES:
            raise _not_run(node.planned.label)
        product = self.bind(node.planned, designed=False).design(self.line(node.source))
        return Result({}, product)


def _not_run(label: str) -> NotRun:
    error = NotRun("no run has made this yet")
    error.step = label
    return error
