"""Medians of amplitudes, in which a zero stands for a value that is absent: dead, muted or unknown."""

import numpy as np

from seisflow.kernels.compiled import compiled

_FEWEST = 3  # values that can outvote one
_LANES = 64  # medians that are found side by side, in vector instructions


def positive_median(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """The lower median of the values that are present; zero if none is."""
    ordered = np.sort(np.moveaxis(values, axis, -1))
    middle = ordered.shape[-1] - 1 - np.count_nonzero(ordered, axis=-1) // 2
    return np.take_along_axis(ordered, middle[..., None], axis=-1)[..., 0]


def running_median(values: np.ndarray, length: int, axis: int = -1) -> np.ndarray:
    """The lower median of `length` values around each; zero where fewer than three are present.

    At the ends the window is moved inward, so it keeps its length.
    """
    if not values.size:
        return np.zeros(values.shape, np.float32)
    count = values.shape[axis]
    medians = _in_whole_windows(np.moveaxis(values, axis, 0), min(length, count), _FEWEST)
    firsts = np.clip(np.arange(count) - (length - 1) // 2, 0, len(medians) - 1)
    return np.ascontiguousarray(np.moveaxis(medians[firsts], 0, axis))


def median_of_few(values: np.ndarray, fewest: int = _FEWEST) -> np.ndarray:
    """As `running_median` over the whole first axis, which is short. Several times faster than sorting."""
    return _in_whole_windows(values, len(values), fewest)[0]


def ratio(values: np.ndarray, references: np.ndarray) -> np.ndarray:
    """Their quotient; zero where either is absent."""
    return values / np.where(references > 0, references, np.inf)


def _in_whole_windows(values: np.ndarray, length: int, fewest: int) -> np.ndarray:
    """The median of every `length` consecutive values along the first axis."""
    medians = np.empty((len(values) - length + 1, *values.shape[1:]), np.float32)
    columns = np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
    _slide(columns, length, fewest, medians.reshape(len(medians), -1))
    return medians


@compiled
def _slide(columns: np.ndarray, length: int, fewest: int, medians: np.ndarray) -> None:
    """Each column's window is kept in order, with its zeros first, as one value leaves it and the next enters.

    Every comparison is always made, so all the lanes do the same. The window starts as zeros.
    """
    ordered, present = np.empty((length + 1, _LANES), np.float32), np.empty(_LANES, np.int32)
    leaving, entering, below = np.empty(_LANES, np.float32), np.empty(_LANES, np.float32), np.empty(_LANES, np.float32)
    for first in range(0, columns.shape[1], _LANES):
        lanes = min(_LANES, columns.shape[1] - first)
        for place in range(length + 1):
            for lane in range(lanes):
                ordered[place, lane], present[lane] = 0 if place < length else np.inf, 0
        for row in range(len(columns)):
            for lane in range(lanes):
                column = np.uint64(first + lane)
                leaving[lane] = columns[row - length, column] if row >= length else np.float32(0)
                entering[lane], below[lane] = columns[row, column], 0
                present[lane] += np.int32(entering[lane] > 0) - np.int32(leaving[lane] > 0)
            for place in range(max(length - 1 - row, 0), length):
                for lane in range(lanes):
                    here, above = ordered[place, lane], ordered[place + 1, lane]
                    staying = here if here < leaving[lane] else above
                    ordered[place, lane], below[lane] = max(below[lane], min(staying, entering[lane])), staying
            for lane in range(lanes if row >= length - 1 else 0):
                median = ordered[np.uint64(length - 1 - present[lane] // 2), lane]
                medians[row - length + 1, np.uint64(first + lane)] = (
                    median if present[lane] >= fewest else np.float32(0)
                )
