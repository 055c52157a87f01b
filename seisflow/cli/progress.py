"""Progress on a terminal as a live bar, and as plain lines when the output is piped."""

import time
from contextlib import closing
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, TaskID, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bar
from rich.table import Column

from seisflow.core.notices import Remarks
from seisflow.engine.progress import Progress
from seisflow.engine.record import RunRecord
from seisflow.engine.runner import Options, run_flow
from seisflow.flow.loader import load_flow
from seisflow.flow.steps import shown

SECONDS_BETWEEN_LINES = 15


class ConsoleProgress(Progress):
    """A run that shares the terminal with others has a `prefix` on every line, and no bar."""

    def __init__(self, console: Console, prefix: str = "") -> None:
        self._console, self._prefix = console, prefix
        self._bar: Bar | None = None
        self._task = TaskID(0)
        self._title = ""
        self._started = self._last_line = 0.0
        self._total = self._done = 0
        self._said: set[str] = set()

    def message(self, text: str) -> None:
        self._console.print(self._prefix + text, soft_wrap=True)

    def remarks(self, label: str, remarks: Remarks) -> None:
        lines = [(f"warning: {text}", "yellow") for text in remarks.warnings]
        lines += [(text, "dim") for text in remarks.notices]
        lines += [(f"{what}: {count:,}", "dim") for what, count in remarks.counts.items()]
        for text, style in lines:
            if (line := f"  {label}: {text}") not in self._said:
                self._said.add(line)
                self._console.print(self._prefix + line, style=style, soft_wrap=True)

    def begin(self, number: int, total: int, title: str) -> None:
        self._title = f"[{number}/{total}] {title}"
        self._started = self._last_line = time.perf_counter()
        self._total = self._done = 0
        if self._console.is_terminal and not self._prefix:
            self._bar = Bar(
                TextColumn("{task.description}", markup=False, table_column=Column(max_width=44, no_wrap=True)),
                BarColumn(),
                TaskProgressColumn(),
                TextColumn("{task.fields[rate]}"),
                TimeRemainingColumn(),
                console=self._console,
                transient=True,
            )
            self._task = self._bar.add_task(self._title, total=None, rate="")
            self._bar.start()

    def expect(self, traces: int) -> None:
        self._total += traces
        if self._bar:
            self._bar.update(self._task, total=self._total)

    def advance(self, traces: int) -> None:
        if not self._title:
            return
        self._done += traces
        now = time.perf_counter()
        rate = self._done / (now - self._started)
        if self._bar:
            self._bar.update(self._task, completed=self._done, rate=f"{rate:,.0f} traces/s")
        elif now - self._last_line > SECONDS_BETWEEN_LINES and 0 < self._done < self._total:
            self._last_line, left = now, (self._total - self._done) / rate
            self.message(f"{self._title}: {self._done / self._total:.0%}, {rate:,.0f} traces/s, {left:,.0f} s left")

    def end(self, outcome: str) -> None:
        seconds, title = time.perf_counter() - self._started, self._title
        self.close()
        parts = [] if outcome == "reused" else [f"{seconds:.1f} s"]
        parts += [outcome] if outcome else [f"{self._done / seconds:,.0f} traces/s"] if self._done else []
        self.message(f"{title}: {', '.join(parts)}")

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar, self._title = None, ""


def run_showing(
    flow: Path, overrides: dict[str, str], options: Options, progress: ConsoleProgress, **labels: Any
) -> RunRecord:
    with closing(progress):
        record = run_flow(load_flow(flow, overrides), options, progress, **labels)
    progress.message(f"Finished in {record.seconds:.1f} s.")
    for output in record.outputs:
        progress.message(f"  {shown(Path(output.path))}")
    return record
