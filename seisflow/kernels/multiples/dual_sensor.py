"""Calibrating a seabed geophone against its hydrophone, after Singh and Subramanyam.

With U the upgoing pressure and Z the two-way delay in the water, the hydrophone records H = (1 - Z) U and an ideal
geophone G = (1 + Z) U cos(angle) once the direct arrival has passed. Giving each the other's ghost makes them equal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, ndimage

from seisflow.kernels.geometry.extrapolation import ORDER, faded, predicted
from seisflow.kernels.signal.filters import apply_spectrum, fast_length
from seisflow.kernels.signal.windows import cosine_ramp

PlaneWaveResponse = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of frequency and the complex cosine of the angle

_EXTRA_TRACES = 48
_DESIGN_TRACES = 200


@dataclass(frozen=True, eq=False)
class ShotLine:
    """The place of each trace on a regular line of shots, `spacing` metres apart. Places rise, and may be skipped."""

    places: np.ndarray
    spacing: float


def plane_wave_filter(
    samples: np.ndarray, dt: float, line: ShotLine | None, water: float, response: PlaneWaveResponse, reach: float
) -> np.ndarray:
    """Filter by frequency and angle in the water; with no line every wave is vertical. `reach` is in seconds."""
    ns = samples.shape[1]
    length = fast_length(ns + ns // 2 + min(round(reach / dt), 2 * ns))
    frequencies = fft.rfftfreq(length, dt)
    if line is None:
        return apply_spectrum(samples, response(frequencies, np.ones(len(frequencies), complex)), length)
    spectra = _extended(_gridded(fft.rfft(samples, length), line.places))
    count = fft.next_fast_len(len(spectra) + 3 * _EXTRA_TRACES)
    sines = water * fft.fftfreq(count, line.spacing)[:, None] / np.maximum(frequencies, 1e-3)
    cosines = np.sqrt(1 - sines.astype(np.complex64) ** 2).conj()
    cosines = cosines.real - 1j * np.abs(cosines.imag)  # evanescent waves decay
    spectra = fft.ifft(fft.fft(spectra, count, axis=0) * response(frequencies, cosines).astype(np.complex64), axis=0)
    return fft.irfft(spectra[_EXTRA_TRACES + line.places], length)[:, :ns]


def _gridded(spectra: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Holes are filled linearly, and then by prediction from both sides, which follows dips."""
    position = np.interp(np.arange(places[-1] + 1), places, np.arange(len(places)))
    left = np.minimum(position.astype(int), len(places) - 2)
    share = (position - left).astype(np.float32)[:, None]
    grid = spectra[left] * (1 - share) + spectra[left + 1] * share
    for hole in np.setdiff1d(np.arange(len(grid)), places):
        sides = [side for side in (grid[:hole], grid[:hole:-1]) if len(side) > 2 * ORDER]
        if sides:
            grid[hole] = np.mean([predicted(side, 1)[0] for side in sides], axis=0)
    return grid


def _extended(spectra: np.ndarray) -> np.ndarray:
    before, after = (faded(side, _EXTRA_TRACES) for side in (spectra[::-1], spectra))
    return np.concatenate([before[::-1], spectra, after])


def cross_ghosted(
    hydrophone: np.ndarray, geophone: np.ndarray, dt: float, line: ShotLine | None, depth: float, water: float
) -> tuple[np.ndarray, np.ndarray]:
    """(1 + Z) cos(angle) H and (1 - Z) G."""
    delay = 2 * depth / water

    def ghost(frequencies: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        return np.exp(-2j * np.pi * delay * frequencies * cosines)

    def obliquity(cosines: np.ndarray) -> np.ndarray:
        return cosines / np.maximum(np.abs(cosines), 1)

    return (
        plane_wave_filter(hydrophone, dt, line, water, lambda f, c: (1 + ghost(f, c)) * obliquity(c), delay),
        plane_wave_filter(geophone, dt, line, water, lambda f, c: 1 - ghost(f, c), delay),
    )


def without_obliquity(geophone: np.ndarray, dt: float, line: ShotLine, water: float, steepest: float) -> np.ndarray:
    """Divide by the cosine of the angle, which levels off smoothly at `steepest` (radians)."""

    def response(frequencies: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        # A response with no corner has a short operator, which keeps the strong first arrivals where they are.
        limit = np.sin(steepest) ** 2
        squares = np.minimum(1 - (cosines**2).real, 100)
        return (1 - squares / (1 + (squares / limit) ** 4) ** 0.25) ** -0.5 / (1 + (squares / 2) ** 6)

    return plane_wave_filter(geophone, dt, line, water, response, 0)


def continued(samples: np.ndarray, count: int) -> np.ndarray:
    """Traces carried on by prediction and faded out, since a filter that restores low frequencies rings at a cut."""
    tail = predicted(samples.T, count, 3 * ORDER).real.T
    return np.hstack([samples, tail * cosine_ramp(np.arange(count), count, count / 2)])


def rotated(samples: np.ndarray, degrees: float) -> np.ndarray:
    """Advance the phase of every frequency."""
    length = fast_length(2 * samples.shape[1])
    return apply_spectrum(samples, np.full(length // 2 + 1, np.exp(1j * np.radians(degrees))), length)


def wiener_calibration(
    target: np.ndarray, source: np.ndarray, weights: np.ndarray, half: int, white_noise: float
) -> np.ndarray:
    """The filter, `half` lags either side of zero, that turns `source` into `target` by weighted least squares."""
    gram, right = np.zeros((2 * half + 1,) * 2), np.zeros(2 * half + 1)
    rows = np.flatnonzero(weights.any(axis=1))
    for row in rows[:: -(-len(rows) // _DESIGN_TRACES)]:
        inside = weights[row] > 0
        lagged = np.lib.stride_tricks.sliding_window_view(np.pad(source[row], half), 2 * half + 1)[inside, ::-1]
        lagged = lagged * weights[row, inside, None].astype(float)
        gram += lagged.T @ lagged
        right += lagged.T @ (target[row] * weights[row])[inside]
    gram += (white_noise * gram[half, half] + 1e-200) * np.eye(len(gram))
    return linalg.cho_solve(linalg.cho_factor(gram), right)


def spectral_calibration(
    target: np.ndarray, source: np.ndarray, weights: np.ndarray, half: int, white_noise: float
) -> np.ndarray:
    """The zero-phase filter that gives `source` the amplitude spectrum of `target`, as far as its length resolves."""
    length = fast_length(max(target.shape[1], 2 * half + 1) * 2)
    wanted, present = (
        ndimage.gaussian_filter1d(
            (np.abs(fft.rfft(part * weights.astype(float), length)) ** 2).sum(axis=0), length / half / 8
        )
        for part in (target, source)
    )
    impulse = fft.irfft(np.sqrt(wanted / (present + white_noise * present.mean() + 1e-200)), length)
    lags = np.arange(-half, half + 1)
    return impulse[lags] * cosine_ramp(np.abs(lags), half + 1, half / 2)


def convolved(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """With a filter whose lag zero is in its middle."""
    length = fast_length(samples.shape[1] + len(taps))
    return apply_spectrum(samples, fft.rfft(np.roll(np.pad(taps, (0, length - len(taps))), -(len(taps) // 2))), length)
