"""Places along a line, and interpolation between traces that are unevenly spaced on it."""

import numpy as np
from scipy import sparse

CHORD_SHOTS = 10  # on either side: enough to follow a bend or a feathered cable, but not the scatter of positions


def distances_sailed(track: np.ndarray) -> np.ndarray:
    """Along the smoothed track, from its first place. Places are x + 1j * y."""
    numbers = np.arange(len(track))
    chords = track[np.minimum(numbers + CHORD_SHOTS, len(track) - 1)] - track[np.maximum(numbers - CHORD_SHOTS, 0)]
    return np.cumsum(np.r_[0, (np.diff(track) * np.exp(-1j * np.angle(chords[1:]))).real])


def usual_step(places: np.ndarray) -> float:
    steps = np.diff(places)
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def kriging_weights(
    known: np.ndarray, wanted: np.ndarray, taps: int, band: float = 0.65
) -> tuple[np.ndarray, np.ndarray]:
    """Which of the ascending `known` places make each wanted one, and with what weights.

    It acts as a sinc where the places are evenly spaced, tends to a straight line across a gap, and holds the ends.
    """
    spacing = usual_step(known)
    wanted = np.clip(wanted, known[0] - spacing / 2, known[-1] + spacing / 2)
    taps = min(taps, len(known))
    rows = np.clip(np.searchsorted(known, wanted) - taps // 2, 0, len(known) - taps)[:, None] + np.arange(taps)
    apart = (known[rows] - wanted[:, None]) / spacing
    weights = np.eye(taps, dtype=np.float32)[np.abs(apart).argmin(axis=1)]
    between = np.abs(apart).min(axis=1) > 0.01

    def covariance(distance: np.ndarray) -> np.ndarray:
        return np.sinc(band * distance) - 0.02 * np.abs(distance) + 1e4

    # A regular cable repeats a few patterns, and each is solved once.
    keys = apart[between].round(2)
    _, firsts, inverse = np.unique(keys @ np.pi ** np.arange(taps), return_index=True, return_inverse=True)
    patterns = apart[between][firsts]
    normal = covariance(patterns[:, :, None] - patterns[:, None]) + 1e-4 * np.eye(taps)
    weights[between] = np.linalg.solve(normal, covariance(patterns)[..., None])[inverse, :, 0]
    return rows, weights


def weight_matrix(rows: np.ndarray, weights: np.ndarray, known: int) -> sparse.csr_array:
    starts = np.arange(len(rows) + 1) * rows.shape[1]
    matrix = sparse.csr_array((weights.ravel(), rows.ravel(), starts), (len(rows), known), copy=True)
    matrix.eliminate_zeros()
    return matrix


def along_line(traces: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Traces of one offset at other places along the line."""
    rows, weights = kriging_weights(known, wanted, 6)
    return weight_matrix(rows, weights, len(known)) @ traces
