"""Whether a node's shots lie on a line or cover an area, and axes that follow them. Map places are x + 1j * y."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from seisflow.kernels.geometry.maps import long_axis

# Shots that stray from their line by less than either of these miss the bounce points that an area would add.
_LINE_FRESNEL_RADII, _LINE_WAVELENGTHS = 0.4, 0.75
_SMOOTHING_SHARE, _LEAST_SMOOTHING = 1 / 50, 2  # of the shots, and in shots: the line may bend, but not zigzag


class ShotFrame(NamedTuple):
    """The shots' places in metres along a line, or along the two axes of an area, and the way back to the map."""

    shots: np.ndarray  # on the map
    places: np.ndarray  # shots x (1 or 2)
    on_line: np.ndarray | None  # each shot's nearest place on the smoothed line, if they lie on one

    @classmethod
    def of(cls, shots: np.ndarray, wavelength: float, depth: float) -> "ShotFrame":
        """The first axis is the shots' principal one."""
        heading = long_axis(shots)
        turned = (shots - shots.mean()) / heading
        order, smoothing = np.argsort(turned.real, kind="stable"), max(_SMOOTHING_SHARE * len(shots), _LEAST_SMOOTHING)
        middle = gaussian_filter1d(turned.imag[order], smoothing, mode="nearest")[np.argsort(order)]
        widest = max(_LINE_FRESNEL_RADII * np.sqrt(wavelength * depth), _LINE_WAVELENGTHS * wavelength)
        if np.std(turned.imag - middle) > widest:
            return cls(shots, np.column_stack([turned.real, turned.imag]), None)
        return cls(shots, turned.real[:, None], shots.mean() + heading * (turned.real + 1j * middle))

    @property
    def areal(self) -> bool:
        return self.on_line is None

    def place_of(self, point: complex) -> np.ndarray:
        """From the map."""
        apart = self.shots - point
        return np.linalg.lstsq(np.c_[np.ones(len(apart)), apart.real, apart.imag], self.places, rcond=None)[0][0]

    def on_map(self, places: np.ndarray) -> np.ndarray:
        if self.on_line is None:
            fit = np.linalg.lstsq(np.c_[self.places, np.ones(len(self.shots))], self.shots, rcond=None)[0]
            return np.c_[places, np.ones(len(places))] @ fit
        order = np.argsort(self.places[:, 0])
        return np.interp(places[:, 0], self.places[order, 0], self.on_line[order])
