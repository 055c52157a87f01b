"""The `seisflow` command: exit 0 on success, 2 for a bad flow or input, 1 for a failure while running."""

import atexit
import gc
import io
import os
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated

import typer

import seisflow
from seisflow.cli import checkpoints, info, init, model, plot, reference, report, run, scan, validate, view
from seisflow.cli.allocator import keep_freed_memory
from seisflow.core.errors import SeisflowError
from seisflow.core.text import printable

_STOPPED = (130, 143)  # by Ctrl-C, and by a request to terminate

_COMMANDS: tuple[Callable[..., None], ...] = (
    run.run,
    validate.validate,
    report.report,
    init.init,
    info.info,
    plot.plot,
    view.view,
    scan.scan,
    model.model,
    reference.modules,
    reference.schema,
    checkpoints.checkpoints,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"seisflow {seisflow.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")] = False,
) -> None:
    """Raw 2D marine seismic data to a migrated section and a processing report, from one YAML flow."""


def _application(commands: Sequence[Callable[..., None]]) -> typer.Typer:
    made = typer.Typer(callback=_options, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    for command in commands:
        made.command()(command)
    return made


app = _application(_COMMANDS)


def main() -> None:
    # The engine runs one task a core, so threads inside BLAS would only compete with it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would search every installed package for observers of validation.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Loading the libraries makes many objects that live to the end, which the collector need not keep visiting.
    gc.set_threshold(500_000)
    keep_freed_memory()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a log on Windows has a code page that lacks most scripts
            stream.reconfigure(errors="backslashreplace")
    try:
        # Typer builds a parser for every command that it is given.
        named = [command for command in _COMMANDS if [command.__name__] == sys.argv[1:2]]
        (_application(named) if named else app)(prog_name="seisflow")
    except (SeisflowError, OSError) as error:
        if os.environ.get("SEISFLOW_TRACEBACK"):
            raise
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(error.exit_code if isinstance(error, SeisflowError) else 1)
    except SystemExit as ending:
        if ending.code in _STOPPED and threading.active_count() > 1:  # Python would wait for the tasks in hand
            sys.stdout.flush()
            os._exit(ending.code)
        if not ending.code and sys.argv[1:2] == ["run"]:
            _end_at_once()
        raise
    finally:
        gc.freeze()


def _end_at_once() -> None:
    """Without taking the interpreter apart, unless a plug-in or a profiler may have left something for that to do."""
    if "seisflow.plugin" not in sys.modules and not (sys.getprofile() or sys.gettrace() or sys.flags.inspect):
        atexit._run_exitfuncs()
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)
