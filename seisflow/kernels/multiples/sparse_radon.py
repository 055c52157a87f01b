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
    inverse_root,
    larger,
    load,
    padded,
    prefetch,
    store,
    total,
)
from seisflow.kernels.signal.filters import band_length, fast_length
from seisflow.kernels.signal.radon import RadonOperator
from seisflow.kernels.signal.tiles import (
    RealTransform,
    fourier,
    new_strip,
    prefetch_rows,
    put_rows,
    take_rows,
    tiled,
    transform,
)

_MOMENTUM = 0.8
_BACK_OFF = 0.8  # of the step, whenever the misfit has doubled
_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.65, 0.004  # of the strongest event near the same time
_LEVEL_PERIODS = 4.7  # what "near the same time" means
_VOTE = 0.29  # of each neighbour in time, so that the flanks of a wavelet are kept with its peak
_PADDING = 0.12  # of the record; what wraps round beyond it is one more event for the model to hold
_GUARD = 2  # frequencies between the two ends of the band, which are neighbours on the circle that the taus sample
_ROUNDING = 1e-6
_NEGLIGIBLE = 1e-4  # share of the energy above the band that is transformed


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
        count = band_length(power, _NEGLIGIBLE)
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
        count = fft.next_fast_len(self.band.count + _GUARD, True)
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
    """Complex, and tiled as taus x moveouts. Many octets are zero, which `held` says: their memory is never set."""

    values: np.ndarray
    held: np.ndarray  # true for each octet that holds values


class Zone(NamedTuple):
    """At each tau, the moveouts that are left out of a model, counted in steps from its first."""

    low: np.ndarray
    high: np.ndarray

    def only_at(self, taus: np.ndarray) -> "Zone":
        """Everything is left out, except where `taus` is true."""
        return Zone(np.where(taus, self.low, -np.inf), np.where(taus, self.high, np.inf))


class Known(NamedTuple):
    """Each trace's samples from `first` up to `stop`."""

    first: np.ndarray
    stop: np.ndarray

    @classmethod
    def of(cls, samples: np.ndarray) -> "Known":
        """Silence in a recording is data. Only the zeros at the two ends of a trace are a mute."""
        alive, ns = samples != 0, samples.shape[1]
        first, stop = alive.argmax(axis=1), np.full(len(samples), ns)
        short = ~alive[:, -1]
        stop[short] -= alive[short, ::-1].argmax(axis=1)
        return cls(np.where(alive[np.arange(len(alive)), first], first, ns).astype(np.int32), stop.astype(np.int32))

    def at(self, samples: np.ndarray) -> np.ndarray:
        """Traces x those sample numbers."""
        numbers = samples.astype(np.int32)
        return (numbers >= self.first[:, None]) & (numbers < self.stop[:, None])


def sparse_model(spectrum: Spectrum, known: Known, operator: RadonOperator, iterations: int, period: float) -> Model:
    """Only the samples that are `known` are fitted, so no event ends where a mute cuts it."""
    taus, axis = spectrum.taus, _Axis.of(spectrum)
    recorded = taus < (spectrum.ns - 0.5 - _ROUNDING) * spectrum.dt
    fitted = tiled(known.at(np.where(recorded, spectrum.tau_samples, -1)).T, np.float32)
    weights = tiled(operator.balance(), np.float32)
    shape = padded(operator.count) // EIGHT, padded(len(taus))
    model = Model(aligned(*shape, EIGHT), np.zeros(shape, bool))

    # The spectrum of the model as its momentum carries it on. Thresholding spreads it a little beyond the band.
    ahead = aligned(padded(len(taus)) // EIGHT, *operator.model_shape[1:])
    in_band, residual = ahead[: operator.model_shape[0]], aligned(*operator.data_shape)
    ahead[:], residual[:] = 0, spectrum.tiles
    step, least_misfit = 1.0, np.inf
    for number, threshold in enumerate(np.geomspace(_LAST_THRESHOLD, _FIRST_THRESHOLD, iterations)[::-1]):
        if number:
            operator.residual(in_band, spectrum.tiles, residual)
        misfit = step * _weigh_residual(residual, fitted, weights, axis)
        if misfit > 2 * least_misfit:  # the balance is approximate, and overshoots on very uneven offsets
            step *= _BACK_OFF
        least_misfit = min(misfit, least_misfit)
        operator.add_adjoint(residual, step, in_band)
        if not number:
            level = _local_level(in_band, axis, _LEVEL_PERIODS * period / (taus[1] - taus[0]))
        _shrink(ahead, (level * threshold**2).astype(np.float32), model, axis)
    return model


def modelled_traces(model: Model, zone: Zone, spectrum: Spectrum, operator: RadonOperator) -> np.ndarray:
    """The traces x samples that a model stands for, without its events in the zone."""
    panel = aligned(*operator.model_shape)
    _to_frequencies(model, zone, _Axis.of(spectrum), panel)
    return spectrum.band.traces(operator.forward(panel), *spectrum.shape, spectrum.scale)


@compiled
def energy_beyond(model: Model, zone: Zone) -> float:
    (values, held), (low, high), energies = model, zone, copies(0.0)
    for group in range(len(values)):
        for tau in range(len(low)):
            if held[group, tau]:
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
            prefetch_rows(panel, group + 1, tau)
            store(peaks, tau, larger(load(peaks, tau), energy(load(strip, inverse[tau]))))


@compiled
def _to_frequencies(model: Model, zone: Zone, axis: _Axis, panel: np.ndarray) -> None:
    (values, held), (low, high), (passes, twiddles, forward, _, _, strip, _) = model, zone, axis
    for group in range(len(values)):
        for tau in range(len(twiddles)):
            if held[group, tau]:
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
            prefetch_rows(residual, group + 1, tau)
            store(second, tau, load(first, inverse[tau]) * load(fitted, group * fitted.shape[1] + tau) * (1 / taus))
        transform(second, passes, twiddles)
        for frequency in range(frequencies):
            value, weight = load(second, forward[frequency]), load(weights, group * weights.shape[1] + frequency)
            misfit += energy(value) * weight
            store(second, forward[frequency], value * weight)
        put_rows(second, forward, residual, group)
    for trace in range(residual.shape[1]):  # the last strip may reach beyond the band
        for lane in range((frequencies - 1) % EIGHT + 1, EIGHT):
            residual[-1, trace, lane] = 0
    return total(misfit)


@compiled
def _shrink(panel: np.ndarray, floors: np.ndarray, model: Model, axis: _Axis) -> None:
    """The spectrum in `panel`, thresholded, becomes the model. It is replaced by that of the model carried on."""
    passes, twiddles, forward, inverse, _, trial, carried = axis
    (values, held), taus = model, len(twiddles)
    for group in range(len(values)):
        start, empty = group * values.shape[1], True
        take_rows(panel, group, taus, trial, 0)
        transform(trial, passes, twiddles)
        coming = load(trial, inverse[0]) * (1 / taus)
        here, after = energy(load(trial, inverse[taus - 1]) * (1 / taus)), energy(coming)
        for tau in range(taus):
            prefetch_rows(panel, group + 1, tau)
            value, coming = coming, load(trial, inverse[tau + 1 if tau + 1 < taus else 0]) * (1 / taus)
            before, here, after = here, after, energy(coming)
            envelope = (1 - 2 * _VOTE) * here + _VOTE * (before + after)
            kept, last = copies(0j), load(values, start + tau) if held[group, tau] else copies(0j)
            empty &= not held[group, tau]
            held[group, tau] = any_above(envelope, floors[tau])
            if held[group, tau]:
                kept, empty = value * _kept_share(envelope, floors[tau]), False
                store(values, start + tau, kept)
                prefetch(values, start + values.shape[1] + tau)
            store(carried, tau, kept + (kept - last) * _MOMENTUM)
        if not empty:
            transform(carried, passes, twiddles)
        put_rows(carried, forward, panel, group)


@compiled
def _kept_share(energies: Any, floor: float) -> Any:
    """1 - (floor / energy)^(3/4): between soft thresholding, which weakens strong events too, and hard."""
    root_of_ratio = inverse_root(larger(energies * (np.float32(1) / floor), 1))
    return larger(1 - root_of_ratio * root_of_ratio * inverse_root(root_of_ratio), 0)
