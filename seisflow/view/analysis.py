"""The amplitude spectrum, f-k plot and autocorrelation of a box on a picture."""

from contextlib import suppress
from typing import Any

import numpy as np

from seisflow.core.errors import InputError, SeisflowError
from seisflow.core.gather import Gather
from seisflow.core.headers import positions
from seisflow.kernels.geometry.spacing import spacing_by_number
from seisflow.kernels.signal.analysis import autocorrelations, fk_amplitudes, power_spectra
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.windows import edge_taper
from seisflow.view.looking import Side, Sides, Span, Subject
from seisflow.view.session import Edition
from seisflow.view.wire import Reduction

_MOST_TRACES = 1024
_FEWEST_SAMPLES = 8
_POINTS = 256  # along an axis of a plot
_TAPER = 0.1  # of the box, at each edge
_FLOOR_DB = -120
_SPACING_TRACES = 8  # over which their spacing is measured, since offsets may be whole metres
_LAG_PERIODS = 20  # long enough to show a bubble or a shallow water bottom


class BoxRequest(Subject):
    side: Side = "after"
    span: Span
    window_ms: Span


def _boxed(traces: Gather, window_ms: Span) -> np.ndarray:
    samples = traces.samples[:, slice(*np.searchsorted(traces.times * 1e3, window_ms))]
    if samples.shape[1] < _FEWEST_SAMPLES:
        raise InputError(f"Draw a box at least {_FEWEST_SAMPLES} samples long.")
    return samples * _taper(samples.shape[1])


def _taper(length: int) -> np.ndarray:
    return edge_taper(length, int(_TAPER * length)).astype(np.float32)


def _decibels(power: np.ndarray, peak: float) -> np.ndarray:
    return (10 * np.log10(np.maximum(power / (peak or 1), 10 ** (_FLOOR_DB / 10)))).astype(np.float32)


def _spectra(sides: Sides, request: BoxRequest) -> list[dict[str, Any]]:
    """The mean over live traces of each side that exists, in dB below the highest of them."""
    stop = sides.edition.stop(request.step)
    names: list[Side] = ["after"] if stop.after is stop.before else ["before", "after", "difference"]
    found, live = {}, 0
    for side in dict.fromkeys([*names, request.side]):
        with suppress(SeisflowError):
            traces = sides.sample(side, request.span, _MOST_TRACES)
            if own := int((samples := _boxed(traces, request.window_ms)).any(axis=1).sum()):
                live = live if side == "difference" and live else own  # its zeros are traces that were left alone
                found[side] = power_spectra(samples).sum(axis=0) / live * traces.dt**2, 0.5 / traces.dt
    peak = max((power.max() for power, _ in found.values()), default=1)
    return [
        {"side": side, "nyquist": nyquist, "decibels": _decibels(power, peak)}
        for side, (power, nyquist) in found.items()
    ]


def _spacing_m(traces: Gather, domain: str) -> float | None:
    """From one trace to the next; negative where the offset falls, so that positive wavenumbers always dip outwards."""
    if domain in ("shot", "cdp") and "offset_m" in traces:
        places = traces["offset_m"]
        sign = -1 if places[-1] < places[0] else 1
    elif point := next((name for name in ("cdp", "source") if f"{name}_x_m" in traces), None):
        places, sign = positions(traces.headers, point), 1
    else:
        return None
    lag = min(_SPACING_TRACES, len(traces) - 1)
    return (sign * spacing_by_number(places, np.arange(len(traces)), lag) or None) if lag else None


def _frequency_wavenumber(traces: Gather, samples: np.ndarray, domain: str) -> dict[str, Any]:
    """An event that gets later with distance has positive wavenumbers, in cycles a kilometre or else a trace."""
    spacing, count = _spacing_m(traces, domain), 2 * fast_length(max(len(samples), _POINTS // 2))
    samples = samples[::-1] if spacing and spacing < 0 else samples
    length = 2 * fast_length(max(samples.shape[1], _POINTS) // 2 + 1)
    tapered = samples * (_taper(len(samples))[:, None] / (np.abs(samples).max() or 1))
    amplitudes = fk_amplitudes(tapered, count, length)
    image = Reduction.of(1 / (length * traces.dt), amplitudes.shape[1], None, 2 * _POINTS).image(amplitudes)
    image["samples"] = _decibels(image["samples"] ** 2, amplitudes.max() ** 2)
    return image | {"nyquist": 500 / abs(spacing) if spacing else 0.5, "metric": bool(spacing)}


def _autocorrelation(samples: np.ndarray, dt: float, period: float) -> dict[str, Any]:
    lags = max(min(samples.shape[1] // 2, round(_LAG_PERIODS * period / dt)), 2)
    some = samples[:: -(-len(samples) // _POINTS)]
    return Reduction.of(dt * 1e3, lags, None, _POINTS).image(autocorrelations(some, lags))


def analyse(edition: Edition, request: BoxRequest) -> dict[str, Any]:
    sides = Sides(edition, request)
    traces = sides.sample(request.side, request.span, _MOST_TRACES)
    samples, scale = _boxed(traces, request.window_ms), edition.reader.plan.state.scale
    return {
        "spectra": _spectra(sides, request),
        "fk": _frequency_wavenumber(traces, samples, request.domain),
        "autocorrelation": _autocorrelation(samples, traces.dt, scale.period),
    }
