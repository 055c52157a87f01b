"""Matching filters that shape multiple models to the data: one for a gather, one for each run of traces, then one
for each window (Verschuur and Berkhout, 1997).

All are weighted least squares. A sample's weight is the inverse of the local strength of what the fit leaves, which
is the maximum-likelihood weight when primaries are noise of unknown, changing variance: a strong primary then cannot
pull a filter toward itself.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter, uniform_filter1d

from seisflow.kernels.compiled import compiled
from seisflow.kernels.signal.subtraction import never_louder

DESIGN_TRACES = 48  # enough for one filter, whose cost grows with the square of its length
RESPONSE_FITS = 6
POOR_MISFIT = 0.2  # energy left over energy predicted, in the best quarter of the multiples
MOST_CAUTION = 1e4
CELL = 4  # samples that share a weight
ENVELOPE_PERIODS, TREND_PERIODS = 1.9, 19  # over which the residual and the data are averaged
EVENT_PERIODS = 0.625  # samples this far apart are separate evidence
WEIGHT_FLOOR = 3e-3  # no model is trusted to leave less than this share of the local energy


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
        lengths: dict[str, Any] = {"global_filter": 6.25 * period, "filter": 0.75 * period, "window": 15.625 * period}
        return cls(period, **(lengths | changes))


def half_length(seconds: float, dt: float) -> int:
    """In samples. Exact halves round alike at any scale."""
    return int(seconds / dt / 2 + 0.499)


def matched_multiples(data: np.ndarray, models: np.ndarray, dt: float, how: Matching) -> np.ndarray:
    """The multiples in `data` (traces x samples) that `models` (models x traces x samples) predict together."""
    models = models[models.any(axis=(1, 2))]
    if not len(models) or not data.any():
        return np.zeros_like(data)
    # A filter's tails must not reach what was muted in the data or in every model.
    unmuted = (data != 0) & models.any(axis=0)
    scale = np.abs(data).max()
    data = data / scale
    if how.global_filter:
        models, multiples = _globally_matched(data, models, dt, how)
    else:
        models = models / scale
        multiples = models.mean(axis=0)
    # Each stage fits a correction, so a window with too little evidence keeps the filter of the stage before.
    by_offset = replace(how, window=2 * data.shape[1] * dt, window_traces=2 * how.window_traces)
    multiples = _corrected(data, multiples, models, unmuted, dt, by_offset, 1)
    local = replace(how, restraint=how.restraint * _caution(data, multiples, dt, how))
    multiples = _corrected(data, multiples, models, unmuted, dt, local, max(how.iterations - 1, 1) if how.robust else 1)
    return never_louder(data, multiples * unmuted, how.period / dt) * scale


def _corrected(
    data: np.ndarray, multiples: np.ndarray, models: np.ndarray, fitted: np.ndarray, dt: float, how: Matching, fits: int
) -> np.ndarray:
    remainder = (data - multiples) * (data != 0)
    target, correction = remainder * fitted, np.zeros(1, np.float32)
    for _ in range(fits):
        correction = _windowed_fit(target, models, _weights(data, remainder - correction, dt, how), dt, how)
    return multiples + correction


def _caution(data: np.ndarray, multiples: np.ndarray, dt: float, how: Matching) -> float:
    """How many times more firmly to restrain the windows, for a model that fits well where primaries do not hide it.

    What such a model leaves beside a multiple is a primary, and not an error that a filter should mend.
    """
    left, made = (
        _smoothed(_cell_energy(np.ascontiguousarray(traces * (data != 0))), 3, ENVELOPE_PERIODS * how.period, dt)
        for traces in (data - multiples, multiples)
    )
    # Neighbours were averaged, so one in three says as much as all.
    weights = (made / (_smoothed(made + left, 3, TREND_PERIODS * how.period, dt) + 1e-30))[::3].ravel()
    if not weights.any():
        return 1.0
    ratios = (left[::3] / (made[::3] + 1e-30)).ravel()
    order = np.argsort(ratios)
    totals = np.cumsum(weights[order], dtype=float)
    misfit = ratios[order[np.searchsorted(totals, totals[-1] / 4)]]
    return float(np.clip((POOR_MISFIT / max(misfit, 1e-9)) ** 2, 1, MOST_CAUTION))


def _smoothed(energy: np.ndarray, traces: int, seconds: float, dt: float) -> np.ndarray:
    return np.abs(uniform_filter(energy, (traces, 2 * half_length(seconds, CELL * dt) + 1)))


def global_filters(
    data: np.ndarray, models: np.ndarray, dt: float, how: Matching, left: np.ndarray | None = None
) -> np.ndarray:
    """For each model a filter, with lag zero in its middle, such that their outputs add up to the multiples.

    `left` is what an earlier fit left, which tells the first weights where the primaries are.
    """
    live = np.flatnonzero(data.any(axis=1) & models.any(axis=(0, 2)))
    half = min(half_length(how.global_filter, dt), data.shape[1])
    if not len(live):
        return np.zeros((len(models), 1), np.float32)
    chosen = live[:: -(-len(live) // DESIGN_TRACES)]
    scale = np.abs(data[chosen]).max()
    residual = (data if left is None else left)[chosen] / scale
    data, models = data[chosen] / scale, models[:, chosen]
    sizes = np.abs(models).max(axis=(1, 2), keepdims=True)
    sizes[sizes == 0] = 1
    models = models / sizes
    shaping = np.array([_spectral_shaping(data, model, 2 * half) for model in models])
    models = filtered(models, shaping)
    for _ in range(how.iterations + 1 if how.robust else 1):
        taps = _one_filter(data, residual, models, half, dt, how)
        residual = data - filtered(models, taps).sum(axis=0)
    return np.array([np.convolve(*pair) for pair in zip(shaping, taps, strict=True)]) * (scale / sizes[:, 0])


def seabed_response(data: np.ndarray, once: np.ndarray, twice: np.ndarray, dt: float, how: Matching) -> np.ndarray:
    """The centred filter a for which data + a * once + a * a * twice has least left of the two.

    Beside the reflection coefficient it holds any error in the depths, and the beds just under the seabed.
    """
    half, scale = half_length(how.global_filter, dt), np.abs(data).max()
    taps = np.zeros((1, 2 * half + 1))
    if not scale or not once.any():
        return taps[0]
    residual = data = data / scale
    for _ in range(RESPONSE_FITS):
        model = (once + filtered(twice[None], taps)) / scale
        taps = -_one_filter(data, residual, model, half, dt, how)
        residual = data + filtered(model, taps)[0]
    return taps[0]


def _one_filter(
    data: np.ndarray, residual: np.ndarray, models: np.ndarray, half: int, dt: float, how: Matching
) -> np.ndarray:
    weights = _weights(data, residual, dt, how, across=1)
    gram = _tile_grams(data, _padded(models, 0, half), weights, 1, data.shape[1], 0, half).sum((0, 1), float)
    return _solve(gram, how.white_noise, 0).reshape(len(models), -1)


def filtered(models: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """Each model convolved with its own centred filter."""
    ns, half = models.shape[-1], filters.shape[-1] // 2
    length = fft.next_fast_len(ns + 2 * half, real=True)
    spectra = fft.rfft(models, length)
    spectra *= fft.rfft(filters, length).astype(np.complex64)[:, None]
    return fft.irfft(spectra, length)[..., half : half + ns]


def _globally_matched(data: np.ndarray, models: np.ndarray, dt: float, how: Matching) -> tuple[np.ndarray, np.ndarray]:
    """Each model matched on its own, and all of them matched together, starting from the likeliest alone."""

    def match(some: np.ndarray, left: np.ndarray | None = None) -> np.ndarray:
        return filtered(some, global_filters(data, some, dt, how, left)).sum(axis=0)

    alone = np.array([match(model[None]) for model in models])
    if len(models) == 1:
        return alone, alone[0]
    left = max((data - alone) * (data != 0), key=lambda traces: np.log(_weights(data, traces, dt, how)).sum())
    return alone, match(models, left)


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
    ratio = np.sqrt(np.abs(wanted * present)) / (present + 1e-5 * present.max())
    return np.roll(fft.irfft(ratio, length), half)[: 2 * half + 1] * np.hanning(2 * half + 3)[1:-1]


def _weights(data: np.ndarray, residual: np.ndarray, dt: float, how: Matching, across: int = 3) -> np.ndarray:
    """One for each cell of samples, scaled to give the weighted residual a variance near one."""
    strength = _cell_energy(np.ascontiguousarray(data))
    trend = _smoothed(strength, across, TREND_PERIODS * how.period, dt)
    # Without the last term, the silence before the first arrivals would outweigh everything.
    floor = WEIGHT_FLOOR * (trend + np.median(trend[strength > 0]))
    left = (
        _smoothed(_cell_energy(np.ascontiguousarray(residual)), across, ENVELOPE_PERIODS * how.period, dt)
        if how.robust
        else trend
    )
    return (1 / np.sqrt(left + floor + 1e-30)).astype(np.float32)


def _padded(models: np.ndarray, half_traces: int, half_lags: int) -> np.ndarray:
    models = np.pad(models.astype(np.float32, copy=False), ((0, 0), (0, 0), (half_lags, half_lags)))
    return np.pad(models, ((0, 0), (half_traces, half_traces), (0, 0)), mode="edge") if half_traces else models


def _solve(gram: np.ndarray, white_noise: float, damping: float) -> np.ndarray:
    """Filters from Gram matrices whose last row and column belong to the target."""
    normal = gram[..., :-1, :-1].astype(float)
    diagonal = np.einsum("...ii->...i", normal)
    diagonal += white_noise * diagonal.mean(axis=-1, keepdims=True) + damping + 1e-30
    return np.linalg.solve(normal, gram[..., :-1, -1:])[..., 0]


def _windowed_fit(target: np.ndarray, models: np.ndarray, weights: np.ndarray, dt: float, how: Matching) -> np.ndarray:
    # Windows overlap by half, so each is two tiles by two, and a tile's products serve four windows.
    tile_traces = min(-(-how.window_traces // 2), len(target))
    tile_samples = min(max(half_length(how.window, dt), 1), target.shape[1])
    halves = how.filter_traces // 2, half_length(how.filter, dt)
    padded = _padded(models, *halves)
    tiles = np.pad(
        _tile_grams(target, padded, weights, tile_traces, tile_samples, *halves), ((1, 1), (1, 1), (0, 0), (0, 0))
    )
    tiles = tiles[1:] + tiles[:-1]
    # A coherent event is one piece of evidence however many traces it crosses, so the damping grows with the window.
    damping = how.restraint * 4 * tile_traces * EVENT_PERIODS * how.period / dt
    filters = _solve(tiles[:, 1:] + tiles[:, :-1], how.white_noise, damping).astype(np.float32)
    return _apply_filters(padded, filters, tile_traces, tile_samples, *halves)


@compiled
def _cell_energy(traces: np.ndarray) -> np.ndarray:
    whole = traces.shape[1] // CELL
    energy = np.zeros((traces.shape[0], (traces.shape[1] + CELL - 1) // CELL), np.float32)
    for trace in range(traces.shape[0]):
        for cell in range(whole):
            total = np.float32(0)
            for sample in range(CELL):
                total += traces[trace, CELL * cell + sample] ** 2
            energy[trace, cell] = total * np.float32(1 / CELL)
        for sample in range(CELL * whole, traces.shape[1]):
            energy[trace, whole] += traces[trace, sample] ** 2 * np.float32(1 / CELL)
    return energy


@compiled
def _tile_grams(
    target: np.ndarray,
    padded: np.ndarray,
    weights: np.ndarray,
    tile_traces: int,
    tile_samples: int,
    half_traces: int,
    half_lags: int,
) -> np.ndarray:
    """The weighted products of every shifted model with every other, and with the target, in each tile."""
    count, ns = target.shape
    size = len(padded) * (2 * half_traces + 1) * (2 * half_lags + 1) + 1
    grams = np.zeros((-(-count // tile_traces), -(-ns // tile_samples), size, size), np.float32)
    columns = np.empty((size, tile_traces * tile_samples), np.float32)
    weight = np.empty(tile_samples, np.float32)
    for across in range(grams.shape[0]):
        for down in range(grams.shape[1]):
            start = down * tile_samples
            length = min(tile_samples, ns - start)
            if not target[across * tile_traces : (across + 1) * tile_traces, start : start + length].any():
                continue
            if length < tile_samples or (across + 1) * tile_traces > count:
                columns[:] = 0
            for trace in range(across * tile_traces, min((across + 1) * tile_traces, count)):
                place = trace % tile_traces * tile_samples
                for sample in range(length):
                    value = target[trace, start + sample]
                    weight[sample] = weights[trace, (start + sample) // CELL] if value != 0 else 0
                    columns[size - 1, place + sample] = value * weight[sample]
                column = 0
                for model in range(len(padded)):
                    for neighbour in range(2 * half_traces + 1):
                        for lag in range(2 * half_lags + 1):
                            source = padded[model, trace + neighbour, start + 2 * half_lags - lag :]
                            row = columns[column, place:]
                            for sample in range(length):
                                row[sample] = source[sample] * weight[sample]
                            column += 1
            np.dot(columns, columns.T, grams[across, down])
    return grams


@compiled
def _apply_filters(
    padded: np.ndarray, filters: np.ndarray, tile_traces: int, tile_samples: int, half_traces: int, half_lags: int
) -> np.ndarray:
    """Filter the models, blending linearly between the filters at the corners of each tile."""
    count, ns = padded.shape[1] - 2 * half_traces, padded.shape[2] - 2 * half_lags
    result = np.zeros((count, ns), np.float32)
    ramp = ((np.arange(tile_samples) + 0.5) / tile_samples).astype(np.float32)
    for trace in range(count):
        across = trace // tile_traces
        share = np.float32((trace % tile_traces + 0.5) / tile_traces)
        left, right = filters[across], filters[across + 1]
        for down in range(filters.shape[1] - 1):
            start = down * tile_samples
            out = result[trace, start:]
            column = 0
            for model in range(len(padded)):
                for neighbour in range(2 * half_traces + 1):
                    for lag in range(2 * half_lags + 1):
                        top = left[down, column] + share * (right[down, column] - left[down, column])
                        change = (
                            left[down + 1, column] + share * (right[down + 1, column] - left[down + 1, column]) - top
                        )
                        source = padded[model, trace + neighbour, start + 2 * half_lags - lag :]
                        for sample in range(min(tile_samples, ns - start)):
                            out[sample] += (top + change * ramp[sample]) * source[sample]
                        column += 1
    return result
