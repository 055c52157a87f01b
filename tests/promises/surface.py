"""The public names of this checkout, one a line. `python -m tests.promises.surface` prints them, for a new release."""

import enum
import inspect
import typing

import typer

import seisflow
from seisflow import plugin
from seisflow.cli.main import app
from seisflow.core.headers import STANDARD
from seisflow.flow.reference import all_modules
from seisflow.flow.schema import flow_schema

GATHER = ("samples", "dt", "headers", "times", "offsets", "live", "with_samples", "__getitem__")
MODULE = ("name", "main", "example", "reads_headers", "apply")


def commands():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        prefix = f"command seisflow {name}".strip()
        yield prefix
        arguments = [option for option in command.params if option.param_type_name == "argument"]
        for option in command.params:
            for flag in [f"argument {arguments.index(option) + 1}"] if option in arguments else option.opts:
                yield f"{prefix} {flag}"
    for command in app.registered_commands:
        for kind in typing.get_type_hints(command.callback).values():
            for member in (kind, *typing.get_args(kind)):
                if isinstance(member, enum.EnumType):
                    yield from (f"command seisflow {command.callback.__name__} = {choice.value}" for choice in member)


def flow_language():
    schema = flow_schema()
    definitions = schema["$defs"]

    def names(node, path):
        node = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        yield from (f"{path} = {choice}" for choice in node.get("enum", [node["const"]] if "const" in node else []))
        for key, member in node.get("properties", {}).items():
            yield f"{path} {key}"
            if key != "steps":
                yield from names(member, f"{path} {key}")
        for member in [*node.get("anyOf", []), node.get("items"), node.get("additionalProperties")]:
            if isinstance(member, dict) and member.get("title") != "table" and member != {"$ref": "#/$defs/step"}:
                yield from names(member, path)

    yield from names(schema, "flow")
    yield from names(definitions["step"]["anyOf"][1], "step")


def main_parameters():
    for kinds in all_modules().values():
        yield from (f"main {kind.name} {kind.main}" for kind in kinds if kind.main)


def python_names():
    for name in ("run", "validate", "read"):
        for place, parameter in enumerate(inspect.signature(getattr(seisflow, name)).parameters.values()):
            positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            yield f"python seisflow.{name} {parameter.name}" + (f" at {place}" if positional else "")
    yield from (f"python seisflow.SeisflowError.{name}" for name in dir(seisflow.SeisflowError) if name == "exit_code")
    yield from (f"python seisflow.plugin.{name}" for name in plugin.__all__ if hasattr(plugin, name))
    for kind, names in ((plugin.Gather, GATHER), (plugin.TraceModule, MODULE), (plugin.GatherModule, MODULE)):
        members = {*dir(kind), *(name for base in kind.__mro__ for name in getattr(base, "__annotations__", ()))}
        yield from (f"python seisflow.plugin.{kind.__name__}.{name}" for name in names if name in members)


def headers():
    for name, (keyword, _) in STANDARD.items():
        yield f"header {name}" + (f" {keyword}" if keyword else "")


def surface():
    return sorted({*commands(), *flow_language(), *main_parameters(), *python_names(), *headers()})


if __name__ == "__main__":
    print("\n".join(surface()))
