"""Statics for the tide."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves, Figure
from seisflow.core.gather import Gather
from seisflow.core.notices import warn
from seisflow.core.parameters import Speed, param
from seisflow.formats.text.heights import HeightFile, Heights
from seisflow.modules.base import Objection, Reads, TraceModule
from seisflow.modules.geometry._clock import CLOCK, SHIFT_HELP, places_in, unmatched
from seisflow.modules.geometry._shots import Shots, find_shots, shot_key
from seisflow.modules.line import Line
from seisflow.modules.signal.static import shifted
from seisflow.modules.state import State

_HOUR = 3600.0
_LONGEST_GAP = 14 * _HOUR  # from high water to low, where there is one tide a day
_GAP_STEPS = 3  # of the table's usual interval; a longer gap gets a warning
_BEYOND_STEPS = 0.1  # of that interval, by which the line may outlast the table


@dataclass(frozen=True, eq=False)
class Levels:
    shots: Shots
    numbers: np.ndarray
    metres: np.ndarray


class Tide(TraceModule):
    """Shift each shot to a vertical datum, by the height of the tide above that datum when it was fired.

    The heights come from a table by date and time, or by shot. Between them the curve is smooth and never overshoots,
    so a table of high and low waters will do. The shift is twice the height over the water's velocity, as for a towed
    or hull-mounted source and receiver; it is added to `static_ms`, and moves `wbt_ms` too. The datum is named in the
    text header.

    Multiples keep the period of the water that they travelled in, so put this step after any that predicts them.
    """

    name = "tide"
    example = "tide: {path: tides.csv, datum: LAT}"
    moves_samples = True
    takes_window = True

    path: HeightFile = param(..., "The table: its path, or {path:, units:, dates:}.")
    datum: str = param(..., "What the heights are above, such as LAT or MSL.", min_length=1, max_length=50)
    water_velocity: Speed = param(1500, "Turns heights into times.")
    time_shift_s: float = param(0, SHIFT_HELP, ge=-1e7, le=1e7)

    def headers_needed(self) -> tuple[str, ...]:
        return (shot_key(self.context.state.headers),)

    def check(self, state: State) -> Iterator[Objection]:
        if "vertical_datum" in state.facts:
            yield None, f"the data is already reduced to {state.facts['vertical_datum']}"
        yield from unmatched(self.path, state, self.time_shift_s)

    def advance(self, state: State) -> State:
        return state.with_headers("static_ms").but(facts=state.facts | {"vertical_datum": self.datum})

    def summary(self) -> str:
        return f"tide statics to {self.datum}"

    def design_reads(self) -> Reads:
        return "headers"

    def design(self, line: Line) -> Levels:
        tides, (shots, firsts) = self.path.read(), find_shots(line)
        headers = {name: column[firsts] for name, column in line.columns(*CLOCK, tides.key, shots.key).items()}
        places = places_in(tides, headers, self.time_shift_s, margin=_BEYOND_STEPS)
        if tides.key == "time":
            _check_gaps(tides, places)
        metres = PchipInterpolator(tides.places, tides.metres)(np.clip(places, *tides.places[[0, -1]]))
        return Levels(shots, headers[shots.key], metres)

    def apply(self, traces: Gather) -> Gather:
        shifts = -2e3 * self.product.metres[self.product.shots.of(traces.headers)] / self.water_velocity
        moved = shifted(traces, shifts, self.context.state)
        return moved.with_headers(wbt_ms=traces["wbt_ms"] + shifts) if "wbt_ms" in traces else moved

    def findings(self) -> dict[str, str]:
        metres = self.product.metres
        return {"Vertical datum": self.datum, "Tide": f"{metres.min():.2f} to {metres.max():.2f} m"}

    def figures(self) -> Sequence[Figure]:
        levels: Levels = self.product
        series = {"Tide": (levels.numbers, levels.metres)}
        return [Curves("Tide", levels.shots.key.capitalize(), f"Height above {self.datum} (m)", series)]


def _check_gaps(tides: Heights, seconds: np.ndarray) -> None:
    steps = np.diff(tides.places)
    used = np.unique(np.clip(np.searchsorted(tides.places, seconds) - 1, 0, len(steps) - 1))
    widest = used[steps[used].argmax()]
    message = (
        f"the tides have a gap from {tides.named(tides.places[widest])} to {tides.named(tides.places[widest + 1])}"
    )
    if steps[widest] > _LONGEST_GAP:
        raise InputError(f"{message}, in which the line was shot")
    if steps[widest] > max(_GAP_STEPS * np.median(steps), _HOUR):
        warn(f"{message}, which is bridged by a smooth curve")
