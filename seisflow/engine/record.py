"""The run record: what ran, with which parameters, on which files. It is JSON, with pictures' data beside it."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from seisflow.core.errors import InputError
from seisflow.core.files import Ledger, write_text
from seisflow.engine.fingerprint import file_checksum
from seisflow.engine.store import WORK_FOLDER

RECORD_VERSION = 1
RECORD_FILE = "record.json"
PICTURES = "pictures"


class FileRecord(BaseModel):
    path: str
    size_bytes: int
    checksum: str  # "algorithm:digest"
    step: str | None = None
    details: dict[str, Any] = {}


class Said(BaseModel):
    notices: list[str] = []
    warnings: list[str] = []
    counts: dict[str, int] = {}


class InputRecord(Said):
    files: list[FileRecord] = []
    options: dict[str, Any] = {}
    traces: int = 0
    samples: int = 0
    interval_ms: float = 0.0
    recorded_ms: float | None = None  # the longest record, if there is a recording delay; `samples` count from zero
    scale: dict[str, Any] = {}  # period in seconds, dominant_hz and band_hz


class StepRecord(Said):
    label: str
    module: str
    place: str  # file and line
    branch: list[str] = []  # labels of the branches around it, outermost first
    description: str = ""
    note: str | None = None
    parameters: dict[str, Any] = {}  # as used, defaults included
    given: list[str] = []  # those that the flow set
    status: Literal["not run", "done", "reused", "failed", "disabled"] = "not run"
    merged_into: str | None = None  # the step with which it shared one pass
    traces_in: int | None = None
    traces_out: int | None = None
    seconds: float = 0.0  # summed over the workers, from the run that did the work
    findings: dict[str, str] = {}
    moves_samples: bool = False
    shows_autocorrelation: bool = False
    makes: str | None = None
    pictures: list[str] = []  # files in the record's pictures folder


class PassRecord(BaseModel):
    title: str
    seconds: float
    reused: bool


class RunRecord(BaseModel):
    seisflow_record: int = RECORD_VERSION
    name: str
    flow: str
    about: dict[str, str] = {}
    overrides: dict[str, str] = {}
    until: str | None = None
    survey: str | None = None  # shared by the runs of one `--each`
    line: str | None = None  # this run's value in it
    status: Literal["running", "finished", "failed", "interrupted"] = "running"
    error: str | None = None
    started: datetime
    seconds: float = 0.0
    executor: str = ""
    versions: dict[str, str] = {}
    flow_files: list[FileRecord] = []
    parameter_files: list[FileRecord] = []
    input: InputRecord = InputRecord()
    facts: dict[str, str] = {}
    geometry: dict[str, Any] = {}
    steps: list[StepRecord] = []
    passes: list[PassRecord] = []
    outputs: list[FileRecord] = []
    final_picture: str | None = None


def runs_folder(flow: Path) -> Path:
    return flow.parent / WORK_FOLDER / "runs" / flow.name


def ledger_of(flow: Path) -> Ledger:
    """The flows in a folder share one. A project from before there were ledgers starts it from its run records."""

    def recorded() -> Iterator[str]:
        for path in runs_folder(flow).parent.glob(f"*/*/{RECORD_FILE}"):
            with suppress(InputError, OSError):
                yield from filter(None, map(_ledger_line, load_record(path.parent).outputs))

    return Ledger(flow.parent / WORK_FOLDER / "ledger", recorded)


def _ledger_line(output: FileRecord) -> str | None:
    """A table from `write` is recorded by its SHA-256, so it is entered only if it is still there as it was."""
    if not output.details:
        return output.checksum
    if output.details.get("kind") == "CSV" and (table := Path(output.path)).is_file():
        unchanged = output.checksum == f"sha256:{hashlib.sha256(table.read_bytes()).hexdigest()}"
        return f"xxh3-128:{file_checksum(table)}" if unchanged else None
    return None


def as_json(*records: RunRecord, indent: int | None = 1) -> str:
    """One record, or a list of several. Pydantic's own writer refuses a file name that is not UTF-8."""
    contents = [record.model_dump() | {"started": to_jsonable_python(record.started)} for record in records]
    return json.dumps(contents if len(contents) > 1 else contents[0], indent=indent, ensure_ascii=False)


def save_record(folder: Path, record: RunRecord) -> None:
    """A run saves its record after every pass. Indenting takes ten times as long, so only the last is indented."""
    write_text(folder / RECORD_FILE, as_json(record, indent=None if record.status == "running" else 1))


def load_record(folder: Path) -> RunRecord:
    path = folder / RECORD_FILE
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["seisflow_record"] > RECORD_VERSION:
            raise InputError(f"{path} was written by a newer seisflow (record format {content['seisflow_record']})")
        return RunRecord.model_validate(content)
    except (ValueError, KeyError, TypeError, ValidationError) as error:
        raise InputError(f"{path} is not a run record: {str(error).splitlines()[0]}") from None


def run_folders(flow: Path) -> list[Path]:
    """The flow's runs, latest first."""
    return sorted((path.parent for path in runs_folder(flow).glob(f"*/{RECORD_FILE}")), reverse=True)


def drop_superseded_pictures(folder: Path, record: RunRecord) -> None:
    """Records are kept for good, but only the latest run with the same settings can be reported in pictures."""
    for other in run_folders(Path(record.flow)):
        if other < folder and (other / PICTURES).is_dir():
            try:
                earlier = load_record(other)
            except InputError:
                continue
            if earlier.overrides == record.overrides:
                shutil.rmtree(other / PICTURES, ignore_errors=True)
