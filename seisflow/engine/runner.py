"""A run from start to finish: plan, resources, every node in order, and the record."""

import errno
import os
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisflow.core.errors import InputError, RunError
from seisflow.core.sizes import format_size, parse_size
from seisflow.engine import survey
from seisflow.engine.checkpoint import load_object, save_object
from seisflow.engine.evaluator import Evaluator
from seisflow.engine.executors import Executor, LocalExecutor
from seisflow.engine.fingerprint import fingerprint
from seisflow.engine.paths import existing_parent
from seisflow.engine.plan import Design, Plan, Stage, make_plan
from seisflow.engine.progress import Progress
from seisflow.engine.record import RunRecord
from seisflow.engine.recorder import Recorder
from seisflow.engine.sampling import Comparison
from seisflow.engine.store import Job, clear_orphans, default_scratch
from seisflow.engine.tasks import naming_step
from seisflow.engine.trail import leave_trail
from seisflow.flow.model import Flow, find_step
from seisflow.modules.loops import compile_loops_of
from seisflow.modules.state import State

_MOST_WORKERS = 4096
_KEEPING_RULES = ("auto", "all", "none")
SCRATCH_TIMES_INPUT = 3
SMALLEST_SCRATCH_LIMIT = 256_000_000  # a small line keeps every checkpoint, so that any step can be retried at once


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    memory: str | None = None
    scheduler: str | None = None
    scratch: Path | None = None
    keep: str = "auto"  # "auto", "all", "none", or the steps whose checkpoints to keep, with commas between
    until: str | None = None
    fresh: bool = False

    def __post_init__(self) -> None:
        if self.keep.lower() in _KEEPING_RULES:
            object.__setattr__(self, "keep", self.keep.lower())


def plan_for(flow: Flow, until: str | None) -> Plan:
    """The whole flow is checked even when only a part will run."""
    plan = make_plan(flow)
    return plan if until is None else make_plan(flow.until(until), (plan.input, plan.state, plan.remarks))


def run_flow(flow: Flow, options: Options, progress: Progress, **labels: Any) -> RunRecord:
    plan = plan_for(flow, options.until)
    with explaining_system_errors(), evaluating(plan, options, progress) as evaluator:
        kept = _kept_stages(plan, options.keep)
        if options.fresh:
            evaluator.job.forget()
        check_disk(plan, evaluator.job)
        recorder = Recorder(flow, until=options.until, **labels)
        try:
            with explaining_system_errors():
                _run(evaluator, recorder, kept)
        except BaseException as error:
            with suppress(OSError):
                recorder.failed(error)
            raise
        if options.keep not in ("auto", "all"):
            evaluator.job.make_room(-1, [evaluator.key(stage) for stage in kept])
    return recorder.record


@contextmanager
def evaluating(plan: Plan, options: Options, progress: Progress) -> Iterator[Evaluator]:
    """Take the workers and the scratch space that a plan needs."""
    scratch = (options.scratch or default_scratch(plan.flow.path)).resolve()
    job = Job.for_input(scratch, plan.input.files)
    with (
        closing(_executor(options, progress)) as executor,
        job.held(plan.input.files, lambda: progress.message("Waiting for another run on the same input to finish.")),
    ):
        clear_orphans(scratch)

        def map_over(function: Callable[[Path], str], files: Sequence[Path]) -> list[str]:
            found = dict(executor.run(function, [(file,) for file in files], 0))
            return [found[number] for number in range(len(files))]

        files = [*plan.input.files, *(path for planned in plan.steps.values() for path in planned.step.scope.inputs)]
        limit = {"all": float("inf"), "none": 0}.get(options.keep, scratch_limit(plan))
        evaluator = Evaluator(plan, job, executor, progress, job.checksums(files, map_over), limit)
        for stamps in (plan.input_stamps, *(planned.step.scope.stamps for planned in plan.steps.values())):
            evaluator.refuse_changed(stamps)  # since they were validated, which may be a long wait ago
        yield evaluator


def scratch_limit(plan: Plan) -> int:
    return max(SCRATCH_TIMES_INPUT * sum(file.stat().st_size for file in plan.input.files), SMALLEST_SCRATCH_LIMIT)


def _executor(options: Options, progress: Progress) -> Executor:
    if options.workers is not None and not 1 <= options.workers <= _MOST_WORKERS:
        raise InputError(f"--workers must be from 1 to {_MOST_WORKERS}, not {options.workers}")
    if options.scheduler is None:
        memory = None if options.memory is None else parse_size(options.memory)
        return LocalExecutor(options.workers, memory, progress.message)
    if options.workers is not None or options.memory is not None:
        raise InputError("--workers and --memory are for local runs; with --scheduler, set them on the Dask workers")
    from seisflow.engine.cluster import ClusterExecutor

    return ClusterExecutor(options.scheduler, progress.message)


def _kept_stages(plan: Plan, keep: str) -> set[Stage]:
    """The stages that hold the named steps."""
    if keep in _KEEPING_RULES:
        return set()
    steps = {find_step(plan.flow.steps, name.strip()) for name in keep.split(",")}
    holders = {node.source for node in plan.nodes if isinstance(node, Design) and node.planned.step in steps}
    return {stage for stage in plan.stages if stage in holders or any(p.step in steps for p in stage.steps)}


def check_disk(plan: Plan, job: Job) -> None:
    """Refuse to start what cannot finish. Space that this job's checkpoints hold can be used again."""
    scratch = max(plan.scratch_bytes - sum(stage.size_bytes for stage in job.stages()), 0)
    needs = [(job.folder.parent, scratch), *((path.parent, size) for path, size in plan.outputs.items())]
    totals: Counter[int] = Counter()
    for folder, size in needs:
        there = existing_parent(folder)
        totals[device := there.stat().st_dev] += size
        if totals[device] > (free := shutil.disk_usage(there).free):
            raise InputError(
                f"not enough disk space for {folder}: the run needs about {format_size(totals[device])} and "
                f"{format_size(free)} is free. Free some, or put the checkpoints on another disk with --scratch"
            )


@contextmanager
def explaining_system_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            advice = "Free some space and run the same command again: it goes on from where it stopped"
            raise RunError(f"the disk is full: {os.strerror(error.errno)}{place}. {advice}") from error
        raise RunError(f"{error.strerror or error}{place}") from error


def _run(evaluator: Evaluator, recorder: Recorder, kept: set[Stage]) -> None:
    plan, progress = evaluator.plan, evaluator.progress
    recorder.planned(plan, evaluator.checksums, evaluator.executor.description)
    state = plan.state
    progress.message(
        f"{plan.flow.name}: {state.traces:,} traces of {state.held_ns:,} samples at {state.dt * 1e3:g} ms, "
        f"on {recorder.record.executor}"
    )
    progress.remarks("input", plan.remarks)
    for label, planned in plan.steps.items():
        progress.remarks(label, planned.remarks)
    if isinstance(executor := evaluator.executor, LocalExecutor):
        compile_loops_of({planned.module.name for planned in plan.steps.values()}, executor.processes, progress.message)
    recorder.measured(_cached(evaluator, None, state, survey.measure))
    leave_trail(evaluator)
    for number, node in enumerate(plan.nodes):
        evaluator.spared = plan.needed_from(number) | kept
        progress.begin(number + 1, len(plan.nodes), node.title)
        started = time.perf_counter()
        result = evaluator.result(node)
        leave_trail(evaluator, node)
        progress.end(result.outcome)
        with naming_step(node.title):
            designed = evaluator.bind(node.planned) if isinstance(node, Design) else None
            recorder.finished_node(node, result, time.perf_counter() - started, designed)
        for label, work in result.work.items():
            progress.remarks(label, work.remarks)
    if recorder.record.until:
        evaluator.line(plan.final)  # brings back a pruned checkpoint, for the viewer
    place, panel = _cached(evaluator, *plan.pictured, survey.final_picture)
    recorder.record.final_picture = recorder.store(Comparison(place, {"after": panel}))
    recorder.finished(plan)


def _cached(evaluator: Evaluator, stage: Stage | None, state: State, look: Callable[..., Any]) -> Any:
    path = evaluator.job.result_path(fingerprint(evaluator.key(stage), state.order, look.__name__))
    if (found := load_object(path)) is None:
        found = look(evaluator.line(stage, windows=True), state)
        save_object(path, found)
    return found
