"""A line's scale: the size of its wavelet, of which every default time, length and frequency is a multiple."""

import math
from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field

from seisflow.core.table import Table

WATER_VELOCITY = 1500.0  # m/s
NOMINAL_PERIOD = 0.032  # seconds: that of an air-gun array, for which `scaled` defaults are written

_AIR_GUNS_HZ = (12, 160)
_MOST_SAMPLES = 16  # in a period longer than the nominal: finer sampling means that swell misled the measure
_POWERS = {"_ms": 1, "_m": 1, "_hz": -1, "_per_s": -1, "_ms_per_trace": 1}  # of the period, by a name's unit


@dataclass(frozen=True)
class Scale:
    """Defaults and inner constants are multiples of `period`. The other two are the input's, to a quarter octave."""

    period: float = NOMINAL_PERIOD  # seconds
    dominant_hz: float = 1 / NOMINAL_PERIOD
    band_hz: tuple[float, float] = (5.0, 90.0)  # within 25 dB of the peak

    @classmethod
    def of(cls, dominant_hz: float, dt: float, band_hz: tuple[float, float] | None = None) -> Self:
        """The period is rounded coarsely, so that the lines of a survey share their defaults, however they are edited.

        All air-gun lines take the nominal period. Others take the nearest rung of a ladder whose rungs are four times
        apart and a power of two from the sample interval, which halving or doubling the interval does not move.
        """
        period = NOMINAL_PERIOD
        if not _AIR_GUNS_HZ[0] <= dominant_hz <= _AIR_GUNS_HZ[1]:
            rung = dt * 2 ** math.ceil(math.log2(NOMINAL_PERIOD / dt) - 1e-6)
            period = rung * 4.0 ** math.floor(math.log(1 / (dominant_hz * rung), 4) + 0.5 + 1e-6)
            period = NOMINAL_PERIOD if period > max(NOMINAL_PERIOD, _MOST_SAMPLES * dt) else period
        return cls(period, dominant_hz, band_hz or (dominant_hz / 6, min(3 * dominant_hz, 0.5 / dt)))

    @property
    def period_ms(self) -> float:
        return self.period * 1e3

    @property
    def frequency(self) -> float:
        return 1 / self.period

    @property
    def wavelength(self) -> float:
        """In water, in metres."""
        return WATER_VELOCITY * self.period

    @property
    def factor(self) -> float:
        """Times and lengths on this line over those on a line with the nominal period."""
        return self.period / NOMINAL_PERIOD

    def sized(self, name: str, value: Any) -> Any:
        """For this line, a value written for the nominal period: a number, or a list or constant table of them."""
        if isinstance(value, Table):
            return Table(self.sized(name, value.values))
        if isinstance(value, list | tuple):
            return type(value)(self.sized(name, member) for member in value)
        if value is None:
            return None
        power = next(power for unit, power in _POWERS.items() if name.endswith(unit))
        return float(f"{value * self.factor**power:.9g}")


def scaled(default: Any, description: str, **constraints: Any) -> Any:
    """Declare a parameter whose default follows the line's scale. Write it for the nominal period of 32 ms.

    A bound module holds the value for its line, so its code reads the parameter like any other.
    """
    return Field(default, description=description, json_schema_extra={"scaled": True}, **constraints)
