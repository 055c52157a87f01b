"""Mains hum, fitted and subtracted as sinusoids (Butler and Russell, 1993).

    hum(t) = real part of the sum over harmonics k of a[k] exp(2 pi i k f t)

Each trace has its own amplitudes a, and each shot its own frequency f. The fit is by least squares with weights that
are the inverse of the local power of what is left. So the hum is measured where the record is quiet and carried on
under the strong arrivals, whose energy at its frequency stays. The weights are smoothed over one cycle of the mains,
which makes the harmonics orthogonal even on a record of a few cycles, and each is found by one product.

Arrays are shots x traces x samples, with missing traces zero. Frequencies are in cycles a sample.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from seisflow.core.zeros import muted
from seisflow.kernels.noise.medians import ratio
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.windows import cosine_ramp

FEWEST_CYCLES = 2.5  # in a trace's live part

_PASSES = 4
_POWER_SAMPLES = 32  # the fewest over which local power is measured
_POWER_FLOOR = 1e-6  # of the trace's mean
_TRUSTED_CYCLES = 2  # the quietest this many have equal weight
_SIDE_BINS = 4  # the background is the mean over at least this many frequencies on either side,
_SIDE_SHARE = 0.05  # and over this share of the mains frequency
_DOUBTFUL, _CLEAR = 2.0, 6.0  # power over the background's: from the first to the second, a sinusoid is faded in
_LASTING = 12.0  # the same, on many shots, that shows a line to have a harmonic
_LASTING_QUANTILE = 0.75  # so it must be reached on a quarter of the shots
_LEAST_LEFT = 0.25  # share of the background that the fit is taken to leave, at the least
_ENOUGH_SHOTS = 12
_COMB_CYCLES = 6  # of which some number is nearly a whole number of samples
_KNOT_CYCLES = 40  # between the times at which a long record's amplitudes and phases are adjusted


class Mains(NamedTuple):
    frequency: float
    drift: float  # the most that a shot's may differ from that, as a share of it
    harmonics: np.ndarray  # 1 is the fundamental


class Hum(NamedTuple):
    samples: np.ndarray
    frequencies: np.ndarray  # for each shot
    prominence: np.ndarray  # shots x traces x harmonics: power over that of the background beside it


def fit_hum(samples: np.ndarray, mains: Mains) -> Hum:
    """Only sinusoids that stand out on their own trace are included, so a channel without hum gets none."""
    peaks = np.abs(samples).max(axis=-1, keepdims=True)
    data, cycle = ratio(samples, peaks).astype(np.float32), round(1 / mains.frequency)
    live = ~muted(samples)
    live &= np.count_nonzero(live, axis=-1, keepdims=True) >= FEWEST_CYCLES * cycle
    inner, long = _cycles_inside(live, cycle), data.shape[-1] > 2 * _KNOT_CYCLES * cycle

    def weigh(rest: np.ndarray) -> np.ndarray:
        return _weights(_combed(rest, mains.frequency) if long else rest, live, inner, cycle)

    weights = weigh(data)
    frequencies = _search(weights * data, mains)
    for number in range(_PASSES):
        waves = _waves(frequencies, mains.harmonics, data.shape[-1])
        amplitudes = _amplitudes(weights * data, weights, waves)
        # Once more on what is left, since a cycle is not a whole number of samples.
        amplitudes += _amplitudes(weights * (data - _summed(amplitudes, waves)), weights, waves)
        rest = data - _summed(amplitudes, waves)
        if number < _PASSES - 1:
            frequencies = _refined(frequencies, _summed(1j * mains.harmonics * amplitudes, waves), rest, weights, mains)
            weights = weigh(rest)

    prominence = ratio(np.abs(amplitudes) ** 2, _variances(rest, weights, mains))
    amplitudes *= cosine_ramp(prominence, _DOUBTFUL, _CLEAR)
    hum = _summed(amplitudes, waves)
    if long:
        for _ in range(_PASSES - 1):
            hum += _wander(data - hum, weights, waves, amplitudes, mains)
    return Hum(hum * peaks * live, frequencies, prominence)


def lasting_prominence(prominence: np.ndarray) -> np.ndarray:
    """From a sample of shots, each harmonic's prominence on the worst channel, over the least that counts as hum.

    The fewer the shots are, the more chance can reach.
    """
    least = _LASTING * max(_ENOUGH_SHOTS / len(prominence), 1)
    return np.quantile(prominence, _LASTING_QUANTILE, axis=0, method="lower").max(axis=0) / least


def _cycles_inside(live: np.ndarray, cycle: int) -> np.ndarray:
    """True at the middle of each cycle that is wholly live."""
    return ndimage.minimum_filter1d(live, cycle | 1, mode="constant")


def _combed(samples: np.ndarray, frequency: float) -> np.ndarray:
    """Without whatever repeats with the mains, so that hum which has wandered from the fit is not taken for noise."""
    lags = np.arange(1, _COMB_CYCLES + 1) / frequency
    lag = round(lags[np.abs(lags - lags.round()).argmin()])
    later = samples[..., lag:] - samples[..., :-lag]
    return np.pad(later, ((0, 0), (0, 0), (lag // 2, lag - lag // 2)), "reflect") * np.float32(0.5**0.5)


def _weights(rest: np.ndarray, live: np.ndarray, inner: np.ndarray, cycle: int) -> np.ndarray:
    powers = np.square(rest * live)
    length = max(cycle, _POWER_SAMPLES) | 1
    floor = _POWER_FLOOR * powers.mean(axis=-1, keepdims=True) + np.float32(1e-14)
    local = np.abs(ndimage.uniform_filter1d(powers, length)) + floor
    # Were all the weight on one cycle, the harmonics could fit anything there.
    ranked = np.where(inner, local, np.inf)
    rank = np.minimum(_TRUSTED_CYCLES * cycle, inner.sum(axis=-1, keepdims=True) * 2 // 3)
    local = np.maximum(local, np.take_along_axis(np.sort(ranked), rank, axis=-1))
    return ndimage.uniform_filter1d(inner / local, cycle, mode="constant") * live


def _waves(frequencies: np.ndarray, harmonics: np.ndarray, ns: int) -> np.ndarray:
    """Shots x samples x twice the harmonics: the cosine and minus the sine of each."""
    cycles = np.multiply.outer(np.outer(frequencies, np.arange(ns)), harmonics)
    phases = (-2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(phases), np.sin(phases)], axis=-1).reshape(len(frequencies), ns, -1)


def _amplitudes(weighted: np.ndarray, weights: np.ndarray, waves: np.ndarray) -> np.ndarray:
    return ratio(2 * weighted @ waves, weights.sum(axis=-1, keepdims=True)).astype(np.float32).view(np.complex64)


def _summed(amplitudes: np.ndarray, waves: np.ndarray) -> np.ndarray:
    return amplitudes.astype(np.complex64).view(np.float32) @ waves.swapaxes(1, 2)


def _power(samples: np.ndarray, padding: int) -> np.ndarray:
    return np.square(np.abs(fft.rfft(samples, fast_length(padding * samples.shape[-1]))), dtype=float)


def _background(power: np.ndarray, mains: Mains) -> np.ndarray:
    """The mean of a spectrum around each harmonic, along the last axis."""
    length = 2 * (power.shape[-1] - 1)
    half = max(_SIDE_BINS, round(_SIDE_SHARE * mains.frequency * length))
    centres = np.rint(mains.harmonics * mains.frequency * length).astype(int)
    bands = [power[..., max(centre - half, 1) : centre + half + 1] for centre in centres]
    if half > 2 * _SIDE_BINS:  # there is room for a median, which passes over the side bands of a wandering hum
        return np.stack([np.median(band, axis=-1) for band in bands], axis=-1) / np.log(2)
    return np.stack([band.mean(axis=-1) for band in bands], axis=-1)


def _variances(rest: np.ndarray, weights: np.ndarray, mains: Mains) -> np.ndarray:
    """Of each amplitude, from the background beside it. The fit has itself taken a share of that background."""
    totals = weights.sum(axis=-1, keepdims=True, dtype=float)
    resolution = ratio(np.square(weights, dtype=float).sum(axis=-1, keepdims=True), totals**2)
    band = min(max(2 * _SIDE_BINS / rest.shape[-1], 2 * _SIDE_SHARE * mains.frequency), mains.frequency)
    left = np.maximum(1 - resolution / band, _LEAST_LEFT)
    return 4 * ratio(_background(_power(weights * rest, 1), mains), (left * totals) ** 2)


def _search(weighted: np.ndarray, mains: Mains) -> np.ndarray:
    """For each shot, the frequency whose harmonics stand out most, to within a quarter of a cycle in the record."""
    steps = int(4 * mains.drift * mains.frequency * mains.harmonics.max() * weighted.shape[-1])
    if not steps:
        return np.full(len(weighted), mains.frequency)
    trials = mains.frequency * (1 + mains.drift * np.linspace(-1, 1, 2 * steps + 1))
    power = _power(weighted, 2)
    power = ratio(power, power.sum(axis=-1, keepdims=True)).sum(axis=1)
    bins = np.minimum(np.rint(np.outer(trials, mains.harmonics) * 2 * (power.shape[-1] - 1)), power.shape[-1] - 1)
    return trials[ratio(power[:, bins.astype(int)], _background(power, mains)[:, None]).sum(axis=-1).argmax(axis=1)]


def _refined(
    frequencies: np.ndarray, by_phase: np.ndarray, rest: np.ndarray, weights: np.ndarray, mains: Mains
) -> np.ndarray:
    """One Gauss-Newton step. `by_phase` is the derivative of the hum with the phase of the mains."""
    times = np.arange(rest.shape[-1], dtype=np.float32)
    middles = ratio(weights @ times, weights.sum(axis=-1)).astype(np.float32)
    slopes = by_phase * (times - middles[..., None])
    weighted, reach = weights * slopes, mains.drift * mains.frequency
    steps = ratio(*(np.einsum("sxt,sxt->s", weighted, other) for other in (rest, slopes))) / (2 * np.pi)
    return np.clip(frequencies + steps, mains.frequency - reach, mains.frequency + reach)


def _wander(
    rest: np.ndarray, weights: np.ndarray, waves: np.ndarray, amplitudes: np.ndarray, mains: Mains
) -> np.ndarray:
    """What the hum of a long record adds to steady sinusoids: fitted around each knot, and kept where it stands out."""
    ns, variances = rest.shape[-1], _variances(rest, weights, mains)
    knots, spacing = np.linspace(0, ns - 1, round(ns * mains.frequency / _KNOT_CYCLES) + 1, retstep=True)
    wander, total = np.zeros_like(rest), weights.sum(axis=-1, keepdims=True)
    for knot in knots:
        span = slice(max(int(knot - spacing), 0), min(int(knot + spacing) + 1, ns))
        hat = np.maximum(1 - np.abs(np.arange(span.start, span.stop) - knot) / spacing, 0).astype(np.float32)
        local = weights[..., span] * hat
        changes = _amplitudes(local * rest[..., span], local, waves[:, span])
        prominence = ratio(np.abs(changes) ** 2 * local.sum(axis=-1, keepdims=True), variances * total)
        # Whatever is larger than the hum itself is not its wander.
        shares = cosine_ramp(prominence, _DOUBTFUL, _CLEAR) * (np.abs(changes) < np.abs(amplitudes))
        wander[..., span] += hat * _summed(shares * changes, waves[:, span])
    return wander
