"""`seisflow validate`."""

from typing import TYPE_CHECKING

from seisflow.cli.console import console, table
from seisflow.cli.options import FlowArgument, ScratchOption, SetOption, assignments
from seisflow.core.sizes import format_size

if TYPE_CHECKING:
    from rich.table import Table

    from seisflow.engine.plan import Plan
    from seisflow.modules.state import State


def validate(flow: FlowArgument, set_: SetOption = None, scratch: ScratchOption = None) -> None:
    """Make every check that needs no processing, and show the plan: stages, sorts, sizes and disk."""
    from seisflow.cli.progress import ConsoleProgress
    from seisflow.engine.plan import make_plan
    from seisflow.engine.runner import check_disk, scratch_limit
    from seisflow.engine.store import Job, default_scratch
    from seisflow.flow.loader import load_flow

    plan = make_plan(load_flow(flow, assignments(set_)))
    check_disk(plan, Job.for_input((scratch or default_scratch(plan.flow.path)).resolve(), plan.input.files))
    console().print(_passes(plan))
    progress = ConsoleProgress()
    for label, remarks in [("input", plan.remarks), *((label, step.remarks) for label, step in plan.steps.items())]:
        progress.remarks(label, remarks)
    kept = max(min(sum(stage.size_bytes for stage in plan.stages), scratch_limit(plan)), plan.scratch_bytes)
    progress.message(
        f"Disk, estimated: {format_size(plan.scratch_bytes)} of scratch needed, up to {format_size(kept)} used; "
        f"{format_size(sum(plan.outputs.values()))} of output."
    )
    progress.message(f"{flow} is valid.")


def _passes(plan: "Plan") -> "Table":
    from seisflow.engine.plan import Stage
    from seisflow.modules.base import RunModule

    passes = table(">Pass", ">From", "Steps", "Sorted to", ">Traces", ">Samples", ">Interval", ">Size")
    passes.add_row("0", "", "input", "", *_sizes(plan.state, plan.state.size_bytes))
    for number, node in enumerate(plan.nodes, 1):
        start = (str(number), "0" if node.source is None else str(plan.nodes.index(node.source) + 1), node.title)
        if isinstance(node, Stage):
            order = f"{node.grouping.name} gathers" if node.grouping else ""
            if isinstance(node.steps[0].module, RunModule):
                order = f"runs of {order or 'traces'}"
            passes.add_row(*start, order, *_sizes(node.steps[-1].after, node.size_bytes))
        else:
            passes.add_row(*start, "whole line")
    return passes


def _sizes(state: "State", size_bytes: int) -> tuple[str, ...]:
    return f"{state.traces:,}", f"{state.held_ns:,}", f"{state.dt * 1e3:g} ms", format_size(size_bytes)
