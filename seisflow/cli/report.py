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
    import json
    import os

    from seisflow.cli.console import console
    from seisflow.core.errors import InputError
    from seisflow.core.files import write_text
    from seisflow.flow.steps import shown
    from seisflow.report.html import render
    from seisflow.report.runs import latest_runs
    from seisflow.report.terminal import print_summary

    if output is not None and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output: the report's name must end in .html, not '{output.name}'")
    runs = latest_runs(flow, assignments(set_))
    if output is None:
        folders = [Path(file.path).parent for run in runs for file in run.record.outputs if file.details]
        common = Path(os.path.commonpath(folders)) if folders else flow.parent
        line = f"_{Path(runs[0].line).name}" if len(runs) == 1 and runs[0].record.survey else ""
        output = (
            common if common in folders or len(runs) > 1 else [*folders, common][0]
        ) / f"{flow.stem}{line}_report.html"
    terminal = console()
    print_summary(terminal, runs)
    records = [run.record.model_dump(mode="json") for run in runs]
    write_text(output, render(runs))
    write_text(output.with_suffix(".json"), json.dumps(records if len(runs) > 1 else records[0], indent=1))
    terminal.print(f"Report: {shown(output.resolve())}", soft_wrap=True)
    terminal.print(f"Record: {shown(output.resolve().with_suffix('.json'))}", soft_wrap=True)
