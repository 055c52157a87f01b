"""Steps as YAML that reads like a contractor's sequence."""

import os
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from seisflow.flow.model import BRANCH, FORMAT_VERSION
from seisflow.flow.plain import one_line, plain

WIDTH = 116
_NOTE_WIDTH = WIDTH - 12  # after its indent or its key
_NEAR_FOLDERS = 2  # how far up from the flow a relative path may lead


class Template(str):
    """Text whose dollar signs are variables. In any other they are doubled."""


@dataclass(frozen=True)
class Step:
    module: str
    values: dict[str, Any] = field(default_factory=dict)
    note: str = ""
    steps: tuple["Step", ...] = ()  # of a branch

    @property
    def given(self) -> dict[str, Any]:
        """The values as plain data, with whole paths."""
        return {key: _as_written(value, None) for key, value in self.values.items() if value is not None}


@dataclass(frozen=True)
class Part:
    title: str
    steps: list[Step]


def saved(name: str) -> Template:
    """The path of one of the line's outputs."""
    return Template(f"$out/${{line}}_{name}")


def flow_text(head: dict[str, Any], parts: list[Part], folder: Path, preface: str) -> str:
    """`head` holds the keys before `steps`. Paths are written from `folder`, where the flow will lie."""
    lines = [f"# {line}".rstrip() for line in preface.splitlines()]
    lines += [f"{key}: {_inline(value, folder)}" for key, value in ({"seisflow": FORMAT_VERSION} | head).items()]
    lines += ["", "steps:"]
    for number, part in enumerate((part for part in parts if part.steps), 1):
        lines += [""] * (number > 1) + [f"  # {number}. {part.title}"]
        lines += [f"  {line}" for step in part.steps for line in _step_lines(step, folder)]
    return "\n".join(lines) + "\n"


def _step_lines(step: Step, folder: Path) -> Iterator[str]:
    if step.module == BRANCH:
        yield f"- {BRANCH}:"
        yield from (f"    {line}" for member in step.steps for line in _step_lines(member, folder))
        return
    values = {key: value for key, value in step.values.items() if value is not None}
    if not step.note:
        yield f"- {step.module}" + (f": {_inline(values, folder)}" if values else "")
        return
    yield f"- {step.module}:"
    yield from (f"    {key}: {_inline(value, folder)}" for key, value in values.items())
    words = " ".join(step.note.split())  # a fact with nothing to say leaves a gap
    note = _inline(words, folder)
    if len(note) < _NOTE_WIDTH - 4:
        yield f"    note: {note}"
    else:
        yield "    note: >-"
        wrapped = textwrap.wrap(_as_written(words, folder), _NOTE_WIDTH, break_long_words=False, break_on_hyphens=False)
        yield from (f"      {line}" for line in wrapped)


def _inline(value: Any, folder: Path) -> str:
    return one_line(_as_written(value, folder))


def _as_written(value: Any, folder: Path | None) -> Any:
    """With files as paths, from `folder` if there is one, dollar signs doubled, and numbers cut to ten figures."""
    if isinstance(value, BaseModel):
        given = {name: getattr(value, name) for name in type(value).model_fields if name in value.model_fields_set}
        value = given["path"] if set(given) == {"path"} else given
    if isinstance(value, dict):
        return {_as_written(key, folder): _as_written(member, folder) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_as_written(member, folder) for member in value]
    if isinstance(value, Path):
        value = _from(folder, value) if folder else value
    if isinstance(value, str):
        return str(value) if isinstance(value, Template) else value.replace("$", "$$")
    if isinstance(value, float):
        return plain(value if value.is_integer() else float(f"{value:.10g}"))
    return value


def _from(folder: Path, path: Path) -> str:
    """Relative where the two lie together, so that they can be moved together."""
    try:
        relative = Path(os.path.relpath(path, folder))
    except ValueError:  # another drive
        return path.as_posix()
    return (relative if relative.parts.count("..") <= _NEAR_FOLDERS else path).as_posix()
