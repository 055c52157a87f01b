"""Filters by angle for a seabed receiver's gather, whose shots lie on a line.

Over a level earth, the wave with frequency f and k cycles a metre along the shots reaches the receiver at the angle
whose sine is k v / f, in water of velocity v. So such a filter is a product in the f-k domain.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisflow.kernels.geometry.extrapolation import faded, filled
from seisflow.kernels.signal.filters import apply_spectrum, fast_length

PlaneWaveResponse = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of frequency and the complex cosine of the angle

_EXTRA_TRACES = 48  # predicted beyond either end of the line, so that its edges do not diffract
_OFF_ZERO = 0.01  # of the step between frequencies: it stands for zero, where a wave has no angle
_FULLEST_LINE = 2  # places for each shot: a line with more gaps cannot be filled in
# Of the inverse of the cosine. Powers of the squared sine round its corner, and fade it out beyond a squared sine of 2.
_CORNER_POWER, _FADING_POWER, _FADING_SQUARE, _LARGEST_SQUARE = 4, 6, 2, 100


@dataclass(frozen=True, eq=False)
class ShotLine:
    """The place of each trace on a regular line of shots, `spacing` metres apart. Places rise, and may be skipped."""

    places: np.ndarray
    spacing: float

    @classmethod
    def through(cls, points: np.ndarray) -> "tuple[np.ndarray, ShotLine] | None":
        """The order of the shots (rows of coordinates) along their line, and that line. None if it is not even."""
        points = points - points.mean(axis=0)
        along = points @ np.linalg.svd(points, full_matrices=False).Vh[0]
        order = np.argsort(along)
        gaps = np.diff(along[order])
        steps = np.round(gaps / max(float(np.median(gaps)), 1e-6)).astype(int)
        if steps.min() == 0 or steps.sum() >= _FULLEST_LINE * len(points):
            return None
        return order, cls(np.r_[0, np.cumsum(steps)], float(gaps.sum() / steps.sum()))

    def take(self, chosen: np.ndarray) -> "ShotLine":
        return ShotLine(self.places[chosen] - self.places[chosen][0], self.spacing)


def plane_wave_filters(
    samples: np.ndarray,
    dt: float,
    line: ShotLine | None,
    water: float,
    responses: list[PlaneWaveResponse],
    reach: float,
) -> list[np.ndarray]:
    """Filter by frequency and angle in the water; with no line every wave is vertical. `reach` is in seconds."""
    ns = samples.shape[1]
    length = fast_length(ns + ns // 2 + min(round(reach / dt), 2 * ns))
    frequencies = fft.rfftfreq(length, dt)
    if line is None:
        return [
            apply_spectrum(samples, one(frequencies, np.ones(len(frequencies), complex)), length) for one in responses
        ]
    spectra = _extended(filled(fft.rfft(samples, length), line.places))
    count = fft.next_fast_len(len(spectra) + 3 * _EXTRA_TRACES)
    # A response is the same for waves that travel either way, so it is computed for half of the wavenumbers.
    either_way = np.abs(fft.fftfreq(count, 1 / count)).round().astype(int)
    sines = water * fft.rfftfreq(count, line.spacing)[:, None] / np.maximum(frequencies, _OFF_ZERO * frequencies[1])
    cosines = np.sqrt(1 - sines.astype(np.complex64) ** 2).conj()
    cosines = cosines.real - 1j * np.abs(cosines.imag)  # evanescent waves decay
    waves = fft.fft(spectra, count, axis=0)
    filtered = (
        fft.ifft(waves * one(frequencies, cosines).astype(np.complex64)[either_way], axis=0) for one in responses
    )
    return [fft.irfft(part[_EXTRA_TRACES + line.places], length)[:, :ns] for part in filtered]


def _extended(spectra: np.ndarray) -> np.ndarray:
    before, after = (faded(side, _EXTRA_TRACES) for side in (spectra[::-1], spectra))
    return np.concatenate([before[::-1], spectra, after])


def without_obliquity(geophone: np.ndarray, dt: float, line: ShotLine, water: float, steepest: float) -> np.ndarray:
    """Divide by the cosine of the angle, which levels off smoothly at `steepest` (radians)."""

    def response(frequencies: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        # A response with no corner has a short operator, which keeps the strong first arrivals where they are.
        limit = np.sin(steepest) ** 2
        squares = np.minimum(1 - (cosines**2).real, _LARGEST_SQUARE)
        levelled = squares / (1 + (squares / limit) ** _CORNER_POWER) ** (1 / _CORNER_POWER)
        return (1 - levelled) ** -0.5 / (1 + (squares / _FADING_SQUARE) ** _FADING_POWER)

    return plane_wave_filters(geophone, dt, line, water, [response], 0)[0]
