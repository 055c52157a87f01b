"""`seisflow modules` and `seisflow schema`."""

from typing import Annotated

import typer


def _complete(start: str) -> list[str]:
    from seisflow.modules import registry

    return [name for name in registry.families() if name.startswith(start)]


def modules(
    name: Annotated[str | None, typer.Argument(help="A module to describe.", autocompletion=_complete)] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the whole reference as Markdown.")] = False,
) -> None:
    """List the modules, or show one's parameters, units and defaults with an example."""
    from seisflow.cli.console import console, table
    from seisflow.core.errors import InputError, suggest
    from seisflow.flow import reference
    from seisflow.modules import registry

    terminal = console()
    if markdown:
        if name is not None:
            raise InputError("--markdown prints every module; leave out the name")
        print(reference.markdown(), end="")
    elif name is None:
        listing = table("Family", "Module", "What it does")
        for family, kinds in reference.all_modules().items():
            for number, member in enumerate(kinds):
                listing.add_row("" if number else family, member.name, reference.paragraphs(member)[0])
        terminal.print(listing)
    elif (kind := registry.find(name)) is None:
        raise InputError(f"there is no module '{name}'{suggest(name, registry.families())}")
    else:
        terminal.print(name, style="bold")
        terminal.print("\n\n".join(reference.paragraphs(kind)) + "\n")
        listing = table("Parameter", "Takes", "Unit", "Default", "Meaning")
        listing.columns[0].no_wrap = True
        for entry in reference.entries(kind):
            title = entry.name + (" (main)" if entry.name == kind.main else "")
            listing.add_row(title, entry.takes, entry.unit, entry.default, entry.meaning)
        terminal.print(listing)
        terminal.print(f"\nExample:\n{reference.example(kind)}", soft_wrap=True)


def schema() -> None:
    """Print the JSON Schema of a flow, for completion in an editor."""
    import json

    from seisflow.flow.schema import flow_schema

    print(json.dumps(flow_schema(), indent=1))
