"""Decoding the continuous record of a vibrator that moves while it sweeps, after Poole, Jones and Cichy.

With s the emitted signal, x(t) the source's place and g(x, t) the trace of an impulsive source at rest at x,

    record(t) = integral over u of s(u) g(x(u), t - u)

`invert` writes g as a sum of plane waves, and solves this for them by damped least squares. In a frequency sweep each
frequency f leaves at one time u(f), so `shift_and_correlate` need only remove s and move f back by speed * u(f).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from seisflow.kernels.noise.safeguards import bridged
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.windows import cosine_ramp

_LEAD_PERIODS = 18.75  # before time zero, for the precursors of a zero-phase wavelet
_UNHEARD = 0.03  # of the white noise: frequencies with less power are left out of the model
_BAND_EDGE = 0.01  # of the peak power, at the highest frequency whose wavenumbers must be held
_REPEAT = 1.3  # lengths of the line after which the plane waves repeat, so that its ends do not meet
_SPARE_SEGMENTS = 5  # beyond the pi for each wavelength sailed at which the error starts to fall
_REWEIGHTINGS = 3
_SLOWNESS_BINS = 64
_SWELL_CUT = (0.35, 0.7)  # of the sweep's lowest frequency
_SWELL_EXCESS = 10  # over the share of its energy that the sweep itself has below that cut
_SWEEP_START = 0.1  # of the peak power, at the sweep's lowest frequency
_LEAST_COVER = 0.25  # the most that swell is scaled up beside a gap is the inverse of this
_RIPPLE = 4  # frequency steps of the sweep's own length, over which its power is smoothed
_LEAST_SQUARED_COSINE = 0.02  # of a wave's angle, for its ghost
_FAST_QUANTILE = 0.9  # of the steps between sweeps: those of the fast stretches set the alias
_SPARE_WAVENUMBERS = 8
_CUT_CYCLES = (2, 6)  # along the line, beyond the wavenumber of a horizontal wave: the sharpest cut of the model
_FLAT_CUT = 0.7  # share of a gentler cut that is not tapered
_LEAST_FOCUS = 1e-3  # of the strongest wave at a frequency: the power that reweighting leaves to the weakest
_CONVERGED = 1e-11  # of the first gradient's energy
_LEAST_MERGED = 0.05  # share of a frequency that the passes hold, below which it is raised no further


@dataclass(frozen=True, eq=False)
class Emission:
    """Sweeps that start every `period` samples, at `positions` along the line in metres, in order of time.

    The source moves steadily from each position to the next. With a `depth` it has a ghost.
    """

    sweep: np.ndarray
    dt: float
    period: int
    positions: np.ndarray
    water: float
    depth: float | None = None
    wave_period: float = 0.032  # the line's, in seconds

    @property
    def lead(self) -> int:
        return round(_LEAD_PERIODS * self.wave_period / self.dt)

    @property
    def steps(self) -> np.ndarray:
        """How far the source moves in each period, with sign."""
        return np.diff(self.positions, append=2 * self.positions[-1] - self.positions[-2])

    @property
    def span(self) -> float:
        """The length of line that is sailed."""
        return float(np.ptp(self.positions) + np.abs(self.steps).max())

    @property
    def nyquist(self) -> float:
        """The highest wavenumber that the sweeps sample, where the boat is fast."""
        return float(0.5 / np.quantile(np.abs(self.steps), _FAST_QUANTILE))

    def power(self, frequencies: np.ndarray) -> np.ndarray:
        """The sweep's power spectrum, smoothed over the ripple that its length causes."""
        length = fast_length(4 * len(self.sweep))
        power = ndimage.gaussian_filter1d(np.abs(fft.rfft(self.sweep, length)) ** 2, 4 * _RIPPLE)
        return np.interp(frequencies, fft.rfftfreq(length, self.dt), power)

    def ghost(self, frequencies: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
        """Wavenumbers x frequencies, relative to a source at the sea surface. It levels off toward the horizontal."""
        if self.depth is None:
            return np.ones((1, len(frequencies)))
        squares = (frequencies / self.water) ** 2
        vertical = np.sqrt(np.maximum(squares - wavenumbers[:, None] ** 2, _LEAST_SQUARED_COSINE * squares))
        return 2j * np.sin(2 * np.pi * vertical * self.depth)

    def passband(self, frequencies: np.ndarray, white_noise: float) -> np.ndarray:
        """The share of each frequency that deconvolution recovers from a vertical wave."""
        power = self.power(frequencies)
        heard = power * np.abs(self.ghost(frequencies, np.zeros(1))[0]) ** 2
        return heard / (heard + white_noise * power.max())


def without_swell(record: np.ndarray, recorded: np.ndarray, emission: Emission) -> np.ndarray:
    """The record less any bias and swell below the sweep's band, which cutting it into sweeps would spread upward."""
    length = fast_length(len(record) + emission.period)
    frequencies = fft.rfftfreq(length, emission.dt)
    emitted = emission.power(frequencies)
    lowest = frequencies[np.argmax(emitted > _SWEEP_START * emitted.max())]
    below = 1 - cosine_ramp(frequencies, *np.multiply(_SWELL_CUT, lowest))
    spectra = fft.rfft(np.array([record, recorded], float), length)
    heard = np.abs(spectra[0]) ** 2
    if (heard @ below) * emitted.sum() <= _SWELL_EXCESS * (emitted @ below) * heard.sum():
        return record
    swell, cover = fft.irfft(spectra * below, length)[:, : len(record)]  # cover falls to a half at a gap's edge
    return ((record - swell / np.maximum(cover, _LEAST_COVER)) * recorded).astype(np.float32)


class MovingSource:
    """The equation above, from plane waves to the continuous record, and its adjoint.

    A model is a time series for the cosine and the sine of each wavenumber, cut to slownesses that water can carry.
    The sweep is split into a few overlapping segments, each emitted from one point of its path. They are the
    Lagrange polynomials of Chebyshev points, so the error falls faster than any power of their number.
    """

    def __init__(self, emission: Emission, listen: int, white_noise: float, moving: bool = True) -> None:
        self.emission, self.listen, self.lead = emission, listen, emission.lead
        self.length = fast_length(len(emission.sweep) + listen + 3 * self.lead)
        frequencies = fft.rfftfreq(self.length, emission.dt)
        power = emission.power(frequencies)
        heard = np.flatnonzero(power > _UNHEARD * white_noise * power.max())
        self.band = slice(heard[0], heard[-1] + 1)
        self.frequencies = frequencies[self.band]

        highest = frequencies[power > _BAND_EDGE * power.max()][-1] / emission.water
        repeat, reach = _REPEAT * emission.span, max(highest, min(emission.nyquist, 2 * highest))
        wavenumbers = (np.arange(int(repeat * reach) + _SPARE_WAVENUMBERS) + 0.5) / repeat
        self.wavenumbers = np.r_[wavenumbers, wavenumbers]
        travel = emission.steps * len(emission.sweep) / emission.period * moving
        count = int(np.pi * highest * np.abs(travel).max()) + _SPARE_SEGMENTS if moving else 1
        nodes, segments = _segments(len(emission.sweep), count)
        self.segments = fft.rfft(segments * emission.sweep, self.length)[:, self.band].astype(np.complex64)
        self.waves = self._waves((emission.positions[:, None] + travel[:, None] * nodes).ravel())

        # Whitening the source makes the problem well conditioned, so that a few iterations solve it.
        self.ghost = emission.ghost(self.frequencies, self.wavenumbers).astype(np.complex64)
        power, floor = power[self.band] * np.abs(self.ghost) ** 2, white_noise * power.max()
        self.whitening = (self._in_water() / np.sqrt(power + floor)).astype(np.float32)
        self.penalty = (floor / (power + floor)).astype(np.float32)
        self.weights = self.whitening
        self.model_shape = (len(self.wavenumbers), listen + 2 * self.lead)
        self.record_length = len(emission.positions) * emission.period

    def _in_water(self) -> np.ndarray:
        """Wavenumbers x frequencies: one for the waves that water can carry, and falling to zero beyond.

        The cut is as gentle as aliases allow, since a sharp one would carry errors far along the line.
        """
        horizontal = self.frequencies / self.emission.water
        start, stop = (horizontal + cycles / self.emission.span for cycles in _CUT_CYCLES)
        stop = np.maximum(stop, np.minimum(2 * self.emission.nyquist - horizontal, self.wavenumbers[-1]))
        return cosine_ramp(self.wavenumbers[:, None], stop, np.maximum(start, _FLAT_CUT * stop))

    def _waves(self, positions: np.ndarray) -> np.ndarray:
        half = len(self.wavenumbers) // 2
        phases = 2 * np.pi * (positions[:, None] - self.emission.positions.mean()) * self.wavenumbers[:half]
        return (np.hstack([np.cos(phases), np.sin(phases)]) / np.sqrt(len(self.emission.positions))).astype(np.float32)

    def spectra(self, model: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(fft.rfft(model, self.length)[:, self.band] * self.weights)

    def _in_time(self, spectra: np.ndarray) -> np.ndarray:
        full = np.zeros((len(spectra), self.length // 2 + 1), np.complex64)
        full[:, self.band] = spectra
        return fft.irfft(full, self.length)

    def forward(self, model: np.ndarray) -> np.ndarray:
        parts = _product(self.waves, self.spectra(model) * self.ghost).reshape(-1, *self.segments.shape)
        record, period = np.zeros(self.record_length + self.length, np.float32), self.emission.period
        for number, response in enumerate(self._in_time((parts * self.segments).sum(axis=1))):
            record[number * period : number * period + self.length] += response
        return record[self.lead : self.lead + self.record_length]

    def adjoint(self, record: np.ndarray) -> np.ndarray:
        spectra = fft.rfft(_responses(record, self.emission, self.lead, self.length))[:, None, self.band]
        parts = (spectra * self.segments.conj()).reshape(len(self.waves), -1)
        return self._in_time(_product(self.waves.T, parts) * self.ghost.conj() * self.weights)[:, : self.model_shape[1]]

    def damped(self, model: np.ndarray) -> np.ndarray:
        """The gradient of the penalty on a model, which is white noise on the source's spectrum."""
        return self._in_time(fft.rfft(model, self.length)[:, self.band] * self.penalty)[:, : self.model_shape[1]]

    def gather(self, model: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """The traces of an impulsive source at rest at those positions, with no ghost."""
        spectra = _product(self._waves(positions), self.spectra(model))
        return self._in_time(spectra)[:, self.lead : self.lead + self.listen]

    def focus(self, model: np.ndarray) -> None:
        """Favour the slownesses that are strong in this model at all frequencies, which its aliases are not."""
        power = np.abs(self.spectra(model) / np.maximum(self.whitening, 1e-30)) ** 2
        slowness = self.wavenumbers[:, None] * self.emission.water / np.maximum(self.frequencies, 1e-6)
        bins = np.minimum(slowness * _SLOWNESS_BINS, _SLOWNESS_BINS).astype(int)
        profile = np.bincount(bins.ravel(), power.ravel()) / np.maximum(np.bincount(bins.ravel()), 1)
        half = len(power) // 2
        local = np.tile(ndimage.gaussian_filter(power[:half] + power[half:], (1, 4)), (2, 1))
        strength = np.sqrt(ndimage.gaussian_filter1d(profile, 1)[bins] * local)
        strength /= strength.max(axis=0) + 1e-30
        self.weights = (self.whitening * np.sqrt(strength + _LEAST_FOCUS)).astype(np.float32)


def _segments(length: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev points as shares of a sweep's `length`, and each one's Lagrange polynomial over the sweep."""
    nodes = 0.5 - 0.5 * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    coefficients = np.polynomial.chebyshev.chebfit(2 * nodes - 1, np.eye(count), count - 1)
    return nodes, np.polynomial.chebyshev.chebval(2 * np.arange(length) / length - 1, coefficients)


def _product(matrix: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    return (matrix @ np.ascontiguousarray(spectra, np.complex64).view(np.float32)).view(np.complex64)


def _responses(record: np.ndarray, emission: Emission, lead: int, length: int) -> np.ndarray:
    """The stretch of the record that each sweep can reach."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(record, (lead, length)), length)
    return windows[:: emission.period][: len(emission.positions)]


def invert(
    record: np.ndarray,
    recorded: np.ndarray,
    operator: MovingSource,
    wanted: np.ndarray,
    iterations: int,
    sparse: bool,
) -> np.ndarray:
    """Traces at the `wanted` positions, by damped least squares. Only the `recorded` samples count."""
    scale = np.abs(record).max() + np.float32(1e-30)
    model = _least_squares(record / scale, recorded, operator, iterations)
    for _ in range(_REWEIGHTINGS if sparse else 0):
        operator.focus(model)
        model = _least_squares(record / scale, recorded, operator, iterations)
    return operator.gather(model, wanted) * scale


def _least_squares(record: np.ndarray, recorded: np.ndarray, operator: MovingSource, iterations: int) -> np.ndarray:
    """Conjugate gradients on the normal equations."""
    model, gradient = np.zeros(operator.model_shape, np.float32), operator.adjoint(record * recorded)
    direction, size = gradient.copy(), float(np.vdot(gradient, gradient))
    enough = _CONVERGED * size
    for _ in range(iterations):
        if size <= enough:
            break
        curvature = operator.adjoint(operator.forward(direction) * recorded) + operator.damped(direction)
        step = size / float(np.vdot(direction, curvature))
        model += step * direction
        gradient = gradient - step * curvature
        size, before = float(np.vdot(gradient, gradient)), size
        direction = gradient + size / before * direction
    return model


class EmissionTimes(NamedTuple):
    samples: np.ndarray  # at which each frequency of a real FFT is emitted
    spread: float  # of that time at one frequency, over the whole sweep's: near 0 for a sweep, and 1 for a random one


def emission_times(sweep: np.ndarray, length: int) -> EmissionTimes:
    """The group delay Re(FFT(t s) / FFT(s)), smoothed over the ripple that the sweep's length causes."""
    steps = np.arange(len(sweep))
    spectrum, moment = fft.rfft(sweep, length), fft.rfft(sweep * steps, length)
    power, cross = (
        ndimage.gaussian_filter1d(values, 2 * length / len(sweep))
        for values in (np.abs(spectrum) ** 2, (moment * spectrum.conj()).real)
    )
    times = np.clip(cross / (power + 1e-12 * power.max()), 0, len(sweep))
    overall = float(np.cov(steps, aweights=sweep**2, ddof=0))
    return EmissionTimes(times, float(max(1 - float(np.cov(times, aweights=power, ddof=0)) / overall, 0) ** 0.5))


def shift_and_correlate(
    record: np.ndarray,
    recorded: np.ndarray,
    emission: Emission,
    listen: int,
    wanted: np.ndarray,
    white_noise: float,
    deconvolve: bool,
    moving: bool = True,
) -> np.ndarray:
    """Remove a frequency sweep, and move each frequency back along the line by the way made before it was emitted."""
    dt, count, lead = emission.dt, len(emission.positions), 2 * emission.lead
    pulses = _compressed(record, emission, listen, white_noise, deconvolve)
    traces = _responses(pulses, emission, lead, listen + 2 * lead)
    times, length = np.arange(traces.shape[1]), fast_length(max(traces.shape[1], len(emission.sweep)))
    spectra = fft.rfft(traces * cosine_ramp(np.minimum(times, times[::-1]), 0, lead / 2), length)
    spectra = bridged(spectra, np.flatnonzero(recorded[:: emission.period]))

    # Mirrored, the line has no ends to ring.
    cycles, frequencies = fft.fftfreq(2 * count), fft.rfftfreq(length, dt)
    spectra = fft.fft(np.vstack([spectra, spectra[::-1]]), axis=0)
    if moving:
        emitted_at = emission_times(emission.sweep, length).samples
        spectra *= np.exp(-2j * np.pi * cycles[:, None] * emitted_at / emission.period)
    if emission.depth is not None:
        ghost = emission.ghost(frequencies, cycles / np.abs(emission.steps).mean())
        spectra *= ghost.conj() / (np.abs(ghost) ** 2 + white_noise)
    order = np.argsort(emission.positions)
    waves = np.exp(2j * np.pi * np.interp(wanted, emission.positions[order], order)[:, None] * cycles) / len(cycles)
    return fft.irfft(waves.astype(np.complex64) @ spectra, length)[:, lead : lead + listen]


def _compressed(
    record: np.ndarray, emission: Emission, listen: int, white_noise: float, deconvolve: bool
) -> np.ndarray:
    """The whole record correlated with the sweep, or deconvolved."""
    length = fast_length(len(record) + 2 * len(emission.sweep) + listen)
    source, peak = fft.rfft(emission.sweep, length), emission.power(fft.rfftfreq(length, emission.dt)).max()
    inverse = source.conj() / (np.abs(source) ** 2 + white_noise * peak if deconvolve else peak)
    return fft.irfft(fft.rfft(record, length) * inverse.astype(np.complex64), length)


def merge_bands(
    gathers: list[np.ndarray], emissions: list[Emission], white_noise: float, correlated: bool
) -> np.ndarray:
    """One gather from passes in different bands. Where they overlap, each counts by the power that it emitted."""
    if len(gathers) == 1:
        return gathers[0]
    ns = gathers[0].shape[1]
    length = fast_length(3 * ns)
    frequencies = fft.rfftfreq(length, emissions[0].dt)
    powers = np.array([emission.power(frequencies) for emission in emissions])
    bands = np.array([emission.passband(frequencies, white_noise) for emission in emissions])
    if correlated:
        bands *= powers / powers.max(axis=1, keepdims=True)
    powers *= [np.abs(emission.ghost(frequencies, np.zeros(1))[0]) ** 2 for emission in emissions]
    # Weights that change slowly with frequency keep the wavelet short.
    weights = ndimage.gaussian_filter1d(powers / (powers.sum(axis=0) + 1e-30), 3, axis=1)
    weights *= (1 - np.prod(1 - bands, axis=0)) / np.maximum((weights * bands).sum(axis=0), _LEAST_MERGED)
    spectra = sum(fft.rfft(gather, length) * weight for gather, weight in zip(gathers, weights, strict=True))
    return fft.irfft(spectra, length)[:, :ns]
