"""`seisflow run`."""

import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisflow.cli.options import FlowArgument, ScratchOption, SetOption, WorkersOption, alternatives, assignments
from seisflow.core.errors import FlowError, SeisflowError

if TYPE_CHECKING:
    from seisflow.engine.record import RunRecord
    from seisflow.engine.runner import Options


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
) -> None:
    """Validate a flow, then process. Running it again resumes, and redoes only what has changed."""
    from seisflow.engine.runner import Options

    options = Options(workers, memory, scheduler, scratch, keep or ("none" if each else "auto"), until, fresh)
    with _heeding_termination():
        if each is None:
            _run_one(flow, assignments(set_), options)
        else:
            _run_survey(flow, assignments(set_), options, *alternatives(each, "--each"))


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


def _run_one(flow: Path, overrides: dict[str, str], options: "Options", **labels: Any) -> "RunRecord":
    from seisflow.cli.console import console
    from seisflow.cli.progress import ConsoleProgress
    from seisflow.engine.runner import run_flow
    from seisflow.flow.loader import load_flow
    from seisflow.flow.steps import shown

    with closing(ConsoleProgress(console())) as progress:
        record = run_flow(load_flow(flow, overrides), options, progress, **labels)
    progress.message(f"Finished in {record.seconds:.1f} s.")
    for output in record.outputs:
        progress.message(f"  {shown(Path(output.path))}")
    return record


def _refuse_shared_outputs(
    flow: Path, overrides: dict[str, str], until: str | None, name: str, lines: list[str]
) -> None:
    from seisflow.engine.paths import check_survey_outputs
    from seisflow.flow.loader import load_flow

    flows = {}
    for line in lines:
        with suppress(SeisflowError):  # that line is refused in its turn
            whole = load_flow(flow, overrides | {name: line})
            flows[line] = whole if until is None else whole.until(until)
    if problems := list(check_survey_outputs(flows, name)):
        raise FlowError(problems)


def _run_survey(flow: Path, overrides: dict[str, str], options: "Options", name: str, lines: list[str]) -> None:
    import secrets

    from seisflow.cli.console import console, table
    from seisflow.engine.recorder import record_refusal

    _refuse_shared_outputs(flow, overrides, options.until, name, lines)
    terminal, survey = console(), secrets.token_hex(8)
    results, failures = table(name, "Result", ">Seconds", "Cause"), []
    for line in lines:
        terminal.print(f"{name} = {line}", style="bold")
        settings = overrides | {name: line}
        try:
            record = _run_one(flow, settings, options, survey=survey, line=line)
            results.add_row(line, "finished", f"{record.seconds:.0f}", "")
        except SeisflowError as error:
            console(errors=True).print(f"Error: {error}", style="red", soft_wrap=True)
            record_refusal(flow, settings, error, survey, line)
            results.add_row(line, "FAILED", "", str(error), style="red")
            failures.append(error.exit_code)
    terminal.print()
    terminal.print(results)
    terminal.print(f"{len(lines) - len(failures)} of {len(lines)} finished.")
    if failures:
        raise typer.Exit(min(failures))
