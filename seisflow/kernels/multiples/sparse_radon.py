"""High-resolution Radon transform: the model with the fewest events, in both time and moveout, that fits a gather.

It is iterative shrinkage with momentum. The model is complex, and holds the signal's band only, so that a threshold
acts on an event's envelope and leaves its wavelet alone. The threshold falls from one iteration to the next, which
lets strong events claim their energy before their smear or their aliases can be mistaken for weak ones.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from seisflow.kernels.compiled import compiled
from seisflow.kernels.octets import (
    EIGHT,
    LANES,
    aligned,
    any_above,
    copies,
    energy,
    larger,
    load,
    padded,
    root,
    store,
    total,
)
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.radon import RadonOperator
from seisflow.kernels.signal.tiles import RealTransform, fourier, new_strip, put_rows, take_rows, tiled, transform

_MOMENTUM = 0.8
_BACK_OFF = 0.8  # of the step, whenever the misfit has doubled
_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.65, 0.004  # of the strongest event near the same time
_LEVEL_PERIODS = 4.7  # what "near the same time" means
_VOTE = 0.29  # of each neighbour in time, so that the flanks of a wavelet are kept with its peak
_PADDING = 0.12  # of the record; what wraps round beyond it is one more event for the model to hold
_ROUNDING = 1e-6
_NEGLIGIBLE = 1e-4  # share of the energy above the band that is transformed
_MEMORY = 2  # iterations for which a cell that passed the threshold still has momentum


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Traces as tiles of traces x frequencies, cut to a band, and divided by `scale` so that squares fit float32."""

    tiles: np.ndarray
    power: np.ndarray  # at each frequency
    scale: float
    band: RealTransform
    dt: float
    shape: tuple[int, int]  # of the traces

    @classmethod
    def of(cls, samples: np.ndarray, dt: float, low_hz: float, high_hz: float) -> "Spectrum":
        """The band ends early where the traces have nothing left in it. It may be empty."""
        length = fast_length(int(samples.shape[1] * (1 + _PADDING)) + 16)
        stop = min(int(high_hz * length * dt + _ROUNDING) + 1, length // 2)
        first = min(max(int(np.ceil(low_hz * length * dt - _ROUNDING)), 1), stop)
        scale = max(float(samples.max()), -float(samples.min()), 1e-30)
        tiles = RealTransform(length, first, stop - first).spectra(samples, 1 / scale)
        parts = tiles.view(np.float32)
        power = np.einsum("ijk,ijk->ik", parts, parts).reshape(-1, 2).sum(axis=1, dtype=float)
        above = np.cumsum(power[::-1])
        count = int(np.count_nonzero(above > _NEGLIGIBLE * above.max(initial=0)))
        band = RealTransform(length, first, count)
        return cls(tiles[: padded(count) // EIGHT], power[:count], scale, band, dt, (len(samples), samples.shape[1]))

    @property
    def ns(self) -> int:
        return self.shape[1]

    @property
    def frequencies(self) -> np.ndarray:
        return (self.band.first + np.arange(self.band.count)) / (self.band.length * self.dt)

    @property
    def dominant_hz(self) -> float:
        return float(np.average(self.frequencies, weights=self.power))

    @cached_property
    def taus(self) -> np.ndarray:
        """The model's times in seconds: as few as the band needs."""
        count = fft.next_fast_len(self.band.count, True)
        return np.arange(count) * (self.band.length * self.dt / count)

    @cached_property
    def tau_samples(self) -> np.ndarray:
        """The sample nearest to each tau; the last one for those in the padding."""
        return np.minimum(np.rint(self.taus / self.dt + _ROUNDING).astype(int), self.ns - 1)


class _Axis(NamedTuple):
    """What a loop needs to take a strip between frequencies and taus."""

    passes: np.ndarray
    twiddles: np.ndarray
    forward: np.ndarray
    inverse: np.ndarray
    frequencies: int
    first: np.ndarray  # two strips to work in
    second: np.ndarray

    @classmethod
    def of(cls, spectrum: Spectrum) -> "_Axis":
        count = len(spectrum.taus)
        return cls(*fourier(count), spectrum.band.count, new_strip(count), new_strip(count))


class Model(NamedTuple):
    """Complex, and tiled as taus x moveouts. Most octets are zero, which `lives` says: their memory is never set."""

    values: np.ndarray
    lives: np.ndarray  # for each octet: _MEMORY while it holds values, and then the iterations left to its momentum


class Zone(NamedTuple):
    """At each tau, the moveouts that are left out of a model, counted in steps from its first."""

    low: np.ndarray
    high: np.ndarray

    def only_at(self, taus: np.ndarray) -> "Zone":
        """Everything is left out, except where `taus` is true."""
        return Zone(np.where(taus, self.low, -np.inf), np.where(taus, self.high, np.inf))


def sparse_model(
    spectrum: Spectrum, known: np.ndarray, operator: RadonOperator, iterations: int, period: float
) -> Model:
    """Only the samples that are `known` (traces x samples) are fitted, so no event ends where a mute cuts it."""
    taus, axis = spectrum.taus, _Axis.of(spectrum)
    recorded = taus < (spectrum.ns - 0.5 - _ROUNDING) * spectrum.dt
    fitted = tiled((known[:, spectrum.tau_samples] & recorded).T, np.float32)
    weights = tiled(operator.balance(), np.float32)
    shape = padded(operator.count) // EIGHT, padded(len(taus))
    model, ahead = Model(aligned(*shape, EIGHT), np.zeros(shape, np.uint8)), aligned(*shape, EIGHT)

    # Each iteration takes these from the model's spectrum to its traces, and back as the residual and the gradient.
    panel, traces = aligned(*operator.model_shape), aligned(*operator.data_shape)
    traces[:] = 0
    step, least_misfit = 1.0, np.inf
    for number, threshold in enumerate(np.geomspace(_LAST_THRESHOLD, _FIRST_THRESHOLD, iterations)[::-1]):
        if number:
            operator.forward(panel, traces)
        misfit = step * _weigh_residual(np.subtract(spectrum.tiles, traces, out=traces), fitted, weights, axis)
        if misfit > 2 * least_misfit:  # the balance is approximate, and overshoots on very uneven offsets
            step *= _BACK_OFF
        least_misfit = min(misfit, least_misfit)
        operator.adjoint(traces, panel)
        if not number:
            level = _local_level(panel, axis, _LEVEL_PERIODS * period / (taus[1] - taus[0]))
        _shrink(panel, step / len(taus), (level * threshold**2).astype(np.float32), model, ahead, axis)
    return model


def modelled_traces(model: Model, zone: Zone, spectrum: Spectrum, operator: RadonOperator) -> np.ndarray:
    """The traces x samples that a model stands for, without its events in the zone."""
    panel = aligned(*operator.model_shape)
    _to_frequencies(model, zone, _Axis.of(spectrum), panel)
    return spectrum.band.traces(operator.forward(panel), *spectrum.shape, spectrum.scale)


@compiled
def energy_beyond(model: Model, zone: Zone) -> float:
    (values, lives), (low, high), energies = model, zone, copies(0.0)
    for group in range(len(values)):
        for tau in range(len(low)):
            if lives[group, tau] == _MEMORY:
                energies += energy(load(values, group * values.shape[1] + tau)) * _beyond(group, low[tau], high[tau])
    return total(energies)


@compiled
def _beyond(group: int, low: float, high: float) -> Any:
    """Weights on that group of eight moveouts, which rise from 0 to 1 in one step at each end of the zone."""
    steps = load(LANES, 0) + EIGHT * group
    return 1 - larger(1 - larger(larger(steps - high, low - steps) + 0.5, 0), 0)


def _local_level(panel: np.ndarray, axis: _Axis, width: float) -> np.ndarray:
    """The energy of the strongest moveout at each tau, in a Gaussian average round the time axis, a circle."""
    count = len(axis.twiddles)
    peaks = np.zeros((count, EIGHT), np.float32)
    _raise_to_peaks(panel, axis, peaks)
    energies = peaks.max(axis=1).astype(float) / count**2
    response = np.exp(-2 * (np.pi * width * fft.rfftfreq(count)) ** 2)
    return np.maximum(fft.irfft(fft.rfft(energies) * response, count), 1e-8 * energies.max() + 1e-30)


@compiled
def _raise_to_peaks(panel: np.ndarray, axis: _Axis, peaks: np.ndarray) -> None:
    passes, twiddles, _, inverse, frequencies, strip, _ = axis
    for group in range(panel.shape[1] // EIGHT):
        take_rows(panel, group, frequencies, strip, 0)
        transform(strip, passes, twiddles)
        for tau in range(len(peaks)):
            store(peaks, tau, larger(load(peaks, tau), energy(load(strip, inverse[tau]))))


@compiled
def _to_frequencies(model: Model, zone: Zone, axis: _Axis, panel: np.ndarray) -> None:
    (values, lives), (low, high), (passes, twiddles, forward, _, _, strip, _) = model, zone, axis
    for group in range(len(values)):
        for tau in range(len(twiddles)):
            if lives[group, tau] == _MEMORY:
                store(strip, tau, load(values, group * values.shape[1] + tau) * _beyond(group, low[tau], high[tau]))
            else:
                store(strip, tau, 0j)
        transform(strip, passes, twiddles)
        put_rows(strip, forward, panel, group)


@compiled
def _weigh_residual(residual: np.ndarray, fitted: np.ndarray, weights: np.ndarray, axis: _Axis) -> float:
    """Keep its fitted times and weight its frequencies, in place. Returns the misfit."""
    passes, twiddles, forward, inverse, frequencies, first, second = axis
    taus, misfit = len(twiddles), copies(0.0)
    for group in range(len(fitted)):
        take_rows(residual, group, frequencies, first, 0)
        transform(first, passes, twiddles)
        for tau in range(taus):
            store(second, tau, load(first, inverse[tau]) * load(fitted, group * fitted.shape[1] + tau) * (1 / taus))
        transform(second, passes, twiddles)
        for frequency in range(frequencies):
            value, weight = load(second, forward[frequency]), load(weights, group * weights.shape[1] + frequency)
            misfit += energy(value) * weight
            store(second, forward[frequency], value * weight)
        put_rows(second, forward, residual, group)
    return total(misfit)


@compiled
def _shrink(panel: np.ndarray, step: float, floors: np.ndarray, model: Model, ahead: np.ndarray, axis: _Axis) -> None:
    """`panel` brings the gradient's spectrum, and takes away that of `ahead`, the model carried on by its momentum."""
    passes, twiddles, forward, inverse, frequencies, gradient, trial = axis
    (values, lives), taus = model, len(twiddles)
    for group in range(len(values)):
        start, empty = group * values.shape[1], True
        take_rows(panel, group, frequencies, gradient, 0)
        transform(gradient, passes, twiddles)
        for tau in range(taus):
            value = load(gradient, inverse[tau]) * step
            store(trial, tau, value + load(ahead, start + tau) if lives[group, tau] else value)
        store(trial, taus, load(trial, 0))
        here, after = energy(load(trial, taus - 1)), energy(load(trial, 0))
        for tau in range(taus):
            before, here, after = here, after, energy(load(trial, tau + 1))
            envelope, carried = (1 - 2 * _VOTE) * here + _VOTE * (before + after), copies(0j)
            strong, life = any_above(envelope, floors[tau]), lives[group, tau]
            if strong or life:
                kept = load(trial, tau) * _kept_share(envelope, floors[tau]) if strong else copies(0j)
                last = load(values, start + tau) if life else copies(0j)
                carried, empty = kept + (kept - last) * _MOMENTUM, False
                store(values, start + tau, kept)
                store(ahead, start + tau, carried)
                lives[group, tau] = _MEMORY if strong else life - 1
            store(trial, tau, carried)
        if not empty:
            transform(trial, passes, twiddles)
        put_rows(trial, forward, panel, group)


@compiled
def _kept_share(energies: Any, floor: float) -> Any:
    """1 - (floor / energy)^(3/4): between soft thresholding, which weakens strong events too, and hard."""
    ratio = floor / larger(energies, floor)
    return 1 - root(ratio * root(ratio))
