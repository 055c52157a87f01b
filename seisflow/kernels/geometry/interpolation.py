"""New traces from plane waves fitted in small windows of time and space. Positions are traces x (1 or 2), in metres."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.spatial import cKDTree

from seisflow.kernels.geometry.spacing import trace_spacing
from seisflow.kernels.signal.filters import band_length, fast_length
from seisflow.kernels.signal.windows import add_windows, cut_windows, overlapping_windows

# From (spectra: frequencies x time windows x traces, frequencies, positions, new positions) to the new spectra.
Predictor = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]

_NEGLIGIBLE = 1e-6  # share of the energy above the band that is interpolated
_PADDED = 1.5  # times a window's length, so that a dipping event does not wrap round
_FITS_ACROSS = 4  # a window's width over the distance from one window to the next

_SPARSITY = 0.85  # weights follow the model's power to this exponent; 0.5 would be an L1 norm over the slopes
_LEAST_POWER = 1e-8  # of the strongest slope's, so that no slope is ruled out for good
_FEWEST_UNALIASED = 3  # frequencies that the first pass takes
_BLOCK = 4_000_000  # complex numbers in one product


class _Search(NamedTuple):
    """How many plane waves are tried on either side of zero, along each axis."""

    to_a_cycle: float  # for each cycle that the steepest wave has across the window
    fewest: int
    most: int  # for the time that it takes

    def half(self, cycles: float) -> float:
        return float(np.clip(self.to_a_cycle * cycles, self.fewest, self.most))


# By the number of dimensions. On an area the count is squared, so the search is coarser.
_SLOPES = {1: _Search(5, 6, 80), 2: _Search(2.5, 6, 20)}
_WAVENUMBERS = {1: _Search(4, 4, 128), 2: _Search(2, 4, 16)}


def interpolate(
    samples: np.ndarray, dt: float, positions: np.ndarray, wanted: np.ndarray, window: int, traces: int, fit: Predictor
) -> np.ndarray:
    """Traces at the `wanted` positions, from windows of `window` samples and the nearest `traces` traces.

    A window is fitted at each node of a lattice, and a new trace is a linear blend of those at the nodes around it.
    """
    starts, tapers = overlapping_windows(samples.shape[1], window)
    window = tapers.shape[1]
    length, scale = fast_length(int(_PADDED * window)), np.abs(samples).max()
    # Half of the taper goes on afterwards, where it hides events that have slid in from beyond the window.
    tapers = np.sqrt(tapers)
    spectra = fft.rfft(cut_windows(samples / scale, starts, window) * tapers, length).T
    power = (np.abs(spectra) ** 2).sum(axis=(1, 2), dtype=float)
    frequencies = fft.rfftfreq(length, dt)[: max(band_length(power, _NEGLIGIBLE), 2)]

    traces = min(traces, len(positions))
    dimensions = positions.shape[1]
    stride = trace_spacing(positions) * traces ** (1 / dimensions) / _FITS_ACROSS
    lattice = (wanted - positions.min(axis=0)) / stride
    corners = np.floor(lattice)[:, None] + list(product((0, 1), repeat=dimensions))
    tree, result = cKDTree(positions), np.zeros((len(wanted), samples.shape[1]), np.float32)
    for node in np.unique(corners.reshape(-1, dimensions), axis=0):
        shares = np.prod(np.maximum(1 - np.abs(lattice - node), 0), axis=1)
        served = np.flatnonzero(shares > 1e-6)
        if len(served):
            centre = positions.min(axis=0) + node * stride
            near = tree.query(centre, traces)[1]
            new = fit(
                spectra[: len(frequencies), :, near], frequencies, positions[near] - centre, wanted[served] - centre
            )
            windows = fft.irfft(new.T, length)[..., :window] * tapers
            result[served] += shares[served, None] * add_windows(windows, starts, samples.shape[1])
    return result * scale


def plane_waves(wavenumbers: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The operator from amplitudes to traces, as (...) x waves x traces, for wavenumbers in cycles a metre."""
    angles = (-2 * np.pi * wavenumbers @ positions.T).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


def sparse_taup(
    spectra: np.ndarray,
    frequencies: np.ndarray,
    positions: np.ndarray,
    wanted: np.ndarray,
    *,
    slowness: float,
    damping: float,
    iterations: int,
) -> np.ndarray:
    """Progressive sparse tau-p: least squares, weighted toward the slopes found so far, over a band that grows.

    With L the plane waves, d the traces and W a weight for each slope, the model at each frequency is

        m = W L* (L W L* + damping I)^-1 d.

    The band starts below the frequency at which slopes up to `slowness` alias, so higher ones inherit the true slopes
    (Herrmann and others, 2000).
    """
    energy = (np.abs(spectra) ** 2).sum(axis=2)
    usual_hz = np.average(frequencies, weights=energy.sum(axis=1) + 1e-30)
    dimensions, aperture = positions.shape[1], np.ptp(positions, axis=0).max()
    slopes = _disc(round(_SLOPES[dimensions].half(slowness * aperture * usual_hz)), dimensions) * slowness
    waves = plane_waves(frequencies[:, None, None] * slopes, positions)
    adjoint = np.ascontiguousarray(waves.conj().transpose(0, 2, 1))
    weights = np.full((spectra.shape[1], len(slopes)), 1 / len(slopes), np.float32)
    for top in _growing_band(frequencies, 0.5 / (slowness * trace_spacing(positions)), iterations):
        model = _weighted_fit(spectra[:top], waves, adjoint, weights, damping)
        weights = _slope_weights(model, energy[:top])
    return model @ plane_waves(frequencies[:, None, None] * slopes, wanted)


def _growing_band(frequencies: np.ndarray, alias_hz: float, passes: int) -> np.ndarray:
    """How many frequencies each pass takes. The last two take them all."""
    count = len(frequencies)
    unaliased = np.clip(np.searchsorted(frequencies, alias_hz), _FEWEST_UNALIASED, count)
    return np.minimum([*np.geomspace(unaliased, count, passes - 1).round().astype(int), count], count)


def _weighted_fit(
    spectra: np.ndarray, waves: np.ndarray, adjoint: np.ndarray, weights: np.ndarray, damping: float
) -> np.ndarray:
    """The model, frequencies x time windows x slopes. `weights` are time windows x slopes."""
    top, _, count = spectra.shape
    model, block = np.empty((top, *weights.shape), np.complex64), max(_BLOCK // (weights.size * count), 1)
    for first in range(0, top, block):
        band = slice(first, min(first + block, top))
        weighted = waves[band].transpose(0, 2, 1)[:, None] * weights[:, None]
        normal = weighted.reshape(len(weighted), -1, weights.shape[1]) @ adjoint[band].transpose(0, 2, 1)
        normal = normal.reshape(len(weighted), -1, count, count) + damping * np.eye(count, dtype=np.float32)
        model[band] = np.linalg.solve(normal, spectra[band, :, :, None])[..., 0] @ adjoint[band] * weights
    return model


def _slope_weights(model: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """From its power, whitened in part so that the weak low frequencies, which are not aliased, keep their say."""
    power = (np.abs(model) ** 2 / np.sqrt(energy[:, :, None] + 1e-20)).sum(axis=0)
    weights = (power / (power.max(axis=1, keepdims=True) + 1e-30) + _LEAST_POWER) ** _SPARSITY
    return weights / weights.sum(axis=1, keepdims=True)


def antileakage_fourier(
    spectra: np.ndarray,
    frequencies: np.ndarray,
    positions: np.ndarray,
    wanted: np.ndarray,
    *,
    slowness: float,
    iterations: int,
) -> np.ndarray:
    """Take out the strongest wavenumber, with all that it leaks into the others, and repeat (Xu and others, 2005).

    The transform is D(k) = sum of w(x) d(x) exp(2 pi i k x), in which crowded traces have less weight w. Wavenumbers
    run up to the Nyquist of the usual spacing, and at each frequency as far as `slowness` allows.
    """
    count, dimensions = positions.shape
    spacing = trace_spacing(positions)
    aperture = np.ptp(positions, axis=0).max() + spacing
    nyquist = 0.5 / spacing
    wavenumbers = _disc(int(_WAVENUMBERS[dimensions].half(0.5 * aperture / spacing)), dimensions) * nyquist
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    shares = 1 / np.exp(-((distances / spacing) ** 2)).sum(axis=1)
    waves = plane_waves(wavenumbers, positions)
    analysis = (waves.conj() * (shares / shares.sum()).astype(np.float32)).T
    leakage = waves @ analysis
    possible = np.linalg.norm(wavenumbers, axis=1) <= frequencies[:, None] * slowness + 1 / aperture
    possible = np.repeat(possible, spectra.shape[1], axis=0)
    remaining = spectra.reshape(-1, count) @ analysis
    model, rows = np.zeros_like(remaining), np.arange(len(remaining))
    for _ in range(iterations):
        strongest = (np.abs(remaining) * possible).argmax(axis=1)
        amplitudes = remaining[rows, strongest]
        model[rows, strongest] += amplitudes
        remaining -= amplitudes[:, None] * leakage[strongest]
    return (model @ plane_waves(wavenumbers, wanted)).reshape(*spectra.shape[:2], -1)


def _disc(half: int, dimensions: int) -> np.ndarray:
    """The points of a grid, `half` steps to the unit, that lie within one unit of the origin."""
    points = np.array(list(product(np.linspace(-1, 1, 2 * half + 1), repeat=dimensions)))
    return points[np.linalg.norm(points, axis=1) <= 1 + 1e-9]
