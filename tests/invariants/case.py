"""A step as the invariants try it, and the modelled line that they try it on."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.helpers import make_gather, ricker

VELOCITY = "{by: time_ms, values: {300: 1500, 1200: 1950}}"
FLAT = f"- nmo: {{velocity: {VELOCITY}}}\n"
STACKED = FLAT + "- stack\n"


@cache
def clean_line(shots=24, channels=24, ns=300):
    """Primaries under 225 m of water with their natural decay, which vary a little along the line, and faint hiss."""
    shot, channel = np.indices((shots, channels))
    offset, source = 100 + 25.0 * channel, 5000 + 25.0 * shot
    middle, samples = source - offset / 2, 0
    for time, strength in ((0.3, 0.4), (0.47, -0.15), (0.76, 0.2), (1.0, 0.15)):
        arrival = np.hypot(time, offset / (1350 + 500 * time))
        samples += (strength * (1 + 0.1 * np.sin(middle / 150 + 9 * time)) / arrival)[..., None] * ricker(arrival, ns)
    samples += 1e-3 * np.random.default_rng(0).standard_normal(samples.shape)
    headers = {"shot": 101 + shot, "channel": 1 + channel, "cdp": 2 * shot - channel + channels, "offset_m": offset}
    positions = {"source_x_m": source, "receiver_x_m": source - offset, "cdp_x_m": middle}
    return make_gather(samples, **headers, **positions, source_y_m=700, receiver_y_m=700, cdp_y_m=700, wbt_ms=300)


@dataclass(frozen=True)
class Case:
    """Name every parameter, so that the line's shrinking can find its unit.

    `differs` holds the invariants that the step rightly breaks, each with the reason. `within_db` loosens one for a
    step whose method makes it approximate; give the reason in a comment.
    """

    step: str
    before: str = ""  # steps that prepare its input
    line: Callable = clean_line
    files: Callable[[Path, float], None] | None = None  # writes the files that it names, for a line shrunk that much
    differs: dict[str, str] = field(default_factory=dict)
    within_db: dict[str, float] = field(default_factory=dict)

    @property
    def steps(self):
        return yaml.safe_load(f"{self.before}- {self.step}")

    @property
    def module(self):
        return self.step.split("\n")[0].split(":")[0]


def all_cases():
    """From `cases/`, which has a file for each family of modules."""
    folder = Path(__file__).with_name("cases")
    files = [import_module(f"tests.invariants.cases.{file.name}") for file in pkgutil.iter_modules([str(folder)])]
    return [case for file in files for case in file.CASES]


def parameters(invariant, cases):
    """Those that must respect the invariant, each named by its module and its number among that module's cases."""
    modules = [case.module for case in cases]
    return [
        pytest.param(case, id=f"{case.module}-{modules[: number + 1].count(case.module)}")
        for number, case in enumerate(cases)
        if invariant not in case.differs
    ]
