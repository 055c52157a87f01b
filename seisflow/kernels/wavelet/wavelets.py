"""Wavelets, ghosts and the filters that shape them. A delay of t multiplies a spectrum by exp(-2 pi i f t)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from seisflow.kernels.signal.filters import apply_response, fast_length, minimum_phase
from seisflow.kernels.signal.windows import cosine_ramp

_DESIGN_SECONDS = 8.0
_BUBBLE_PERIODS = (0.05, 0.4)  # the shortest and the longest that an air gun has


@dataclass(frozen=True, eq=False)
class Wavelet:
    """Samples from the time `start`, in seconds. As a filter, its gain is the sum over its samples."""

    samples: np.ndarray
    dt: float
    start: float = 0.0

    @classmethod
    def of(cls, spectrum: np.ndarray, dt: float, before: float, after: float) -> "Wavelet":
        """Cut from a spectrum on `design_frequencies`, with the outer quarter of each side tapered."""
        whole = fft.irfft(spectrum)
        early, late = (min(max(round(side / dt), 1), len(whole) // 2 - 1) for side in (before, after))
        lags = np.arange(-early, late + 1)
        taper = cosine_ramp(lags, -early - 1, -0.75 * early) * cosine_ramp(lags, late + 1, 0.75 * late)
        return cls(whole[lags] * taper, dt, -early * dt)

    @property
    def times(self) -> np.ndarray:
        return self.start + np.arange(len(self.samples)) * self.dt

    def spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        """At evenly spaced frequencies from zero; nothing above its own Nyquist."""
        values = signal.czt(self.samples, len(frequencies), np.exp(-2j * np.pi * frequencies[1] * self.dt))
        return values * np.exp(-2j * np.pi * frequencies * self.start) * (frequencies <= 0.500001 / self.dt)

    def applied(self, traces: np.ndarray, dt: float) -> np.ndarray:
        return apply_response(traces, dt, self.spectrum)


@dataclass(frozen=True)
class Ghost:
    """The echo from a rough sea: negative coefficients, spread as a Gaussian round a delay. Times are in seconds."""

    delay: float
    spread: float = 0.0
    reflection: float = 1.0

    def spectrum(self, frequencies: np.ndarray, cosine: np.ndarray | float = 1.0) -> np.ndarray:
        """The arrival and its ghost, at an angle from the vertical with that cosine."""
        vertical = 2 * np.pi * frequencies * cosine
        return 1 - self.reflection * np.exp(-1j * vertical * self.delay - 0.5 * (vertical * self.spread) ** 2)


def design_frequencies(dt: float) -> np.ndarray:
    """Close enough together that no wavelet or filter wraps round."""
    return fft.rfftfreq(fast_length(int(np.clip(_DESIGN_SECONDS / dt, 2048, 1 << 17))), dt)


def stable_inverse(spectrum: np.ndarray, white_noise: float) -> np.ndarray:
    """The least-squares inverse. White noise is a share of the mean power, as on an autocorrelation's zero lag."""
    power = np.abs(spectrum) ** 2
    return spectrum.conj() / (power + white_noise * power.mean() + 1e-300)


def limited_inverse(spectrum: np.ndarray, most: float) -> np.ndarray:
    """The least-squares inverse, damped so that its gain nowhere exceeds `most`."""
    return spectrum.conj() / (np.abs(spectrum) ** 2 + 0.25 / most**2)


def pulse_amplitudes(amplitudes: np.ndarray, dt: float, length: float) -> np.ndarray:
    """The amplitude spectrum of the first `length` seconds of the minimum-phase equivalent: no bubble's ripple."""
    wavelet = fft.irfft(minimum_phase(amplitudes, floor_db=-40))
    pulse = wavelet * cosine_ramp(np.arange(len(wavelet)) * dt, length, 0.6 * length)
    return np.abs(fft.rfft(pulse))


def causal_wavelet(level: np.ndarray) -> np.ndarray:
    """The minimum-phase spectrum of a pulse in continuous time, from the logarithm of its amplitudes up to Nyquist.

    A physical pulse goes on losing power above Nyquist, which delays it. Left out, that makes every event late by a
    good part of a sample, so the spectrum is continued at the slope that it has near its end.
    """
    count = len(level) - 1
    near_end = np.arange(count // 2, count * 4 // 5)
    slope = np.clip(np.polyfit(np.log(near_end), level[near_end], 1)[0], -4, 0)
    beyond = level[-count // 20 :].mean() + slope * np.log(np.arange(count + 1, 16 * count + 1) / count)
    return minimum_phase(np.exp(np.r_[level, beyond]), floor_db=-300)[: count + 1]


def smoothed_log(values: np.ndarray, dt: float, length: float) -> np.ndarray:
    """A logarithmic spectrum without the ripples that echoes later than `length` would cause."""
    cepstrum = fft.irfft(values)
    lags = np.abs(fft.fftfreq(len(cepstrum), 1 / (len(cepstrum) * dt)))
    return np.asarray(fft.rfft(cepstrum * cosine_ramp(lags, length, 0.7 * length)).real)


def autocorrelation(power: np.ndarray, dt: float, length: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
    """Lags in seconds, and values that start from one."""
    values = fft.irfft(power)[: round(length / dt) + 1]
    return np.arange(len(values)) * dt, values / (values[0] or 1)


def bubble_period(amplitudes: np.ndarray, dt: float) -> float | None:
    """The delay of the strongest positive echo in the cepstrum below 60 Hz, if one stands out."""
    frequencies = fft.rfftfreq(2 * (len(amplitudes) - 1), dt)
    level = np.log(np.maximum(amplitudes, 1e-3 * amplitudes.max()))
    ripple = (level - smoothed_log(level, dt, _BUBBLE_PERIODS[0])) * cosine_ramp(frequencies, 60, 30)
    finer = 8
    cepstrum = fft.irfft(ripple, finer * 2 * (len(amplitudes) - 1)) * finer
    first, last = (round(period / dt * finer) for period in _BUBBLE_PERIODS)
    peak = first + int(cepstrum[first:last].argmax())
    return peak * dt / finer if cepstrum[peak] > 2 * dt and first < peak < last - 1 else None


def peak_to_bubble(wavelet: Wavelet, period: float) -> float:
    """Peak-to-peak amplitude of the first pulse over that of everything from 0.6 of a bubble period later."""
    size = np.abs(wavelet.samples)
    later = wavelet.times > wavelet.times[np.argmax(size > 0.5 * size.max())] + 0.6 * period
    return float(np.ptp(wavelet.samples[~later]) / max(np.ptp(np.append(wavelet.samples[later], 0)), 1e-6 * size.max()))
