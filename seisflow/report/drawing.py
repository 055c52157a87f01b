"""Seismic displays and graphs on matplotlib axes. Nothing here touches pyplot or needs a screen."""

from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves, Image
from seisflow.core.files import atomic
from seisflow.core.text import printable
from seisflow.engine.sampling import Panel
from seisflow.report.levels import clip_level, display_power

PAGE_INCHES = 11.0  # figures are drawn this wide and printed at about seven, so text is set a little large
DOTS_PER_INCH = 130
COLOURS = ("#1f5fa8", "#d1495b", "#2a9d6f", "#e09f1f", "#7b5ea7", "#555555")
_FEWEST_PIXELS_A_PERIOD = 1.5
_ROWS_A_PIXEL = 2  # more cannot be seen, and matplotlib takes some 60 bytes for each sample
_SPECTRUM_DB = 70  # the range shown, which at most doubles for a weak curve
_BAND_DB = 45  # the frequency axis ends a little above the last frequency that is this near the peak
_CLASS_COLOURS = ("#eef1f5", *COLOURS)
_CELL_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_BEYOND_OVERLAYS = 1.4  # a panel ends at this multiple of the largest x on its curves, such as the fastest pick
_PIXELS_A_TICK = 90
_LONG_NUMBER = 1e5  # such as an easting: few of them fit along an axis
_METRES_PER_INCH = 0.0254
_AXIS_LABELS = {"cdp": "CDP", "offset_m": "Offset (m)", "source_x_m": "Source X (m)", "trace": "Trace"}


def new_figure(height: float, width: float = PAGE_INCHES) -> Figure:
    return Figure(figsize=(width, height), dpi=DOTS_PER_INCH, layout="constrained")


def save_figure(figure: Figure, path: Path, named: bool = True) -> None:
    """Unless the user `named` the file, only a picture of our own is replaced."""
    kind = path.suffix.lstrip(".").lower()
    if kind not in ("png", "jpg", "jpeg", "pdf", "svg"):
        raise InputError(f"{path}: a picture's name must end in .png, .jpg, .pdf or .svg")
    with atomic(path, None if named else _is_our_picture) as temporary:
        figure.savefig(temporary, format=kind)


def _is_our_picture(path: Path) -> bool:
    """By matplotlib's mark, which a drawing program does not keep, with a resolution that nobody else uses."""
    with path.open("rb") as file:
        head = file.read(512)
    resolution = b"pHYs" + 2 * round(DOTS_PER_INCH / _METRES_PER_INCH).to_bytes(4)
    return head.startswith(b"\x89PNG") and b"tEXtSoftware\0Matplotlib" in head and resolution in head


def set_title(axes: Axes, text: str) -> None:
    axes.set_title(printable(text), fontsize=11, parse_math=False)


def panel_power(panel: Panel) -> float:
    """No gain in depth, nor on a window after a long delay, across which a power of time hardly changes."""
    return display_power(panel.samples) if panel.in_time and not panel.start_ms else 0.0


def round_ticks(positions: np.ndarray, ticks: int, integer: bool = True) -> tuple[np.ndarray, list[str]]:
    """The fractional trace numbers at which `positions` pass round values, and those values."""
    low, high = positions.min(), positions.max()
    values = np.array(MaxNLocator(ticks, integer=integer, steps=[1, 2, 4, 5, 10]).tick_values(low, high))
    values = values[(values >= low) & (values <= high)]
    order = np.argsort(positions, kind="stable")
    return np.interp(values, positions[order], order), [f"{value:.10g}" for value in values]


def label_traces(axes: Axes, panel: Panel, ticks: int = 4) -> None:
    """Traces are drawn evenly spaced; the ticks stand at round header values wherever those fall."""
    positions = panel.positions
    steps = np.diff(positions)
    if steps.any() and ((steps >= 0).all() or (steps <= 0).all()):
        axes.set_xticks(*round_ticks(positions, ticks))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True))
        last = len(positions) - 1
        axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{positions[int(np.clip(at, 0, last))]:.10g}"))
    axes.set_xlabel(
        _AXIS_LABELS.get(panel.axis) or panel.axis.removesuffix("_m").capitalize() + " (m)" * panel.axis.endswith("_m")
    )


def density(axes: Axes, panel: Panel, samples: np.ndarray, clip: float, ticks: int = 4) -> AxesImage:
    """Positive is black. `samples` are the panel's, after any display gain.

    A wavelet that fits within a pixel would average to an even grey, so its rms strength is drawn instead.
    """
    per_pixel = samples.shape[1] / axes.bbox.height
    signed = bool(samples.min(initial=0) < 0) or not samples.any()
    too_fine = signed and panel.in_time and panel.period / panel.dt < _FEWEST_PIXELS_A_PERIOD * per_pixel
    cell = max(int(per_pixel if too_fine else per_pixel / _ROWS_A_PIXEL), 1)
    values = (
        np.sqrt(_cell_means(np.square(samples / np.float32(clip)), cell)) * clip
        if too_fine
        else _cell_means(samples, cell)
    )
    top = panel.start_ms - 0.5e3 * panel.dt
    extent = (-0.5, len(samples) - 0.5, top + values.shape[1] * cell * panel.dt * 1e3, top)
    lowest = -clip if signed and not too_fine else 0
    image = axes.imshow(
        values.T, cmap="gray_r", vmin=lowest, vmax=clip, aspect="auto", extent=extent, interpolation_stage="data"
    )
    if too_fine:
        axes.text(0.99, 0.005, "rms strength", transform=axes.transAxes, ha="right", va="bottom", color=COLOURS[0])
    axes.ticklabel_format(axis="y", useOffset=False)
    label_traces(axes, panel, ticks)
    return image


def _cell_means(samples: np.ndarray, cell: int) -> np.ndarray:
    whole = samples.shape[1] // cell * cell
    return samples if cell == 1 else samples[:, :whole].reshape(len(samples), -1, cell).mean(axis=2)


def wiggle(axes: Axes, panel: Panel, samples: np.ndarray, clip: float, ticks: int = 4) -> None:
    times = panel.start_ms + np.arange(samples.shape[1]) * panel.dt * 1e3
    for number, trace in enumerate(np.clip(samples / clip, -1.5, 1.5)):
        axes.plot(number + trace, times, color="black", linewidth=0.35)
        axes.fill_betweenx(times, number, number + np.maximum(trace, 0), color="black", linewidth=0)
    axes.set(xlim=(-1.5, len(samples) + 0.5), ylim=(max(times[-1], times[0] + panel.dt * 1e3), times[0]))
    label_traces(axes, panel, ticks)


def spectrum(samples: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the traces' mean power in dB, scaled so that resampling leaves it alone."""
    from scipy.signal.windows import tukey

    power = np.mean(np.abs(np.fft.rfft(samples * tukey(samples.shape[1], 0.1)) * dt) ** 2, axis=0)
    return np.fft.rfftfreq(samples.shape[1], dt), 10 * np.log10(power + 1e-12 * power.max() + 1e-300)


def draw_spectra(axes: Axes, traces: dict[str, tuple[np.ndarray, float]]) -> None:
    spectra = {name: spectrum(samples, dt) for name, (samples, dt) in traces.items() if samples.any()}
    spectra = spectra or {name: spectrum(samples, dt) for name, (samples, dt) in traces.items()}
    top = max(level.max() for _, level in spectra.values())
    series = {name: (frequencies, level - top) for name, (frequencies, level) in spectra.items()}
    draw_curves(axes, Curves("Amplitude spectrum", "Frequency (Hz)", "Level (dB)", series))
    weakest = min(level.max() for _, level in series.values())
    axes.set_ylim(np.clip(weakest - 20, -2 * _SPECTRUM_DB, -_SPECTRUM_DB), 3)
    band = max(frequencies[level >= level.max() - _BAND_DB][-1] for frequencies, level in series.values())
    axes.set_xlim(0, min(1.3 * band, axes.get_xlim()[1]) or None)
    axes.locator_params(axis="x", nbins=max(int(axes.bbox.width / _PIXELS_A_TICK), 3))


def draw_curves(axes: Axes, curves: Curves) -> None:
    for number, (name, (x, y)) in enumerate(curves.series.items()):
        marker = "o" if len(x) == 1 else None
        axes.plot(x, y, label=name, color=COLOURS[number % len(COLOURS)], linewidth=1.1, marker=marker)
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    if np.abs(axes.get_xlim()).max() >= _LONG_NUMBER:
        axes.xaxis.set_major_locator(MaxNLocator(3))
    elif all(_is_whole(x) for x, _ in curves.series.values()):
        axes.locator_params(axis="x", integer=True)
    if curves.y_down:
        axes.invert_yaxis()
    if len(curves.series) > 1:
        for text in axes.legend(
            fontsize=8.5, handlelength=1.2, labelspacing=0.2, framealpha=0.6, ncols=1 + len(curves.series) // 7
        ).get_texts():
            text.set_parse_math(False)
    axes.set(xlabel=curves.x_label, ylabel=curves.y_label)
    set_title(axes, curves.title)


def _is_whole(values: np.ndarray) -> bool:
    return bool((np.round(values) == values).all())


def draw_image(axes: Axes, image: Image) -> None:
    if image.classes:
        _draw_classes(axes, image)
    else:
        _draw_values(axes, image)
    axes.autoscale(False)
    for number, (name, (x, y)) in enumerate(image.overlays.items()):
        colour = ("#ff4d4d", "#ffb000", "#ff8ad8")[number % 3]
        axes.plot(x, y, label=name, color=colour, linewidth=1.1, marker="." if len(x) < 60 else None)
    if image.overlays:
        axes.legend(fontsize=9, loc="upper right")
        largest = max(np.nanmax(x, initial=0) for x, _ in image.overlays.values())
        if image.x[0] < (end := _BEYOND_OVERLAYS * largest) < image.x[-1]:
            axes.set_xlim(right=end)
    for axis, values in ((axes.xaxis, image.x), (axes.yaxis, image.y)):
        whole = _is_whole(values)
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 + (not whole)))
    axes.ticklabel_format(useOffset=False)
    axes.set(xlabel=image.x_label, ylabel=image.y_label)
    set_title(axes, image.title)


def _edges(centres: np.ndarray) -> np.ndarray:
    """Of the cells around those centres."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def _colour_scale(image: Image) -> dict[str, Any]:
    """Grey for seismic, and two hues about white for a quantity that has both signs."""
    if not image.colour_label:
        clip = clip_level([image.values])
        return {"cmap": "gray_r", "vmin": -clip, "vmax": clip}
    values = image.values[np.isfinite(image.values)]
    if values.min(initial=0) < 0 < values.max(initial=0):
        return {"cmap": "RdBu_r", "vmin": -np.abs(values).max(), "vmax": np.abs(values).max()}
    return {"cmap": "viridis"}


def _draw_values(axes: Axes, image: Image) -> None:
    style, x, y = _colour_scale(image), _edges(image.x), _edges(image.y)
    drawn: ScalarMappable
    if all(np.ptp(np.diff(edges)) <= 0.05 * np.abs(np.diff(edges)).mean() for edges in (x, y)):
        extent = (x[0], x[-1], y[-1], y[0])
        drawn = axes.imshow(image.values.T, aspect="auto", extent=extent, interpolation_stage="data", **style)
    else:
        drawn = axes.pcolormesh(x, y, image.values.T, **style)
        axes.invert_yaxis()
    if image.colour_label:
        axes.figure.colorbar(drawn, ax=axes, label=image.colour_label, aspect=30, pad=0.02)


def _draw_classes(axes: Axes, image: Image) -> None:
    """The first class is the ground. Cells of the others have an outline, so that one alone shows on a long line."""
    x, y = _edges(image.x), _edges(image.y)
    colours = list(islice(cycle(_CLASS_COLOURS), len(image.classes)))
    for number, colour in enumerate(colours[1:], 1):
        cells = np.argwhere(image.values == number)[:, None] + _CELL_CORNERS
        corners = np.stack([x[cells[..., 0]], y[cells[..., 1]]], axis=2)
        axes.add_collection(PolyCollection(list(corners), color=colour, linewidth=1))
    axes.set(facecolor=colours[0], xlim=(x[0], x[-1]), ylim=(y[-1], y[0]))
    keys = [
        Patch(facecolor=colour, edgecolor="grey", label=name)
        for name, colour in zip(image.classes, colours, strict=True)
    ]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), fontsize=9, handlelength=1, frameon=False)
