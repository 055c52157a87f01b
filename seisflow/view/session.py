"""What the viewer was opened on, kept up to date with the flow's file and with runs."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock
from typing import Self

from seisflow.core.errors import InputError, SeisflowError
from seisflow.core.text import command_line
from seisflow.engine.trail import Reader
from seisflow.flow.loader import load_flow
from seisflow.flow.model import Flow, Step
from seisflow.flow.steps import shown
from seisflow.formats.traces.input import InputSpec
from seisflow.view.fetching import Fetcher
from seisflow.view.memo import Memo
from seisflow.view.places import Stop, stops_of

_TRIAL_CACHE_BYTES = 64_000  # a few dozen of them


@dataclass(eq=False)
class Edition:
    """The flow and its stored results as they were at one moment."""

    number: int
    reader: Reader
    stops: dict[str, Stop]
    fetcher: Fetcher = field(default_factory=Fetcher)
    trials: Memo = field(default_factory=lambda: Memo(_TRIAL_CACHE_BYTES))

    @classmethod
    def of(cls, flow: Flow, scratch: Path | None, number: int) -> Self:
        reader = Reader.of(flow, scratch)
        return cls(number, reader, stops_of(reader))

    def stop(self, label: str) -> Stop:
        if label not in self.stops:
            raise InputError(f"The flow has no step '{label}'.")
        return self.stops[label]

    def section(self) -> Stop | None:
        """The last stack that is stored, on the main line if that has one."""
        stacks = [stop for stop in reversed(self.stops.values()) if stop.after.state.stacked]
        return next((stop for stop in sorted(stacks, key=lambda stop: stop.depth) if stop.after.stored()), None)


class Session:
    def __init__(
        self, target: Path | InputSpec, overrides: Mapping[str, str] | None = None, scratch: Path | None = None
    ) -> None:
        """`target` is a flow's file, or data to look at without one."""
        self._target, self._overrides, self._scratch = target, dict(overrides or {}), scratch
        self._lock = Lock()
        self.problem: str | None = None  # why the flow, as it now stands, cannot be shown
        self.unsaved: dict[str, list[str]] = {}  # what each open page has not saved
        self.edition = Edition.of(self._flow(), scratch, 1)
        self._seen = self._stamps()

    @property
    def is_flow(self) -> bool:
        return isinstance(self._target, Path)

    def _flow(self) -> Flow:
        if isinstance(self._target, Path):
            return load_flow(self._target, self._overrides)
        first, *others = self._target.path
        name = first.parent.name if others else first.name
        return Flow(first, name, {}, {}, self._target, Step("input", name, None), [], [], [])

    def command(self, *options: str) -> str:
        """The `seisflow run` of this flow."""
        settings = [part for name, value in self._overrides.items() for part in ("--set", f"{name}={value}")]
        scratch = ["--scratch", str(self._scratch)] if self._scratch else []
        return command_line("seisflow", "run", shown(self.edition.reader.plan.flow.path), *settings, *scratch, *options)

    def _stamps(self) -> dict[Path, int]:
        reader, stamps = self.edition.reader, {}
        results = [*reader.job.folder.glob("*.result"), *reader.job.folder.glob("*/manifest")] if self.is_flow else []
        for path in (*reader.plan.flow.files, *reader.plan.input.files, *results):
            with suppress(OSError):
                stamps[path] = os.stat(path).st_mtime_ns
        return stamps

    def refresh(self) -> bool:
        """Take up a changed flow or a run's new results. False if there were none."""
        with self._lock:
            stamps, own = self._stamps(), self.edition.fetcher.written
            if all(path in own for path, _ in stamps.items() ^ self._seen.items()):
                return False
            self._seen = stamps
            try:
                self.edition, self.problem = Edition.of(self._flow(), self._scratch, self.edition.number + 1), None
            except (SeisflowError, OSError) as error:
                self.problem = str(error)
            return True
