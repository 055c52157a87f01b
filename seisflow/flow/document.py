"""YAML as people mean it, with the line of every value.

PyYAML parses; the values are built here, because YAML 1.1 reads `010` as eight, `1e3` as text and `NO` as false,
and lets a repeated key win in silence.
"""

import re
from collections.abc import Iterable
from typing import Any

import yaml

from seisflow.core.errors import FlowError, Problem
from seisflow.core.parameters import BACKSLASH_HINT

MAX_CHARACTERS = 1_000_000
MAX_VALUES = 100_000  # in a file, once its aliases are expanded
MAX_DEPTH = 40

_CHARACTERS_A_VALUE = 100
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


class _Spelt:
    """A number that remembers its spelling, so that a line named 0012 is still 0012 where text is wanted."""

    text: str

    def __str__(self) -> str:
        return self.text


class _Integer(_Spelt, int):
    pass


class _Decimal(_Spelt, float):
    pass


class Keyed(dict[Any, Any]):
    """A mapping that knows the line of each key."""

    def __init__(self, line: int | None = None) -> None:
        super().__init__()
        self.line = line
        self.lines: dict[Any, int | None] = {}

    def put(self, key: Any, value: Any, line: int | None) -> None:
        self[key] = value
        self.lines[key] = line


class Listed(list[Any]):
    """A list that knows the line of each item."""

    def __init__(self, items: Iterable[Any] = (), lines: Iterable[int | None] = ()) -> None:
        super().__init__(items)
        self.lines = dict(enumerate(lines))


def line_of(value: Any, path: Iterable[Any], default: int | None) -> int | None:
    """The line of the deepest part of `path` that exists in `value`."""
    for key in path:
        if isinstance(value, Keyed | Listed) and key in value.lines:
            default, value = value.lines[key] or default, value[key]
    return default


def scalar(text: str) -> Any:
    """The value of unquoted text."""
    for pattern, kind in ((_INTEGER, _Integer), (_DECIMAL, _Decimal)):
        if pattern.fullmatch(text):
            number = kind(text)
            number.text = text
            return number
    return {"true": True, "false": False, "null": None, "~": None, "": None}.get(text.lower(), text)


def parse(text: str, file: str, problems: list[Problem]) -> Any:
    """The document's value. Repeated keys are added to `problems`; anything worse raises FlowError."""
    return build(compose(text, file), file, problems)[0]


def compose(text: str, file: str) -> yaml.Node | None:
    """The slow half of `parse`."""
    if len(text) > MAX_CHARACTERS:
        raise FlowError([Problem(file, None, f"a flow may hold at most {MAX_CHARACTERS:,} characters")])
    text = _spaces_for_tabs(text)
    try:
        _refuse_deep_nesting(text, file)
        return yaml.compose(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise FlowError([_syntax_problem(error, text, file)]) from None


def build(root: yaml.Node | None, file: str, problems: list[Problem]) -> tuple[Any, int]:
    """A new copy of a composed document's value, and its size in values."""
    builder = _Builder(file, problems)
    return None if root is None else builder.build(root, 0), builder.values


def weight(value: Any) -> int:
    """What one value counts towards `MAX_VALUES`. A long text costs as much as many numbers."""
    return 1 + (len(value) // _CHARACTERS_A_VALUE if isinstance(value, str) else 0)


def _spaces_for_tabs(text: str) -> str:
    """PyYAML refuses tabs and no-break spaces between values, where editors and web pages put them."""
    lines = text.replace("\N{NO-BREAK SPACE}", " ").split("\n")
    indented = any(re.match(r" +[^\s#]", line) for line in lines)
    # Tabs that indent are only safe to replace when no line is indented by spaces: their width is unknown.
    return "\n".join(line if indented and re.match(r" *\t\s*[^\s#]", line) else line.expandtabs(8) for line in lines)


def _refuse_deep_nesting(text: str, file: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        line = event.start_mark.line + 1 if event.start_mark else None
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise FlowError([Problem(file, line, f"nested more than {MAX_DEPTH} levels deep")])


def _syntax_problem(error: yaml.YAMLError, text: str, file: str) -> Problem:
    if isinstance(error, yaml.reader.ReaderError):
        line = text.count("\n", 0, error.position) + 1
        return Problem(file, line, "this line holds a control character; is the file a flow?")
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return Problem(file, None, f"not valid YAML: {error}")
    mark, opened = error.problem_mark, error.context_mark
    source = text.split("\n")[min(mark.line, text.count("\n"))]
    message = f"not valid YAML: {error.problem}"
    if "${" in source and "flow" in (error.context or ""):
        message += '. Inside {...} or [...], put quotes around a value that holds ${name}: "$out/${line}.sgy"'
    elif "double-quoted" in (error.context or "") and "\\" in source:
        message += f". {BACKSLASH_HINT}"
    elif "\t" in source:
        message += ". Indent with spaces, not tabs"
    elif opened is not None and opened.line != mark.line:
        message += f" ({error.context}, from line {opened.line + 1})"
    return Problem(file, mark.line + 1, message)


class _Builder:
    def __init__(self, file: str, problems: list[Problem]) -> None:
        self.file, self.problems, self.values = file, problems, 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        self.values += weight(node.value)
        if self.values > MAX_VALUES or depth > MAX_DEPTH:
            limits = f"{MAX_VALUES:,} values or {MAX_DEPTH} levels"
            raise FlowError([Problem(self.file, _line(node), f"the flow and its aliases expand to more than {limits}")])
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            return Listed([self.build(item, depth + 1) for item in node.value], map(_line, node.value))
        return self._mapping(node, depth)

    def _mapping(self, node: yaml.Node, depth: int) -> Keyed:
        mapping, merged = Keyed(_line(node)), []
        for key_node, value_node in node.value:
            key, value = self.build(key_node, depth + 1), self.build(value_node, depth + 1)
            if isinstance(key, dict | list):
                self._complain(key_node, "a key must be a word or a number")
            elif key == "<<":
                merged += value if isinstance(value, list) else [value]
            elif key in mapping:
                self._complain(key_node, f"the key '{key}' is repeated (first on line {mapping.lines[key]})")
            else:
                mapping.put(key, value, _line(key_node))
        for other in merged:
            if not isinstance(other, Keyed):
                self._complain(node, "'<<' merges mappings only")
                continue
            for key in [key for key in other if key not in mapping]:
                mapping.put(key, other[key], other.lines[key])
        return mapping

    def _complain(self, node: yaml.Node, message: str) -> None:
        self.problems.append(Problem(self.file, _line(node), message))


def _line(node: yaml.Node) -> int:
    return node.start_mark.line + 1
