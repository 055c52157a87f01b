"""`seisflow plot`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from seisflow.cli.input_options import InputOptions, input_spec
from seisflow.cli.options import assignment, number_ranges
from seisflow.core.errors import InputError


class Kind(StrEnum):
    density = "density"
    wiggle = "wiggle"
    spectrum = "spectrum"
    semblance = "semblance"


def plot(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A SEG-Y, SU, SEG-D or SEG-2 file, or a folder of them.")],
    output: Annotated[
        Path | None, typer.Option(help="A .png, .jpg, .pdf or .svg file.", show_default="FILE's name with .png")
    ] = None,
    kind: Annotated[Kind, typer.Option(help="What to draw.", case_sensitive=False)] = Kind.density,
    select: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADER=A,B-C",
            help="The traces to show. May be repeated.",
            show_default="the section, or the middle gather",
        ),
    ] = None,
    time_ms: Annotated[str | None, typer.Option(metavar="FROM-TO", help="The times to show.")] = None,
    agc_ms: Annotated[float | None, typer.Option(min=1e-3, max=1e6, help="Window of an AGC for the display.")] = None,
    t_power: Annotated[
        float | None, typer.Option(min=0, max=8, help="Gain for the display.", show_default="from the data's decay")
    ] = None,
    clip_pct: Annotated[float, typer.Option(min=1, max=100, help="Percentile that is drawn full black.")] = 98.5,
    input_options: InputOptions = None,
) -> None:
    """Draw a gather, a section, a spectrum or a semblance panel."""
    from seisflow.core.figures import vertical_label
    from seisflow.core.notices import collecting
    from seisflow.core.text import printable
    from seisflow.engine.scale import measure_scale
    from seisflow.formats.traces.input import open_input
    from seisflow.report import drawing, quick_look

    wanted: dict[str, tuple[tuple[float, float], ...]] = {}
    for name, text in (assignment(item, "--select") for item in select or ()):
        wanted[name] = wanted.get(name, ()) + number_ranges(text, "--select")
    window, *others = number_ranges(time_ms, "--time-ms") if time_ms else (None,)
    if others or (window and window[0] == window[1]):
        raise InputError(f"--time-ms takes one range, such as 500-2000, not '{time_ms}'")
    with collecting() as remarks:
        source = open_input(input_spec(file, input_options))
        if kind == Kind.semblance and source.nmo:
            raise InputError("these traces are corrected for moveout, so their semblance would show no true velocity")
        with collecting():  # its notice is about a flow's defaults
            period = measure_scale(source).period
        view = quick_look.View(kind.value, window, agc_ms, t_power, clip_pct, vertical_label(source.facts), period)
        traces, place = quick_look.chosen_traces(source, wanted, view)
        title = Path(file).name + (f": {place}" if place else "")
        figure = quick_look.picture(traces, title, view)
    for message in (*remarks.warnings, *remarks.notices):
        print(printable(message))
    path = output or Path(f"{source.files[0].stem}.png")
    drawing.save_figure(figure, path, named=output is not None)
    print(printable(f"Wrote {path}"))
