"""What a worker does: take one piece of the line through a stage's steps and store the result."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from seisflow.core.errors import RunError, SeisflowError
from seisflow.core.finite import all_finite
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT, Grouping
from seisflow.core.notices import Remarks, collecting
from seisflow.core.source import WindowSource
from seisflow.engine.checkpoint import (
    Checkpoint,
    Checksums,
    load_object,
    part_is_sound,
    part_path,
    save_object,
    share_part,
    write_part,
)
from seisflow.engine.sampling import Comparison, compare
from seisflow.engine.zones import restored
from seisflow.modules.base import ApplyingModule, GatherModule, RunModule, TraceModule, naming_failures
from seisflow.modules.line import Piece
from seisflow.modules.state import State


@dataclass(frozen=True, eq=False)
class Operation:
    """A bound module that does one step, or two that have merged."""

    label: str
    module: ApplyingModule
    after: State
    layers: tuple[str, ...]


@dataclass
class Work:
    """What one step did, in one task or summed over a stage."""

    traces_in: int = 0
    traces_out: int = 0
    seconds: float = 0.0
    remarks: Remarks = field(default_factory=Remarks)
    comparison: Comparison | None = None

    def add(self, other: "Work") -> None:
        self.traces_in += other.traces_in
        self.traces_out += other.traces_out
        self.seconds += other.seconds
        self.remarks.extend(other.remarks)
        self.comparison = self.comparison or other.comparison


@dataclass(frozen=True, eq=False)
class Part:
    """A finished task."""

    count: int
    checksums: Checksums
    work: dict[str, Work]


@dataclass(frozen=True, eq=False)
class Task:
    source: WindowSource
    piece: Piece
    operations: tuple[Operation, ...]
    shown_by: Grouping | None  # the gathers that name a failure and that the report shows
    sampled: bool = False
    windows: bool = False  # on a line with long delays, the traces may be seen and returned as a window
    source_part: int | None = None  # the part of a checkpoint that the piece is, in a stage that may edit only headers


class _NotFinite(RunError):
    names_gather = True


def usual_grouping(names: frozenset[str]) -> Grouping:
    return SHOT if "shot" in names else CDP


@contextmanager
def naming_step(label: str) -> Iterator[None]:
    try:
        yield
    except OSError:
        raise
    except SeisflowError as error:
        error.step = error.step or label
        raise
    except Exception as error:
        failure = RunError(f"{type(error).__name__}: {error}")
        failure.step = label
        raise failure from error


def process(task: Task, watch: Callable[[Operation, Gather], None] | None = None) -> tuple[Gather, dict[str, Work]]:
    """`watch` is shown the traces that reach each operation."""
    read = task.source.read_window if task.windows else task.source.read
    if not (task.sampled or watch) and (spared := _spared_the_nan_test(task.operations)):
        hastened = replace(task, operations=_with_fewer_passes(task.operations))
        with suppress(_NotFinite):  # it comes again below, from the step that is at fault
            return _through_steps(hastened, read(task.piece.traces), spared=spared)
    return _through_steps(task, read(task.piece.traces), watch)


def _spared_the_nan_test(operations: tuple[Operation, ...]) -> list[str]:
    """That test costs about as much as a light step, which passes any NaN on. So it waits until after those."""
    return [one.label for one, later in pairwise(operations) if later.module.is_light and not one.module.is_plug_in]


def _with_fewer_passes(operations: tuple[Operation, ...]) -> tuple[Operation, ...]:
    done = [operations[0]]
    for operation in operations[1:]:
        earlier, later = operation.module.taking_over(done[-1].module) or (done[-1].module, operation.module)
        done[-1:] = replace(done[-1], module=earlier), replace(operation, module=later)
    return tuple(done)


def _through_steps(
    task: Task,
    traces: Gather,
    watch: Callable[[Operation, Gather], None] | None = None,
    spared: Collection[str] = (),
) -> tuple[Gather, dict[str, Work]]:
    naming = task.shown_by if task.shown_by and task.shown_by.keys else usual_grouping(task.source.names)
    done, untested = {}, False
    for operation in task.operations:
        if not len(traces):
            break
        state = operation.module.context.state
        on_window = task.windows and state.windowed and operation.module.takes_window
        traces = traces.trimmed() if on_window else traces.window(0, state.ns)
        read = task.source.read_window if on_window else task.source.read
        own = traces.take(task.piece.core) if isinstance(operation.module, RunModule) else traces
        if watch is not None:
            watch(operation, own)
        started = time.perf_counter()
        with naming_step(operation.label), naming_failures(naming, own), collecting() as remarks:
            traces = _apply(operation.module, traces, replace(task.piece, read=read))
            _verify(own, traces, operation, on_window)
            untested |= traces.samples is not own.samples
            if untested and operation.label not in spared:
                _refuse_nan(traces, naming)
                untested = False
            traces = restored(own, traces, operation.module)
        work = done[operation.label] = Work(len(own), len(traces), time.perf_counter() - started, remarks)
        if task.sampled and len(own) and _changed(own, traces, operation):
            model = operation.label if operation.module.makes != "gain" else None
            work.comparison = compare(
                own, traces, None if state.stacked else task.shown_by, model, state, operation.after
            )
        if len(traces):
            layers = {name: traces.layers[name] for name in operation.layers}
            traces = replace(traces, dt=operation.after.dt, layers=layers)
    return traces, done


def _changed(before: Gather, after: Gather, operation: Operation) -> bool:
    may_be_same = operation.module.edits_headers and after.first == before.first
    return not (may_be_same and np.array_equal(after.samples, before.samples))


def _apply(module: ApplyingModule, traces: Gather, piece: Piece) -> Gather:
    if isinstance(module, RunModule):
        return module.apply(traces, piece)
    if isinstance(module, GatherModule) and not module.tracewise:
        return module.apply_batch(module.grouping().split(traces))
    assert isinstance(module, TraceModule | GatherModule)
    return module.apply(traces)


def _verify(before: Gather, after: Gather, operation: Operation, on_window: bool) -> None:
    """Hold a module to what it declared, since the plan was built on that."""
    if not len(after):
        return
    state = operation.after
    if on_window and before.first and not after.first and not operation.module.moves_samples:
        raise RunError("the module lost the time of its window's first sample")
    fits = 0 <= after.first <= state.ns - after.ns if on_window else (after.first, after.ns) == (0, state.ns)
    if not fits or abs(after.dt / state.dt - 1) > 1e-9:
        raise RunError(
            f"the module made {after.first + after.ns} samples at {after.dt:g} s, not {state.ns} at {state.dt:g} s"
        )
    if differing := state.headers ^ set(after.without_zones().headers):
        raise RunError(f"the module's headers differ from those it declared: {', '.join(sorted(differing))}")
    if len(after) != len(before) and not operation.module.edits_headers:
        raise RunError("the module changed the number of traces without declaring `edits_headers`")
    if lost := set(operation.layers) - set(after.layers):
        raise RunError(f"the module did not pass on what '{lost.pop()}' made for a later step")


def _refuse_nan(traces: Gather, naming: Grouping) -> None:
    if not all_finite(traces.samples):
        first = int(np.argmin(np.isfinite(traces.samples).all(axis=1)))
        culprit = naming.describe(traces.take(slice(first, first + 1)))
        raise _NotFinite(f"{culprit}: the step made NaN or infinite samples")


def run_task(task: Task, path: Path) -> tuple[Part, bool]:
    """The stored part, and whether an earlier run had already finished it."""
    part = load_object(_receipt(path))
    if part is not None and part_is_sound(path, part.checksums):
        return part, True
    part = _written(task, path, *process(task)) if task.source_part is None else _shared_if_unchanged(task, path)
    save_object(_receipt(path), part)
    return part, False


def _receipt(part: Path) -> Path:
    return part.with_suffix(".done")


def _written(task: Task, path: Path, traces: Gather, work: dict[str, Work]) -> Part:
    state = task.operations[-1].after
    stored = traces if state.windowed or not len(traces) else traces.window(0, state.ns)
    return Part(len(traces), write_part(path, stored, only_live=state.windowed), work)


def _shared_if_unchanged(task: Task, path: Path) -> Part:
    assert isinstance(task.source, Checkpoint) and task.source_part is not None
    given, original = task.source.whole_part(task.source_part), part_path(task.source.folder, task.source_part)
    traces, work = _through_steps(task, given)
    same_layers = all(traces.layers.get(name) is given.layers.get(name) for name in (*given.layers, *traces.layers))
    earlier = load_object(_receipt(original)) if traces.samples is given.samples and same_layers else None
    if earlier is None:
        return _written(task, path, traces, work)
    return Part(len(traces), share_part(path, traces, original, earlier.checksums), work)


def run_on_traces(
    function: Callable[..., Any], source: WindowSource, window: bool, traces: np.ndarray, *extras: Any
) -> tuple[Any, Remarks]:
    """One call of a design pass."""
    gather = source.read_window(traces) if window else source.read(traces)
    with naming_failures(usual_grouping(source.names), gather), collecting() as remarks:
        return function(gather, *extras), remarks
