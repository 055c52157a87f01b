"""`$name` and `${name}`, and values from the command line."""

import re
from pathlib import PurePath
from typing import Any

from seisflow.core.errors import FlowError, Problem, suggest
from seisflow.core.parameters import TypedPath
from seisflow.flow import document
from seisflow.flow.document import Keyed, Listed

_REFERENCE = re.compile(r"\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})")
COMMAND_LINE = "command line"


class Undefined(Exception):
    """A variable cannot be expanded."""

    def __init__(self, message: str, line: int | None) -> None:
        super().__init__(message)
        self.line = line


def typed(value: Any) -> Any:
    """An override as a flow value. Text is read as it would be in a flow, and paths start at the working folder."""
    if isinstance(value, PurePath):
        return TypedPath(value)
    if isinstance(value, str):
        text = value.strip()
        is_yaml = text.startswith(("[", "{", '"', "'"))
        problems: list[Problem] = []
        value = document.parse(text, COMMAND_LINE, problems) if is_yaml else document.scalar(text)
        if problems:
            raise FlowError(problems)
    return _as_typed(value)


def _as_typed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_typed(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_as_typed(member) for member in value]
    return TypedPath(value) if isinstance(value, str | PurePath) else value


class Variables:
    def __init__(self, overrides: dict[str, Any]) -> None:
        self.overrides = overrides
        self.declared: dict[str, Any] = {}
        self.mentioned: set[str] = set()
        self._budget = 10 * document.MAX_VALUES

    def declare(self, values: dict[Any, Any]) -> None:
        """Add variables. The first declaration stands, so that a flow overrides the files that it includes."""
        self.declared = {str(name): value for name, value in values.items()} | self.declared

    def expand(self, value: Any, line: int | None, within: tuple[str, ...] = ()) -> Any:
        """A copy of `value` with every variable replaced. A value that is just one variable takes its type."""
        self._budget -= document.weight(value)
        if self._budget < 0 or len(within) > document.MAX_DEPTH:
            raise Undefined("the variables expand to an absurd size", line)
        if isinstance(value, Keyed):
            mapping = Keyed(value.line)
            for key, member in value.items():
                at = line if within else value.lines[key]
                mapping.put(key, self.expand(member, at, within), at)
            return mapping
        if isinstance(value, Listed):
            lines = [line if within else at for at in value.lines.values()]
            return Listed([self.expand(member, at, within) for member, at in zip(value, lines, strict=True)], lines)
        return self._expand_text(value, line, within) if isinstance(value, str) and "$" in value else value

    def _expand_text(self, text: str, line: int | None, within: tuple[str, ...]) -> Any:
        def value_of(match: re.Match[str]) -> Any:
            name = match[1] or match[2]
            if name is None:
                return "$"
            self.mentioned.add(name)
            if name in self.overrides:
                return self.overrides[name]
            if name in within:
                raise Undefined(f"the variable '{name}' is defined by itself", line)
            if name not in self.declared:
                prefix = next((known for known in self.declared if name.startswith(f"{known}_")), None)
                hint = f"; did you mean ${{{prefix}}}{name[len(prefix) :]}?" if prefix else suggest(name, self.declared)
                raise Undefined(f"there is no variable '{name}' in vars{hint}", line)
            if self.declared[name] is None:
                raise Undefined(f"the variable '{name}' has no value: give it with --set {name}=...", line)
            return self.expand(self.declared[name], line, (*within, name))

        def text_of(match: re.Match[str]) -> str:
            if isinstance(value := value_of(match), dict | list):
                raise Undefined(f"{match[0]} is a list or a table, so it cannot be part of '{text}'", line)
            return str(value)

        first = _REFERENCE.match(text)
        if first and first.end() == len(text):
            return value_of(first)
        expanded = _REFERENCE.sub(text_of, text)
        starts_at_typed_folder = first and text[first.end()] in "/\\" and self._is_typed(first, value_of(first))
        return TypedPath(expanded) if starts_at_typed_folder else expanded

    def _is_typed(self, match: re.Match[str], value: Any) -> bool:
        return isinstance(value, TypedPath) or (match[1] or match[2]) in self.overrides
