"""Modelled earths for towed-streamer lines: horizons in migrated time, under water and a steady velocity gradient."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

WATER = 1500.0

Curve = Callable[[np.ndarray], np.ndarray]  # of the distance along the line, in metres


@dataclass(frozen=True)
class Horizon:
    """Its reflection coefficient is `strength + gradient * sin(angle) ** 2`, times `extent` where that is given."""

    time: Curve  # two-way and vertical, in seconds
    strength: float
    gradient: float = 0.0
    extent: Curve | None = None


@dataclass(frozen=True)
class Earth:
    seabed: Horizon
    horizons: tuple[Horizon, ...]
    top_velocity: float = 1700.0  # just under the seabed
    acceleration: float = 550.0  # rise of interval velocity in a second of two-way time
    q: float = np.inf  # of the sediments

    def interval_velocity(self, x: np.ndarray, time: np.ndarray) -> np.ndarray:
        below = time - self.seabed.time(x)
        return np.where(below > 1e-9, self.top_velocity + self.acceleration * below, WATER)

    def moment(self, x: np.ndarray, time: np.ndarray, power: int) -> np.ndarray:
        """The integral over two-way time of a power of the interval velocity."""
        water = np.minimum(self.seabed.time(x), time)
        bottom = self.top_velocity + self.acceleration * (time - water)
        rock = (bottom ** (power + 1) - self.top_velocity ** (power + 1)) / ((power + 1) * self.acceleration)
        return WATER**power * water + rock

    def reflectivity(self, x: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """The spectra of the true section at normal incidence: places x frequencies."""
        spectra = np.zeros((len(x), len(frequencies)), complex)
        for horizon in (self.seabed, *self.horizons):
            strength = horizon.strength * (horizon.extent(x) if horizon.extent else np.ones(len(x)))
            spectra += strength[:, None] * np.exp(-2j * np.pi * np.outer(horizon.time(x), frequencies))
        return spectra


def fold(time: float, height: float = 0.0, wavelength: float = 1.0, phase: float = 0.0) -> Curve:
    return lambda x: time + height * np.sin(2 * np.pi * x / wavelength + phase)


def ramp(time: float, slope: float, start: float, length: float, strength: float, period: float) -> Horizon:
    """A plane of that length with a slope in seconds a metre. It comes again every `period` metres."""

    def along(x: np.ndarray) -> np.ndarray:
        return period / 4 - np.abs((x - start + period / 4) % period - period / 2)

    def extent(x: np.ndarray) -> np.ndarray:
        into = (x - start) % period
        return np.sin(np.pi / 2 * np.clip(np.minimum(into, length - into) / (0.15 * length), 0, 1)) ** 2

    return Horizon(lambda x: time + slope * np.clip(along(x), -0.1 * length, 1.1 * length), strength, extent=extent)


def shelf() -> Earth:
    """A basin under 40 to 80 m of water, with folds, a plane dipping at 15 degrees and a gas sand at 1.9 s."""
    random = np.random.default_rng(8)
    times = np.r_[0.32, 0.49, 0.74, 0.93, 1.62, 2.2 + np.cumsum(np.r_[0, random.uniform(0.17, 0.42, 11)])]
    strengths = random.choice([-1, 1], len(times)) * random.uniform(0.06, 0.13, len(times))
    folds = [
        Horizon(fold(time, 0.025 * min(time, 3.5) * (time < 1 or time > 2), 5200, 0.3 * time), strength)
        for time, strength in zip(times, strengths, strict=True)
    ]
    gas = Horizon(fold(1.9), -0.08, -0.16)
    return Earth(Horizon(fold(0.08, 0.0267, 9000), 0.3), (*folds, gas, ramp(1.1, 2.6e-4, 1200, 1500, 0.1, 8000)), q=200)


def slope() -> Earth:
    """Tight folds under 180 m of water, small enough for a line 2 km long."""
    layers = zip(
        (0.37, 0.44, 0.58, 0.66, 0.79, 0.9, 1.04, 1.13, 1.27, 1.39),
        (0.09, -0.07, 0.11, -0.09, 0.08, 0.12, -0.1, 0.09, -0.11, 0.12),
        strict=True,
    )
    folds = (Horizon(fold(time, 0.055 * (time - 0.15), 2100, 2.2 + time), strength) for time, strength in layers)
    return Earth(Horizon(fold(0.24, 0.012, 3500, 1), 0.33), tuple(folds), 1650, 800)


def deep_basin() -> Earth:
    """Seventy beds that thicken and pinch out under 750 m of water, in sediments with a Q of 150."""
    random, seabed = np.random.default_rng(280), fold(1.0, 0.03, 7000)
    means = np.r_[0.05, random.exponential(0.025, 69)]
    beds = [fold(mean, 0.95 * mean, random.uniform(3000, 7000), random.uniform(0, 7)) for mean in means]

    def base(count: int) -> Curve:
        return lambda x: seabed(x) + sum(bed(x) for bed in beds[:count])

    horizons = (Horizon(base(count + 1), random.normal(0, 0.035)) for count in range(len(beds)))
    return Earth(Horizon(seabed, 0.16), tuple(horizons), 1600, 450, q=150)
