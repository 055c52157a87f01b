"""`seisflow run --each`: the lines of a survey, in turn or side by side."""

import multiprocessing
import secrets
import signal
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, NamedTuple

import typer

from seisflow.cli.console import console, table
from seisflow.cli.progress import ConsoleProgress, run_showing
from seisflow.core.errors import FlowError, RunError, SeisflowError
from seisflow.engine.executors import Terminated
from seisflow.engine.paths import check_survey_outputs
from seisflow.engine.recorder import record_refusal
from seisflow.engine.runner import Options
from seisflow.flow.loader import load_flow


class _Outcome(NamedTuple):
    seconds: float = 0
    exit_code: int = 0
    cause: str = ""


@dataclass(frozen=True)
class _Survey:
    flow: Path
    overrides: dict[str, str]
    options: Options
    variable: str
    mark: str  # in the record of each line, by which the report finds them all

    def settings(self, line: str) -> dict[str, str]:
        return self.overrides | {self.variable: line}

    def run(self, line: str, prefix: str = "") -> _Outcome:
        try:
            progress = ConsoleProgress(prefix)
            record = run_showing(self.flow, self.settings(line), self.options, progress, survey=self.mark, line=line)
        except SeisflowError as error:
            return self.failed(line, error, prefix)
        return _Outcome(record.seconds)

    def failed(self, line: str, error: SeisflowError, prefix: str) -> _Outcome:
        console(errors=True).print(f"{prefix}Error: {error}", style="red", soft_wrap=True)
        record_refusal(self.flow, self.settings(line), error, self.mark, line)
        return _Outcome(0, error.exit_code, str(error))


def run_survey(
    flow: Path, overrides: dict[str, str], options: Options, variable: str, lines: list[str], at_once: int
) -> None:
    survey = _Survey(flow, overrides, options, variable, secrets.token_hex(8))
    _refuse_shared_outputs(survey, lines)
    outcomes = dict(_side_by_side(survey, lines, at_once) if min(at_once, len(lines)) > 1 else _in_turn(survey, lines))
    terminal, results = console(), table(variable, "Result", ">Seconds", "Cause")
    for line in lines:
        if (outcome := outcomes[line]).exit_code:
            results.add_row(line, "FAILED", "", outcome.cause, style="red")
        else:
            results.add_row(line, "finished", f"{outcome.seconds:.0f}", "")
    failures = [outcome.exit_code for outcome in outcomes.values() if outcome.exit_code]
    terminal.print()
    terminal.print(results)
    terminal.print(f"{len(lines) - len(failures)} of {len(lines)} finished.")
    if failures:
        raise typer.Exit(min(failures))


def _refuse_shared_outputs(survey: _Survey, lines: Sequence[str]) -> None:
    flows, until = {}, survey.options.until
    for line in lines:
        with suppress(SeisflowError):  # that line is refused in its turn
            whole = load_flow(survey.flow, survey.settings(line))
            flows[line] = whole if until is None else whole.until(until)
    if problems := list(check_survey_outputs(flows, survey.variable)):
        raise FlowError(problems)


def _in_turn(survey: _Survey, lines: Sequence[str]) -> Iterator[tuple[str, _Outcome]]:
    for line in lines:
        console().print(f"{survey.variable} = {line}", style="bold")
        yield line, survey.run(line)


def _side_by_side(survey: _Survey, lines: Sequence[str], at_once: int) -> Iterator[tuple[str, _Outcome]]:
    """Each in a process of its own, so that one line's planning and designs hold up no other's tasks."""
    context, waiting = multiprocessing.get_context("spawn"), iter(lines)
    running: dict[Any, tuple[str, Any]] = {}
    try:
        while True:
            for line in islice(waiting, at_once - len(running)):
                answers, answering = context.Pipe(duplex=False)
                process = context.Process(target=_run_apart, args=(survey, line, answering))
                process.start()
                running[answers] = line, process
                answering.close()
            if not running:
                return
            for ready in wait(list(running), timeout=0.5):  # on Windows, a wait with no end does not hear Ctrl-C
                line, process = running[ready]
                yield line, _outcome(survey, line, ready)
                process.join()
                del running[ready]
    finally:
        for _, process in running.values():
            process.terminate()
        for _, process in running.values():
            process.join()


def _outcome(survey: _Survey, line: str, answers: Any) -> _Outcome:
    with answers:
        try:
            return answers.recv()
        except EOFError:
            error = RunError("its process ended early; if memory ran out, lower --at-once. Run again to resume")
            return survey.failed(line, error, f"{line}: ")


def _run_apart(survey: _Survey, line: str, answering: Connection) -> None:
    """The parent passes on Ctrl-C as a request to terminate. Only the first is heeded, so that the record is closed."""

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise Terminated

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, terminate)
    with suppress(Terminated, BrokenPipeError):
        answering.send(survey.run(line, f"{line}: "))
