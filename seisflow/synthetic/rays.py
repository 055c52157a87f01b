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
_MOST_BOUNCES = 11  # in the water
_FIRST_STEPS, _LATER_STEPS = 12, 2  # of Newton's method: on the nearest channel, and from each one to the next
_PROBE_M, _LONGEST_STEP_M = 10.0, 60.0  # for the traveltime's curvature; and the most that a step moves
_NUDGE_M = 0.1  # for its slope
_CRITICAL_TAPER = 0.08  # in the sine of the angle, over which a reflection fades out

# The columns of an event's curve. The shift is that of Castle's hyperbola, and a loss is time over Q.
_VERTICAL_TIME, _RMS_SQUARED, _SHIFT, _INTERVAL_VELOCITY, _STRENGTH, _GRADIENT, _VERTICAL_LOSS = range(7)
# Those of an arrival.
TIME, AMPLITUDE, SOURCE_COSINE, CABLE_COSINE, LOSS = range(5)


@dataclass(frozen=True, eq=False)
class Events:
    """`curves` is events x places x the columns above, every `STEP_M` from `first_m` on."""

    curves: np.ndarray
    first_m: float


def events(earth: Earth, first_m: float, last_m: float, length: float, multiples: bool) -> Events:
    """Primaries, their water-layer peg-legs of every order, and the surface multiples among the shallowest."""
    x = first_m + STEP_M * np.arange(int((last_m - first_m) / STEP_M) + 2)
    seabed, paths = earth.seabed, []
    for horizon in (seabed, *earth.horizons):
        for bounces in range(_MOST_BOUNCES + 1 if multiples else 1):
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
    half, squared, shift = _at(curve, x, _VERTICAL_TIME) / 2, _at(curve, x, _RMS_SQUARED), _at(curve, x, _SHIFT)
    down = np.sqrt(half**2 + shift * (x - source) ** 2 / squared)
    up = np.sqrt(half**2 + shift * (x - receiver) ** 2 / squared)
    return 2 * half + (down + up - 2 * half) / shift


@cached
@numba.njit(nogil=True, fastmath=True)
def _reflection_point(curve: np.ndarray, x: float, source: float, receiver: float, steps: int) -> float:
    """Where the traveltime is stationary, by Newton's method from `x`."""
    for _ in range(steps):
        before, here = _traveltime(curve, x - _PROBE_M, source, receiver), _traveltime(curve, x, source, receiver)
        after = _traveltime(curve, x + _PROBE_M, source, receiver)
        step = _PROBE_M / 2 * (after - before) / max(after + before - 2 * here, 1e-9)
        x -= min(max(step, -_LONGEST_STEP_M), _LONGEST_STEP_M)
    return x


@cached
@numba.njit(nogil=True, fastmath=True)
def _amplitude(curve: np.ndarray, x: float, offset: float) -> float:
    """The reflection coefficient at the ray's angle, over the spreading of level beds. That is 1 at 1 km of water."""
    vertical, squared, shift = _at(curve, x, _VERTICAL_TIME), _at(curve, x, _RMS_SQUARED), _at(curve, x, _SHIFT)
    root = np.sqrt(vertical**2 + shift * offset**2 / squared)
    slope = offset / (squared * root)
    spreading = np.sqrt(max(1 - (slope * WATER) ** 2, 1e-9)) * squared * root**2 / (WATER * vertical)
    sine = slope * _at(curve, x, _INTERVAL_VELOCITY)
    coefficient = _at(curve, x, _STRENGTH) + _at(curve, x, _GRADIENT) * sine**2
    return 1e3 * coefficient * min(max((1 - sine) / _CRITICAL_TAPER, 0.0), 1.0) / spreading


@cached
@numba.njit(nogil=True, fastmath=True)
def arrivals(curves: np.ndarray, source: float, offsets: np.ndarray) -> np.ndarray:
    """Events x receivers x the columns of an arrival. The cable trails to -x."""
    found = np.zeros((len(curves), len(offsets), LOSS + 1))
    for event in range(len(curves)):
        curve, x = curves[event], source - offsets[0] / 2
        for channel, offset in enumerate(offsets):
            receiver, arrival = source - offset, found[event, channel]
            x = _reflection_point(curve, x, source, receiver, _LATER_STEPS if channel else _FIRST_STEPS)
            time = _traveltime(curve, x, source, receiver)
            source_sine = (_traveltime(curve, x, source + _NUDGE_M, receiver) - time) / _NUDGE_M * WATER
            cable_sine = (_traveltime(curve, x, source, receiver - _NUDGE_M) - time) / _NUDGE_M * WATER
            arrival[TIME], arrival[AMPLITUDE] = time, _amplitude(curve, x, offset)
            arrival[SOURCE_COSINE] = np.sqrt(max(1 - source_sine**2, 0.0))
            arrival[CABLE_COSINE] = np.sqrt(max(1 - cable_sine**2, 0.0))
            arrival[LOSS] = _at(curve, x, _VERTICAL_LOSS) * time / _at(curve, x, _VERTICAL_TIME)
            if channel + 1 < len(offsets):
                x -= (offsets[channel + 1] - offset) / 2
    return found
