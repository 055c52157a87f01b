"""`seisflow scan`."""

from pathlib import Path
from typing import Annotated

import typer

from seisflow.cli.options import (
    FlowArgument,
    ScratchOption,
    SetOption,
    WorkersOption,
    alternatives,
    assignments,
    number_ranges,
)

MAX_VALUES = 12


def scan(
    flow: FlowArgument,
    test: Annotated[str, typer.Argument(metavar="STEP.parameter=A,B,C", help="The values to try.")],
    shots: Annotated[str | None, typer.Option(metavar="LIST", help="Such as 1001,1050 or 1001-1004.")] = None,
    cdps: Annotated[str | None, typer.Option(metavar="LIST", help="Such as 300 or 200-600.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The picture.", show_default="scan_STEP.parameter.png")
    ] = None,
    set_: SetOption = None,
    workers: WorkersOption = None,
    scratch: ScratchOption = None,
) -> None:
    """Try several values of a parameter on a few gathers, and draw the results and their differences side by side.

    Without --shots or --cdps it takes the middle of the line. The test appears in the flow's report.
    """
    from seisflow.cli.progress import ConsoleProgress
    from seisflow.core.errors import InputError
    from seisflow.core.figures import Curves, Image
    from seisflow.engine import scan as scanning
    from seisflow.engine.runner import Options
    from seisflow.engine.sampling import Comparison
    from seisflow.report import charts, comparisons, drawing

    parameter, values = alternatives(test, "scan")
    if len(values) > MAX_VALUES:
        raise InputError(f"a scan takes at most {MAX_VALUES} values")
    if shots and cdps:
        raise InputError("give --shots or --cdps, not both")
    choice = None
    if listed := shots or cdps:
        choice = scanning.Choice("shot" if shots else "cdp", number_ranges(listed, "--shots" if shots else "--cdps"))
    progress = ConsoleProgress()
    options = Options(workers=workers, scratch=scratch)
    pictures = scanning.scan(flow, assignments(set_), parameter, values, choice, options, progress)
    if isinstance(pictures[0], Comparison):
        figure, _ = comparisons.scan_figure(pictures[0], parameter)
    else:
        figure = charts.side_by_side([picture for picture in pictures if isinstance(picture, Curves | Image)])
    path = output or Path(f"scan_{parameter}.png")
    drawing.save_figure(figure, path, named=output is not None)
    progress.message(str(path))
