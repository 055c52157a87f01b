"""Checks a flow against the state of the data, and fuses its steps into stages."""

from dataclasses import dataclass, field
from pathlib import Path

from seisflow.core.errors import FlowError, InputError, Problem
from seisflow.core.grouping import CDP, SHOT, Grouping
from seisflow.core.headers import missing_header
from seisflow.core.notices import Remarks, collecting, notice, repeat
from seisflow.core.stamps import Stamp
from seisflow.engine.paths import check_outputs
from seisflow.engine.scale import measure_scale
from seisflow.flow.model import BRANCH, Flow, Step, walk
from seisflow.formats.traces.input import Input, open_input
from seisflow.modules.base import ApplyingModule, Context, GatherModule, Module, RunModule
from seisflow.modules.state import State

MAX_SAMPLES = 10_000_000  # in one trace


@dataclass(eq=False)
class Planned:
    """A step with the state on either side of it."""

    step: Step
    module: Module
    before: State
    after: State
    remarks: Remarks
    layers: tuple[str, ...] = ()  # those still on the traces after it

    @property
    def label(self) -> str:
        return self.step.label

    @property
    def file_bytes(self) -> int:
        """An estimate, for a step that writes the traces."""
        samples = self.before.held_ns if self.module.reads_window else self.before.ns
        return self.before.traces * (240 + 4 * samples) if self.module.makes == "file" else 0

    @property
    def sets_headers(self) -> bool:
        """A step that moves samples may keep account of it in a header."""
        return self.module.edits_headers or self.module.moves_samples or self.after.headers != self.before.headers


@dataclass(eq=False)
class Stage:
    """Steps that traces cross in memory, between two checkpoints. A `source` of None is the input."""

    source: "Stage | None"
    steps: list[Planned] = field(default_factory=list)
    grouping: Grouping | None = None

    @property
    def title(self) -> str:
        return ", ".join(planned.label for planned in self.steps)

    @property
    def size_bytes(self) -> int:
        last = self.steps[-1]
        return last.after.size_bytes * (1 + len(last.layers))

    @property
    def takes_window(self) -> bool:
        """If not, its tasks are cut small enough to be padded to time zero."""
        return all(planned.module.takes_window and planned.before.windowed for planned in self.steps)

    @property
    def may_keep_samples(self) -> bool:
        """Whether its steps are of the kind that often edit headers alone."""
        modules = [planned.module for planned in self.steps]
        return all(
            module.edits_headers and not (module.moves_samples or module.is_plug_in or _regroups(module))
            for module in modules
        )

    def admits(self, module: Module) -> bool:
        """Whether the module finds what it needs to see in this stage's tasks."""
        if not _regroups(module):
            return True
        tracewise = [planned.module for planned in self.steps if not _regroups(planned.module)]
        if isinstance(module, RunModule) or any(other.edits_headers for other in tracewise):
            return False
        return self.grouping == _gathers_of(module) or len(tracewise) == len(self.steps)


def _regroups(module: Module) -> bool:
    """Whether traces pass through it as gathers or runs, and not in any block."""
    return isinstance(module, ApplyingModule) and not module.tracewise


def _gathers_of(module: Module) -> Grouping | None:
    """The gathers that its tasks hold whole, if any."""
    return module.grouping() if _regroups(module) and isinstance(module, GatherModule | RunModule) else None


@dataclass(eq=False)
class Design:
    """A step's pass over the whole line."""

    source: Stage | None
    planned: Planned

    @property
    def title(self) -> str:
        return self.planned.label + (" (design)" if isinstance(self.planned.module, ApplyingModule) else "")


@dataclass(eq=False)
class Plan:
    flow: Flow
    input: Input
    state: State  # of the input
    remarks: Remarks  # about the input
    steps: dict[str, Planned] = field(default_factory=dict)
    nodes: list[Stage | Design] = field(default_factory=list)  # in running order
    final: Stage | None = None  # the end of the main line
    final_state: State = field(init=False)
    sections: list[tuple[Stage | None, State]] = field(default_factory=list)  # the ends of branches that stack

    @property
    def stages(self) -> list[Stage]:
        return [node for node in self.nodes if isinstance(node, Stage)]

    @property
    def input_stamps(self) -> dict[Path, Stamp]:
        stamps = self.flow.input_step.scope.stamps
        return {file: stamps[file] for file in self.input.files if file in stamps}

    @property
    def pictured(self) -> tuple[Stage | None, State]:
        """The report's final picture: the main line's end, unless only branches stack; then the first of those."""
        return self.sections[0] if self.sections and not self.final_state.stacked else (self.final, self.final_state)

    def needed_from(self, number: int) -> set[Stage]:
        """The checkpoints that have to exist while that node runs."""
        needed = {self.nodes[number], self.pictured[0], *(node.source for node in self.nodes[number:])}
        return {node for node in self.nodes[: number + 1] if isinstance(node, Stage) and node in needed}

    @property
    def scratch_bytes(self) -> int:
        """The least scratch space with which the flow can run."""
        return max((sum(s.size_bytes for s in self.needed_from(n)) for n in range(len(self.nodes))), default=0)

    @property
    def outputs(self) -> dict[Path, int]:
        """Each file that the flow writes, with an estimate of its size."""
        return {path: planned.file_bytes for planned in self.steps.values() for path in planned.step.scope.outputs}


def make_plan(flow: Flow, source: tuple[Input, State, Remarks] | None = None) -> Plan:
    """Raises FlowError with every problem in the flow. `source` saves opening the input again."""
    problems = list(flow.problems)
    if source is None and flow.input is not None:
        try:
            with collecting() as remarks:
                repeat(flow.remarks)
                traces = open_input(flow.input)
                source = traces, initial_state(traces, flow), remarks
        except InputError as error:
            problems.append(flow.input_step.problem(str(error)))
    problems += check_outputs(flow, source[0].files if source else ())
    if source is None:
        raise FlowError(problems)
    plan = Plan(flow, *source)
    position = _Position(None, plan.state)
    _Planner(plan, problems).follow(flow.steps, position)
    plan.final, plan.final_state = position.stored, position.state
    if problems:
        raise FlowError(problems)
    return plan


def initial_state(traces: Input, flow: Flow) -> State:
    groupings = [grouping for grouping in (SHOT, CDP) if grouping.keys[0] in traces.names]
    columns = traces.columns([key for grouping in groupings for key in grouping.keys if key in traces.names])
    return State(
        dt=traces.dt,
        ns=traces.ns,
        traces=traces.count,
        headers=traces.names,
        gathers={grouping.name: len(grouping.index(columns, traces.count)) for grouping in groupings},
        scale=measure_scale(traces, flow.dominant_hz),
        nmo=traces.nmo,
        stacked=traces.stacked,
        migrated=traces.migrated,
        facts=traces.facts | flow.about | {"name": flow.name},
        kept=getattr(traces, "kept", None),
        recorded_ms=getattr(traces, "recorded_ms", None),
    )


def _notice_padding(module: Module, state: State) -> None:
    applies = isinstance(module, ApplyingModule) and not module.takes_window
    designs = module.design_reads() == "samples" and not module.reads_window and module.makes != "file"
    if state.windowed and (applies or designs):
        times = state.ns / state.held_ns
        notice(f"this step needs traces from time zero: {times:.0f} times the recorded samples, in time and memory")


@dataclass
class _Position:
    """How far planning has come along the main line or one branch."""

    stored: Stage | None
    state: State
    layers: dict[str, str | None] = field(default_factory=dict)  # each one's maker, and the step that spoilt it
    open: Stage | None = None
    headers_known: bool = True  # false after a faulty step that might have set some
    state_known: bool = True


class _Planner:
    def __init__(self, plan: Plan, problems: list[Problem]) -> None:
        self.plan, self.problems = plan, problems

    def follow(self, steps: list[Step], at: _Position) -> None:
        """Plan the main line or one branch, and leave `at` at its end."""
        for number, step in enumerate(steps):
            if not step.enabled:
                continue
            if step.name == BRANCH:
                self._close(at)
                fork = _Position(at.stored, at.state, dict(at.layers), None, at.headers_known, at.state_known)
                place = len(self.plan.sections)
                self.follow(step.steps, fork)
                if fork.state.stacked:
                    self.plan.sections.insert(place, (fork.stored, fork.state))
            elif step.module is not None:
                self._add(
                    step, step.module, {use for later in walk(steps[number + 1 :]) for use in later.scope.uses}, at
                )
            elif step.kind is None or step.kind.advance is not Module.advance:
                at.headers_known &= step.kind is not None and not step.kind.edits_headers
                at.state_known &= step.kind is None
        self._close(at)

    def _close(self, at: _Position) -> None:
        if at.open is not None:
            self.plan.nodes.append(at.open)
            at.stored, at.open = at.open, None

    def _add(self, step: Step, module: Module, used_later: set[str], at: _Position) -> None:
        referred = {label: self.plan.steps[label].module for label in step.scope.uses if label in self.plan.steps}
        module = module.bound(Context(step.label, at.state, step.label in used_later, referred))
        with collecting() as remarks:
            objections = self._objections(step, module, at)
            after = self._advance(module, at.state, objections)
            _notice_padding(module, at.state)
        if not step.faulty:
            self.problems += [step.problem(f"{key}: {text}" if key else text, key) for key, text in objections]
        planned = self.plan.steps[step.label] = Planned(step, module, at.state, after, remarks)

        if reads := module.design_reads():
            if reads == "samples" or (at.open and any(other.sets_headers for other in at.open.steps)):
                self._close(at)
            self.plan.nodes.append(Design(at.stored, planned))
        if isinstance(module, ApplyingModule):
            if at.open is not None and not at.open.admits(module):
                self._close(at)
            at.open = at.open or Stage(at.stored)
            at.open.steps.append(planned)
            at.open.grouping = _gathers_of(module) or at.open.grouping
            spoiler = step.label if module.moves_samples else None
            at.layers = {label: spoilt or spoiler for label, spoilt in at.layers.items() if label in used_later}
            if module.makes_layer and module.context.wanted:
                at.layers[step.label] = None
            planned.layers = tuple(at.layers)
        at.state = after

    def _objections(self, step: Step, module: Module, at: _Position) -> list[tuple[str | None, str]]:
        objections: list[tuple[str | None, str]] = []
        needed = [*step.scope.headers, *((None, name) for name in module.headers_needed())]
        if grouping := _gathers_of(module):
            needed += [(None, name) for name in grouping.required]
        for name, key in {name: key for key, name in reversed(needed)}.items():
            if name not in at.state.headers and at.headers_known:
                objections.append((key, missing_header(name, at.state.headers)))
        if at.state.in_depth and module.needs_time:
            return [(None, "the data is in depth here, and this step needs time: put it before the conversion")]
        for label, other in module.context.steps.items():
            if other.makes_layer and label not in at.layers:
                objections.append((None, f"what '{label}' made stays in its branch"))
            elif other.makes_layer and at.layers[label]:
                message = f"what '{label}' made no longer fits the traces after '{at.layers[label]}' has moved them"
                objections.append((None, message))
        if at.state_known and len(module.context.steps) == len(set(step.scope.uses)):
            try:
                objections.extend(module.check(at.state))
            except InputError as error:
                objections.append((None, str(error)))
        return objections

    def _advance(self, module: Module, state: State, objections: list[tuple[str | None, str]]) -> State:
        try:
            after = module.advance(state)
        except InputError as error:
            objections.append((None, str(error)))
            return state
        except Exception:
            if objections or self.problems:  # it may assume whatever its checks would have ensured
                return state
            raise
        if not 0 < after.ns <= MAX_SAMPLES:
            objections.append((None, f"this would make traces of {after.ns:,} samples; the limit is {MAX_SAMPLES:,}"))
            return state
        if _regroups(module) and after.order == state.order:
            usual = next((grouping for grouping in (CDP, SHOT) if grouping.keys[0] in after.headers), None)
            after = after.but(order=_gathers_of(module) or state.order or (None if after.stacked else usual))
        if isinstance(module, ApplyingModule) and not objections and not self.problems:
            after = after.but(history=(*after.history, module.summary()))
        return after
