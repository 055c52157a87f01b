"""Values along a line: interpolated, carried on beyond the ends, smoothed and averaged. They may be complex."""

import numpy as np


def extended(x: np.ndarray, known_x: np.ndarray, known_y: np.ndarray, reach: int = 1) -> np.ndarray:
    """Linear interpolation that goes on beyond each end at the slope of its last `reach` intervals."""
    y = np.interp(x, known_x, known_y)
    if reach := min(reach, len(known_x) - 1):
        for end, inner, beyond in ((0, reach, np.minimum), (-1, -1 - reach, np.maximum)):
            y = y + beyond(x - known_x[end], 0) * ((known_y[end] - known_y[inner]) / (known_x[end] - known_x[inner]))
    return y


def local_line(values: np.ndarray, weights: np.ndarray, half: int) -> np.ndarray:
    """Smooth evenly spaced values with a straight line fitted under a bell, which keeps a trend right to the ends.

    This is local linear regression (Cleveland, 1979). With M(k) = sum of w lag^k and V(k) = sum of w v lag^k under the
    bell, the line's value at zero lag is (M(2) V(0) - M(1) V(1)) / (M(0) M(2) - M(1)^2).
    """
    lags = np.arange(-half, half + 1)
    bell = np.cos(0.5 * np.pi * lags / (half + 1)) ** 2

    def moment(series: np.ndarray, power: int) -> np.ndarray:
        return np.convolve(series, bell * lags**power)[half : half + len(series)]

    mass, first, second = (moment(weights, power) for power in range(3))
    total, lever = (moment(weights * values, power) for power in range(2))
    second = second + 1e-9 * mass  # a lone value is then its own fit
    return (second * total - first * lever) / np.maximum(mass * second - first**2, 1e-300)


def averaged(places: np.ndarray, values: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean place and the mean value in each cell, in the cells' order."""
    members = np.unique(cells, return_inverse=True)[1]
    counts = np.bincount(members)
    return np.bincount(members, places) / counts, np.bincount(members, values) / counts


def filled_columns(values: np.ndarray, numbers: np.ndarray, extend: bool) -> np.ndarray:
    """Rows with a column for every number from the first to the last, where `values` has one for each of `numbers`.

    What a row lacks, or has as NaN, is interpolated. Beyond its ends its trend goes on if `extend`, or else it is held.
    """
    every = np.arange(numbers[0], numbers[-1] + 1)
    result = np.full((len(values), len(every)), np.nan, values.dtype)
    result[:, numbers - numbers[0]] = values
    known = np.isfinite(result)
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        result[row] = extended(every, every[known[row]], result[row, known[row]], len(every) if extend else 0)
    return result


def rows_between(wanted: np.ndarray, listed: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Rows at other places than those `listed`: interpolated between those that have values, and held beyond them."""
    known = np.flatnonzero(np.isfinite(rows[:, 0]))
    if not len(known):
        return np.full((len(wanted), rows.shape[1]), np.nan)
    place = np.interp(wanted, listed[known], np.arange(len(known)))
    before, after = rows[known[np.floor(place).astype(int)]], rows[known[np.ceil(place).astype(int)]]
    return before + (after - before) * (place % 1).astype(np.float32)[:, None]
