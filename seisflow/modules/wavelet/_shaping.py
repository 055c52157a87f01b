"""What the steps share that shape the wavelet: ghosts, the traces to design on, and their pictures."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from seisflow.core.figures import Curves
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP, SHOT, Grouping
from seisflow.core.headers import DEAD
from seisflow.core.notices import warn
from seisflow.core.parameters import Hertz
from seisflow.core.wavelet import Wavelet
from seisflow.kernels.noise.bad_traces import Fault, bad_channels
from seisflow.kernels.wavelet.wavelets import Ghost, autocorrelation, bubble_period, design_frequencies, peak_to_bubble
from seisflow.modules.line import Line
from seisflow.modules.state import State

SIDES = ("source", "cable")
DEPTH_HEADERS = ("source_depth_m", "receiver_elevation_m")
_TOW_DEPTHS = (0.02, 2.1)  # in wavelengths: a header outside these holds something else
_MOST_GATHERS = 20_000
_SAMPLED, _COMPARED = 12, 9  # gathers, and traces of each, in which a failed near channel is outvoted
_SHOWN_PERIODS = (5, 20)  # before and after time zero
_BUBBLE_PERIODS = (10, 25)  # likewise, of the wavelet in which pulse and bubble are compared
_TASK_SAMPLES, _LEAST_SAMPLES = 400_000, 2000  # in a design task; a short trace costs as much as its spectrum


def _rising(corners: tuple[float, ...]) -> tuple[float, ...]:
    if not corners[0] < corners[1] <= corners[2] < corners[3]:
        raise ValueError("the four corners must rise")
    return corners


Corners = Annotated[tuple[Hertz, Hertz, Hertz, Hertz], AfterValidator(_rising)]


def ghost_at(depth: float, spread: float, reflection: float, velocity: float) -> Ghost:
    return Ghost(2 * depth / velocity, 2 * spread / velocity, reflection)


def stated_depths(line: Line, state: State) -> list[float]:
    """The usual depths of the source and the cable in the headers; zero where they give none."""
    columns, (least, most) = line.columns(*DEPTH_HEADERS), np.multiply(_TOW_DEPTHS, state.scale.wavelength)
    depths = [float(np.median(np.abs(columns.get(name, 0)))) for name in DEPTH_HEADERS]
    return [depth if least <= depth <= most else 0.0 for depth in depths]


def design_grouping(state: State) -> Grouping:
    return SHOT if "shot" in state.headers and not state.stacked else CDP


def nearest_traces(line: Line, state: State, offset: float, count: int, most: int) -> np.ndarray:
    """The `count` traces nearest to that offset in each of at most `most` gathers, in order along the line."""
    return np.concatenate(_nearest_by_gather(line, state, offset, count, most))


def nearest_sound_traces(line: Line, state: State, offset: float) -> np.ndarray:
    """A trace of each gather: the nearest to that offset, unless its channel has failed or is noisy."""
    sample = [rows for rows in _nearest_by_gather(line, state, offset, _COMPARED, _SAMPLED) if len(rows) == _COMPARED]
    passed = 0
    if sample and not state.stacked and "offset_m" in state.headers:
        period = state.scale.period / state.dt
        (passed,) = line.map(partial(_unsound_at_front, period=period), [np.concatenate(sample)])
    if passed:
        warn(f"the nearest channels are dead or noisy, so the design passes over {passed} of them")
    return np.concatenate([rows[-1:] for rows in _nearest_by_gather(line, state, offset, passed + 1, _MOST_GATHERS)])


def _unsound_at_front(traces: Gather, period: float) -> int:
    faults = bad_channels(traces.samples.reshape(-1, _COMPARED, traces.ns), period)
    return int(np.isin(faults, (Fault.NOISY, Fault.DEAD)).argmin())


def _nearest_by_gather(line: Line, state: State, offset: float, count: int, most: int) -> list[np.ndarray]:
    """Nearest first, and without dead traces. On a stack, each of a spread of traces stands for a gather."""
    grouping, columns = design_grouping(state), line.columns("offset_m", "trace_id")
    distance = np.abs(np.abs(columns.get("offset_m", np.zeros(line.count))) - offset)
    distance[columns.get("trace_id", np.ones(line.count)) == DEAD] = np.inf
    if state.stacked or grouping.keys[0] not in state.headers:
        chosen = list(np.arange(0, line.count, -(-line.count // (most * count)))[:, None])
    else:
        index = line.gathers(grouping)
        gathers = (index[number] for number in range(0, len(index), -(-len(index) // most)))
        chosen = [rows[np.argsort(distance[rows], kind="stable")[:count]] for rows in gathers]
    return [rows[np.isfinite(distance[rows])] for rows in chosen]


def blocks(traces: np.ndarray, ns: int) -> list[np.ndarray]:
    """Trace numbers for the tasks of a design pass."""
    tasks = len(traces) * max(ns, _LEAST_SAMPLES) // _TASK_SAMPLES
    return np.array_split(traces, int(np.clip(tasks, 1, max(len(traces), 1))))


def wavelet_figures(wavelets: dict[str, np.ndarray], state: State, taps: Wavelet | None) -> list[Curves]:
    """From spectra on the design frequencies."""
    dt, (before, after) = state.dt, np.multiply(_SHOWN_PERIODS, state.scale.period)
    frequencies = design_frequencies(dt, state.scale.period)
    shapes, levels, correlations = {}, {}, {}
    for name, spectrum in wavelets.items():
        wavelet, size = Wavelet.of(spectrum, dt, before, after), np.abs(spectrum)
        shapes[name] = wavelet.times * 1e3, wavelet.samples / np.abs(wavelet.samples).max()
        levels[name] = frequencies[::4], 20 * np.log10(np.maximum(size / size.max(), 1e-3))[::4]
        lags, values = autocorrelation(size**2, dt, after - before)
        correlations[name] = lags * 1e3, values
    return [
        Curves("Wavelet", "Time (ms)", "Amplitude (peak 1)", shapes),
        Curves("Spectrum", "Frequency (Hz)", "Level (dB)", levels),
        Curves("Autocorrelation", "Lag (ms)", "Correlation", correlations),
        *([Curves("Filter", "Time (ms)", "Coefficient", {"filter": (taps.times * 1e3, taps.samples)})] if taps else []),
    ]


def bubble_findings(source: np.ndarray, before: np.ndarray, after: np.ndarray, state: State) -> dict[str, str]:
    """The period comes from the source's own spectrum, and the ratios from the wavelet as recorded and as filtered."""
    dt, period = state.dt, state.scale.period
    if (bubble := bubble_period(np.abs(source), dt, period)) is None:
        return {"Bubble period": "no bubble stands out"}
    wavelets = (Wavelet.of(spectrum, dt, *np.multiply(_BUBBLE_PERIODS, period)) for spectrum in (before, after))
    old, new = (peak_to_bubble(wavelet.samples, bubble / dt) for wavelet in wavelets)
    return {"Bubble period": f"{bubble * 1e3:.4g} ms", "Peak-to-bubble ratio": f"{old:.1f} before, {new:.1f} after"}
