"""A quick look at a data file, for `seisflow plot`."""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from seisflow.core.errors import InputError
from seisflow.core.figures import TIME_LABEL, Image
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT
from seisflow.core.headers import canonical, missing_header
from seisflow.core.notices import notice
from seisflow.core.scale import NOMINAL_PERIOD
from seisflow.engine.executors import LocalExecutor
from seisflow.engine.line import StoredLine
from seisflow.engine.progress import Progress
from seisflow.engine.sampling import Panel
from seisflow.engine.survey import pictured_traces
from seisflow.engine.zones import ZonedInput, is_windowed
from seisflow.formats.traces.input import Input
from seisflow.kernels.signal.gain import agc_scalars
from seisflow.kernels.velocity.semblance import semblance
from seisflow.report import drawing, levels

_MOST_TRACES, _MOST_WIGGLES = 4000, 240
_MOST_SPECTRUM_SAMPLES = 8_000_000
_FEWEST_IN_GATHER = 4  # traces; with fewer, the whole line is the better picture
_TRIAL_VELOCITIES = np.linspace(1300, 5000, 186)
_SEMBLANCE_PERIODS = 1.25


@dataclass(frozen=True)
class View:
    kind: str
    window_ms: tuple[float, float] | None
    agc_ms: float | None
    t_power: float | None
    clip_pct: float
    vertical: str = TIME_LABEL
    period: float = NOMINAL_PERIOD  # of the line's scale


def chosen_traces(source: Input, wanted: dict[str, tuple[tuple[float, float], ...]], view: View) -> tuple[Gather, str]:
    """The traces whose headers lie in the ranges, and words for them. By default the fullest gather near the middle."""
    rows, place = np.arange(source.count), ""
    for given, ranges in wanted.items():
        if (name := canonical(given)) not in source.names:
            raise InputError(f"--select {given}: {missing_header(name, source.names).split(' here:')[0]}")
        values = source.columns([name])[name]
        rows = rows[np.any([(values[rows] >= low) & (values[rows] <= high) for low, high in ranges], axis=0)]
        if not len(rows):
            raise InputError(f"--select {given}: no trace matches; it runs from {values.min():g} to {values.max():g}")
        place += (", " if place else "") + f"{name} {values[rows].min():.10g}"
        place += f" to {values[rows].max():.10g}" * bool(np.ptp(values[rows]))
    for grouping in () if wanted or source.stacked else (CDP, SHOT) if view.kind == "semblance" else (SHOT, CDP):
        if grouping.keys[0] in source.names:
            index = grouping.index(source.columns(grouping.headers_among(source.names)), source.count)
            if len(fullest := index.typical()) >= _FEWEST_IN_GATHER:
                rows = fullest
                place = grouping.describe(source.read(rows[:1])) if len(index) > 1 else ""
                break
    return _read(source, _thinned(rows, _MOST_TRACES), view), place


def _read(source: Input, rows: np.ndarray, view: View) -> Gather:
    """Traces with long delays come without their padding, except for semblance, which needs time zero."""
    if not is_windowed(source) or view.kind == "semblance":
        return source.read(rows)
    with closing(LocalExecutor(1)) as executor:
        line = StoredLine(ZonedInput(source, True), executor, Progress(), windows=True)
        if view.kind != "spectrum":
            return pictured_traces(line, rows, view.window_ms)
        # A spectrum needs every sample, so it takes as many of the traces as fit.
        return line.source.read_window(_thinned(rows, max(_MOST_SPECTRUM_SAMPLES // line.width(rows), 1)))


def _thinned(rows: np.ndarray, most: int) -> np.ndarray:
    if (step := -(-len(rows) // most)) > 1:
        notice(f"one trace in {step} is shown; --select chooses fewer")
    return rows[::step]


def picture(traces: Gather, title: str, view: View) -> Figure:
    if view.vertical != TIME_LABEL and view.kind in ("spectrum", "semblance"):
        raise InputError(f"these traces are in depth, and a {view.kind} needs time")
    first, last = view.window_ms or (traces.times[0] * 1e3, traces.times[-1] * 1e3)
    inside = (traces.times * 1e3 >= first) & (traces.times * 1e3 <= last)
    if inside.sum() < 2:
        raise InputError(f"--time-ms: the traces run from {traces.start_ms:g} to {traces.times[-1] * 1e3:g} ms")
    power = view.t_power
    if power is None:
        as_it_is = view.agc_ms or view.kind == "spectrum" or traces.first or view.vertical != TIME_LABEL
        power = 0 if as_it_is else levels.display_power(traces.samples)
    samples = levels.gained(traces.samples, power, traces.first)
    if view.agc_ms:
        samples = samples * agc_scalars(samples, max(round(view.agc_ms / 1e3 / traces.dt), 1))
    figure = drawing.new_figure(4.5 if view.kind == "spectrum" else 7.5)
    axes = figure.subplots()
    if view.kind == "spectrum":
        drawing.draw_spectra(axes, {"": (samples[:, inside], traces.dt)})
    elif view.kind == "semblance":
        drawing.draw_image(axes, _semblance_image(traces.with_samples(samples), inside, view.period))
    else:
        rows = _thinned(np.arange(len(traces)), _MOST_WIGGLES if view.kind == "wiggle" else _MOST_TRACES)
        draw = drawing.wiggle if view.kind == "wiggle" else drawing.density
        clip = levels.clip_level([samples[:, inside]], view.clip_pct)
        panel = replace(Panel.of(traces.take(rows)), vertical=view.vertical, period=view.period)
        draw(axes, panel, samples[rows], clip, ticks=8)
        axes.set(ylabel=view.vertical, ylim=(min(last, traces.times[-1] * 1e3), max(first, traces.start_ms)))
    gains = [f"gain t^{power:g}"] * bool(power) + [f"AGC {view.agc_ms or 0:g} ms"] * bool(view.agc_ms)
    drawing.set_title(axes, title + (f" ({', '.join(gains)})" if gains else ""))
    return figure


def _semblance_image(traces: Gather, inside: np.ndarray, period: float) -> Image:
    """At the samples that are `inside`."""
    if "offset_m" not in traces or len(np.unique(traces.offsets)) < 3:
        raise InputError("semblance needs traces at three offsets or more: choose a CDP or a shot with --select")
    values = semblance(traces.samples, traces.offsets, traces.dt, _TRIAL_VELOCITIES, _SEMBLANCE_PERIODS * period)
    times = traces.times[inside] * 1e3
    return Image("", "Velocity (m/s)", "Time (ms)", _TRIAL_VELOCITIES, times, values[:, inside], "Semblance")
