"""Before, after and difference: the pictures by which a step or a parameter test is judged."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from seisflow.core.figures import Curves
from seisflow.engine.sampling import Comparison, Panel
from seisflow.kernels.signal.analysis import autocorrelations
from seisflow.report import drawing, levels

AUTOCORRELATION_PERIODS = 15.625  # half a second for air guns
SAME_SCALE_DB = 12  # a step that changes the level by more than this has panels at scales of their own
_STEP_INCHES = 3.3  # nearly three steps, with their text, fit a printed page
_GATHER_CLIP_PCT = 96  # lower than a section's, so that reflections show beside first arrivals and noise
_SECTION_CLIP_PCT = 99
_LONGEST_TITLE = 28  # characters
_NOTHING_DB = -200  # far under the rounding of a sample
_GRAPH_WIDTH = 0.95  # against one of three panels
_MARGIN = 0.05  # of a section's height, that is kept above its first sample


def _energy(samples: np.ndarray) -> float:
    return float(np.sum(np.square(samples, dtype=np.float64)))


def _decibels(numerator: float, denominator: float) -> float:
    return float(10 * np.log10(max(numerator, 1e-300) / max(denominator, 1e-300)))


def _same_axis(first: Panel, second: Panel) -> bool:
    """Whether they start together, as nearly as two sample intervals allow."""
    return first.vertical == second.vertical and abs(first.start_ms - second.start_ms) <= 1e3 * (first.dt + second.dt)


def _alike(first: Panel, second: Panel) -> bool:
    return first.scaled.shape == second.scaled.shape and first.dt == second.dt and _same_axis(first, second)


def shows_nothing(comparison: Comparison) -> bool:
    before, after, *model = comparison.panels.values()
    return not model and _alike(before, after) and np.array_equal(before.samples, after.samples)


class Shown(NamedTuple):
    """A panel with its display gain, and the amplitude that is drawn black."""

    panel: Panel
    samples: np.ndarray
    clip: float


def step_figure(comparison: Comparison, no_difference: bool, autocorrelation: bool) -> tuple[Figure, str]:
    """The panels in a row with the graphs beside them, and the caption."""
    shown, caption = _displays(comparison, no_difference)
    before, after = comparison.panels["before"], comparison.panels["after"]
    figure = drawing.new_figure(_STEP_INCHES)
    widths = [3 / len(shown)] * len(shown) + [_GRAPH_WIDTH] * after.in_time
    grid = figure.add_gridspec(2, len(widths), width_ratios=widths)
    for column, (name, (panel, samples, clip)) in enumerate(shown.items()):
        axes = figure.add_subplot(
            grid[:, column], sharey=figure.axes[0] if column and _same_axis(before, after) else None
        )
        drawing.density(axes, panel, samples, clip)
        drawing.set_title(axes, name)
        if column and _same_axis(before, after):
            axes.tick_params(labelleft=False)
        else:
            axes.set_ylabel(panel.vertical)
    if after.in_time:
        in_time = {name: (samples, panel.dt) for name, (panel, samples, _) in shown.items() if panel.in_time}
        drawing.draw_spectra(figure.add_subplot(grid[0, -1] if autocorrelation else grid[:, -1]), in_time)
        if autocorrelation:
            series = {name: _autocorrelation(one) for name, one in shown.items() if name in ("Before", "After")}
            curves = Curves("Mean autocorrelation", "Lag (ms)", "Correlation", series)
            drawing.draw_curves(figure.add_subplot(grid[1, -1]), curves)
    return figure, caption


def _displays(comparison: Comparison, no_difference: bool) -> tuple[dict[str, Shown], str]:
    """Which panels to show, at which gain and scale, and words that say so."""
    before, after = comparison.panels["before"], comparison.panels["after"]
    power = min(drawing.panel_power(before), drawing.panel_power(after))
    shown = {}
    for name, panel in comparison.panels.items():
        samples = levels.gained(panel.samples, power)
        shown[name.capitalize()] = Shown(panel, samples, levels.clip_level([samples], _GATHER_CLIP_PCT))
    first, second = shown["Before"], shown["After"]
    caption = [(comparison.place[:1].upper() + comparison.place[1:]).replace("Cdp", "CDP") + "."]
    subtracts = not no_difference and _is_subtraction(first.samples, second.samples)
    if abs(change := 20 * np.log10(second.clip / first.clip)) > SAME_SCALE_DB * (1 + subtracts):
        caption.append(f"The step changes the level by {change:+.0f} dB, so each panel has its own scale.")
    else:
        clip = float(np.sqrt(first.clip * second.clip))
        shown |= {"Before": first._replace(clip=clip), "After": second._replace(clip=clip)}
        rectified = first.samples.min() < 0 <= second.samples.min()  # as by an envelope
        if _alike(before, after) and not (no_difference or rectified) and "Model" not in shown:
            shown["Difference"] = Shown(before, first.samples - second.samples, clip)
            caption.append(_energy_sentence(before.samples, after.samples))
        caption.append("The model has its own scale." if "Model" in shown else "All panels share one scale.")
    if "Model" in shown and _alike(before, after) and np.array_equal(before.scaled, after.scaled):
        del shown["After"]
    return shown, " ".join(caption) + gain_sentence(power)


def gain_sentence(power: float) -> str:
    return f" Shown with a gain of time to the power {power:g}." if power else ""


def _is_subtraction(before: np.ndarray, after: np.ndarray) -> bool:
    """Removing strong noise lowers the level too, but leaves the quiet samples as they were."""
    return before.shape == after.shape and np.median(np.abs(before - after)) < 0.5 * np.median(np.abs(before))


def _energy_sentence(before: np.ndarray, after: np.ndarray) -> str:
    start, end, difference = _energy(before), _energy(after), _energy(before - after)
    if not difference:
        return "The step leaves these traces unchanged."
    size = f"the difference is {_decibels(difference, start):+.1f} dB against the input"
    if end <= start:
        return f"Energy removed: {100 * (1 - end / start):.1f}%; {size}."
    return f"Energy rises by {_decibels(end, start):.1f} dB; {size}."


def _autocorrelation(shown: Shown) -> tuple[np.ndarray, np.ndarray]:
    panel, samples, _ = shown
    lags = min(round(AUTOCORRELATION_PERIODS * panel.period / panel.dt) + 1, samples.shape[1])
    total = autocorrelations(samples, lags).sum(axis=0)
    return np.arange(lags) * panel.dt * 1e3, total / (total[0] or 1)


def scan_figure(comparison: Comparison, parameter: str) -> tuple[Figure, str]:
    """The input and each value's result above, and what each value removed below it, with the spectra."""
    (_, start), *tried = comparison.panels.items()
    reference_name, reference = ("input", start) if all(_alike(start, p) for _, p in tried) else tried[0]
    power = drawing.panel_power(tried[0][1])
    shown = {name: levels.gained(panel.samples, power) for name, panel in comparison.panels.items()}
    clip = levels.clip_level([shown[name] for name, _ in tried])
    own_clip = levels.clip_level([shown["input"]])
    if abs(20 * np.log10(own_clip / clip)) > 2 * SAME_SCALE_DB:
        reference_name, reference = tried[0]
    else:
        own_clip = clip
    figure = drawing.new_figure(7.5, max(drawing.PAGE_INCHES, 2.4 * len(shown)))
    grid = figure.subplots(2, len(shown), squeeze=False)
    drawing.density(grid[0, 0], start, shown["input"], own_clip, 3)
    drawing.set_title(grid[0, 0], "Input")
    grid[0, 0].set_ylabel(start.vertical)
    for column, (name, panel) in enumerate(tried, 1):
        drawing.density(grid[0, column], panel, shown[name], clip, 3)
        drawing.set_title(grid[0, column], name if len(name) < _LONGEST_TITLE else f"{name[: _LONGEST_TITLE - 3]}...")
        if _alike(reference, panel) and panel is not reference:
            drawing.density(grid[1, column], panel, shown[reference_name] - shown[name], clip, 3)
            level = _decibels(_energy(reference.samples - panel.samples), _energy(reference.samples))
            drawing.set_title(
                grid[1, column], f"Difference, {level:+.1f} dB" if level > _NOTHING_DB else "No difference"
            )
        else:
            grid[1, column].set_axis_off()
    if spectra := {name[:16]: (shown[name], p.dt) for name, p in comparison.panels.items() if p.in_time}:
        drawing.draw_spectra(grid[1, 0], spectra)
    else:
        grid[1, 0].set_axis_off()
    figure.suptitle(f"{parameter}, {comparison.place}", parse_math=False)
    against = "the input" if reference is start else f"the result with {reference_name}"
    return figure, f"Results above, and their differences from {against} below, at one scale."


def section_figure(panel: Panel, metres_a_step: float | None = None) -> tuple[Figure, float]:
    """One panel across the page, and the power of time that it is shown with. Water that is muted is left out.

    `metres_a_step` is the distance for a step of one in the header that runs along it, and adds an axis of distance.
    """
    power = drawing.panel_power(panel)
    samples = levels.gained(panel.samples, power)
    figure = drawing.new_figure(7.6)
    axes = figure.subplots()
    drawing.density(axes, panel, samples, levels.clip_level([samples], _SECTION_CLIP_PCT), 10)
    axes.set_ylabel("Two-way time (ms)" if panel.in_time else panel.vertical)
    if (empty := samples.any(axis=0).argmax() - _MARGIN * samples.shape[1]) > 0:
        axes.set_ylim(top=panel.start_ms + empty * panel.dt * 1e3)
    if metres_a_step and np.ptp(panel.positions):
        metres = np.abs(panel.positions - panel.positions[0]) * metres_a_step
        unit, distances = ("km", metres / 1e3) if metres.max() > 2e3 else ("m", metres)
        top = axes.secondary_xaxis("top", xlabel=f"Distance ({unit})")
        top.set_xticks(*drawing.round_ticks(distances, 10, integer=False))
    return figure, power
