"""Flat events by singular value decomposition of windows of a gather: the Karhunen-Loeve transform.

A window is a sum of eigenimages, each one wavelet times one amplitude for each trace (Freire and Ulrych, 1988).
"""

import numpy as np

from seisflow.kernels.signal.windows import add_windows, cosine_ramp, cut_windows, overlapping_windows

_FADE = 0.3  # of the threshold, on either side of it, over which a window goes from spared to subtracted
_SPARE_TRACES = 2  # live ones beyond two for each eigenimage: with fewer, any window looks flat


def flat_part(samples: np.ndarray, window: int, traces: int, count: int, threshold: float) -> np.ndarray:
    """The first `count` eigenimages of each window in which a flat event holds over `threshold` of the energy."""
    result = np.zeros_like(samples)
    starts, tapers = overlapping_windows(samples.shape[1], window)
    for first, across in zip(*overlapping_windows(len(samples), traces), strict=True):
        rows = slice(first, first + len(across))
        panels = cut_windows(samples[rows], starts, tapers.shape[1]).transpose(1, 0, 2).astype(float)
        # Weights are judged on tapered windows, so an event that only grazes one does not decide it.
        focused = panels * np.sqrt(tapers)[:, None]
        energies, shapes = np.linalg.eigh(focused.transpose(0, 2, 1) @ focused)
        shapes = shapes[..., ::-1][..., :count]
        amplitudes = focused @ shapes
        fold = np.maximum(panels.any(axis=2).sum(axis=1), 1)
        # One wavelet with one sign on every trace is flat; a dipping event's eigenimage alternates.
        flat_energy = amplitudes[..., 0].sum(axis=1) ** 2 / fold
        share = flat_energy / np.maximum(energies.sum(axis=1), 1e-300)
        weights = cosine_ramp(share, (1 - _FADE) * threshold, min((1 + _FADE) * threshold, 1))
        weights *= fold > 2 * count + _SPARE_TRACES
        parts = amplitudes @ shapes.transpose(0, 2, 1) * (np.sqrt(tapers) * weights[:, None])[:, None]
        result[rows] += across[:, None] * add_windows(parts.transpose(1, 0, 2), starts, samples.shape[1])
    return result
