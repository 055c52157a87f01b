"""The short form of the report."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Table

from seisflow.report import facts
from seisflow.report.concerns import Kind, concerns
from seisflow.report.multiples import multiples_left
from seisflow.report.runs import Run


def print_summary(console: Console, runs: Sequence[Run]) -> None:
    record = runs[0].record
    console.print(f"{record.name}, run on {record.started:%Y-%m-%d at %H:%M} UTC", style="bold")
    if len(runs) > 1:
        table = Table("Line", "Shotpoints", "CDPs", "km", "Result", box=None, pad_edge=False)
        for row in facts.line_listing(runs):
            table.add_row(*row)
    else:
        table = Table("Step", "Traces in", "Traces out", "Time", "", box=None, pad_edge=False)
        for column in table.columns[1:4]:
            column.justify = "right"
        for step in record.steps:
            counts = [f"{count:,}" if count is not None else "" for count in (step.traces_in, step.traces_out)]
            time = facts.duration(step.seconds) if step.traces_in is not None else ""
            status = "" if step.status == "done" or step.module == "branch" else step.status
            table.add_row("  " * len(step.branch) + step.label, *counts, time, status)
    console.print(table)
    for run in runs:
        prefix = f"{run.line}: " if len(runs) > 1 else ""
        for concern in concerns(run.record, multiples_left(run)):
            place = f"{concern.step}: " if concern.step else ""
            style = None if concern.kind in (Kind.EDITED, Kind.ASSUMED) else "yellow"
            console.print(f"{prefix}{place}{concern.kind.lower()}: {concern.text}", style=style, soft_wrap=True)
    if len(runs) == 1:
        console.print(runs[0].outcome, style=None if record.status == "finished" else "red", soft_wrap=True)
    for change in dict.fromkeys(change for run in runs for change in run.changes()):
        console.print(change, style="yellow", soft_wrap=True)
