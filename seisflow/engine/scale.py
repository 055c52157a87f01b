"""Measures a line's scale, once, on a sample of its input."""

import numpy as np

from seisflow.core.notices import collecting, notice
from seisflow.core.scale import NOMINAL_PERIOD, Scale
from seisflow.core.source import TraceSource
from seisflow.engine.zones import ZonedInput, is_windowed
from seisflow.kernels.signal.band import measure_band

_FEWEST_TRACES, _MOST_TRACES = 8, 96
_BLANK_PERIOD = 8  # samples, taken for a line that shows no spectrum
_MOST_SAMPLES = 400_000
_GOLDEN = (5**0.5 - 1) / 2  # a stride that falls on no pattern of channels


def measure_scale(source: TraceSource, dominant_hz: float | None = None) -> Scale:
    """`dominant_hz` is the flow's own value, which overrides the measured one."""
    with collecting():  # what reading has to say is said when the line is processed
        samples = _sample(source)
    used = np.flatnonzero(samples.any(axis=0))
    band = measure_band(samples[:, used[0] : used[-1] + 1]) if len(used) else None
    if band is None:
        return Scale.of(dominant_hz or 1 / (_BLANK_PERIOD * source.dt), source.dt)
    low, measured, high = (_quarter_octaves(value) / source.dt for value in band)
    scale = Scale.of(dominant_hz or measured, source.dt, (low, high))
    if scale.period != NOMINAL_PERIOD and dominant_hz is None:
        hertz = float(f"{measured:.2g}")
        notice(
            f"the dominant frequency is about {hertz:,g} Hz, so default times and lengths are {scale.factor:.3g}"
            " times those for air guns; the flow's dominant_hz overrides it"
        )
    return scale


def _sample(source: TraceSource) -> np.ndarray:
    """Traces from all along the line. Those with long delays are read without them, and cut to one length."""

    def spread(count: int) -> np.ndarray:
        return np.unique((np.arange(count) * _GOLDEN % 1 * source.count).astype(int))

    if not is_windowed(source):
        return source.read(spread(int(np.clip(_MOST_SAMPLES // source.ns, _FEWEST_TRACES, _MOST_TRACES)))).samples
    rows = [ZonedInput(source, True).read_window(np.array([trace])).samples[0] for trace in spread(_MOST_TRACES)]
    length = int(np.median([len(row) for row in rows]))
    return np.array([row[:length] for row in rows if len(row) >= length])


def _quarter_octaves(value: float) -> float:
    """Rounded, so that a few more dead traces seldom change it."""
    return float(2 ** (np.round(4 * np.log2(value)) / 4))
