"""Navigation as it is handed to the traces."""

from dataclasses import dataclass

import numpy as np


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
