"""Before, after and difference: the pictures by which a step or a parameter test is judged."""

import numpy as np
from matplotlib.figure import Figure

from seisflow.core.figures import Curves
from seisflow.engine.sampling import Comparison, Panel
from seisflow.report import drawing

AUTOCORRELATION_PERIODS = 15.625  # half a second for air guns
SAME_SCALE_DB = 12  # a step that changes the level by more than this has panels at scales of their own


def _energy(samples: np.ndarray) -> float:
    return float(np.sum(np.square(samples, dtype=np.float64)))


def _decibels(numerator: float, denominator: float) -> float:
    return float(10 * np.log10(max(numerator, 1e-300) / max(denominator, 1e-300)))


def _same_axis(first: Panel, second: Panel) -> bool:
    """Whether they start together, as nearly as two sample intervals allow."""
    return first.vertical == second.vertical and abs(first.start_ms - second.start_ms) <= 1e3 * (first.dt + second.dt)


def _alike(first: Panel, second: Panel) -> bool:
    return first.scaled.shape == second.scaled.shape and first.dt == second.dt and _same_axis(first, second)


def step_figure(comparison: Comparison, moves_samples: bool, autocorrelation: bool) -> tuple[Figure, str]:
    """The figure and its caption."""
    before, after = comparison.panels["before"], comparison.panels["after"]
    power = min(drawing.panel_power(before), drawing.panel_power(after))
    shown = {
        name.capitalize(): (panel, drawing.gained(panel.samples, power)) for name, panel in comparison.panels.items()
    }
    first, second = shown["Before"][1], shown["After"][1]
    clips = {name: drawing.clip_level([samples]) for name, (_, samples) in shown.items()}
    caption = [(comparison.place[:1].upper() + comparison.place[1:]).replace("Cdp", "CDP") + "."]
    if abs(change := 20 * np.log10(clips["After"] / clips["Before"])) > SAME_SCALE_DB + 12 * (
        not moves_samples and _is_subtraction(first, second)
    ):
        caption.append(f"The step changes the level by {change:+.0f} dB, so each panel has its own scale.")
    else:
        rectified = first.min() < 0 <= second.min()  # as by an envelope
        if _alike(before, after) and not (moves_samples or rectified) and "Model" not in shown:
            shown["Difference"] = before, first - second
            caption.append(_energy_sentence(before.samples, after.samples))
        clips |= dict.fromkeys(("Before", "After", "Difference"), float(np.sqrt(clips["Before"] * clips["After"])))
        caption.append("The model has its own scale." if "Model" in shown else "All panels share one scale.")
    if "Model" in shown and _alike(before, after) and np.array_equal(before.scaled, after.scaled):
        del shown["After"]
    if power:
        caption.append(f"Shown with a gain of time to the power {power:g}.")

    in_time = {name: (samples, panel.dt) for name, (panel, samples) in shown.items() if panel.in_time}
    figure = drawing.new_figure(6.6 if after.in_time else 4.6)
    parts = figure.subfigures(2, 1, squeeze=False, height_ratios=[2.2, 1])[:, 0] if after.in_time else [figure]
    shared = _same_axis(before, after)
    row = parts[0].subplots(1, len(shown), sharey=shared, squeeze=False)[0]
    for axes, (name, (panel, samples)) in zip(row, shown.items(), strict=True):
        drawing.density(axes, panel, samples, clips[name])
        drawing.set_title(axes, name)
        if axes is row[0] or not shared:
            axes.set_ylabel(panel.vertical)
    if after.in_time:
        graphs = parts[1].subplots(1, 1 + autocorrelation, squeeze=False)[0]
        drawing.draw_spectra(graphs[0], in_time)
        if autocorrelation:
            series = {"Before": _autocorrelation(first, before), "After": _autocorrelation(second, after)}
            drawing.draw_curves(graphs[1], Curves("Mean autocorrelation", "Lag (ms)", "Correlation", series))
    return figure, " ".join(caption)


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


def _autocorrelation(samples: np.ndarray, panel: Panel) -> tuple[np.ndarray, np.ndarray]:
    power = np.abs(np.fft.rfft(samples.astype(float), 2 * samples.shape[1])) ** 2
    mean = np.fft.irfft((power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0))
    lags = min(round(AUTOCORRELATION_PERIODS * panel.period / panel.dt) + 1, samples.shape[1])
    return np.arange(lags) * panel.dt * 1e3, mean[:lags] / (mean[0] or 1)


def scan_figure(comparison: Comparison, parameter: str) -> tuple[Figure, str]:
    """The input and each value's result above, and what each value removed below it, with the spectra."""
    (_, start), *tried = comparison.panels.items()
    reference_name, reference = ("input", start) if all(_alike(start, p) for _, p in tried) else tried[0]
    power = drawing.panel_power(tried[0][1])
    shown = {name: drawing.gained(panel.samples, power) for name, panel in comparison.panels.items()}
    clip = drawing.clip_level([shown[name] for name, _ in tried])
    own_clip = drawing.clip_level([shown["input"]])
    if abs(20 * np.log10(own_clip / clip)) > 2 * SAME_SCALE_DB:
        reference_name, reference = tried[0]
    else:
        own_clip = clip
    figure = drawing.new_figure(8.5, max(drawing.PAGE_INCHES, 2.4 * len(shown)))
    grid = figure.subplots(2, len(shown), squeeze=False)
    drawing.density(grid[0, 0], start, shown["input"], own_clip, 3)
    drawing.set_title(grid[0, 0], "Input")
    grid[0, 0].set_ylabel(start.vertical)
    for column, (name, panel) in enumerate(tried, 1):
        drawing.density(grid[0, column], panel, shown[name], clip, 3)
        drawing.set_title(grid[0, column], name if len(name) < 28 else f"{name[:25]}...")
        if _alike(reference, panel) and panel is not reference:
            drawing.density(grid[1, column], panel, shown[reference_name] - shown[name], clip, 3)
            level = _decibels(_energy(reference.samples - panel.samples), _energy(reference.samples))
            drawing.set_title(grid[1, column], f"Difference, {level:+.1f} dB" if level > -200 else "No difference")
        else:
            grid[1, column].set_axis_off()
    if spectra := {name[:16]: (shown[name], p.dt) for name, p in comparison.panels.items() if p.in_time}:
        drawing.draw_spectra(grid[1, 0], spectra)
    else:
        grid[1, 0].set_axis_off()
    figure.suptitle(f"{parameter}, {comparison.place}", parse_math=False)
    against = "the input" if reference is start else f"the result with {reference_name}"
    return figure, f"Results above, and their differences from {against} below, at one scale."


def section_figure(panel: Panel, height: float = 7.5) -> tuple[Figure, float]:
    """One panel across the page, and the power of time that it is shown with."""
    power = drawing.panel_power(panel)
    samples = drawing.gained(panel.samples, power)
    figure = drawing.new_figure(height)
    axes = figure.subplots()
    drawing.density(axes, panel, samples, drawing.clip_level([samples], 99), 10)
    axes.set_ylabel("Two-way time (ms)" if panel.in_time else panel.vertical)
    return figure, power
