"""Finds the run, or the survey of runs, to report on."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath, PureWindowsPath
from zipfile import BadZipFile

from seisflow.core.errors import InputError
from seisflow.core.text import command_line
from seisflow.engine.fingerprint import file_checksum
from seisflow.engine.pictures import Picture, load_picture
from seisflow.engine.record import PICTURES, RunRecord, load_record, run_folders
from seisflow.engine.sampling import Comparison


@dataclass(frozen=True)
class Run:
    folder: Path
    record: RunRecord
    moved: bool = False  # the project was elsewhere when it ran

    @property
    def line(self) -> str:
        record = self.record
        files = record.input.files
        return record.line or record.about.get("line") or (Path(files[0].path).stem if files else record.name)

    def picture(self, name: str) -> Picture | None:
        return stored_picture(self.folder / PICTURES / Path(name).name)

    @cached_property
    def final(self) -> Comparison | None:
        """The section at the end of the flow, or a gather if nothing stacks."""
        picture = self.picture(self.record.final_picture) if self.record.final_picture else None
        return picture if isinstance(picture, Comparison) else None

    @property
    def outcome(self) -> str:
        """One sentence on how far the run came."""
        record = self.record
        if record.status == "finished":
            return f"Stopped on request after {record.until}." if record.until else "Finished."
        waiting = [step for step in record.steps if step.status == "failed"] or [
            step for step in record.steps if step.status == "not run" and step.module not in ("branch", "sort")
        ]
        place = f" at {waiting[0].label}" if waiting else " before it started" if not record.steps else ""
        if record.status == "failed":
            return f"Failed{place}: {record.error}"
        return f"Interrupted{place}." if record.status == "interrupted" else f"Killed, or still running,{place}."

    @property
    def command(self) -> str:
        """What repeats the run, from the flow's folder."""
        return _run_command(Path(self.record.flow), self.record.overrides, self.record.until)

    def changes(self) -> Iterator[str]:
        """What is no longer as it was when the run read it."""
        record = self.record
        for file in (*record.flow_files, *record.parameter_files):
            path = Path(file.path)
            if not os.path.isfile(path) or f"xxh3-128:{file_checksum(path)}" != file.checksum:
                what = "The flow" if file.path == record.flow else f"The file {path.name}"
                yield f"{what} has changed since this run. This report describes what ran."


def _run_command(flow: Path, overrides: Mapping[str, str], until: str | None = None) -> str:
    settings = [word for name, value in overrides.items() for word in ("--set", f"{name}={value}")]
    return command_line("seisflow", "run", flow.name, *settings, *(("--until", until) if until else ()))


def _relocated(record: RunRecord, flow: Path) -> RunRecord:
    """The record of a project that has been moved or copied, with the files where they now stand."""
    kind = PurePosixPath if record.flow.startswith("/") else PureWindowsPath
    folders = list(zip(kind(record.flow).parents, flow.parents, strict=False))
    for file in (*record.flow_files, *record.parameter_files, *record.input.files, *record.outputs):
        with suppress(StopIteration):
            then, now = next(pair for pair in folders if kind(file.path).is_relative_to(pair[0]))
            moved = now.joinpath(*kind(file.path).relative_to(then).parts)
            if now == flow.parent or os.path.exists(moved):
                file.path = str(moved)
    record.flow = str(flow)
    return record


def stored_picture(path: Path) -> Picture | None:
    try:
        return load_picture(path)
    except (OSError, ValueError, KeyError, EOFError, BadZipFile):
        return None


def latest_runs(flow: Path, overrides: Mapping[str, str]) -> list[Run]:
    """The latest run that had these overrides; with the other lines of its survey, unless they differ in them."""
    flow = flow.resolve()
    runs: list[Run] = []
    for folder in run_folders(flow):
        record = load_record(folder)
        moved = record.flow != str(flow)
        run = Run(folder, _relocated(record, flow) if moved else record, moved)
        if overrides.items() <= run.record.overrides.items():
            if runs and (runs[0].record.survey is None or run.record.survey != runs[0].record.survey):
                continue
            runs.append(run)
            if run.record.survey is None:
                break
    if not runs:
        raise InputError(f"there is no run to report on: first do `{_run_command(flow, overrides)}`")
    return runs[::-1]
