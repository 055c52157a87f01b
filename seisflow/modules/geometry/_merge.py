"""Navigation as it is handed to the traces, and the filling of what a file leaves out."""

from dataclasses import dataclass

import numpy as np

from seisflow.core.headers import Headers
from seisflow.kernels.geometry.binning import extended


@dataclass(frozen=True, eq=False)
class Merge:
    """Positions for the data's own shotpoints and channels, both increasing."""

    shotpoints: np.ndarray
    channels: np.ndarray
    sources: np.ndarray
    cables: np.ndarray  # shots x channels, from the source
    water_depths: np.ndarray
    cable_depths: np.ndarray

    def places(self, shotpoints: np.ndarray, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.searchsorted(self.shotpoints, shotpoints), np.searchsorted(self.channels, channels)

    def positions(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.sources[rows], (self.sources[rows] + self.cables[rows, columns]).round(3)


def usual_offsets(channels: np.ndarray, headers: Headers) -> np.ndarray:
    columns = np.searchsorted(channels, headers["channel"])
    offsets = np.abs(headers.get("offset_m", np.zeros(len(columns))))
    return np.bincount(columns, offsets) / np.maximum(np.bincount(columns, offsets > 0), 1)


def filled(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Shots x every group from the first to the last, with those that a shot lacks put in line with the others."""
    every = np.arange(groups[0], groups[-1] + 1)
    result = np.full((len(values), len(every)), np.nan, values.dtype)
    result[:, groups - groups[0]] = values
    known = np.isfinite(result)
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        reach = len(every) if np.iscomplexobj(values) else 0
        result[row] = extended(every, every[known[row]], result[row, known[row]], reach)
    return result


def between(wanted: np.ndarray, listed: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Rows at other shotpoints: interpolated between those that have values, and held beyond them."""
    known = np.flatnonzero(np.isfinite(rows[:, 0]))
    if not len(known):
        return np.full((len(wanted), rows.shape[1]), np.nan)
    place = np.interp(wanted, listed[known], np.arange(len(known)))
    before, after = rows[known[np.floor(place).astype(int)]], rows[known[np.ceil(place).astype(int)]]
    return before + (after - before) * (place % 1).astype(np.float32)[:, None]
