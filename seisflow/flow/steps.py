"""From the `steps` list of a file to Step objects: shorthands, branches and includes."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from seisflow.core.errors import FlowError, InputError, Problem, suggest
from seisflow.core.notices import Remarks, collecting
from seisflow.core.parameters import Scope
from seisflow.flow import document
from seisflow.flow.document import Keyed, Listed
from seisflow.flow.model import BRANCH, FORMAT_VERSION, Step, walk
from seisflow.flow.variables import Undefined, Variables
from seisflow.formats.text.decoding import read_text
from seisflow.modules import registry

INCLUDE = "include"
MAX_STEPS = 1000
MAX_INCLUDED_VALUES = 5 * document.MAX_VALUES  # in all the files, each as often as it is included
_ID = re.compile(r"[A-Za-z_][\w-]*")


def shown(path: Path) -> str:
    """A path as short as it can be while still usable from the working folder."""
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else str(path)


def as_switch(value: Any, place: str = "") -> bool:
    try:
        return value if isinstance(value, bool) else TypeAdapter(bool).validate_python(value)
    except ValidationError:
        raise InputError(f"{place}should be true or false") from None


class StepReader:
    def __init__(self, variables: Variables, problems: list[Problem]) -> None:
        self.variables, self.problems = variables, problems
        self.files: list[Path] = []
        self.remarks = Remarks()
        self._count = self._values = 0
        self._composed: dict[Path, Any] = {}

    def open(self, path: Path) -> Any:
        """Parse a flow or an included file, check its version and take in its variables."""
        self.files.append(path)
        if path not in self._composed:
            with collecting(self.remarks):
                self._composed[path] = document.compose(read_text(path), shown(path))
        content, values = document.build(self._composed[path], shown(path), self.problems)
        self._values += values
        if self._values > MAX_INCLUDED_VALUES:
            message = f"with this file, the flow and its includes expand to more than {MAX_INCLUDED_VALUES:,} values"
            raise FlowError([Problem(shown(path), None, message)])
        if isinstance(content, Keyed):
            version = content.get("seisflow", FORMAT_VERSION)
            if str(version) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
                message = (
                    f"this seisflow reads flows of format {FORMAT_VERSION}, not '{version}'; is there a newer one?"
                )
                raise FlowError([Problem(shown(path), content.lines["seisflow"], message)])
            if isinstance(variables := content.get("vars") or {}, dict):
                self.variables.declare(variables)
            else:
                self.problems.append(Problem(shown(path), content.lines["vars"], "vars must be `name: value` pairs"))
        return content

    def read(self, items: Any, line: int | None, files: tuple[Path, ...]) -> list[Step]:
        """`files` are the includes that lead here, ending with the file that holds `items`."""
        file = shown(files[-1])
        if not isinstance(items, Listed):
            self.problems.append(Problem(file, line, "expected a list of steps, each starting with '- '"))
            return []
        steps = []
        for number, item in enumerate(items):
            self._count += 1
            if self._count > MAX_STEPS or len(files) > document.MAX_DEPTH:
                limits = f"{MAX_STEPS} steps, with includes {document.MAX_DEPTH} deep"
                raise FlowError([Problem(file, items.lines[number], f"a flow may have at most {limits}")])
            if step := self._step(item, items.lines[number], files):
                steps += step.steps if step.name == INCLUDE else [step]
        return steps

    def _step(self, item: Any, line: int | None, files: tuple[Path, ...]) -> Step | None:
        if not isinstance(item, str | Keyed) or not item:
            message = "a step is `name`, `name: value` or `name: {parameters}`"
            self.problems.append(Problem(shown(files[-1]), line, message))
            return None
        name, value = (item, None) if isinstance(item, str) else next(iter(item.items()))
        step = Step(str(name), shown(files[-1]), line)
        if isinstance(item, Keyed) and len(item) > 1:
            message = f"'{list(item)[1]}' stands level with the step's name: indent it further, or start a new step"
            self.problems.append(step.problem(message))
            return step
        try:
            self._fill(step, value, files)
        except Undefined as error:
            self.problems.append(Problem(step.file, error.line, str(error), step.name))
            step.values = None
        except FlowError:
            raise
        except (InputError, ValueError) as error:
            self.problems.append(step.problem(str(error)))
            step.values = None
        return step

    def _fill(self, step: Step, value: Any, files: tuple[Path, ...]) -> None:
        main = {BRANCH: "steps", INCLUDE: "path"}.get(step.name)
        if main is None:
            step.kind = registry.find(step.name)
            if step.kind is None:
                hint = suggest(step.name, [*registry.families(), BRANCH, INCLUDE]) or "; `seisflow modules` lists them"
                self._take_common_keys(step, value if isinstance(value, Keyed) else Keyed())
                raise ValueError(f"there is no such module{hint}")
            main = step.kind.main
        if isinstance(value, str):
            value = self.variables.expand(value, step.line)
        elif isinstance(value, Keyed):
            self._take_common_keys(step, value)
        if step.name != BRANCH and isinstance(value, Keyed | Listed) and "$" in repr(value):
            value = self.variables.expand(value, step.line)
        step.values = _spelt_out(value, main, step.line)
        if step.kind is None:
            assert main is not None
            if unknown := set(step.values) - {main}:
                raise ValueError(f"takes '{main}', not '{unknown.pop()}'")
            if step.name == BRANCH:
                step.steps = self.read(step.values.get(main), step.line, files)
            elif step.enabled:
                step.steps = self._include(step, files)

    def _take_common_keys(self, step: Step, values: Keyed) -> None:
        def take(key: str, default: Any = None) -> Any:
            return self.variables.expand(values.pop(key, default), values.lines.pop(key, None))

        if (label := take("id")) is not None:
            if not _ID.fullmatch(str(label)):
                raise ValueError(f"an id is a word of letters, digits, '_' and '-', not '{label}'")
            step.id = str(label)
        if (note := take("note")) is not None:
            step.note = str(note)
        step.enabled = as_switch(take("enabled", True), "enabled: ")

    def _include(self, step: Step, files: tuple[Path, ...]) -> list[Step]:
        if step.id is not None:
            raise ValueError("an include takes no id: give ids to the steps inside it")
        path = Scope(folder=files[-1].parent).read(step.values.get("path"))
        if path in files:
            raise ValueError("files include each other: " + " -> ".join(file.name for file in (*files, path)))
        content = self.open(path)
        steps = self.read(content.get("steps") if isinstance(content, Keyed) else content, 1, (*files, path))
        if steps and step.note:
            steps[0].note = " ".join(filter(None, (step.note, steps[0].note)))
        return steps


def _spelt_out(value: Any, main: str | None, line: int | None) -> Keyed:
    """Parameters as a mapping, whichever way they were written."""
    values = Keyed(line)
    if isinstance(value, dict) and not (main and set(value) == {"by", "values"}):
        for key, member in value.items():
            values.put(key, member, document.line_of(value, [key], line))
    elif value is not None:
        if main is None:
            raise ValueError("this module has no main parameter: write `name: {parameter: value}`")
        values.put(main, value, line)
    return values


def assign_labels(steps: list[Step], problems: list[Problem]) -> None:
    """Give each step the name by which messages, `--set` and other steps know it."""
    everything = list(walk(steps, disabled=True))
    named: dict[str, Step] = {}
    for step in walk(steps):
        if step.id is not None and named.setdefault(step.id, step) is not step:
            problems.append(step.problem(f"this id is already used on line {named[step.id].line}"))
    uses, seen = Counter(step.name for step in everything), Counter[str]()
    for step in everything:
        seen[step.name] += 1
        step.label = step.id or (step.name if uses[step.name] == 1 else f"{step.name}_{seen[step.name]}")
        while step.id is None and step.label in named:
            step.label += "_"
