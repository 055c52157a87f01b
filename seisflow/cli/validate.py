"""`seisflow validate`."""

from seisflow.cli.options import FlowArgument, ScratchOption, SetOption, assignments


def validate(flow: FlowArgument, set_: SetOption = None, scratch: ScratchOption = None) -> None:
    """Make every check that needs no processing, and show the plan: stages, sorts, sizes and disk."""
    from seisflow.cli.console import console, table
    from seisflow.cli.progress import ConsoleProgress
    from seisflow.core.sizes import format_size
    from seisflow.engine.plan import Stage, make_plan
    from seisflow.engine.runner import check_disk, scratch_limit
    from seisflow.engine.store import Job, default_scratch
    from seisflow.flow.loader import load_flow
    from seisflow.modules.base import RunModule

    plan = make_plan(load_flow(flow, assignments(set_)))
    check_disk(plan, Job.for_input((scratch or default_scratch(plan.flow.path)).resolve(), plan.input.files))
    terminal = console()
    passes = table(">Pass", ">From", "Steps", "Sorted to", ">Traces", ">Samples", ">Interval", ">Size")

    def add(*cells: str, traces: int, ns: int, dt: float, size: int) -> None:
        passes.add_row(*cells, f"{traces:,}", f"{ns:,}", f"{dt * 1e3:g} ms", format_size(size))

    state = plan.state
    add("0", "", "input", "", traces=state.traces, ns=state.held_ns, dt=state.dt, size=state.size_bytes)
    for number, node in enumerate(plan.nodes, 1):
        start = (str(number), "0" if node.source is None else str(plan.nodes.index(node.source) + 1), node.title)
        if isinstance(node, Stage):
            order = f"{node.grouping.name} gathers" if node.grouping else ""
            if isinstance(node.steps[0].module, RunModule):
                order = f"runs of {order or 'traces'}"
            state = node.steps[-1].after
            add(*start, order, traces=state.traces, ns=state.held_ns, dt=state.dt, size=node.size_bytes)
        else:
            passes.add_row(*start, "whole line")
    terminal.print(passes)
    progress = ConsoleProgress()
    for label, remarks in [("input", plan.remarks), *((label, step.remarks) for label, step in plan.steps.items())]:
        progress.remarks(label, remarks)
    kept = max(min(sum(stage.size_bytes for stage in plan.stages), scratch_limit(plan)), plan.scratch_bytes)
    progress.message(
        f"Disk, estimated: {format_size(plan.scratch_bytes)} of scratch needed, up to {format_size(kept)} used; "
        f"{format_size(sum(plan.outputs.values()))} of output."
    )
    progress.message(f"{flow} is valid.")
