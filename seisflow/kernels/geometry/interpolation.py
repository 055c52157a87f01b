"""New traces from plane waves fitted in small windows of time and space. Positions are traces x (1 or 2), in metres."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import fft
from scipy.spatial import cKDTree

from seisflow.kernels.geometry.spacing import trace_spacing
from seisflow.kernels.signal.filters import fast_length
from seisflow.kernels.signal.windows import add_windows, cut_windows, overlapping_windows

# From (spectra: frequencies x time windows x traces, frequencies, positions, new positions) to the new spectra.
Predictor = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]

_NEGLIGIBLE = 1e-6  # share of the energy above the band that is interpolated
_SPARSITY = 0.85  # weights follow the model's power to this exponent; 0.5 would be an L1 norm over the slopes
_BLOCK = 4_000_000  # complex numbers in one product


def interpolate(
    samples: np.ndarray, dt: float, positions: np.ndarray, wanted: np.ndarray, window: int, traces: int, fit: Predictor
) -> np.ndarray:
    """Traces at the `wanted` positions, from windows of `window` samples and the nearest `traces` traces."""
    starts, tapers = overlapping_windows(samples.shape[1], window)
    window = tapers.shape[1]
    length, scale = fast_length(window * 3 // 2), np.abs(samples).max()
    # Half of the taper goes on afterwards, where it hides events that have slid in from beyond the window.
    tapers = np.sqrt(tapers)
    spectra = fft.rfft(cut_windows(samples / scale, starts, window) * tapers, length).T
    above = np.cumsum((np.abs(spectra) ** 2).sum(axis=(1, 2), dtype=float)[::-1])
    frequencies = fft.rfftfreq(length, dt)[: max(np.count_nonzero(above > _NEGLIGIBLE * above[-1]), 2)]

    traces = min(traces, len(positions))
    dimensions = positions.shape[1]
    stride = trace_spacing(positions) * traces ** (1 / dimensions) / 4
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

    It starts below the frequency at which slopes up to `slowness` alias, so higher ones inherit the true slopes.
    """
    count, dimensions = positions.shape
    energy = (np.abs(spectra) ** 2).sum(axis=2)
    usual_hz = np.average(frequencies, weights=energy.sum(axis=1) + 1e-30)
    aperture = np.ptp(positions, axis=0).max()
    half = np.clip(round(slowness * aperture * usual_hz * (5 if dimensions == 1 else 2.5)), 6, 80 // dimensions**2)
    slopes = _disc(int(half), dimensions) * slowness
    waves = plane_waves(frequencies[:, None, None] * slopes, positions)
    adjoint = np.ascontiguousarray(waves.conj().transpose(0, 2, 1))
    unaliased = np.clip(np.searchsorted(frequencies, 0.5 / (slowness * trace_spacing(positions))), 3, len(frequencies))
    growing = np.geomspace(unaliased, len(frequencies), iterations - 1).round().astype(int)
    weights = np.full((spectra.shape[1], len(slopes)), 1 / len(slopes), np.float32)
    block = max(_BLOCK // (weights.size * count), 1)
    for top in np.minimum([*growing, len(frequencies)], len(frequencies)):
        model = np.empty((top, *weights.shape), np.complex64)
        for first in range(0, top, block):
            band = slice(first, min(first + block, top))
            weighted = waves[band].transpose(0, 2, 1)[:, None] * weights[:, None]
            normal = weighted.reshape(len(weighted), -1, len(slopes)) @ adjoint[band].transpose(0, 2, 1)
            normal = normal.reshape(len(weighted), -1, count, count) + damping * np.eye(count, dtype=np.float32)
            model[band] = np.linalg.solve(normal, spectra[band, :, :, None])[..., 0] @ adjoint[band] * weights
        # Whitened in part, so that the weak low frequencies, which are not aliased, keep their say.
        power = (np.abs(model) ** 2 / np.sqrt(energy[:top, :, None] + 1e-20)).sum(axis=0)
        weights = (power / (power.max(axis=1, keepdims=True) + 1e-30) + 1e-8) ** _SPARSITY
        weights /= weights.sum(axis=1, keepdims=True)
    return model @ plane_waves(frequencies[:, None, None] * slopes, wanted)


def antileakage_fourier(
    spectra: np.ndarray,
    frequencies: np.ndarray,
    positions: np.ndarray,
    wanted: np.ndarray,
    *,
    slowness: float,
    iterations: int,
) -> np.ndarray:
    """Take out the strongest wavenumber, with all that it leaks into the others, and repeat (Xu and others, 2005)."""
    count, dimensions = positions.shape
    spacing = trace_spacing(positions)
    aperture = np.ptp(positions, axis=0).max() + spacing
    wavenumbers = _disc(int(np.clip(2 * aperture / spacing / dimensions, 4, 128 // dimensions**3)), dimensions)
    wavenumbers *= 0.5 / spacing
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    density = 1 / np.exp(-((distances / spacing) ** 2)).sum(axis=1)
    waves = plane_waves(wavenumbers, positions)
    analysis = (waves.conj() * (density / density.sum()).astype(np.float32)).T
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
