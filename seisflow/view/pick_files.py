"""The picks files that a flow names. They are all that the viewer ever writes for the user."""

import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock
from typing import Any

from seisflow.core.errors import InputError, SeisflowError
from seisflow.core.files import write_text
from seisflow.engine.fingerprint import fingerprint
from seisflow.flow.steps import shown
from seisflow.view.looking import Request
from seisflow.view.places import Stop

_saving = Lock()
_CHECKSUM = re.compile(r"(?i)(seisflow\W+\w+\W+version\W+\d+)\W+checksum\W+\w+")


class Conflict(SeisflowError):
    """The file is not as the page last saw it."""


@dataclass(frozen=True, eq=False)
class Target:
    """Something to pick: a step, the file that holds its picks if the flow names one, and how the flow reads that."""

    stop: Stop
    path: Path | None
    reading: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.stop.label}: {self.path.name}" if self.path else self.stop.label

    @property
    def exists(self) -> bool:
        return self.path is not None and self.path.exists()

    def version(self) -> str | None:
        return fingerprint(self.path.read_bytes()) if self.path and self.exists else None

    def described(self) -> dict[str, Any]:
        return {"name": self.name, "step": self.stop.label, "file": self.path and shown(self.path)}


class TargetRequest(Request):
    target: str


class SaveRequest(TargetRequest):
    version: str | None  # of the file that the picks started from
    overwrite: bool = False
    download: bool = False  # return the text, and write nothing


def find(targets: list[Target], request: TargetRequest) -> Target:
    for target in targets:
        if target.name == request.target:
            return target
    raise InputError(f"The flow no longer has the picks '{request.target}'.")


def save(
    target: Target,
    request: SaveRequest,
    write: Callable[[Path], None],
    reads_back: Callable[[Path], bool] | None = None,
) -> dict[str, Any]:
    """`write` is the format's own writer. Its checksum is dropped, so the file counts as edited and runs keep it.

    `reads_back` says whether the flow, with the units that it states, would find the same values in a file.
    """
    with tempfile.TemporaryDirectory() as folder:
        write(draft := Path(folder) / (target.path.name if target.path else "picks.csv"))
        text = _CHECKSUM.sub(r"\1", draft.read_text(encoding="utf-8"))
        if request.download:
            return {"text": text}
        if reads_back and any(target.reading.values()):
            _check_reading(target, lambda: reads_back(draft))
    if target.path is None:
        raise InputError("The flow names no file for these picks: give the step a `save`, or download them.")
    with _saving:
        if target.version() != request.version and not request.overwrite:
            raise Conflict(f"{shown(target.path)} has changed since these picks were loaded from it.")
        write_text(target.path, text)
        return {"version": target.version()}


def _check_reading(target: Target, reads_back: Callable[[], bool]) -> None:
    with suppress(InputError):
        if reads_back():
            return
    stated = ", ".join(f"{name}: {value}" for name, value in target.reading.items() if value)
    raise InputError(
        f"Picks are saved in ms and metres, which the flow would misread with {{{stated}}}. Download them, and name"
        " that file in the flow with no units."
    )
