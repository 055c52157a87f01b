"""The module reference, from the modules' own classes: for the terminal and for docs/modules.md."""

import inspect
import json
import textwrap
from dataclasses import dataclass
from typing import Any

from seisflow.core.parameters import Parameters
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.modules import registry
from seisflow.modules.base import Module

_UNITS = {"_ms": "ms", "_hz": "Hz", "_m": "m", "_db": "dB", "_pct": "%", "velocity": "m/s", "degrees": "degrees"}
_VELOCITY_TYPES = ["string", "number", "object"]
_TYPES = {"integer": "whole number", "boolean": "true or false", "string": "text", "object": "mapping"}


@dataclass(frozen=True)
class Entry:
    """One parameter."""

    name: str
    takes: str
    unit: str
    default: str
    meaning: str


def all_modules() -> dict[str, list[type[Module]]]:
    """By family."""
    found: dict[str, list[type[Module]]] = {}
    for name, family in registry.families().items():
        if (kind := registry.find(name)) is not None:
            found.setdefault(family, []).append(kind)
    return found


def paragraphs(kind: type[Module]) -> list[str]:
    return [" ".join(part.split()) for part in (inspect.getdoc(kind) or "").split("\n\n")]


def example(kind: type[Module]) -> str:
    return "- " + textwrap.indent(getattr(kind, "example", kind.name).strip("\n"), "  ").lstrip()


def entries(kind: type[Parameters]) -> list[Entry]:
    schema = kind.model_json_schema()
    return _entries(schema, schema.get("$defs", {}), "")


def _entries(schema: dict[str, Any], definitions: dict[str, Any], prefix: str) -> list[Entry]:
    found = []
    for name, member in schema.get("properties", {}).items():
        default = "needed" if name in schema.get("required", ()) else _written(member.get("default"))
        default += " (scaled)" if member.get("scaled") else ""
        unit = next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")
        found.append(Entry(prefix + name, _takes(member, definitions), unit, default, member.get("description", "")))
        for option in member.get("anyOf", [member]):
            group = _resolved(option.get("items", option), definitions)
            if "properties" in group and group.get("title") not in ("table", "InputSpec") and not prefix:
                found += _entries(group, definitions, f"{name}.")
    return found


def _resolved(schema: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    return definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _written(value: Any) -> str:
    return (
        ""
        if value is None
        else json.dumps(value).replace('"', "").replace(".0,", ",").replace(".0]", "]").removesuffix(".0")
    )


def _takes(schema: dict[str, Any], definitions: dict[str, Any]) -> str:
    schema = _resolved(schema, definitions)
    is_named = schema.get("title") in ("table", "velocity") and "description" not in schema
    if is_named or schema.get("type") == _VELOCITY_TYPES:
        return "table" if schema.get("title") == "table" else "velocity"
    if "anyOf" in schema:
        options = [_takes(option, definitions) for option in schema["anyOf"] if option.get("type") != "null"]
        return " or ".join(dict.fromkeys(options))
    if "enum" in schema or "const" in schema:
        return ", ".join(map(_written, schema.get("enum") or [schema["const"]]))
    if schema.get("type") == "array":
        return f"list of {schema['maxItems']}" if schema.get("minItems") == schema.get("maxItems", -1) else "list"
    if schema.get("format") == "path" or "path" in schema.get("properties", ()):
        return "file"
    kinds = schema.get("type", "any value")
    return " or ".join(_TYPES.get(kind, kind) for kind in ([kinds] if isinstance(kinds, str) else kinds))


def markdown() -> str:
    families = {family: kinds for family, kinds in all_modules().items() if family in registry.FAMILIES}
    lines = [
        "# Modules",
        "",
        "Generated from the code by `make docs`; `seisflow modules NAME` prints the same. Every step also takes `id`,",
        "`enabled` and `note`. [Flows](flows.md) explains tables and velocities. A default marked (scaled) is the",
        "value for air guns, and follows [the line's scale](flows.md#the-lines-scale).",
        "",
        "| Family | Modules |",
        "|---|---|",
    ]
    for family, kinds in families.items():
        lines.append(
            f"| {family.capitalize()} | " + " ".join(f"[`{kind.name}`](#{kind.name})" for kind in kinds) + " |"
        )
    lines += ["", "## input", "", inspect.getdoc(InputSpec) or "", "", *_table(entries(InputSpec), "path")]
    for kind in (kind for kinds in families.values() for kind in kinds):
        lines += ["", f"## {kind.name}", "", inspect.getdoc(kind) or "", "", "```yaml", example(kind), "```", ""]
        lines += _table(entries(kind), kind.main)
    return "\n".join(lines) + "\n"


def _table(rows: list[Entry], main: str | None) -> list[str]:
    lines = ["| Parameter | Takes | Unit | Default | Meaning |", "|---|---|---|---|---|"]
    for entry in rows:
        name = f"`{entry.name}`" + (" (main)" if entry.name == main else "")
        cells = (name, entry.takes, entry.unit, entry.default, entry.meaning)
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return lines
