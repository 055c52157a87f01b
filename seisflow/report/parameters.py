"""A step's parameters laid out as a contractor would table them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisflow.engine.record import StepRecord


@dataclass(frozen=True)
class Grid:
    title: str
    head: list[str]
    rows: list[list[str]]


def text_of(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list):
        return ", ".join(f"[{text_of(m)}]" if isinstance(m, list) else text_of(m) for m in value) or "none"
    if is_table(value) and len(value["by"]) == 1:
        rows = (f"{text_of(member)} at {text_of(float(key))}" for key, member in value["values"].items())
        return f"{', '.join(rows)} ({value['by'][0]})"
    if isinstance(value, dict):
        return ", ".join(_entry(key, member) for key, member in value.items() if member is not None) or "none"
    if isinstance(value, str) and Path(value).is_absolute():
        return Path(value).name  # the whole paths are listed with their checksums
    return str(value)


def _entry(key: str, value: Any) -> str:
    return text_of(value) if key == "path" else f"{key}: {text_of(value)}"


def is_table(value: Any) -> bool:
    return isinstance(value, dict) and set(value) == {"by", "values"}


def plain_parameters(step: StepRecord) -> list[tuple[str, str, bool]]:
    """Name, value, and whether the flow gave it. Options that are off are left out."""
    return [
        (name, text_of(value), name in step.given)
        for name, value in step.parameters.items()
        if value is not None and not is_table(value)
    ]


def tables(step: StepRecord) -> list[Grid]:
    return [_grid(name, value["by"], value["values"]) for name, value in step.parameters.items() if is_table(value)]


def _grid(name: str, by: list[str], values: dict[str, Any]) -> Grid:
    """A row for each combination of the outer keys, with the innermost axis running across."""
    rows: list[tuple[list[str], dict[str, Any]]] = [([], values)]
    for _ in by[:-1]:
        rows = [([*keys, text_of(float(key))], inner) for keys, row in rows for key, inner in row.items()]
    if all(list(row) == list(rows[0][1]) for _, row in rows):
        head = [*by[:-1], *(f"{by[-1]} {text_of(float(key))}" for key in rows[0][1])]
        return Grid(name, head, [[*keys, *map(text_of, row.values())] for keys, row in rows])
    cells = [
        [*keys, *(f"{text_of(float(key))} \N{RIGHTWARDS ARROW} {text_of(v)}" for key, v in row.items())]
        for keys, row in rows
    ]
    return Grid(name, [*by[:-1], f"{by[-1]} \N{RIGHTWARDS ARROW} {name}"], cells)
