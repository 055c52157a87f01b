"""Filtering each plane wave of a shot according to its angle in the water.

In the tau-p domain a wave of slope p has left the source, and met the cable, at the angle whose sine is p times the
water's velocity. So a filter that depends on the angle is one gain for each frequency and slope.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisflow.kernels.geometry.extrapolation import widened_spread
from seisflow.kernels.signal.filters import Response
from seisflow.kernels.signal.taup import TaupTransform
from seisflow.kernels.signal.tiles import tiled
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet.wavelets import Ghost, gain_on_a_slant, limited_inverse

_EXTRA_TRACES = 16  # predicted at either end of the spread, where the transform is not exact
_STEEPEST_SINE = 1.15  # past the horizontal, so that the response can fade out
_WIDEST_SINE = 0.9  # toward the horizontal a ghost cancels every frequency, and its inverse would raise only noise
_RINGING_PERIODS = 15.625  # of padding, so that a filter's tail does not wrap round
_SPARE_SLOPES, _FEWEST_SLOPES = 1.05, 4  # times the number that the band and the spread need, and added to it
_SLOPES_A_STEP = 16  # their number is rounded up to this, so that shots with nearly one spread share their gains


class GhostRemoval(NamedTuple):
    """What the inverse of some ghosts adds to the data. A ghost's delay shrinks with the cosine of the angle."""

    ghosts: tuple[Ghost, ...]
    most_gain: float  # of each one's inverse
    slant: float  # of the cable, in metres a metre
    delay: float  # that a vertical wave is given as well, in seconds

    def gains(self, frequencies: np.ndarray, sines: np.ndarray) -> np.ndarray:
        """Frequencies x sines."""
        sines = np.minimum(sines, _WIDEST_SINE)
        cosines = np.sqrt(1 - sines**2)
        vertical = frequencies[:, None] * cosines
        response = np.exp(-2j * np.pi * vertical * self.delay) if self.delay else 1
        for ghost in self.ghosts:
            most = gain_on_a_slant(self.most_gain, 2 * np.pi * vertical * ghost.delay, sines / cosines, self.slant)
            response = response * limited_inverse(ghost.spectrum(vertical), most)
        return np.asarray(response - 1)


class BeyondVertical(NamedTuple):
    """What filters for several angles, interpolated between them, add to the first one's result."""

    degrees: tuple[float, ...]
    filters: tuple[Response, ...]

    def gains(self, frequencies: np.ndarray, sines: np.ndarray) -> np.ndarray:
        """Frequencies x sines."""
        spectra, degrees = np.array([one(frequencies) for one in self.filters]), np.degrees(np.arcsin(sines))
        shares = np.array([np.interp(degrees, self.degrees, row) for row in np.eye(len(spectra))])
        return (spectra - spectra[0]).T @ shares


AngleResponse = GhostRemoval | BeyondVertical


def plane_waves_filtered(
    samples: np.ndarray,
    offsets: np.ndarray,
    dt: float,
    responses: Iterable[AngleResponse],
    velocity: float,
    period: float,
) -> Iterator[np.ndarray]:
    """The traces after each of the responses. `offsets` rise, and `period` is in seconds."""
    wide, offsets = widened_spread(samples, offsets, _EXTRA_TRACES)
    ns = samples.shape[1]
    transform = _transform(tuple(offsets - offsets[0]), ns + round(_RINGING_PERIODS * period / dt), dt, velocity)
    grid = len(transform.frequencies), 1 / (transform.length * dt), len(transform.slopes)
    for filtered in transform.filtered(wide, (_gains(response, *grid) for response in responses)):
        yield filtered[_EXTRA_TRACES:-_EXTRA_TRACES, :ns]


@lru_cache(maxsize=2)  # one for each side of a split spread
def _transform(offsets: tuple[float, ...], ns: int, dt: float, velocity: float) -> TaupTransform:
    high_hz, steepest = 0.5 / dt, _STEEPEST_SINE / velocity
    needed = int(_SPARE_SLOPES * 2 * steepest * high_hz * np.ptp(offsets)) + _FEWEST_SLOPES
    count = (needed // _SLOPES_A_STEP + 1) * _SLOPES_A_STEP + 1
    return TaupTransform(np.array(offsets), np.linspace(-steepest, steepest, count), ns, dt, high_hz)


@lru_cache(maxsize=4)  # each is larger than a shot, and costs more than filtering one
def _gains(response: AngleResponse, frequencies: int, step_hz: float, slopes: int) -> np.ndarray:
    """In tiles, for that many frequencies and an odd number of slopes, which are alike on either side of zero."""
    sines = np.linspace(0, _STEEPEST_SINE, slopes // 2 + 1)
    gains = response.gains(np.arange(frequencies) * step_hz, np.minimum(sines, 1))
    gains = (gains * cosine_ramp(sines, _STEEPEST_SINE, 1)).astype(np.complex64).T
    return tiled(np.vstack([gains[:0:-1], gains]))
