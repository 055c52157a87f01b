"""Tries ordinary steps on a sample of a line, or on its headers, and leaves nothing behind."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from seisflow.core.errors import FlowError, InputError
from seisflow.core.gather import Gather
from seisflow.core.notices import Remarks
from seisflow.core.source import Held
from seisflow.engine.plan import Design, Plan, make_plan
from seisflow.engine.progress import Progress
from seisflow.engine.runner import Options, evaluating
from seisflow.flow.loader import load_flow
from seisflow.modules.base import Module, TraceModule
from seisflow.modules.state import State


@dataclass(frozen=True)
class Designed:
    modules: list[Module]  # bound to their designs
    after: State
    warnings: list[str]

    def apply(self, traces: Gather) -> Gather:
        for module in self.modules:
            assert isinstance(module, TraceModule)
            traces = module.apply(traces)
        return traces

    def findings(self) -> dict[str, str]:
        """The last step's."""
        return self.modules[-1].findings()


def open_line(options: dict[str, Any], dominant_hz: float | None) -> Plan:
    """A plan with no steps: the input as a flow with these options would open it."""
    with TemporaryDirectory(prefix="seisflow-") as scratch:
        return _plan(Path(scratch), {"input": options, "dominant_hz": dominant_hz, "steps": []})


def _plan(folder: Path, content: dict[str, Any], source: tuple[Any, State, Remarks] | None = None) -> Plan:
    path = folder / "flow.yaml"
    path.write_text(json.dumps(content, default=str, ensure_ascii=False).replace("$", "$$"), "utf-8", "surrogateescape")
    try:
        return make_plan(load_flow(path), source)
    except FlowError as error:
        raise InputError("\n".join(f"{problem.step}: {problem.message}" for problem in error.problems)) from None


def design(steps: Sequence[tuple[str, dict[str, Any]]], source: Any, state: State) -> Designed:
    """The design passes of some steps on a `TraceSource`. Raises InputError if a step refuses it."""
    with TemporaryDirectory(prefix="seisflow-") as scratch:
        unhashed = replace(source, files=())  # or all of it would be read for a checksum
        content = {"input": "flow.yaml", "steps": [{name: values} for name, values in steps]}
        plan = _plan(Path(scratch), content, (unhashed, state, Remarks()))
        with evaluating(plan, Options(scratch=Path(scratch)), Progress()) as evaluator:
            planned = list(plan.steps.values())
            designs = [evaluator.result(node).work for node in plan.nodes if isinstance(node, Design)]
            remarks = [step.remarks for step in planned] + [work.remarks for each in designs for work in each.values()]
            warnings = [text for each in remarks for text in each.warnings]
            return Designed([evaluator.bind(step) for step in planned], planned[-1].after, warnings)


def design_on(steps: Sequence[tuple[str, dict[str, Any]]], traces: Gather, state: State) -> Designed:
    sample = Held(traces, traces.ns)
    return design(steps, sample, state.but(headers=sample.names, traces=sample.count, ns=sample.ns, recorded_ms=None))
