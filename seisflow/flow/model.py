"""A flow after its files, variables and parameters have been read."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from seisflow.core.errors import InputError, Problem, suggest
from seisflow.core.notices import Remarks
from seisflow.core.parameters import Scope
from seisflow.flow.document import line_of
from seisflow.formats.traces.input import InputSpec
from seisflow.modules.base import Module

FORMAT_VERSION = 1
BRANCH = "branch"


@dataclass(eq=False)
class Step:
    """A module with its parameters, or a branch of steps."""

    name: str
    file: str
    line: int | None
    values: Any = None  # the parameters as written
    id: str | None = None
    label: str = ""  # the id, or else the name, numbered if it repeats
    note: str | None = None
    enabled: bool = True
    steps: list["Step"] = field(default_factory=list)  # of a branch
    kind: type[Module] | None = None
    module: Module | None = None  # None if its parameters are beyond repair
    scope: Scope = field(default_factory=Scope)
    faulty: bool = False  # some parameters were refused, so `module` is at best what the others make

    def problem(self, message: str, *path: Any) -> Problem:
        """A problem placed at the line of the parameter that `path` leads to."""
        title = self.name if self.id is None else f"{self.name} ({self.id})"
        return Problem(self.file, line_of(self.values, path, self.line), message, title)


def walk(steps: list[Step], disabled: bool = False) -> Iterator[Step]:
    """Steps in running order, each branch before its members."""
    for step in steps:
        if step.enabled or disabled:
            yield step
            yield from walk(step.steps, disabled)


def find_step(steps: list[Step], name: str) -> Step:
    """The step with that id or label, or the only one that uses that module."""
    everything = list(walk(steps, disabled=True))
    found = [step for step in everything if step.id == name] or [
        step for step in everything if name in (step.label, step.name)
    ]
    if len(found) > 1:
        choices = ", ".join(step.id or step.label for step in found)
        raise InputError(f"{len(found)} steps use '{name}': name one of {choices}, or give it an id")
    if not found:
        raise InputError(f"the flow has no step '{name}'{suggest(name, [step.label for step in everything])}")
    return found[0]


@dataclass(frozen=True, eq=False)
class Flow:
    path: Path
    name: str
    about: dict[str, str]
    overrides: dict[str, str]
    input: InputSpec | None
    input_step: Step  # where the input stands in the file
    steps: list[Step]
    files: list[Path]  # the flow and what it includes
    problems: list[Problem]
    dominant_hz: float | None = None  # overrides the measured one
    remarks: Remarks = field(default_factory=Remarks)  # on how its files were decoded

    def until(self, name: str) -> "Flow":
        """The flow as far as that step, inclusive."""
        last = find_step(self.steps, name)
        if last not in walk(self.steps):
            raise InputError(f"the step '{name}' is not enabled")

        def cut(steps: list[Step]) -> list[Step]:
            number = next(number for number, step in enumerate(steps) if last in walk([step]))
            holder = steps[number]
            return [*steps[:number], holder if holder is last else replace(holder, steps=cut(holder.steps))]

        return replace(self, steps=cut(self.steps))
