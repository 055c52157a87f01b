"""Produces the result of any node of a plan, doing only the work that no earlier run has left behind."""

import time
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from seisflow.core.errors import InputError, RunError
from seisflow.core.files import saving_for_a_step
from seisflow.core.grouping import Grouping
from seisflow.core.notices import Remarks, collecting
from seisflow.core.source import WindowSource
from seisflow.core.stamps import Stamp, stamp_of
from seisflow.engine import survey
from seisflow.engine.checkpoint import Checkpoint, load_object, part_is_sound, part_path, save_object
from seisflow.engine.executors import Executor
from seisflow.engine.fingerprint import code_version, file_checksum, fingerprint
from seisflow.engine.line import StoredLine
from seisflow.engine.plan import Design, Plan, Planned, Stage
from seisflow.engine.plug_ins import plug_in_version
from seisflow.engine.progress import Progress
from seisflow.engine.record import ledger_of
from seisflow.engine.store import Job
from seisflow.engine.tasks import Operation, Part, Task, Work, naming_step, run_task
from seisflow.engine.zones import ZonedInput
from seisflow.modules.base import ApplyingModule, Module, RunModule
from seisflow.modules.line import Piece

# The other facts, such as the client's name, reach only text headers, so a change to them redoes only the writing.
_FACTS_THAT_STEPS_USE = ("projection", "polarity", "signal", "correlated", "depth_interval_m", "depth_datum")
_LIGHT_MEGABYTES = 12  # the task of a stage whose steps are all light
_MOST_TASK_GROWTH = 4  # for the sake of sharing samples; a step that does change them must still fit in memory


@dataclass
class Result:
    """The small, lasting outcome of a stage or a design pass. It outlives the stage's checkpoint."""

    work: dict[str, Work]
    product: Any = None
    geometry: dict[str, Any] = field(default_factory=dict)
    reused: bool = False
    outcome: str = ""


@dataclass(eq=False)
class Evaluator:
    plan: Plan
    job: Job
    executor: Executor
    progress: Progress
    checksums: dict[Path, str]
    scratch_limit: float  # bytes of checkpoints to keep, beyond those that the plan cannot do without
    spared: set[Stage] = field(default_factory=set)  # checkpoints that may not be removed just now
    unpublished: set[str] = field(default_factory=set)  # steps on trial, whose designs are not to be saved
    _keys: dict[Stage | Design, str] = field(default_factory=dict)
    _results: dict[Stage | Design, Result] = field(default_factory=dict)
    _checkpoints: dict[Stage, Checkpoint] = field(default_factory=dict)

    def key(self, node: Stage | Design | None) -> str:
        """Names a result by all that it depends on."""
        if node is None:
            assert self.plan.flow.input is not None
            files = [self.checksums[file] for file in self.plan.input.files]
            return fingerprint(code_version(), files, self.plan.flow.input)
        if node not in self._keys:
            if isinstance(node, Stage):
                own: Any = [(self._identity(planned, self.bind(planned)), planned.layers) for planned in node.steps]
            else:
                module = self.bind(node.planned, designed=False)
                own = "design", self._identity(node.planned, module)
            self._keys[node] = fingerprint(self.key(node.source), own, home=self.plan.flow.path.parent)
        return self._keys[node]

    def _identity(self, planned: Planned, module: Module) -> Any:
        context = module.context
        files = [self.checksums[file] for file in planned.step.scope.inputs]
        facts = {key: text for key, text in context.state.facts.items() if key in _FACTS_THAT_STEPS_USE}
        state = replace(context.state, facts=facts, history=(), traces=0, gathers={}, kept=None)
        wanted = context.wanted and isinstance(module, ApplyingModule)
        version = plug_in_version(type(module))
        return module.name, version, planned.label, module, files, state, wanted, context.steps, context.products

    def _unchanged_files(self, node: Stage | Design) -> dict[Path, Stamp]:
        """The files that a node reads, as they were when the flow was loaded. It is an error if one has changed."""
        stamps = {} if node.source else self.plan.input_stamps
        for planned in node.steps if isinstance(node, Stage) else [node.planned]:
            for label in (planned.label, *planned.module.context.steps):
                stamps = stamps | self.plan.steps[label].step.scope.stamps
        self.refuse_changed(stamps)
        return stamps

    def refuse_changed(self, stamps: dict[Path, Stamp]) -> None:
        """A result is named by its files' content at the start of the run, so it must not be made from any other."""
        for path, then in stamps.items():
            now = stamp_of(path)
            if now != then and not (now.same_writing(then) and file_checksum(path) == self.checksums[path]):
                raise RunError(f"{path} changed during the run. Run again: the steps before it are not redone")

    def bind(self, planned: Planned, designed: bool = True) -> Module:
        """The module with the design results that it needs, which are made now if they have not been."""
        designs = {node.planned.label: node for node in self.plan.nodes if isinstance(node, Design)}
        context = planned.module.context
        labels = [*context.steps, planned.label] if designed else context.steps
        products = {label: self.result(designs[label]).product for label in labels if label in designs}
        steps = {label: self.bind(self.plan.steps[label]) for label in context.steps}
        return planned.module.bound(replace(context, steps=steps, products=products))

    def result(self, node: Stage | Design) -> Result:
        if node not in self._results:
            cached = load_object(self.job.result_path(self.key(node)))
            cached = cached and replace(cached, reused=True, outcome="reused")
            self._results[node] = (
                self._design(node, cached) if isinstance(node, Design) else cached or self._build(node)
            )
        return self._results[node]

    def line(self, stage: Stage | None, windows: bool = False) -> StoredLine:
        return StoredLine(self._source(stage), self.executor, self.progress, windows)

    def _source(self, stage: Stage | None) -> WindowSource:
        if stage is None:
            return ZonedInput(self.plan.input, self.plan.state.windowed)
        folder = self.job.stage_folder(self.key(stage), stage.title)
        manifest = load_object(folder / "manifest")
        if manifest is not None and stage not in self._checkpoints:
            calls = [(part_path(folder, number), checksums) for number, (_, checksums) in enumerate(manifest)]
            if all([sound for _, sound in self.executor.run(part_is_sound, calls, 0)]):  # noqa: C419
                self._checkpoints[stage] = checkpoint_of(stage, folder, [count for count, _ in manifest])
            else:
                self.progress.message(f"The checkpoint after {stage.steps[-1].label} is damaged; rebuilding it.")
        if manifest is None or stage not in self._checkpoints:
            self._build(stage)
        return self._checkpoints[stage]

    def _design(self, node: Design, cached: Result | None) -> Result:
        label, module = node.planned.label, self.bind(node.planned, designed=False)
        ledger = ledger_of(self.plan.flow.path)
        with naming_step(label), saving_for_a_step(ledger):
            result = cached if cached and module.is_current(cached.product) else None
        if result is None:
            line = self.line(node.source, module.reads_window)
            started = time.perf_counter()
            self._unchanged_files(node)
            with naming_step(label), collecting() as remarks, saving_for_a_step(ledger):
                product = module.design(line)
            self._unchanged_files(node)
            result = Result({label: Work(line.count, line.count, time.perf_counter() - started, remarks)}, product)
            save_object(self.job.result_path(self.key(node)), result)
        if label in self.unpublished:
            return result
        with naming_step(label), collecting(result.work[label].remarks), saving_for_a_step(ledger):
            return replace(result, product=module.publish(result.product))

    def operations(self, stage: Stage, merge: bool = True) -> tuple[Operation, ...]:
        operations: list[Operation] = []
        for planned in stage.steps:
            module = self.bind(planned)
            assert isinstance(module, ApplyingModule)
            if merge and operations and (both := operations[-1].module.merged(module)) is not None:
                operations.pop()
                module = both
            operations.append(Operation(planned.label, module, planned.after, planned.layers))
        return tuple(operations)

    def cut(
        self, stage: Stage, line: StoredLine, remarks: Remarks | None = None
    ) -> tuple[list[Piece], Grouping | None]:
        """The pieces of a stage's tasks, and the gathers that they hold."""
        first = stage.steps[0]
        module = self.bind(first)
        if isinstance(module, RunModule):
            with naming_step(first.label), nullcontext() if remarks is None else collecting(remarks):
                return module.pieces(line), stage.grouping
        modules = [planned.module for planned in stage.steps if isinstance(planned.module, ApplyingModule)]
        megabytes = max(_LIGHT_MEGABYTES if module.is_light else module.task_megabytes for module in modules)
        grouping = stage.grouping or first.before.order
        grouping, index = (grouping, line.gathers(grouping)) if grouping else line.as_stored()
        return line.blocks(index, megabytes, whole_gathers=stage.grouping is not None), grouping

    def _build(self, stage: Stage) -> Result:
        operations, line = self.operations(stage), self.line(stage.source, stage.takes_window)
        work = {operation.label: Work() for operation in operations}
        pieces, grouping = self.cut(stage, line, work[operations[0].label].remarks)
        stored_as = _source_parts(stage, line, pieces)
        pieces = list(stored_as.values()) or pieces
        folder = self._folder_with_room(stage)
        self.job.begin_stage(folder, self._unchanged_files(stage))
        # Runs without gathers are offset planes or pieces of a section, and near offsets show the most.
        sampled = len(pieces) // (2 if grouping or stage.steps[0].before.stacked else 8)
        calls = [
            (Task(line.source, piece, operations, grouping, number == sampled, True, part), part_path(folder, number))
            for number, (piece, part) in enumerate(zip_longest(pieces, stored_as))
        ]
        sizes = [len(piece.traces[piece.core]) for piece in pieces]
        self.progress.expect(sum(sizes))
        parts: dict[int, Part] = {}
        resumed = 0
        needed = task_bytes(operations, pieces, line)
        with naming_step(stage.title):
            for number, (part, was_done) in self.executor.run(run_task, calls, needed):
                parts[number] = part
                resumed += was_done
                self.progress.advance(sizes[number])
        self._unchanged_files(stage)
        ordered = [parts[number] for number in range(len(pieces))]
        for part in ordered:
            for label, done in part.work.items():
                work[label].add(done)
        for label, done in work.items():
            if not done.traces_out:
                with naming_step(label):
                    raise InputError("no traces are left")
        save_object(folder / "manifest", [(part.count, part.checksums) for part in ordered])
        self._checkpoints[stage] = checkpoint_of(stage, folder, [part.count for part in ordered])
        result = Result(work, outcome=f"{resumed} of {len(pieces)} tasks reused" if resumed else "")
        if any(planned.module.edits_headers for planned in stage.steps):
            result.geometry = survey.measure(self.line(stage), stage.steps[-1].after)
        save_object(self.job.result_path(self.key(stage)), result)
        return result

    def _folder_with_room(self, stage: Stage) -> Path:
        key = self.key(stage)
        folder = self.job.stage_folder(key, stage.title)
        spared = {key, self.key(stage.source), *(self._keys[other] for other in self.spared if other in self._keys)}
        stored = self.job.stages()
        still_to_write = stage.size_bytes - sum(other.size_bytes for other in stored if other.folder == folder)
        on_disk = sum(other.size_bytes for other in stored) + self.job.free_bytes - sum(self.plan.outputs.values())
        self.job.make_room(min(self.scratch_limit, 0.9 * on_disk) - max(still_to_write, 0), spared)
        return folder


def _source_parts(stage: Stage, line: StoredLine, pieces: list[Piece]) -> dict[int, Piece]:
    """The parts of a stage's source by number, if they can stand for `pieces` and so share their stored samples."""
    source = line.source
    if not stage.may_keep_samples or not isinstance(source, Checkpoint) or source.windowed:
        return {}
    in_order = np.array_equal(np.concatenate([piece.traces for piece in pieces]), np.arange(source.count))
    if not in_order or np.diff(source.starts).max() > _MOST_TASK_GROWTH * max(len(piece.traces) for piece in pieces):
        return {}
    edges = enumerate(pairwise(source.starts.tolist()))
    return {part: Piece(np.arange(first, stop)) for part, (first, stop) in edges if stop > first}


def checkpoint_of(stage: Stage, folder: Path, counts: list[int]) -> Checkpoint:
    state, layers = stage.steps[-1].after, stage.steps[-1].layers
    return Checkpoint(folder, state.dt, state.ns, state.headers, layers, np.cumsum([0, *counts]), state.windowed)


def task_bytes(operations: tuple[Operation, ...], pieces: list[Piece], line: StoredLine | None = None) -> int:
    """The peak over a stage's steps. Only the first sees the overlap. `line` says if they work on windows."""
    shares = [line.width(piece.traces) / line.source.ns if line else 1 for piece in pieces]  # of the time axis
    whole, own = (
        max(
            (share * len(piece.traces[rows or piece.core]) for share, piece in zip(shares, pieces, strict=True)),
            default=0,
        )
        for rows in (slice(None), None)
    )
    peak = 0
    for operation in operations:
        samples = max(operation.module.context.state.ns, operation.after.ns)
        traces = whole if operation is operations[0] else own
        peak = max(peak, operation.module.memory_bytes(int(4 * samples * traces)))
    return peak
