"""Arrivals on a streamer by Fermat's principle. It shares no code with the steps that process them.

An event is a reflector in migrated time with the velocity moments of its whole path, water bounces included. Each
leg follows a shifted hyperbola (Castle, 1994), the reflection point is where their sum is stationary, and the angles
and the spreading come from the derivatives of that traveltime. There are no diffractions and no head waves.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numba
import numpy as np

from seisflow.machine_code import cached
from seisflow.synthetic.earth import WATER, Earth, Horizon

STEP_M = 5.0
_WEAKEST = 1.5e-3  # multiples with less strength are left out
_LONG_PERIOD_HORIZONS = 3


@dataclass(frozen=True, eq=False)
class Events:
    """`curves` is events x places x (time, squared RMS velocity, shift, interval velocity, strength, gradient, t*)."""

    curves: np.ndarray
    first_m: float


def events(earth: Earth, first_m: float, last_m: float, length: float, multiples: bool) -> Events:
    """Primaries, their water-layer peg-legs of every order, and the surface multiples among the shallowest."""
    x = first_m + STEP_M * np.arange(int((last_m - first_m) / STEP_M) + 2)
    seabed, paths = earth.seabed, []
    for horizon in (seabed, *earth.horizons):
        for bounces in range(12 if multiples else 1):
            # A peg-leg can take its bounces at either end.
            ways = 1 if horizon is seabed else bounces + 1
            paths.append((ways * (-1) ** bounces, [horizon] + [seabed] * bounces))
    if multiples:
        pairs = combinations_with_replacement(earth.horizons[:_LONG_PERIOD_HORIZONS], 2)
        paths += [(-1 if first is second else -2, [first, second]) for first, second in pairs]
    curves = []
    for ways, legs in paths:
        weak = len(legs) > 1 and abs(ways * np.prod([leg.strength for leg in legs])) < _WEAKEST
        if not weak and np.min(sum(leg.time(x) for leg in legs)) < length:
            curves.append(_curves(earth, x, ways, legs))
    return Events(np.array(curves), first_m)


def _curves(earth: Earth, x: np.ndarray, ways: int, legs: list[Horizon]) -> np.ndarray:
    times = [leg.time(x) for leg in legs]
    time, main = sum(times), legs[0]
    second, fourth = (sum(earth.moment(x, part, power) for part in times) / time for power in (2, 4))
    scale = ways * np.prod([leg.strength for leg in legs[1:]]) * (main.extent(x) if main.extent else np.ones(len(x)))
    loss = (time - len(legs) * earth.seabed.time(x)) / earth.q
    interval = earth.interval_velocity(x, times[0])
    return np.column_stack(
        [time, second, fourth / second**2, interval, scale * main.strength, scale * main.gradient, loss]
    )


@cached
@numba.njit(nogil=True, fastmath=True, inline="always")
def _at(curve: np.ndarray, x: float, column: int) -> float:
    place = min(max(x / STEP_M, 0.0), len(curve) - 1.001)
    return curve[int(place), column] + (place % 1) * (curve[int(place) + 1, column] - curve[int(place), column])


@cached
@numba.njit(nogil=True, fastmath=True)
def _traveltime(curve: np.ndarray, x: float, source: float, receiver: float) -> float:
    half, squared, shift = _at(curve, x, 0) / 2, _at(curve, x, 1), _at(curve, x, 2)
    down = np.sqrt(half**2 + shift * (x - source) ** 2 / squared)
    up = np.sqrt(half**2 + shift * (x - receiver) ** 2 / squared)
    return 2 * half + (down + up - 2 * half) / shift


@cached
@numba.njit(nogil=True, fastmath=True)
def arrivals(curves: np.ndarray, source: float, offsets: np.ndarray) -> np.ndarray:
    """Events x receivers x (time, amplitude, cosines at the source and the receiver, t*). The cable trails to -x."""
    found = np.zeros((len(curves), len(offsets), 5))
    for event in range(len(curves)):
        curve, x = curves[event], source - offsets[0] / 2
        for channel, offset in enumerate(offsets):
            receiver = source - offset
            for _ in range(2 if channel else 12):
                before, here = _traveltime(curve, x - 10, source, receiver), _traveltime(curve, x, source, receiver)
                after = _traveltime(curve, x + 10, source, receiver)
                x -= min(max(5 * (after - before) / max(after + before - 2 * here, 1e-9), -60.0), 60.0)
            time = _traveltime(curve, x, source, receiver)
            at_source = (_traveltime(curve, x, source + 0.1, receiver) - time) * 10 * WATER
            at_receiver = (_traveltime(curve, x, source, receiver - 0.1) - time) * 10 * WATER
            vertical, squared, shift = _at(curve, x, 0), _at(curve, x, 1), _at(curve, x, 2)
            root = np.sqrt(vertical**2 + shift * offset**2 / squared)
            slope = offset / (squared * root)
            cosine = np.sqrt(max(1 - (slope * WATER) ** 2, 1e-9))
            spreading = cosine * squared * root**2 / (WATER * vertical)
            sine = slope * _at(curve, x, 3)
            strength = (_at(curve, x, 4) + _at(curve, x, 5) * sine**2) * min(max((1 - sine) / 0.08, 0.0), 1.0)
            found[event, channel, 0], found[event, channel, 1] = time, 1e3 * strength / spreading
            found[event, channel, 2] = np.sqrt(max(1 - at_source**2, 0.0))
            found[event, channel, 3] = np.sqrt(max(1 - at_receiver**2, 0.0))
            found[event, channel, 4] = _at(curve, x, 6) * time / vertical
            if channel + 1 < len(offsets):
                x -= (offsets[channel + 1] - offset) / 2
    return found
