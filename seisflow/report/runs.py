"""Finds the run, or the survey of runs, to report on."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

from seisflow.core.errors import InputError
from seisflow.engine.fingerprint import file_checksum
from seisflow.engine.pictures import Picture, load_picture
from seisflow.engine.record import PICTURES, RunRecord, load_record, run_folders


@dataclass(frozen=True)
class Run:
    folder: Path
    record: RunRecord

    @property
    def line(self) -> str:
        record = self.record
        files = record.input.files
        return record.line or record.about.get("line") or (Path(files[0].path).stem if files else record.name)

    def picture(self, name: str) -> Picture | None:
        return stored_picture(self.folder / PICTURES / Path(name).name)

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

    def changes(self) -> Iterator[str]:
        """What is no longer as it was when the run read it."""
        record = self.record
        for file in (*record.flow_files, *record.parameter_files):
            path = Path(file.path)
            if not os.path.isfile(path) or f"xxh3-128:{file_checksum(path)}" != file.checksum:
                what = "The flow" if file.path == record.flow else f"The file {path.name}"
                yield f"{what} has changed since this run. This report describes what ran."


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
        run = Run(folder, load_record(folder))
        if overrides.items() <= run.record.overrides.items():
            if runs and (runs[0].record.survey is None or run.record.survey != runs[0].record.survey):
                continue
            runs.append(run)
            if run.record.survey is None:
                break
    if not runs:
        settings = "".join(f" --set {name}={value}" for name, value in overrides.items())
        raise InputError(f"there is no run to report on: first do `seisflow run {flow.name}{settings}`")
    return runs[::-1]
