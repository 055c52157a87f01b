"""`seisflow run`."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

import typer

from seisflow.cli.options import FlowArgument, ScratchOption, SetOption, WorkersOption, alternatives, assignments
from seisflow.core.errors import InputError

LINES_ON_A_CLUSTER = 4  # enough that some line always has tasks ready, and each needs its own scratch space


def run(
    flow: FlowArgument,
    set_: SetOption = None,
    workers: WorkersOption = None,
    memory: Annotated[str | None, typer.Option(metavar="SIZE", help="Most memory to use, such as 4GB.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    until: Annotated[str | None, typer.Option(metavar="STEP", help="Stop after this step.")] = None,
    each: Annotated[str | None, typer.Option(metavar="VAR=A,B", help="Run once for each value, as for lines.")] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Ignore what earlier runs left.")] = False,
    scratch: ScratchOption = None,
    keep: Annotated[
        str | None,
        typer.Option(
            metavar="WHICH",
            help="Checkpoints to keep: auto (up to 3 times the input), all, none, or STEP,STEP.",
            show_default="auto; none with --each",
        ),
    ] = None,
    at_once: Annotated[
        int | None,
        typer.Option(
            min=1, help="Lines of --each to run side by side on a cluster.", show_default=str(LINES_ON_A_CLUSTER)
        ),
    ] = None,
) -> None:
    """Validate a flow, then process. Running it again resumes, and redoes only what has changed."""
    from seisflow.cli.progress import ConsoleProgress, run_showing
    from seisflow.engine.runner import Options

    if at_once is not None and (each is None or scheduler is None):
        raise InputError("--at-once is for --each with --scheduler; one line already uses every local core")
    options = Options(workers, memory, scheduler, scratch, keep or ("none" if each else "auto"), until, fresh)
    with _heeding_termination():
        if each is None:
            run_showing(flow, assignments(set_), options, ConsoleProgress())
        else:
            from seisflow.cli.each import run_survey

            at_once = at_once or (LINES_ON_A_CLUSTER if scheduler else 1)
            run_survey(flow, assignments(set_), options, *alternatives(each, "--each"), at_once)


@contextmanager
def _heeding_termination() -> Iterator[None]:
    """Slurm and containers stop a job with SIGTERM. The run then closes its record and removes its partial files."""
    from seisflow.engine.executors import Terminated

    def terminate(*_: object) -> None:
        raise Terminated

    with suppress(ValueError):  # only the main thread may listen
        signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    except KeyboardInterrupt as stop:
        raise typer.Exit(128 + (signal.SIGTERM if isinstance(stop, Terminated) else signal.SIGINT)) from None
