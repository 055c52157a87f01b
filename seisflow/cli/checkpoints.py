"""`seisflow checkpoints`."""

from pathlib import Path
from typing import Annotated

import typer

from seisflow.cli.options import ScratchOption


def checkpoints(
    place: Annotated[Path, typer.Argument(metavar="[FLOW]", help="A flow, or its folder.")] = Path(),
    clear: Annotated[bool, typer.Option("--clear", help="Remove them. Outputs and run records stay.")] = False,
    scratch: ScratchOption = None,
) -> None:
    """List or clear the checkpoints of the flows in a folder."""
    from datetime import datetime

    from seisflow.cli.console import console, table
    from seisflow.core.errors import InputError
    from seisflow.core.sizes import format_size
    from seisflow.engine.store import default_scratch, jobs

    if not place.exists():
        raise InputError(f"no such file or folder: {place}")
    folder = scratch or default_scratch(place.resolve() / "flow" if place.is_dir() else place.resolve())
    terminal, listing, total = console(), table("Input", "After", ">Size", "Last used"), 0
    for job in jobs(folder):
        stages, name = job.stages(), next((file.name for file in job.inputs), "")
        if clear and not job.clear():
            terminal.print(f"A run is using the checkpoints of {name}; they stay.")
            continue
        for stage in stages:
            total += stage.size_bytes
            used = f"{datetime.fromtimestamp(stage.used):%Y-%m-%d %H:%M}"
            listing.add_row(name, stage.title, format_size(stage.size_bytes), used)
    if listing.row_count and not clear:
        terminal.print(listing)
    terminal.print(f"{format_size(total)} of checkpoints {'removed from' if clear else 'in'} {folder}", soft_wrap=True)
