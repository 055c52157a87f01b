"""Takes traces in memory through real flow steps: the loader, the planner and the engine all take part."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import yaml

from seisflow.core.errors import FlowError
from seisflow.core.gather import Gather
from seisflow.core.notices import Remarks
from seisflow.core.source import Held
from seisflow.engine.plan import Design, initial_state, make_plan
from seisflow.engine.progress import Progress
from seisflow.engine.runner import Options, evaluating
from seisflow.flow.loader import load_flow


def make_gather(samples, dt=0.004, **headers):
    """`samples` may be shots x channels x time; each header broadcasts over its leading dimensions."""
    samples = np.atleast_2d(np.asarray(samples, np.float32))
    columns = {"trace_id": 1, **headers}
    columns = {
        name: np.broadcast_to(value, samples.shape[:-1]).astype(float).ravel() for name, value in columns.items()
    }
    return Gather(np.ascontiguousarray(samples.reshape(-1, samples.shape[-1])), dt, columns)


def ricker(arrivals, ns, dt=0.004, peak_hz=25):
    """A zero-phase Ricker wavelet of unit height at each arrival time (seconds): `arrivals.shape + (ns,)`."""
    phase = (np.pi * peak_hz * (np.arange(ns) * dt - np.asarray(arrivals)[..., None])) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def decibels(numerator, denominator):
    """The ratio of two arrays' energies."""
    return 10 * np.log10(np.sum(np.square(numerator, dtype=float)) / np.sum(np.square(denominator, dtype=float)))


class MemoryInput(Held):
    """With what the planner asks of input files."""

    def __init__(self, gather, stacked=False, nmo=False, migrated=False):
        super().__init__(gather, gather.ns)
        self.stacked, self.nmo, self.migrated, self.facts = stacked, nmo, migrated, {}


@dataclass
class Outcome:
    gather: Gather  # the end of the main line, in the order that `write` would give it
    products: dict  # design results, by step label
    remarks: Remarks
    modules: dict  # bound, so that `findings()` and `figures()` work


def run_steps(gather, steps, folder=None, workers=1, **state):
    """`steps` is YAML text or a list. `state` may set stacked, nmo or migrated. Paths start at `folder`."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(folder or scratch) / "test_flow.yaml"
        if not isinstance(steps, str):
            steps = yaml.safe_dump(steps, sort_keys=False)
        path.write_text("input: test_flow.yaml\nsteps:\n" + "".join(f"  {line}\n" for line in steps.splitlines()))
        flow, source = load_flow(path), MemoryInput(gather, **state)
        plan = make_plan(flow, (source, initial_state(source, flow), Remarks()))
        with evaluating(plan, Options(workers=workers, scratch=Path(scratch)), Progress()) as evaluator:
            evaluator.spared = set(plan.stages)
            remarks = Remarks()
            for planned in plan.steps.values():
                remarks.extend(planned.remarks)
            for node in plan.nodes:
                for work in evaluator.result(node).work.values():
                    remarks.extend(work.remarks)
            line, order = evaluator.line(plan.final), plan.final_state.order
            return Outcome(
                line.source.read(line.gathers(order).traces if order else np.arange(line.count)).without_zones(),
                {node.planned.label: evaluator.result(node).product for node in plan.nodes if isinstance(node, Design)},
                remarks,
                {label: evaluator.bind(planned) for label, planned in plan.steps.items()},
            )


def process(gather, steps, folder=None, **state):
    return run_steps(gather, steps, folder, **state).gather


def refusal(gather, steps, folder=None, **state):
    """The text with which validation turns the steps down."""
    with pytest.raises(FlowError) as caught:
        run_steps(gather, steps, folder, **state)
    return str(caught.value)
