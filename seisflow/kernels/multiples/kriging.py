"""Interpolation between traces that are unevenly spaced along a line.

The interpolator is kriging (Matheron, 1963). The weights w of the traces around a wanted place solve C w = c, where C
holds the covariances among them and c their covariances with that place. At a distance of d spacings it is

    sinc(b d) - s |d| + m

The sinc is a signal that fills the share b of the wavenumbers. The second term draws a straight line across a gap, and
the large constant m makes the weights add up to one.
"""

import numpy as np
from scipy import sparse

from seisflow.kernels.multiples.stations import usual_step

_BAND, _SLOPE, _MEAN = 0.65, 0.02, 1e4  # b, s and m
_NOISE = 1e-4  # on the diagonal of C, for traces that nearly coincide
_SAME_PLACE = 0.01  # of the spacing
LINE_TAPS = 6  # traces that make a new one along the line


def kriging_weights(known: np.ndarray, wanted: np.ndarray, taps: int) -> tuple[np.ndarray, np.ndarray]:
    """Which of the ascending `known` places make each wanted one, and with what weights. The ends are held."""
    spacing = usual_step(known)
    wanted = np.clip(wanted, known[0] - spacing / 2, known[-1] + spacing / 2)
    taps = min(taps, len(known))
    rows = np.clip(np.searchsorted(known, wanted) - taps // 2, 0, len(known) - taps)[:, None] + np.arange(taps)
    apart = (known[rows] - wanted[:, None]) / spacing
    # A regular cable repeats a few patterns, and each is solved once. Powers of pi give each its own number.
    keys = np.rint(apart / _SAME_PLACE) @ np.pi ** np.arange(taps)
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    patterns = apart[firsts]
    among = _covariance(patterns[:, :, None] - patterns[:, None]) + _NOISE * np.eye(taps)
    weights = np.linalg.solve(among, _covariance(patterns)[..., None])[..., 0].astype(np.float32)
    on_trace = np.abs(patterns).min(axis=1) <= _SAME_PLACE
    weights[on_trace] = np.eye(taps)[np.abs(patterns[on_trace]).argmin(axis=1)]
    return rows, weights[which]


def _covariance(distances: np.ndarray) -> np.ndarray:
    return np.sinc(_BAND * distances) - _SLOPE * np.abs(distances) + _MEAN


def along_line(traces: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Traces of one offset at other places along the line."""
    rows, weights = kriging_weights(known, wanted, LINE_TAPS)
    starts = np.arange(len(rows) + 1) * rows.shape[1]
    matrix = sparse.csr_array((weights.ravel(), rows.ravel(), starts), (len(rows), len(known)))
    matrix.eliminate_zeros()
    return matrix @ traces
