"""Medians of amplitudes, in which a zero stands for a value that is absent: dead, muted or unknown."""

import numpy as np

from seisflow.kernels.compiled import compiled

_FEWEST = 3  # values that can outvote one
_LANES = 256  # medians that are found side by side, in vector instructions


def positive_median(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """The lower median of the values that are present; zero if none is."""
    ordered = np.sort(np.moveaxis(values, axis, -1))
    middle = ordered.shape[-1] - 1 - np.count_nonzero(ordered, axis=-1) // 2
    return np.take_along_axis(ordered, middle[..., None], axis=-1)[..., 0]


def running_median(values: np.ndarray, length: int, axis: int = -1) -> np.ndarray:
    """The lower median of `length` values around each; zero where fewer than three are present.

    At the ends the window is moved inward, so it keeps its length.
    """
    rows = np.ascontiguousarray(np.moveaxis(values, axis, -1), np.float32)
    medians = np.zeros_like(rows)
    if rows.size:
        count = rows.shape[-1]
        _slide(rows.reshape(-1, count), min(length, count), medians.reshape(-1, count))
    return np.moveaxis(medians, -1, axis)


def median_of_few(values: np.ndarray) -> np.ndarray:
    """As `running_median` over the whole first axis, which is short. Several times faster than sorting."""
    medians = np.empty(values.shape[1:], np.float32)
    _sort_lanes(np.ascontiguousarray(values, np.float32).reshape(len(values), -1), medians.reshape(-1))
    return medians


def ratio(values: np.ndarray, references: np.ndarray) -> np.ndarray:
    """Their quotient; zero where either is absent."""
    return values / np.where(references > 0, references, np.inf)


@compiled
def _sort_lanes(rows: np.ndarray, medians: np.ndarray) -> None:
    """An insertion sort that always makes every comparison, and so does the same in each lane."""
    count = len(rows)
    ordered, present = np.empty((count, _LANES), np.float32), np.empty(_LANES, np.int32)
    for first in range(0, rows.shape[1], _LANES):
        lanes = min(_LANES, rows.shape[1] - first)
        present[:] = 0
        for row in range(count):
            entering = rows[row, first : first + lanes]
            for lane in range(lanes):
                ordered[row, lane] = entering[lane]
                present[lane] += entering[lane] > 0
            for place in range(row, 0, -1):
                lower, upper = ordered[place - 1], ordered[place]
                for lane in range(lanes):
                    lower[lane], upper[lane] = min(lower[lane], upper[lane]), max(lower[lane], upper[lane])
        for lane in range(lanes):
            medians[first + lane] = ordered[count - 1 - present[lane] // 2, lane] if present[lane] >= _FEWEST else 0


@compiled
def _slide(rows: np.ndarray, length: int, medians: np.ndarray) -> None:
    """The window is kept in order, with its zeros first, as one value leaves it and the next enters."""
    ordered = np.empty(length + 1, np.float32)
    for row in range(len(rows)):
        values = rows[row]
        ordered[:] = 0
        present = entered = 0
        for x in range(len(values)):
            while entered < min(max(x + length // 2 + 1, length), len(values)):
                leaving = values[entered - length] if entered >= length else np.float32(0)
                _exchange(ordered, leaving, values[entered])
                present += int(values[entered] > 0) - int(leaving > 0)
                entered += 1
            if present >= _FEWEST:
                medians[row, x] = ordered[length - 1 - present // 2]


@compiled
def _exchange(ordered: np.ndarray, leaving: np.float32, entering: np.float32) -> None:
    """In a sorted array whose last place is spare. Neither loop branches, so both become vector instructions."""
    length = len(ordered) - 1
    for place in range(length - 1):
        ordered[place] = ordered[place] if ordered[place] < leaving else ordered[place + 1]
    ordered[length - 1] = np.inf
    for place in range(length - 1, 0, -1):
        ordered[place] = max(ordered[place - 1], min(ordered[place], entering))
    ordered[0] = min(ordered[0], entering)
