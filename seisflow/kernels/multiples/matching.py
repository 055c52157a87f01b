"""Matching filters that shape multiple models to the data: one for a gather, one for each run of traces, then one
for each window (Verschuur and Berkhout, 1997).

All are weighted least squares: the filters f of the models m make sum w^2 (d - f * m)^2 least. A sample's weight w is
the inverse of the local strength of what the fit leaves, which is the maximum-likelihood weight when primaries are
noise of unknown, changing variance: a strong primary then cannot pull a filter toward itself.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from seisflow.kernels.multiples.local_energy import CELL, cell_energy, smoothed
from seisflow.kernels.multiples.window_filters import Shifted, Size, Target, one_filter, windowed_fit
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.subtraction import never_louder
from seisflow.kernels.signal.tiles import RealTransform, tiled

_GLOBAL_PERIODS, _FILTER_PERIODS, _WINDOW_PERIODS = 6.25, 0.75, 15.625  # 200, 24 and 500 ms for air guns
_DESIGN_TRACES = 48  # enough for one filter, whose cost grows with the square of its length
_RESPONSE_FITS = 6
_BEST_SHARE = 0.25  # of the multiples: those that primaries hide least, by which a model is judged
_POOR_MISFIT = 0.2  # energy left over energy predicted, in that share
_MOST_CAUTION = 1e4
_ENVELOPE_PERIODS, _TREND_PERIODS = 1.9, 19  # over which the residual and the data are averaged
_EVENT_PERIODS = 0.625  # samples this far apart are separate evidence
_WEIGHT_FLOOR = 3e-3  # no model is trusted to leave less than this share of the local energy
_SHAPING_NOISE = 1e-5  # of a model's peak power: weaker frequencies are not raised to the data's level


@dataclass(frozen=True)
class Matching:
    """Lengths are in seconds. A `global_filter` of zero leaves that stage out."""

    period: float
    global_filter: float
    filter: float
    window: float
    filter_traces: int = 3
    window_traces: int = 21
    robust: bool = True
    iterations: int = 2
    restraint: float = 1.0
    white_noise: float = 1e-5

    @classmethod
    def usual(cls, period: float, **changes: Any) -> Self:
        lengths = (periods * period for periods in (_GLOBAL_PERIODS, _FILTER_PERIODS, _WINDOW_PERIODS))
        return replace(cls(period, *lengths), **changes)  # type: ignore[arg-type]


def half_length(seconds: float, dt: float) -> int:
    """In samples. Exact halves round alike at any scale."""
    return int(seconds / dt / 2 + 0.499)


class _Weighting:
    """The weights for fits to one set of traces. Energies are averaged over `half_traces` on either side."""

    def __init__(self, data: np.ndarray, dt: float, how: Matching, half_traces: int) -> None:
        self._data, self._robust, self._half_traces = data, how.robust, half_traces
        self._envelope_cells, self._trend_cells = (
            half_length(periods * how.period, CELL * dt) for periods in (_ENVELOPE_PERIODS, _TREND_PERIODS)
        )
        strength = cell_energy(data, data)
        self._trend = smoothed(strength, half_traces, self._trend_cells)
        # Without the median, the silence before the first arrivals would outweigh everything.
        live = self._trend[strength > 0]
        self._floor = _WEIGHT_FLOOR * (self._trend + np.partition(live, len(live) // 2)[len(live) // 2]) + 1e-30

    def envelope(self, traces: np.ndarray) -> np.ndarray:
        """Their energy around each cell of samples."""
        return smoothed(cell_energy(traces, self._data), self._half_traces, self._envelope_cells)

    def weights(self, left: np.ndarray) -> np.ndarray:
        """From the envelope of what a fit left, which they give a variance near one."""
        return 1 / np.sqrt((left if self._robust else self._trend) + self._floor)

    def caution(self, left: np.ndarray, made: np.ndarray) -> float:
        """How many times more firmly to restrain the windows, from the envelopes of the residual and the multiples.

        What a model leaves beside a multiple is a primary, and not an error that a filter should mend, if that model
        fits well wherever primaries do not hide it.
        """
        some = slice(None, None, 2 * self._half_traces + 1)  # neighbours were averaged, so these say as much as all
        trend = smoothed(made + left, self._half_traces, self._trend_cells)
        weights = (made[some] / (trend[some] + 1e-30)).ravel()
        if not weights.any():
            return 1.0
        ratios = (left[some] / (made[some] + 1e-30)).ravel()
        order = np.argsort(ratios)
        totals = np.cumsum(weights[order], dtype=float)
        misfit = ratios[order[np.searchsorted(totals, _BEST_SHARE * totals[-1])]]
        return float(np.clip((_POOR_MISFIT / max(misfit, 1e-9)) ** 2, 1, _MOST_CAUTION))


def matched_multiples(data: np.ndarray, models: np.ndarray, dt: float, how: Matching) -> np.ndarray:
    """The multiples in `data` (traces x samples) that `models` (models x traces x samples) predict together."""
    predicted, scale = models != 0, _peak(data)
    if not (present := predicted.any(axis=(1, 2))).any() or not scale:
        return np.zeros_like(data)
    # A filter's tails must not reach what was muted in the data or in every model.
    unmuted = (data != 0) & predicted.any(axis=0)
    data, models = data / scale, models if present.all() else models[present]
    weighting = _Weighting(data, dt, how, half_traces=1)
    if how.global_filter:
        models, multiples = _globally_matched(data, models, weighting, dt, how)
    else:
        models = models / scale
        multiples = models.mean(axis=0)
    shifted = Shifted.of(models, Size(how.filter_traces // 2, half_length(how.filter, dt)))

    # Each stage fits a correction, so a window with too little evidence keeps the filter of the stage before.
    remainder = data - multiples
    by_offset = replace(how, window=2 * data.shape[1] * dt, window_traces=2 * how.window_traces)
    weights = weighting.weights(weighting.envelope(remainder))
    multiples += _correction(Target(remainder, unmuted, weights), shifted, dt, by_offset)

    left = weighting.envelope(np.subtract(data, multiples, out=remainder))
    local = replace(how, restraint=how.restraint * weighting.caution(left, weighting.envelope(multiples)))
    correction = _correction(Target(remainder, unmuted, weighting.weights(left)), shifted, dt, local)
    for _ in range(how.iterations - 2 if how.robust else 0):
        weights = weighting.weights(weighting.envelope(remainder - correction))
        correction = _correction(Target(remainder, unmuted, weights), shifted, dt, local)
    multiples += correction
    multiples *= unmuted
    multiples = never_louder(data, multiples, how.period / dt)
    return np.multiply(multiples, scale, out=multiples)


def _correction(target: Target, models: Shifted, dt: float, how: Matching) -> np.ndarray:
    count, ns = target.samples.shape
    tile = Size(min(-(-how.window_traces // 2), count), min(max(half_length(how.window, dt), 1), ns))
    # A coherent event is one piece of evidence however many traces it crosses, so the damping grows with the window.
    damping = how.restraint * 4 * tile.traces * _EVENT_PERIODS * how.period / dt
    return windowed_fit(target, models, tile, how.white_noise, damping)


def _globally_matched(
    data: np.ndarray, models: np.ndarray, weighting: _Weighting, dt: float, how: Matching
) -> tuple[np.ndarray, np.ndarray]:
    """Each model matched on its own, and all of them matched together, starting from the likeliest alone."""

    def match(some: np.ndarray, left: np.ndarray | None = None) -> np.ndarray:
        return filtered(some, global_filters(data, some, dt, how, left))

    if len(models) == 1:
        multiples = match(models)
        return multiples[None], multiples
    alone = np.array([match(model[None]) for model in models])
    left = max(data - alone, key=lambda traces: np.log(weighting.weights(weighting.envelope(traces))).sum())
    return alone, match(models, left)


def global_filters(
    data: np.ndarray, models: np.ndarray, dt: float, how: Matching, left: np.ndarray | None = None
) -> np.ndarray:
    """For each model a filter, with lag zero in its middle, such that their outputs add up to the multiples.

    `left` is what an earlier fit left, which tells the first weights where the primaries are.
    """
    live = np.flatnonzero((data != 0).any(axis=1) & (models != 0).any(axis=(0, 2)))
    half = min(half_length(how.global_filter, dt), data.shape[1])
    if not len(live):
        return np.zeros((len(models), 1), np.float32)
    chosen = live[:: -(-len(live) // _DESIGN_TRACES)]
    scale = _peak(data[chosen])
    residual = (data if left is None else left)[chosen] / scale
    data, models = data[chosen] / scale, models[:, chosen]
    sizes = np.array([_peak(model) or 1 for model in models], np.float32)
    models = models / sizes[:, None, None]
    shaping = np.array([_spectral_shaping(data, model, 2 * half) for model in models])
    models = np.array([filtered(model[None], taps[None]) for model, taps in zip(models, shaping, strict=True)])
    weighting, shifted = _Weighting(data, dt, how, half_traces=0), Shifted.of(models, Size(0, half))
    taps = _one_filter(data, residual, shifted, weighting, how)
    for _ in range(how.iterations if how.robust else 0):
        taps = _one_filter(data, data - filtered(models, taps), shifted, weighting, how)
    return np.array([np.convolve(*pair) for pair in zip(shaping, taps, strict=True)]) * (scale / sizes[:, None])


def seabed_response(data: np.ndarray, once: np.ndarray, twice: np.ndarray, dt: float, how: Matching) -> np.ndarray:
    """The centred filter a for which data + a * once + a * a * twice has least left of the two.

    Beside the reflection coefficient it holds any error in the depths, and the beds just under the seabed.
    """
    half, scale = half_length(how.global_filter, dt), _peak(data)
    taps = np.zeros((1, 2 * half + 1))
    if not scale or not once.any():
        return taps[0]
    residual = data = data / scale
    weighting = _Weighting(data, dt, how, half_traces=0)
    for _ in range(_RESPONSE_FITS):
        model = (once + filtered(twice[None], taps))[None] / scale
        taps = -_one_filter(data, residual, Shifted.of(model, Size(0, half)), weighting, how)
        residual = data + filtered(model, taps)
    return taps[0]


def _one_filter(
    data: np.ndarray, residual: np.ndarray, models: Shifted, weighting: _Weighting, how: Matching
) -> np.ndarray:
    return one_filter(Target(data, data != 0, weighting.weights(weighting.envelope(residual))), models, how.white_noise)


def filtered(models: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """The sum of the models, each convolved with its own centred filter."""
    (_, count, ns), half = models.shape, filters.shape[-1] // 2
    length = fast_length(max(ns, half + 1) + half)
    transform = RealTransform(length, 0, length // 2)
    responses = fft.rfft(np.roll(np.pad(filters, ((0, 0), (0, length - 2 * half - 1))), -half, axis=1))[:, :-1]
    total, *others = (transform.spectra(model) for model in models)
    total *= tiled(responses[:1])[:, :1]
    for spectra, response in zip(others, responses[1:], strict=True):
        total += spectra * tiled(response[None])[:, :1]
    return transform.traces(total, count, ns)


def _spectral_shaping(data: np.ndarray, model: np.ndarray, half: int) -> np.ndarray:
    """A zero-phase filter that gives the model the data's smoothed spectrum, and so conditions the least squares."""
    length = fft.next_fast_len(max(data.shape[1], 2 * half + 1), real=True)
    width = max(length // (half + 1), 1) | 1
    wanted, present = (
        uniform_filter1d(np.square(np.abs(fft.rfft(traces, length))).sum(axis=0, dtype=float), width)
        for traces in (data, model)
    )
    if not present.any():
        return np.zeros(2 * half + 1)
    ratio = np.sqrt(np.abs(wanted * present)) / (present + _SHAPING_NOISE * present.max())
    return np.roll(fft.irfft(ratio, length), half)[: 2 * half + 1] * np.hanning(2 * half + 3)[1:-1]


def _peak(samples: np.ndarray) -> np.float32:
    return max(samples.max(initial=0), -samples.min(initial=0))
