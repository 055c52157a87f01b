"""The report's maps and graphs, and the figures that modules describe."""

import base64
import io
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from seisflow.core.figures import Curves, Image
from seisflow.core.text import printable
from seisflow.engine.record import RunRecord
from seisflow.report import drawing


def data_uri(figure: Figure) -> str:
    """JPEG where there is seismic in it, which PNG would store at five times the size."""
    buffer = io.BytesIO()
    kind = "jpeg" if any(axes.images or axes.collections for axes in figure.axes) else "png"
    figure.savefig(buffer, format=kind, pil_kwargs={"quality": 88})
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def described_figures(items: Sequence[Curves | Image]) -> Iterator[Figure]:
    """Graphs and coloured images two to a row, and seismic sections across the page."""
    row: list[Curves | Image] = []
    for number, item in enumerate(items):
        row.append(item)
        following = items[number + 1] if number + 1 < len(items) else None
        if len(row) == 2 or type(following) is not type(item) or _is_section(item) or _is_section(following):
            yield side_by_side(row)
            row = []


def side_by_side(row: Sequence[Curves | Image]) -> Figure:
    height = 5.5 if _is_section(row[0]) else 4.6 if isinstance(row[0], Image) else 3.0
    figure = drawing.new_figure(height, max(drawing.PAGE_INCHES, 4 * len(row)))
    for axes, item in zip(figure.subplots(1, len(row), squeeze=False)[0], row, strict=True):
        if isinstance(item, Image):
            drawing.draw_image(axes, item)
        else:
            drawing.draw_curves(axes, item)
    return figure


def _is_section(item: Curves | Image | None) -> bool:
    return isinstance(item, Image) and item.colour_label is None


def location_map(lines: dict[str, RunRecord]) -> Figure | None:
    tracks = {name: run.geometry.get("track") or run.geometry.get("cdp_track") for name, run in lines.items()}
    if not any(tracks.values()):
        return None
    figure = drawing.new_figure(4.2)
    axes = figure.subplots()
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
    return figure


def coverage(run: RunRecord) -> list[Curves]:
    graphs = (("fold", "Fold", "Traces in a CDP", False), ("water_bottom", "Water bottom", "Two-way time (ms)", True))
    return [
        Curves(title, "CDP", label, {title: (np.array(run.geometry[key][0]), np.array(run.geometry[key][1]))}, down)
        for key, title, label, down in graphs
        if key in run.geometry
    ]
