"""Progress on a terminal as a live bar, and as plain lines when the output is piped."""

import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seisflow.cli.console import console, is_piped
from seisflow.core.notices import Remarks
from seisflow.core.text import printable
from seisflow.engine.progress import Progress
from seisflow.engine.record import RunRecord
from seisflow.engine.runner import Options, run_flow
from seisflow.flow.loader import load_flow
from seisflow.flow.steps import shown

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress as Bar

SECONDS_BETWEEN_LINES = 15
_TITLE_WIDTH = 44


class ConsoleProgress(Progress):
    """A run that shares the terminal with others has a `prefix` on every line, and no bar."""

    def __init__(self, prefix: str = "") -> None:
        self._console, self._prefix = None if is_piped() else console(), prefix
        self._bar: Bar | None = None
        self._title = ""
        self._started = self._last_line = 0.0
        self._total = self._done = 0
        self._said: set[str] = set()

    def message(self, text: str, style: str | None = None) -> None:
        if self._console is None:
            print(printable(self._prefix + text), flush=True)
        else:
            self._console.print(self._prefix + text, style=style, soft_wrap=True)

    def remarks(self, label: str, remarks: Remarks) -> None:
        lines = [(f"warning: {text}", "yellow") for text in remarks.warnings]
        lines += [(text, "dim") for text in remarks.notices]
        lines += [(f"{what}: {count:,}", "dim") for what, count in remarks.counts.items()]
        for text, style in lines:
            if (line := f"  {label}: {text}") not in self._said:
                self._said.add(line)
                self.message(line, style)

    def begin(self, number: int, total: int, title: str) -> None:
        self._title = f"[{number}/{total}] {title}"
        self._started = self._last_line = time.perf_counter()
        self._total = self._done = 0
        if self._console and self._console.is_terminal and not self._prefix:
            self._bar = _started_bar(self._console, self._title)

    def expect(self, traces: int) -> None:
        self._total += traces
        if self._bar:
            self._bar.update(self._bar.task_ids[0], total=self._total)

    def advance(self, traces: int) -> None:
        if not self._title:
            return
        self._done += traces
        now = time.perf_counter()
        rate = self._done / (now - self._started)
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self._done, rate=f"{rate:,.0f} traces/s")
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


def _started_bar(terminal: "Console", title: str) -> "Bar":
    from rich import progress
    from rich.table import Column

    bar = progress.Progress(
        progress.TextColumn(
            "{task.description}", markup=False, table_column=Column(max_width=_TITLE_WIDTH, no_wrap=True)
        ),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[rate]}"),
        progress.TimeRemainingColumn(),
        console=terminal,
        transient=True,
    )
    bar.add_task(title, total=None, rate="")
    bar.start()
    return bar


def run_showing(
    flow: Path, overrides: dict[str, str], options: Options, progress: ConsoleProgress, **labels: Any
) -> RunRecord:
    with closing(progress):
        record = run_flow(load_flow(flow, overrides), options, progress, **labels)
    progress.message(f"Finished in {record.seconds:.1f} s.")
    for output in record.outputs:
        progress.message(f"  {shown(Path(output.path))}")
    return record
