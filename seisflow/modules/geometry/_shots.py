"""Numbers a line's shots, so that a design can hand each trace its shot's value."""

from dataclasses import dataclass

import numpy as np

from seisflow.core.headers import Headers
from seisflow.modules.line import Line
from seisflow.modules.state import State

_KEYS = ("shot", "shotpoint", "cdp")
_MOST_REPEATS = 2.0**20  # of one shot number; a power of two keeps the fractions exact
_UNSORTED = 0.75  # of the shots follow their neighbour in number, unless the data has been sorted


@dataclass(frozen=True, eq=False)
class Shots:
    """In the order that the data first meets them, which is how they were fired unless it has been sorted."""

    key: str
    numbers: np.ndarray  # increasing
    rows: np.ndarray  # each number's place in that order

    def __len__(self) -> int:
        return len(self.rows)

    def of(self, headers: Headers) -> np.ndarray:
        """The row of each trace's shot."""
        return self.rows[np.searchsorted(self.numbers, shot_numbers(headers, self.key))]


def shot_key(present: frozenset[str]) -> str:
    return next((key for key in _KEYS if key in present), _KEYS[0])


def is_single_channel(state: State) -> bool:
    """Nearer one trace a shot than two: the counts are estimates."""
    return state.traces < 1.5 * state.gathers.get("shot", state.gathers.get("cdp", state.traces))


def find_shots(line: Line) -> tuple[Shots, np.ndarray]:
    """The shots, and the number of each one's first trace."""
    headers = line.columns(*_KEYS, "shot_repeat")
    key = next((key for key in _KEYS if key in headers and np.ptp(headers[key]) > 0), shot_key(frozenset(headers)))
    numbers, firsts = np.unique(shot_numbers(headers, key), return_index=True)
    order = np.argsort(firsts)
    # Numbers may fall or roll over, so the data's own order is kept if it can be that of the shooting.
    if len(order) > 2 and np.mean(np.abs(np.diff(order)) == 1) < _UNSORTED and "shot_repeat" not in headers:
        order = np.arange(len(order))
    return Shots(key, numbers, np.argsort(order)), firsts[order]


def shot_numbers(headers: Headers, key: str) -> np.ndarray:
    """With a fraction that tells apart records of the same number."""
    return headers[key] + headers.get("shot_repeat", 0) / _MOST_REPEATS * (key == "shot")


def usual_offsets(headers: Headers) -> np.ndarray:
    """Each channel's mean offset, in the order of their numbers. Blank offsets do not count."""
    columns = np.unique(headers["channel"], return_inverse=True)[1]
    offsets = np.abs(headers.get("offset_m", np.zeros(len(columns))))
    return np.bincount(columns, offsets) / np.maximum(np.bincount(columns, offsets > 0), 1)
