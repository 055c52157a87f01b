"""Checks on the files that a flow would write."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from seisflow.core.errors import Problem
from seisflow.flow.model import Flow, Step, walk

FOLDS_CASE = sys.platform in ("win32", "darwin")  # as their disks usually do


def existing_parent(path: Path) -> Path:
    return next(folder for folder in (path, *path.parents) if os.path.exists(folder))


def _identity(path: Path) -> object:
    """The same for two names of one file, hard links included."""
    if not os.path.exists(path):
        return str(path).casefold() if FOLDS_CASE else path
    status = path.stat()
    return status.st_dev, status.st_ino


def check_outputs(flow: Flow, data_files: Iterable[Path]) -> Iterator[Problem]:
    steps = list(walk(flow.steps))
    read = [*data_files, *flow.files, *(path for step in (flow.input_step, *steps) for path in step.scope.inputs)]
    inputs = {_identity(path) for path in read}
    writers: dict[object, Step] = {}
    for step in steps:
        for path in dict.fromkeys(step.scope.outputs):
            folder = existing_parent(path.parent)
            if _identity(path) in inputs:
                yield step.problem(f"{path} is an input of this flow and would be overwritten; choose another name")
            elif (first := writers.setdefault(_identity(path), step)) is not step:
                yield step.problem(f"{path} is also written by the step on line {first.line}")
            elif os.path.exists(path) and not path.is_file():
                yield step.problem(f"{path} is a folder or a device; give the name of a file")
            elif not folder.is_dir():
                yield step.problem(f"cannot write {path}: {folder} is a file, not a folder")
            elif not os.access(folder, os.W_OK):
                yield step.problem(f"cannot write {path}: no permission to write in {folder}")


def check_survey_outputs(lines: Mapping[str, Flow], variable: str) -> Iterator[Problem]:
    """No line of `--each` may write a file that another writes, or reads its traces from."""
    readers = {_identity(path): line for line, flow in lines.items() for path in flow.input_step.scope.inputs}
    writers: dict[object, str] = {}
    for line, flow in lines.items():
        for step in walk(flow.steps):
            for path in step.scope.outputs:
                if (other := readers.get(_identity(path), line)) != line:
                    yield step.problem(f"{path} is the input of {variable}={other} and would be overwritten")
                elif writers.setdefault(_identity(path), line) != line:
                    yield step.problem(f"more than one line would write {path}; put ${{{variable}}} in its name")
