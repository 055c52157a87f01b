"""The public Python functions. Everything else in the package may change between releases."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from seisflow.core.errors import InputError, SeisflowError
from seisflow.core.gather import Gather
from seisflow.engine.plan import make_plan
from seisflow.engine.progress import Progress
from seisflow.engine.record import as_json
from seisflow.engine.runner import Options, explaining_system_errors, run_flow
from seisflow.flow.loader import load_flow
from seisflow.flow.messages import explain
from seisflow.formats.traces.input import InputSpec, open_input

__all__ = ["SeisflowError", "read", "run", "validate"]


def run(
    flow: str | Path,
    set: Mapping[str, Any] | None = None,
    *,
    workers: int | None = None,
    memory: str | None = None,
    scheduler: str | None = None,
    scratch: str | Path | None = None,
    keep: str = "auto",
    until: str | None = None,
    fresh: bool = False,
) -> dict[str, Any]:
    """Validate and run a flow as `seisflow run` does, and return its run record as it stands in the JSON file.

    `set` holds what `--set` would: {"line": "L12", "tfdn.threshold": 3}. Raises SeisflowError.
    """
    options = Options(workers, memory, scheduler, None if scratch is None else Path(scratch), keep, until, fresh)
    return json.loads(as_json(run_flow(load_flow(flow, set), options, Progress())))


def validate(flow: str | Path, set: Mapping[str, Any] | None = None) -> None:
    """Make every check that needs no processing. Raises SeisflowError, whose text lists all the problems."""
    with explaining_system_errors():
        make_plan(load_flow(flow, set))


def read(path: str | Path | list[str | Path], **options: Any) -> Gather:
    """Read SEG-Y, SU, SEG-D or SEG-2 into memory, with the options of a flow's `input`.

    The result has `samples` (float32, traces x samples, from time zero), `dt` (seconds) and `headers` (a column
    for each name). Raises SeisflowError.
    """
    values = {"path": path, **options}
    try:
        spec = InputSpec.model_validate(values)
    except ValidationError as error:
        raise InputError("; ".join(message for _, message in explain(error, InputSpec, values))) from None
    with explaining_system_errors():
        source = open_input(spec)
        return source.read(np.arange(source.count))
