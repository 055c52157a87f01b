"""`seisflow view`."""

from typing import Annotated

import typer

from seisflow.cli.input_options import InputOptions, input_spec


def view(
    target: Annotated[str, typer.Argument(metavar="FILE", help="A SEG-Y, SU or SEG-D file, or a folder of them.")],
    input_options: InputOptions = None,
) -> None:
    """Look at the data."""
    from seisflow.formats.traces.input import open_input

    source = open_input(input_spec(target, input_options))
    print(f"{target}: {source.count:,} traces of {source.ns:,} samples at {source.dt * 1e3:g} ms")
