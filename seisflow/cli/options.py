"""Arguments and options that several commands share."""

import re
from pathlib import Path
from typing import Annotated

import typer

from seisflow.core.errors import InputError

FlowArgument = Annotated[Path, typer.Argument(metavar="FLOW", help="The flow's YAML file.", show_default=False)]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a variable, or STEP.parameter. May be repeated."),
]
WorkersOption = Annotated[int | None, typer.Option(help="Tasks at once.", show_default="one a core")]
ScratchOption = Annotated[
    Path | None,
    typer.Option(envvar="SEISFLOW_SCRATCH", help="Folder for checkpoints.", show_default=".seisflow beside the flow"),
]


def assignment(text: str, option: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"{option} takes NAME=VALUE, not '{text}'")
    return name.strip(), value


def assignments(texts: list[str] | None, option: str = "--set") -> dict[str, str]:
    return dict(assignment(text, option) for text in texts or ())


def alternatives(text: str, option: str) -> tuple[str, list[str]]:
    """Split `NAME=A,B,C`. Commas inside brackets belong to one value."""
    name, values = assignment(text, option)
    found, depth = [""], 0
    for character in values:
        depth += (character in "[{") - (character in "]}")
        if character == "," and depth == 0:
            found.append("")
        else:
            found[-1] += character
    found = [value.strip() for value in found]
    if not all(found) or len(set(found)) < len(found):
        raise InputError(f"{option} takes different values with commas between them, not '{values}'")
    return name, found


def number_ranges(text: str, option: str) -> tuple[tuple[float, float], ...]:
    """Read `5,10-20` as inclusive ranges."""
    ranges = []
    for item in text.split(","):
        match = re.fullmatch(r"\s*(-?\d+\.?\d*)\s*(?:[-:]\s*(-?\d+\.?\d*)\s*)?", item)
        if not match:
            raise InputError(f"{option} takes numbers and ranges such as 5,10-20, not '{item}'")
        low, high = sorted((float(match[1]), float(match[2] or match[1])))
        ranges.append((low, high))
    return tuple(ranges)
