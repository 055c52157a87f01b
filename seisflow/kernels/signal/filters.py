"""Frequency responses, and their application to traces without wrap-around.

One response for all traces goes through `convolution.py`. The other transforms are NumPy's, which are as fast as
SciPy's and spare a light flow its import.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy import fft
from numpy.typing import ArrayLike

from seisflow.kernels.signal.convolution import convolve
from seisflow.kernels.signal.windows import cosine_ramp

Response = Callable[[np.ndarray], np.ndarray]  # from the frequencies of a real FFT, in Hz, to real or complex gains

_DB_PER_POLE = 20 * np.log10(2)
_BLOCK_SAMPLES = 1 << 16  # a block and its spectrum stay in the processor's cache
_ODD_PARTS = [3**j * 5**k for j in range(19) for k in range(13)]  # of the lengths that the FFT is fast for
_FINER, _LEAST_FINE = 8, 4096  # an impulse response is found on so many trace lengths, and no fewer samples
_NEGLIGIBLE = 1e-7  # of its energy
_WHOLE = 1e-6  # of a sample: a delay this near a whole number is one
_SINC_REACH = 128  # samples of padding for the tails of band-limited interpolation


def butterworth(
    frequencies: np.ndarray,
    low_hz: float | None = None,
    low_slope: float = 18,
    high_hz: float | None = None,
    high_slope: float = 72,
) -> np.ndarray:
    """Amplitudes that are 3 dB down at each corner and fall by the slope, in dB an octave, beyond it."""
    inverse_power = np.ones(np.shape(frequencies))
    with np.errstate(divide="ignore", over="ignore"):
        if low_hz:
            inverse_power *= 1 + (low_hz / np.abs(frequencies)) ** (2 * low_slope / _DB_PER_POLE)
        if high_hz:
            inverse_power *= 1 + (np.abs(frequencies) / high_hz) ** (2 * high_slope / _DB_PER_POLE)
    return inverse_power**-0.5


def ormsby(frequencies: np.ndarray, corners_hz: Sequence[float]) -> np.ndarray:
    """A trapezium: zero up to the first corner, one from the second to the third, zero from the fourth."""
    low_stop, low_pass, high_pass, high_stop = corners_hz
    rise = 1 - (low_pass - np.abs(frequencies)) / max(low_pass - low_stop, 1e-9)
    fall = 1 - (np.abs(frequencies) - high_pass) / max(high_stop - high_pass, 1e-9)
    return np.clip(np.minimum(rise, fall), 0, 1)


def minimum_phase(amplitudes: np.ndarray, length: int | None = None, floor_db: float = -100) -> np.ndarray:
    """The minimum-phase spectrum with these amplitudes, which lie along the last axis of a real FFT of `length`.

    Kolmogorov's method. The FFT should be several times longer than the wavelet. The floor stands in for zeros.
    """
    length = length or 2 * (amplitudes.shape[-1] - 1)
    floor = np.maximum(amplitudes.max(axis=-1, keepdims=True) * 10 ** (floor_db / 20), 1e-30)
    cepstrum = fft.irfft(np.log(np.maximum(amplitudes, floor), dtype=np.float64), length)
    cepstrum[..., 1 : (length + 1) // 2] *= 2
    cepstrum[..., length // 2 + 1 :] = 0
    return np.exp(fft.rfft(cepstrum))


@lru_cache(maxsize=256)
def fast_length(least: int) -> int:
    """The shortest even length, at least this long, that the FFT is fast for."""
    return min(odd << max(math.ceil(least / odd) - 1, 1).bit_length() for odd in _ODD_PARTS)


def band_length(power: np.ndarray, negligible: float) -> int:
    """How many frequencies are left, when those at the top go that together hold that share of the power."""
    above = np.cumsum(power[::-1])
    return int(np.count_nonzero(above > negligible * above.max(initial=0)))


def sample_responses(responses: Sequence[Response], ns: int, dt: float) -> tuple[np.ndarray, int]:
    """The responses as rows, on the shortest FFT that keeps them from wrapping round `ns` samples; and its length.

    Each impulse response is cut where less than -70 dB of its energy remains, or at the trace's length.
    """
    fine = fast_length(max(_FINER * ns, _LEAST_FINE))
    frequencies = fft.rfftfreq(fine, dt)
    impulses = fft.irfft(np.array([response(frequencies) for response in responses]), fine)
    lags = np.arange(1, fine // 2)
    beyond = np.cumsum((impulses[:, lags] ** 2 + impulses[:, -lags] ** 2)[:, ::-1], axis=1)[:, ::-1]
    matters = (beyond > _NEGLIGIBLE * np.sum(impulses**2, axis=1, keepdims=True)).any(axis=0)
    length = fast_length(ns + min(int(matters.sum()), ns - 1))
    reach = min(length - ns, ns - 1)
    kept = np.arange(-reach, reach + 1)
    short = np.zeros((len(impulses), length))
    short[:, kept] = impulses[:, kept]
    return fft.rfft(short).astype(np.complex64), length


def apply_response(samples: np.ndarray, dt: float, response: Response) -> np.ndarray:
    """Filter traces x samples with one response, padding by as much as its impulse response needs."""
    spectra, length = sample_responses([response], samples.shape[1], dt)
    return apply_spectrum(samples, spectra[0], length)


def apply_spectrum(samples: np.ndarray, spectrum: np.ndarray, length: int) -> np.ndarray:
    """Multiply by a spectrum, or by one for each trace, on a real FFT of `length`. The caller allows for padding."""
    return _product(samples, spectrum, length, length, samples.shape[1])


def blend_filters(samples: np.ndarray, spectra: np.ndarray, length: int, weights: Sequence[np.ndarray]) -> np.ndarray:
    """A time-variant filter: the sum of filtered copies, each times weights that broadcast to traces x samples."""
    result = np.zeros(samples.shape, np.float32)
    for rows in row_blocks(len(samples), length):
        for spectrum, weight in zip(spectra, weights, strict=True):
            share = weight if len(weight) == 1 else weight[rows]
            if share.any():
                result[rows] += share * apply_spectrum(samples[rows], spectrum, length)
    return result


def is_fractional(delays: np.ndarray) -> bool:
    """Whether `shift` has to interpolate for those delays."""
    return bool(np.abs(delays - np.rint(delays)).max(initial=0) > _WHOLE)


def shift(samples: np.ndarray, delays: ArrayLike) -> np.ndarray:
    """Delay traces by a number of samples, one for all or one each, which may be fractional or negative.

    Whole samples are copied exactly; the fraction is a phase shift. What enters at either end is zero.
    """
    ns = samples.shape[1]
    delays = np.clip(np.broadcast_to(np.asarray(delays, np.float64), len(samples)), -ns, ns)
    whole = np.rint(delays).astype(int)
    if is_fractional(delays):
        length = fast_length(ns + _SINC_REACH)
        fractions, which = np.unique(delays - whole, return_inverse=True)
        phases = np.exp(-2j * np.pi * fractions[:, None] * fft.rfftfreq(length)).astype(np.complex64)
        samples = apply_spectrum(samples, phases[0] if len(phases) == 1 else phases[which], length)
    result = np.zeros(samples.shape, np.float32)
    for step in np.unique(whole):
        rows = slice(None) if (whole == step).all() else whole == step
        result[rows, max(step, 0) : ns + min(step, 0)] = samples[rows, max(-step, 0) : ns - max(step, 0)]
    return result


def resampled_count(ns: int, ratio: Fraction) -> int:
    """How many samples, `ratio` times as far apart, fit in the time that `ns` span."""
    return int((ns - 1) / ratio) + 1


def resample(samples: np.ndarray, ratio: Fraction, passband: float = 0.8) -> np.ndarray:
    """Band-limited resampling to an interval `ratio` times the present one.

    Going coarser, a zero-phase cosine taper falls from `passband` times the new Nyquist frequency to zero at it.
    """
    ns = samples.shape[1]
    periods = fast_length(-(-(ns + int(_SINC_REACH * max(float(ratio), 1))) // ratio.numerator))
    length, new_length = periods * ratio.numerator, periods * ratio.denominator
    nyquist = min(length, new_length) // 2
    weights = np.full(nyquist + 1, new_length / length, np.float32)
    if ratio > 1:
        weights *= cosine_ramp(np.arange(nyquist + 1), nyquist, passband * nyquist)
    elif ratio < 1:
        weights[-1] /= 2  # the old Nyquist term becomes a pair of frequencies
    return _product(samples, weights, length, new_length, resampled_count(ns, ratio))


def _product(samples: np.ndarray, spectrum: np.ndarray, length: int, new_length: int, ns: int) -> np.ndarray:
    """The first `ns` samples of irfft(rfft(samples, length) * spectrum, new_length). A spectrum may end early."""
    spectrum = np.asarray(spectrum, np.complex64)
    if spectrum.ndim == 1 and all(fast_length(each) == each for each in (length, new_length)):
        return convolve(samples, spectrum, length, new_length, ns)
    result, rescale = np.empty((len(samples), ns), np.float32), np.float32(np.sqrt(length / new_length))
    for rows in row_blocks(len(samples), max(length, new_length)):
        # NumPy works on several float32 traces at once only if they are padded already and the transform is scaled.
        padded = np.zeros((len(result[rows]), length), np.float32)
        padded[:, : samples.shape[1]] = samples[rows, :length]
        spectra = fft.rfft(padded, norm="ortho")[:, : spectrum.shape[-1]]
        spectra *= spectrum if spectrum.ndim == 1 else spectrum[rows]
        np.multiply(fft.irfft(spectra, new_length, norm="ortho")[:, :ns], rescale, out=result[rows])
    return result


def row_blocks(count: int, length: int) -> list[slice]:
    """Slices that take traces of that length a cache's worth at a time."""
    step = max(_BLOCK_SAMPLES // length // 16, 1) * 16
    return [slice(first, first + step) for first in range(0, count, step)]
