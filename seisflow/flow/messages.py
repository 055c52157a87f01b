"""Pydantic's errors in a processor's words."""

import reprlib
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from seisflow.core.errors import suggest


def explain(error: ValidationError, model: type[BaseModel], values: Any) -> Iterator[tuple[tuple[Any, ...], str]]:
    """The path to each bad value, and what is wrong with it."""
    found: dict[tuple[Any, ...], list[str]] = {}
    for detail in error.errors(include_url=False):
        kind, path = detail["type"], _written_path(detail["loc"], values, detail["type"] == "missing")
        fields = _fields_at(model, path[:-1])
        if kind in ("extra_forbidden", "invalid_key"):
            text = f"no such parameter{suggest(str(path[-1]), fields) or '; there are: ' + ', '.join(fields)}"
        elif kind == "missing":
            text = f"needed. {fields.get(path[-1]) or ''}".rstrip() if path else "a value is missing"
        elif kind in ("value_error", "assertion_error"):
            text = str(detail["ctx"]["error"])
        else:
            text = f"{detail['msg'].replace('Input should', 'should')}, not {_shown(detail['input'])}"
            text = text.replace(", unable to parse string as a number", "").replace("valid tuple", "list")
            if kind == "literal_error":
                text += suggest(str(detail["input"]), detail["ctx"]["expected"].split("'")[1::2])
        found.setdefault(path, []).append(text)
    for path, texts in found.items():
        # Each member of a union objects; the one that got furthest into the value is the one that was meant.
        if not any(other != path and other[: len(path)] == path for other in found) or not path:
            where = "".join(f"[{part + 1}]" if type(part) is int else f".{part}" for part in path).lstrip(".")
            yield path, (f"{where}: " if where else "") + "; or ".join(dict.fromkeys(texts))


def _shown(value: Any) -> str:
    return "an empty value" if value is None else reprlib.repr(str(value) if isinstance(value, str) else value)


def _written_path(location: tuple[Any, ...], values: Any, missing: bool) -> tuple[Any, ...]:
    """The location without the names that pydantic gives to the members of a union."""
    path = []
    for number, part in enumerate(location):
        if (isinstance(values, dict) and part in values) or (isinstance(values, list) and part in range(len(values))):
            values = values[part]
        elif not ((missing and number == len(location) - 1) or (number == 0 and isinstance(values, dict))):
            continue
        path.append(part)
    return tuple(path)


def _fields_at(model: Any, path: tuple[Any, ...]) -> dict[str, str | None]:
    """Names and descriptions of the parameters in the group that `path` leads to."""
    if not (isinstance(model, type) and issubclass(model, BaseModel)):
        return {name: text for member in get_args(model) for name, text in _fields_at(member, path).items()}
    if not path:
        return {field.alias or name: field.description for name, field in model.model_fields.items()}
    field = model.model_fields.get(path[0])
    return _fields_at(field.annotation if field else model, path[1:])
