"""Root-mean-square velocity along a line."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class VelocityFunction:
    """Picks at one CDP: two-way times in seconds, increasing, and velocities in m/s."""

    cdp: float
    times: np.ndarray
    velocities: np.ndarray


@dataclass(frozen=True, eq=False)
class VelocityField:
    """Functions in order of CDP. Velocity is linear in time and in CDP between picks, and held beyond them."""

    functions: tuple[VelocityFunction, ...]

    @property
    def cdps(self) -> np.ndarray:
        return np.array([function.cdp for function in self.functions])

    def at(self, cdps: np.ndarray, times: np.ndarray) -> np.ndarray:
        """float32 velocities, CDPs x times (seconds)."""
        position = np.interp(cdps, self.cdps, np.arange(len(self.functions)))
        left = position.astype(int)
        near = self.functions[left.min() : left.max() + 2]
        grid = np.array([np.interp(times, function.times, function.velocities) for function in near], np.float32)
        weight = (position - left).astype(np.float32)[:, None]
        left -= left.min()
        velocities = np.diff(grid, axis=0, append=grid[-1:])[left]
        velocities *= weight
        velocities += grid[left]
        return velocities
