"""Wavelets, ghosts and the filters that shape them, as spectra on `design_frequencies`.

A delay of t multiplies a spectrum by exp(-2 pi i f t). Times are in seconds, and `period` is the line's.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from seisflow.kernels.signal.filters import (
    Response,
    apply_spectrum,
    fast_length,
    minimum_phase,
    ormsby,
    sample_responses,
)
from seisflow.kernels.signal.windows import cosine_ramp, edge_taper

BUBBLE_PERIODS = (1.5625, 12.5)  # the shortest and the longest: 50 and 400 ms for air guns
_BUBBLE_FADES = (0.96, 1.92)  # of the line's frequency: a bubble's ripple dies out between these
_DESIGN_PERIODS = 250
_DESIGN_SAMPLES = (2048, 1 << 17)  # the fewest and the most
_FLAT_PULSE, _FLAT_LIFTER = 0.6, 0.7  # shares of a pulse's length, and of a cepstrum's, that are not tapered
_FINER = 8  # points a sample at which a bubble's period is read
_LEAST_BUBBLE = 1 / 16  # of a cepstrum's peak times the samples in a period: a ripple of about 2%
_FIRST_PULSE = 0.6  # of the bubble's period, from where the wavelet first reaches half its peak


@dataclass(frozen=True)
class Ghost:
    """The echo from a rough sea: negative coefficients, spread as a Gaussian round a delay (Sargent and others, 2011).

    G = 1 - r exp(-i w delay cos(angle) - (w spread cos(angle))^2 / 2)
    """

    delay: float
    spread: float = 0.0
    reflection: float = 1.0

    def spectrum(self, frequencies: np.ndarray, cosine: np.ndarray | float = 1.0) -> np.ndarray:
        """The arrival and its ghost, at an angle from the vertical with that cosine."""
        vertical = 2 * np.pi * frequencies * cosine
        return 1 - self.reflection * np.exp(-1j * vertical * self.delay - 0.5 * (vertical * self.spread) ** 2)


def design_frequencies(dt: float, period: float) -> np.ndarray:
    """Close enough together that no wavelet or filter wraps round."""
    return fft.rfftfreq(fast_length(int(np.clip(round(_DESIGN_PERIODS * period / dt), *_DESIGN_SAMPLES))), dt)


def convolved(samples: np.ndarray, dt: float, response: Response) -> np.ndarray:
    """As `apply_response`, for a filter that is used many times and never changes."""
    return apply_spectrum(samples, *_sampled(response, samples.shape[1], dt))


@lru_cache(maxsize=4)  # every task of a line wants the same
def _sampled(response: Response, ns: int, dt: float) -> tuple[np.ndarray, int]:
    """The filter's spectrum for traces of that length, and the length of its FFT."""
    spectra, length = sample_responses([response], ns, dt)
    return spectra[0], length


def stable_inverse(spectrum: np.ndarray, white_noise: float, recorded: np.ndarray | float = 0.0) -> np.ndarray:
    """The least-squares inverse. White noise is a share of the mean power, as on an autocorrelation's zero lag.

    Where the `recorded` power is greater than the wavelet's, the gain is that for it, so that noise comes out no
    louder than the signal elsewhere.
    """
    power = np.maximum(np.abs(spectrum) ** 2, recorded)
    floor = white_noise * np.mean(np.abs(spectrum) ** 2) + 1e-300
    return np.exp(-1j * np.angle(spectrum)) * np.sqrt(power) / (power + floor)


def band_at_level(frequencies: np.ndarray, corners: tuple[float, ...], wavelet: np.ndarray) -> np.ndarray:
    """An Ormsby spectrum with the energy that the wavelet has in that band, so that the data keeps its level."""
    band = ormsby(frequencies, corners)
    return band * np.sqrt(np.sum(np.abs(wavelet * band) ** 2) / np.sum(band**2))


def linear_sweep(first_hz: float, last_hz: float, length: float, taper: float, dt: float) -> np.ndarray:
    """sin(2 pi (f t + rate t^2 / 2)), with a cosine taper at each end."""
    times, rate = np.arange(round(length / dt)) * dt, (last_hz - first_hz) / length
    return np.sin(2 * np.pi * (first_hz + rate * times / 2) * times) * edge_taper(len(times), round(taper / dt))


def compression(sweep: np.ndarray, white_noise: float | None) -> np.ndarray:
    """The filter that turns a sweep into a zero-phase wavelet of height one.

    It is the matched filter, or with `white_noise`, a share of the peak power, the least-squares inverse.
    """
    power = np.abs(sweep) ** 2
    response = sweep.conj() / (1 if white_noise is None else power + white_noise * power.max())
    return response / fft.irfft(response * sweep)[0]


def limited_inverse(spectrum: np.ndarray, most: np.ndarray | float) -> np.ndarray:
    """The least-squares inverse, G* / (|G|^2 + e^2), whose greatest gain 1 / (2 e) is `most`."""
    return spectrum.conj() / (np.abs(spectrum) ** 2 + 0.25 / most**2)


def gain_on_a_slant(most: float, phase: np.ndarray, tangents: np.ndarray, slant: float) -> np.ndarray:
    """The limit for a ghost's inverse on a cable whose depth changes by `slant` metres a metre.

    An inverse with a gain of n sums about n bounces, each from further along the cable, where the ghost's `phase` is
    no longer the same. They fall out of step by n^2 * phase * slant * tan(angle), so n is limited to keep that small.
    """
    return np.asarray((1 / most**2 + 4 * phase * slant * tangents) ** -0.5)


def pulse_amplitudes(amplitudes: np.ndarray, dt: float, length: float) -> np.ndarray:
    """The amplitude spectrum of the first `length` seconds of the minimum-phase equivalent: no bubble's ripple."""
    wavelet = fft.irfft(minimum_phase(amplitudes, floor_db=-40))
    pulse = wavelet * cosine_ramp(np.arange(len(wavelet)) * dt, length, _FLAT_PULSE * length)
    return np.abs(fft.rfft(pulse))


def smoothed_log(values: np.ndarray, dt: float, length: float) -> np.ndarray:
    """A logarithmic spectrum without the ripples that echoes later than `length` would cause."""
    cepstrum = fft.irfft(values)
    lags = np.abs(fft.fftfreq(len(cepstrum), 1 / (len(cepstrum) * dt)))
    return np.asarray(fft.rfft(cepstrum * cosine_ramp(lags, length, _FLAT_LIFTER * length)).real)


def autocorrelation(power: np.ndarray, dt: float, length: float) -> tuple[np.ndarray, np.ndarray]:
    """Lags in seconds, and values that start from one."""
    values = fft.irfft(power)[: round(length / dt) + 1]
    return np.arange(len(values)) * dt, values / (values[0] or 1)


def bubble_period(amplitudes: np.ndarray, dt: float, period: float) -> float | None:
    """The delay of the strongest positive echo in the cepstrum of the low frequencies, if one stands out."""
    cycles = fft.rfftfreq(2 * (len(amplitudes) - 1), dt) * period
    level = np.log(np.maximum(amplitudes, 1e-3 * amplitudes.max()))
    ripple = (level - smoothed_log(level, dt, BUBBLE_PERIODS[0] * period)) * cosine_ramp(cycles, *_BUBBLE_FADES[::-1])
    cepstrum = fft.irfft(ripple, _FINER * 2 * (len(amplitudes) - 1)) * _FINER
    first, last = (round(count * period / dt * _FINER) for count in BUBBLE_PERIODS)
    peak = first + int(cepstrum[first:last].argmax())
    stands_out = cepstrum[peak] > _LEAST_BUBBLE * dt / period
    return peak * dt / _FINER if stands_out and first < peak < last - 1 else None


def peak_to_bubble(samples: np.ndarray, bubble: float) -> float:
    """Peak-to-peak amplitude of the first pulse over that of the rest. The bubble's period is in samples."""
    size = np.abs(samples)
    later = np.arange(len(size)) > np.argmax(size > 0.5 * size.max()) + _FIRST_PULSE * bubble
    return float(np.ptp(samples[~later]) / max(np.ptp(np.append(samples[later], 0)), 1e-6 * size.max()))
