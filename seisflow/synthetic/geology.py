"""Modelled earths in depth, for finite differences: beds with faults, channels and boulders, under water.

Lengths are those of an air-gun survey. A line that is modelled on one of these may be shrunk afterwards.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisflow.synthetic.earth import WATER, Curve

_FINE_M = 1.25  # rock is described on this spacing in depth, and averaged into cells

Rock = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]  # (x, z) to velocity and density


@dataclass(frozen=True)
class Geology:
    seabed: Curve  # depth in metres
    rock: Rock
    bottom: float

    def fine(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Velocity and density, depths x places, at the middles of layers `_FINE_M` thick."""
        z = (np.arange(int(self.bottom / _FINE_M)) + 0.5)[:, None] * _FINE_M
        water = np.clip((self.seabed(x) - z) / _FINE_M + 0.5, 0, 1)
        velocity, density = self.rock(x, z)
        return velocity + water * (WATER - velocity), density + water * (1000 - density)

    def grids(self, x: np.ndarray, cell: float) -> tuple[np.ndarray, np.ndarray]:
        """Velocity and density at every `cell` of depth, averaged so that a dipping bed has no steps to diffract."""
        velocity, density = self.fine(x)
        size = round(cell / _FINE_M)
        weights = 1 - np.abs(np.arange(0.5 - size, size)) / size

        def averaged(values: np.ndarray) -> np.ndarray:
            windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, ((size, 0), (0, 0)), "edge"), 2 * size, 0)
            return windows[::size] @ weights / size

        return 1 / averaged(1 / velocity), averaged(density)

    def reflectivity(self, x: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """The spectra of the true section at normal incidence, in vertical time: places x frequencies, as of an FFT."""
        velocity, density = self.fine(x)
        times, impedance = np.cumsum(2 * _FINE_M / velocity, axis=0), np.log(velocity * density)
        oversampling = 4
        length, dt = oversampling * 2 * (len(frequencies) - 1), 0.5 / frequencies[-1] / oversampling
        edges = (np.arange(length + 1) - 0.5) * dt
        logs = [
            np.interp(edges, time - _FINE_M / v, log)
            for time, v, log in zip(times.T, velocity.T, impedance.T, strict=True)
        ]
        return fft.rfft(np.diff(logs, axis=1) / 2)[:, : len(frequencies)]


def _beds(seed: int, thickness: float, contrast: float) -> Callable[[np.ndarray], np.ndarray]:
    """A log of relative changes against stratigraphic depth, constant in each bed."""
    random = np.random.default_rng(seed)
    tops = np.cumsum(thickness * (0.3 + random.exponential(0.7, 400))) - 1000
    values = contrast * random.standard_normal(len(tops))
    return lambda depth: np.interp(depth, (tops[:, None] + [-_FINE_M, _FINE_M]).ravel()[1:-1], values[:-1].repeat(2))


def _bump(x: np.ndarray, centre: float, width: float, period: float) -> np.ndarray:
    return np.exp(-((((x - centre + period / 2) % period - period / 2) / width) ** 2))


def fault_blocks() -> Geology:
    """Tilted fault blocks under an unconformity and a gentle fold, below 190 m of water with a channel in its bed."""
    cover, blocks = _beds(3, 26, 0.05), _beds(5, 38, 0.075)

    def seabed(x: np.ndarray) -> np.ndarray:
        return 190 + 12 * np.sin(x / 600) + 20 * _bump(x, 1250, 130, 4000)

    def rock(x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        older = np.clip((z - 560 - 35 * np.sin(x / 420)) / (2 * _FINE_M) + 0.5, 0, 1)
        along = (x - 0.55 * (z - 600)) % 760 - 380  # from the middle of a block, between faults that dip at 61 degrees
        change = (1 - older) * cover(z - 0.075 * (z - 190) * np.sin(x / 420)) + older * blocks(z - 0.17 * along)
        below = z - 190
        return (1680 + 0.8 * below + 130 * older) * (1 + 0.5 * change), (1750 + 0.35 * below) * (1 + change)

    return Geology(seabed, rock, 1400)


def sand_waves() -> Geology:
    """To be shrunk 16 times: sand waves in 18 m of water, over a buried channel and a till with boulders."""
    layers, fill = _beds(11, 28, 0.06), _beds(12, 20, 0.045)
    random = np.random.default_rng(4)
    boulders = np.c_[random.uniform(0, 3000, 8), random.uniform(640, 860, 8)]

    def seabed(x: np.ndarray) -> np.ndarray:
        return 290 + 6 * np.sin(x / 55) + 2 * np.sin(x / 27.5) + 10 * np.sin(x / 800)

    def rock(x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        floor = 360 + 150 * _bump(x, 1100, 260, 3000)
        filled = np.clip((floor - z) / (2 * _FINE_M) + 0.5, 0, 1)
        change = filled * (fill(z - 0.35 * (floor - 360)) - 0.08) + (1 - filled) * layers(z - 40 * np.sin(x / 700))
        for place, depth in boulders:
            change = change + 0.35 * _bump(x, place, 11, 3000) * np.exp(-(((z - depth) / 9) ** 2))
        below = z - 290
        return (1680 + 0.35 * below) * (1 + 0.4 * change), (1900 + 0.2 * below) * (1 + change)

    return Geology(seabed, rock, 1050)
