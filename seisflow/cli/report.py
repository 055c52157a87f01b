"""`seisflow report`."""

from pathlib import Path
from typing import Annotated

import typer

from seisflow.cli.options import FlowArgument, SetOption, assignments


def report(
    flow: FlowArgument,
    set_: SetOption = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The HTML file.", show_default="beside the flow's outputs")
    ] = None,
) -> None:
    """Summarise a flow's latest run, and write its full report as HTML with the run record as JSON beside it."""
    from seisflow.cli.console import console
    from seisflow.core.errors import InputError
    from seisflow.core.files import NotOurs, check_replaceable, write_text
    from seisflow.engine.record import as_json
    from seisflow.flow.steps import shown
    from seisflow.report import outputs
    from seisflow.report.html import render
    from seisflow.report.runs import latest_runs
    from seisflow.report.terminal import print_summary

    if output is not None and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output: the report's name must end in .html, not '{output.name}'")
    runs = latest_runs(flow, assignments(set_))
    page, is_ours = (output, None) if output else (outputs.usual_place(flow, runs), outputs.is_our_page)
    terminal = console()
    print_summary(terminal, runs)
    check_replaceable(page, is_ours)  # before the slow part
    write_text(page, outputs.sealed(render(runs)), is_ours)
    terminal.print(f"Report: {shown(page.resolve())}", soft_wrap=True)
    record = page.with_suffix(".json")
    try:
        write_text(record, as_json(*(run.record for run in runs)), outputs.is_our_record)
        terminal.print(f"Record: {shown(record.resolve())}", soft_wrap=True)
    except NotOurs as refusal:
        terminal.print(f"warning: the record is not written. {refusal}", style="yellow", soft_wrap=True)
