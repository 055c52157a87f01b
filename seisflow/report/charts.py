"""The report's maps and graphs, and the figures that modules describe."""

import base64
import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from seisflow.core.figures import Curves, Image
from seisflow.core.text import printable
from seisflow.engine.record import RunRecord
from seisflow.report import drawing

_MOST_IN_A_ROW = 3
_NARROW_TITLE = 28  # characters


def data_uri(figure: Figure) -> str:
    """JPEG where there is seismic in it, which PNG would store at five times the size."""
    buffer = io.BytesIO()
    kind = "jpeg" if any(axes.images or axes.collections for axes in figure.axes) else "png"
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # `savefig` would draw it twice
    imsave(buffer, np.asarray(canvas.buffer_rgba()), format=kind, pil_kwargs={"quality": 88})
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def described_figures(items: Sequence[Curves | Image]) -> Iterator[Figure]:
    """Seismic sections across the page, and the rest in rows, with like beside like."""
    for is_section, run in groupby(items, _is_section):
        for row in ([item] for item in run) if is_section else _rows(list(run)):
            yield side_by_side(row)


def _rows(items: list[Curves | Image]) -> Iterator[list[Curves | Image]]:
    if len(items) <= _MOST_IN_A_ROW:
        yield items
        return
    for _, run in groupby(items, lambda item: isinstance(item, Image) and item.x_label):
        alike = list(run)
        size = math.ceil(len(alike) / math.ceil(len(alike) / _MOST_IN_A_ROW))
        yield from (alike[first : first + size] for first in range(0, len(alike), size))


def side_by_side(row: Sequence[Curves | Image]) -> Figure:
    height = max(4.6 if _is_section(item) else 3.0 if isinstance(item, Image) else 2.1 for item in row)
    figure = drawing.new_figure(height, max(drawing.PAGE_INCHES, 3.6 * len(row)))
    for axes, item in zip(figure.subplots(1, len(row), squeeze=False)[0], row, strict=True):
        if isinstance(item, Image):
            drawing.draw_image(axes, item)
        else:
            drawing.draw_curves(axes, item)
        if len(row) > 2:
            drawing.set_title(axes, textwrap.fill(item.title, _NARROW_TITLE))
    return figure


def section_and_graph(section: Image, graph: Curves) -> Figure:
    figure = drawing.new_figure(2.9)
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    drawing.draw_image(left, section)
    drawing.draw_curves(right, graph)
    return figure


def _is_section(item: Curves | Image) -> bool:
    return isinstance(item, Image) and item.colour_label is None and not item.classes


def survey_figure(lines: dict[str, RunRecord], main: RunRecord) -> Figure | None:
    """The map of the lines, and beside it the fold and the water bottom of the main one."""
    tracks = {name: run.geometry.get("track") or run.geometry.get("cdp_track") for name, run in lines.items()}
    graphs, mapped = _coverage(main), any(tracks.values())
    if not (graphs or mapped):
        return None
    figure = drawing.new_figure(5.0 if len(lines) > 1 else 3.4)
    grid = figure.add_gridspec(max(len(graphs), 1), mapped + bool(graphs))
    if mapped:
        _draw_map(figure.add_subplot(grid[:, 0]), tracks)
    for row, graph in enumerate(graphs):
        drawing.draw_curves(figure.add_subplot(grid[row, -1]), graph)
    return figure


def _draw_map(axes: Axes, tracks: dict[str, Any]) -> None:
    for number, (name, track) in enumerate(tracks.items()):
        if track:
            x, y = np.array(track) / 1e3
            colour = drawing.COLOURS[number % len(drawing.COLOURS)]
            axes.plot(x, y, color=colour, marker="o", markevery=[0])
            place = len(x) * (1 + number % 5) // 6
            axes.annotate(
                printable(name),
                (x[place], y[place]),
                (0, 6),
                textcoords="offset points",
                color=colour,
                parse_math=False,
            )
    axes.set_aspect("equal", "datalim")
    axes.margins(0.1)
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)
    axes.set(xlabel="Easting (km)", ylabel="Northing (km)")
    axes.locator_params(axis="x", nbins=5)
    drawing.set_title(axes, "Location (a dot marks the start)")


def _coverage(run: RunRecord) -> list[Curves]:
    """One that is the same all along the line needs no graph."""
    graphs = (("fold", "Fold", "Traces", False), ("water_bottom", "Water bottom", "Time (ms)", True))
    return [
        Curves(title, "CDP", label, {title: (np.array(run.geometry[key][0]), np.array(run.geometry[key][1]))}, down)
        for key, title, label, down in graphs
        if key in run.geometry and np.ptp(run.geometry[key][1])
    ]
