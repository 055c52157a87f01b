"""JSON Schema of a flow, for completion and checks in editors."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from seisflow.flow.model import BRANCH, FORMAT_VERSION
from seisflow.flow.reference import all_modules, paragraphs
from seisflow.flow.steps import INCLUDE
from seisflow.formats.traces.input import InputSpec

_VARIABLE = {"type": "string", "pattern": r"\$"}
_TEXT = {"type": ["string", "number"]}
_STEPS = {"type": "array", "items": {"$ref": "#/$defs/step"}}
_COMMON = {
    "id": {"type": "string", "description": "A name by which other steps, --set and --until refer to this step."},
    "enabled": {"anyOf": [{"type": "boolean"}, _VARIABLE], "description": "false leaves the step out."},
    "note": _TEXT | {"description": "Your remark, which goes into the report."},
}


def flow_schema() -> dict[str, Any]:
    kinds = [kind for family in all_modules().values() for kind in family]
    models: list[type[BaseModel]] = [*kinds, InputSpec]
    references, shared = models_json_schema([(model, "validation") for model in models])
    definitions = {name: _as_written(schema) for name, schema in shared["$defs"].items()}
    steps = {
        BRANCH: _either(_STEPS, _group({"steps": _STEPS} | _COMMON), "Side steps on a copy of the data."),
        INCLUDE: _either(_TEXT, _group({"path": _TEXT} | _COMMON), "The steps of another file."),
    }
    for kind in kinds:
        reference = references[kind, "validation"]
        properties = definitions[reference["$ref"].rpartition("/")[2]]["properties"]
        short = {"anyOf": [{"type": "null"}, *([properties[kind.main]] if kind.main else [])]}
        properties |= _COMMON
        steps[kind.name] = _either(short, reference, paragraphs(kind)[0])
    bare = [kind.name for kind in kinds if not any(field.is_required() for field in kind.model_fields.values())]
    definitions["step"] = {"anyOf": [{"enum": bare}, _group(steps) | {"minProperties": 1, "maxProperties": 1}]}
    keys = {
        "seisflow": {"const": FORMAT_VERSION, "description": "The version of the flow format."},
        "name": _TEXT,
        "about": {"type": "object", "description": "Client, survey, area and the like, for reports and text headers."},
        "vars": {"type": "object", "description": "Values for $name and ${name}."},
        "dominant_hz": {
            "anyOf": [{"type": "number"}, _VARIABLE],
            "description": "The line's dominant frequency, which sizes the defaults; by default it is measured.",
        },
        "input": references[InputSpec, "validation"],
        "steps": _STEPS,
    }
    top = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "seisflow flow", "required": ["steps"]}
    return top | _group(keys) | {"$defs": definitions}


def _group(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _either(short: dict[str, Any], long: dict[str, Any], description: str) -> dict[str, Any]:
    return {"description": description, "anyOf": [long, short]}


def _as_written(schema: dict[str, Any]) -> dict[str, Any]:
    """Allow what flows may write: a variable for any value, one item for a list, and a path for a file's options."""
    properties = schema.get("properties", {})
    for name, member in properties.items():
        notes = {key: member[key] for key in ("description", "default") if key in member}
        items = [o["items"] for o in member.get("anyOf", [member]) if "items" in o and o.get("minItems", 0) < 2]
        properties[name] = notes | {"anyOf": [member, *items, _VARIABLE]}
    if "path" in properties:
        return schema | {"type": ["object", "string", "array"]}
    return schema
