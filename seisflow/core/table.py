"""The one table type: a parameter that is constant, or varies with time and trace headers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisflow.core.gather import Gather

TIME = "time_ms"


@dataclass(frozen=True)
class _Knots:
    """One level of a table. After a blend, keys and rows are arrays over the places asked for."""

    keys: list[Any]
    rows: list[Any]


@dataclass(frozen=True)
class _Mix:
    """Two rows of unequal length, which can only be evaluated apart and then averaged."""

    first: Any
    second: Any
    weight: np.ndarray


@dataclass(frozen=True)
class Table:
    """`values` is a number, a tuple of numbers, or dicts of them nested as deep as `by` is long, with sorted keys.

    Values interpolate linearly and hold beyond the end keys. Neighbouring rows of equal length interpolate knot by
    knot, keys included, so that a feature slides between them instead of fading from one to the other.
    """

    values: Any
    by: tuple[str, ...] = ()

    def leaves(self) -> Iterator[Any]:
        """Every value as written."""
        rows = [self.values]
        for _ in self.by:
            rows = [inner for row in rows for inner in row.values()]
        return iter(rows)

    @property
    def lowest(self) -> float:
        return float(np.min(list(self.leaves())))

    @property
    def highest(self) -> float:
        return float(np.max(list(self.leaves())))

    def part(self, position: int) -> "Table":
        """From a table of tuples, the table of one member."""

        def pick(row: Any) -> Any:
            return {key: pick(inner) for key, inner in row.items()} if isinstance(row, dict) else row[position]

        return Table(pick(self.values), self.by)

    def evaluate(self, places: Mapping[str, ArrayLike]) -> np.ndarray:
        """The values where each axis takes the given coordinates, which broadcast against each other."""
        coordinates = [np.asarray(places[axis], np.float64) for axis in self.by]
        value = _evaluate(_nested(self.values), coordinates)
        return np.broadcast_to(value, np.broadcast_shapes(*(axis.shape for axis in coordinates)))

    def per_trace(self, gather: Gather, **axes: ArrayLike) -> np.ndarray:
        """One value for each trace."""
        return np.broadcast_to(self.evaluate(self._headers(gather) | axes), len(gather))

    def at(self, gather: Gather, **axes: ArrayLike) -> np.ndarray:
        """float32 values that broadcast to traces x samples: a dimension has length 1 where nothing varies."""
        headers = {name: column[:, None] for name, column in self._headers(gather).items()}
        return np.atleast_2d(self.evaluate(headers | {TIME: gather.times * 1e3} | axes)).astype(np.float32)

    def _headers(self, gather: Gather) -> dict[str, np.ndarray]:
        columns = {name: gather.offsets if name == "offset_m" else gather[name] for name in self.by if name in gather}
        return {name: column[:1] if (column == column[:1]).all() else column for name, column in columns.items()}


def _nested(row: Any) -> Any:
    return _Knots(list(row), [_nested(inner) for inner in row.values()]) if isinstance(row, dict) else row


def _blend(first: Any, second: Any, weight: np.ndarray) -> Any:
    if not isinstance(first, _Knots | _Mix):
        return first + (second - first) * weight
    if isinstance(first, _Knots) and isinstance(second, _Knots) and len(first.keys) == len(second.keys):
        return _Knots(
            [_blend(a, b, weight) for a, b in zip(first.keys, second.keys, strict=True)],
            [_blend(a, b, weight) for a, b in zip(first.rows, second.rows, strict=True)],
        )
    return _Mix(first, second, weight)


def _evaluate(node: Any, coordinates: list[np.ndarray]) -> Any:
    if isinstance(node, _Mix):
        return _blend(_evaluate(node.first, coordinates), _evaluate(node.second, coordinates), node.weight)
    if not coordinates:
        return node
    here, *inner = coordinates
    if len(node.keys) == 1:
        return _evaluate(node.rows[0], inner)
    if not inner:
        return _along_last_axis(node, here)
    result = 0.0
    for number, (low, high) in enumerate(pairwise(node.keys)):
        inside = ((here >= low) | (number == 0)) & ((here < high) | (number == len(node.keys) - 2))
        if inside.any():
            weight = np.clip((here - low) / (high - low), 0, 1)
            value = _evaluate(_blend(node.rows[number], node.rows[number + 1], weight), inner)
            result = value if inside.all() else result + inside * value
    return result


def _along_last_axis(node: _Knots, here: np.ndarray) -> np.ndarray:
    """The first value, plus as much of each rise as has been passed. Keys and values may differ from place to place."""
    if all(np.size(knot) == 1 for knot in (*node.keys, *node.rows)):
        keys, values = ([np.asarray(knot).item() for knot in knots] for knots in (node.keys, node.rows))
        return np.interp(here, keys, values)
    result = node.rows[0]
    for (low, high), (first, second) in zip(pairwise(node.keys), pairwise(node.rows), strict=True):
        result = result + np.clip(here - low, 0, high - low) * ((second - first) / (high - low))
    return result
