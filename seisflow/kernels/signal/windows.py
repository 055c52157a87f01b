"""Tapers, overlapping windows, running sums and mute zones."""

import numpy as np
from numpy.typing import ArrayLike

_STEP_WIDTH = np.float32(1e-12)  # stands for a ramp of no width


def cosine_ramp(positions: ArrayLike, zero_at: ArrayLike, one_at: ArrayLike) -> np.ndarray:
    """float32 weights that go from exactly 0 to exactly 1 along half a cosine, rising or falling. All broadcast.

    Where the two ends coincide it is a step up, which is 1 from that position on.
    """
    width = np.subtract(one_at, zero_at, dtype=np.float32)
    left = np.subtract(np.asarray(one_at, np.float32), np.asarray(positions, np.float32))
    weights = np.asarray(left / np.where(width == 0, _STEP_WIDTH, width))
    np.clip(weights, 0, 1, out=weights)  # in place from here, for they may be as large as a gather
    weights *= np.float32(np.pi)
    np.cos(weights, out=weights)
    weights += 1
    weights /= 2
    return weights


def edge_taper(length: int, before: int, after: int | None = None) -> np.ndarray:
    """Ones, with cosine ramps over that many points at the start and at the end. No point is zero."""
    after = before if after is None else after
    points = np.arange(length)
    return cosine_ramp(points, -1, before) * cosine_ramp(points, length, length - 1 - after)


def overlapping_windows(count: int, length: int, overlap: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
    """Cover `count` points with equal windows that overlap by at least that fraction and stay inside.

    Returns each window's first point, and float32 weights (windows x length) that sum to one at every point.
    A window longer than `count` is cut to it.
    """
    length = min(length, count)
    number = int(np.ceil((count - length) / max(length * (1 - overlap), 1))) + 1
    starts = np.linspace(0, count - length, number).round().astype(int)
    return starts, _partition(starts, length, int(length * min(overlap, 0.5)))


def stepped_windows(count: int, length: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    """As `overlapping_windows`, but at multiples of `step`, with a last window against the end.

    Runs of a line that are cut at multiples of the step then have the same windows as the whole line.
    """
    ramp, length = length - step, min(length, count)
    starts = np.append(np.arange(0, count - length, step), count - length)
    return starts, _partition(starts, length, ramp)


def _partition(starts: np.ndarray, length: int, ramp: int) -> np.ndarray:
    points = starts[:, None] + np.arange(length)
    weights = np.broadcast_to(edge_taper(length, ramp), points.shape)
    return (weights / np.bincount(points.ravel(), weights.ravel())[points]).astype(np.float32)


def cut_windows(values: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """A copy of the windows along the last axis, which becomes windows x length."""
    return np.lib.stride_tricks.sliding_window_view(values, length, axis=-1)[..., starts, :]


def add_windows(windows: np.ndarray, starts: np.ndarray, count: int) -> np.ndarray:
    """The adjoint of `cut_windows`: sum the windows into place along an axis of `count` points."""
    total = np.zeros((*windows.shape[:-2], count), windows.dtype)
    for number, start in enumerate(starts):
        total[..., start : start + windows.shape[-1]] += windows[..., number, :]
    return total


def running_sum(values: np.ndarray, half: int) -> np.ndarray:
    """The float64 sum over `half` points either side along the last axis, with nothing beyond the ends."""
    count = values.shape[-1]
    half = min(half, count)
    totals = np.zeros((*values.shape[:-1], count + 2 * half + 1))
    np.cumsum(values, axis=-1, dtype=np.float64, out=totals[..., half + 1 : half + 1 + count])
    totals[..., half + 1 + count :] = totals[..., half + count, None]
    return totals[..., 2 * half + 1 :] - totals[..., :count]
