"""The amplitude that imaging loses near the end of an offset plane, where part of the Fresnel zone is missing."""

import numpy as np

_DELAY = 0.06  # periods by which the operator has left a flat reflector at one radius; fitted to a Ricker wavelet
_WHOLE = 2.5  # radii from an end at which nothing is missing


def edge_gain(live: np.ndarray, rows: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of `rows` are near an end of the `live` traces, and for those the gain that restores a flat reflector.

    The zone is taken as a Gaussian, whose `radii` are in traces for each row and sample. The gain is at most two, as at
    the very end of a long plane, so that a few lone traces are not made loud.
    """
    ends = np.r_[-1, np.flatnonzero(~live), len(live)]
    following = np.searchsorted(ends, rows)
    before, after = rows - ends[following - 1] - 0.5, ends[following] - rows - 0.5
    near = np.flatnonzero(live[rows] & (np.minimum(before, after) < _WHOLE * radii.max(axis=1)))
    shares = (_erf(side[near, None].astype(np.float32) / (radii[near] + 1e-6)) for side in (before, after))
    return near, 2 / np.maximum(sum(shares), 1)


def _erf(x: np.ndarray) -> np.ndarray:
    """To within 0.0004. SciPy's is slower, and its import would be a tenth of the time that one plane takes."""
    x = np.minimum(x, np.float32(2 * _WHOLE))
    return np.tanh(x * (np.float32(2 / np.sqrt(np.pi)) + np.float32(0.1009) * x * x))


def migration_radii(velocities: np.ndarray, times: np.ndarray, offset: float, period: float) -> np.ndarray:
    """In metres. Near its apex a diffraction curve is late by 2 x^2 t0^2 / (v^2 t^3), so r ~ v t^1.5 / t0."""
    vertical = np.maximum(times, period).astype(np.float32)
    radii = np.float32(offset) / velocities  # in place from here, for a plane is large
    radii *= radii
    radii += vertical**2
    np.sqrt(radii, out=radii)
    radii *= np.sqrt(radii)
    radii *= velocities
    radii *= np.float32(np.sqrt(_DELAY * period / 2)) / vertical
    return radii


def dmo_radii(times: np.ndarray, offset: float, period: float) -> np.ndarray:
    """In metres. Near its apex the DMO ellipse is early by t x^2 / (2 h^2)."""
    return offset / 2 * np.sqrt(2 * _DELAY * period / np.maximum(times, 2 * period)).astype(np.float32)
