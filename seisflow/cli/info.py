"""`seisflow info`."""

import json
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import typer

from seisflow.cli.input_options import InputOptions, input_spec
from seisflow.core.errors import InputError
from seisflow.core.text import printable

_STATES = {"stacked": "stacked", "nmo": "NMO applied", "migrated": "migrated"}


def info(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="SEG-Y, SU, SEG-D or SEG-2 files, or a folder of them.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    input_options: InputOptions = None,
) -> None:
    """Say what a data file holds: layout, header ranges, geometry and oddities."""
    from seisflow.formats.traces.describe import describe

    found = describe(input_spec(files, input_options))
    print(json.dumps(found, indent=2) if as_json else printable("\n".join(_lines(found))))
    if found["error"]:
        hint = "\nHere a setting is given as --input KEY=VALUE." if "input." in found["error"] else ""
        raise InputError(found["error"] + hint)


def _lines(found: dict[str, Any]) -> Iterator[str]:
    files = found["files"]
    yield f"{files[0]}{f' and {len(files) - 1} more files' if len(files) > 1 else ''}: {found['bytes']:,} bytes"
    yield from _section("Layout", found.get("layout", {}))
    yield from _section("What the headers state", found.get("claims", {}))
    if not found["error"]:
        state = ", ".join(words for key, words in _STATES.items() if found[key]) or "not stacked"
        sizes = {key: found[key] for key in ("traces", "samples", "sample_interval_ms", "length_ms")}
        yield from _section("Traces", sizes | {"state": state} | found["facts"])
        yield from _table("Headers", found["headers"])
        yield from _table("Bytes not read, as int32", found["unread_bytes"])
        yield from _section("Geometry", found["geometry"])
        yield from _section("Amplitudes", {key: f"{value:.6g}" for key, value in found["amplitudes"].items()})
    counts = [f"{what}: {count:,}" for what, count in found["counts"].items()]
    yield from _listing("Oddities", [*(f"warning: {text}" for text in found["warnings"]), *found["notices"], *counts])
    yield from _listing("Text header", [line for line in found.get("text_header", ()) if line[4:].strip()])


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _listing(title: str, lines: list[str]) -> list[str]:
    return ["", title, *(f"  {line}" for line in lines)] if lines else []


def _section(title: str, values: Mapping[str, Any]) -> list[str]:
    return _listing(title, [f"{key:<30}{_shown(value)}" for key, value in values.items()])


def _table(title: str, rows: Mapping[str, Mapping[str, float]]) -> list[str]:
    heading = title.ljust(26) + "".join(f"{column:>13}" for column in next(iter(rows.values()), ()))
    lines = [f"{name:<24}" + "".join(f" {_shown(value):>12}" for value in row.values()) for name, row in rows.items()]
    return _listing(heading, lines)
