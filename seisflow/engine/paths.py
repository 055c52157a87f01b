"""Checks on the files that a flow would write."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from seisflow.core.errors import Problem
from seisflow.flow.model import Flow, Step, walk


def existing_parent(path: Path) -> Path:
    return next(folder for folder in (path, *path.parents) if os.path.exists(folder))


def _identity(path: Path) -> object:
    """The same for two names of one file, hard links included."""
    if not os.path.exists(path):
        return path
    status = path.stat()
    return status.st_dev, status.st_ino


def check_outputs(flow: Flow, data_files: Iterable[Path]) -> Iterator[Problem]:
    steps = list(walk(flow.steps))
    read = [*data_files, *flow.files, *(path for step in (flow.input_step, *steps) for path in step.scope.inputs)]
    inputs = {_identity(path) for path in read}
    writers: dict[Path, Step] = {}
    for step in steps:
        for path in dict.fromkeys(step.scope.outputs):
            folder = existing_parent(path.parent)
            if _identity(path) in inputs:
                yield step.problem(f"{path} is an input of this flow and would be overwritten; choose another name")
            elif writers.setdefault(path, step) is not step:
                yield step.problem(f"{path} is also written by the step on line {writers[path].line}")
            elif os.path.exists(path) and not path.is_file():
                yield step.problem(f"{path} is a folder or a device; give the name of a file")
            elif not folder.is_dir():
                yield step.problem(f"cannot write {path}: {folder} is a file, not a folder")
            elif not os.access(folder, os.W_OK):
                yield step.problem(f"cannot write {path}: no permission to write in {folder}")
