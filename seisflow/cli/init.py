"""`seisflow init`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seisflow.cli.model import Kind, make_dataset
from seisflow.cli.options import assignments
from seisflow.core.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from seisflow.auto.project import Request

_SET_HELP = (
    "What the observer's log knows better: shot_interval_m, group_interval_m, near_offset_m, near_channel,"
    " cdp_interval_m, source_depth_m, cable_depth_m, instrument_delay_ms, high_hz, dominant_hz, kind; or input.KEY,"
    " navigation.KEY, signature.KEY, about.KEY. May be repeated."
)


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The project's folder.")],
    data: Annotated[
        str | None, typer.Option("--from", metavar="DATA", help="Raw shots: a file, a folder or a pattern.")
    ] = None,
    signature: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The source's signature, or an uncorrelated chirp's pulse.")
    ] = None,
    navigation: Annotated[Path | None, typer.Option(metavar="FILE", help="P1/90, a table or an NMEA log.")] = None,
    set_: Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help=_SET_HELP)] = None,
) -> None:
    """Start a project. With --from, measure that line and write the flow that takes it to a migrated section.

    Without it, write a flow to edit, and a small modelled line that it runs on.
    """
    from seisflow.cli.console import console
    from seisflow.core.text import command_line

    flow, terminal = folder / "flow.yaml", console()
    if flow.exists():
        raise InputError(f"{flow} exists already: choose another folder")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    if data is not None:
        from seisflow.auto.project import Request

        _from_data(flow, Request(data, signature, navigation, assignments(set_)), terminal)
        terminal.print(f"\nWrote {flow}. Next:", soft_wrap=True)
    elif signature or navigation or set_:
        raise InputError("--signature, --navigation and --set need --from")
    else:
        _starter(flow)
        terminal.print(f"Wrote {flow}, and a modelled line in {folder / 'data'}. Next:", soft_wrap=True)
    for command in ("run", "report"):
        terminal.print(f"  {command_line('seisflow', command, flow)}", soft_wrap=True)


def _starter(flow: Path) -> None:
    from seisflow.core.files import write_text

    data = flow.parent / "data"
    if taken := [name for name in ("demo.sgy", "far_field.csv") if (data / name).exists()]:
        raise InputError(f"{data / taken[0]} exists already: choose another folder")
    make_dataset(Kind.demo, data, None, None, False)
    write_text(flow, Path(__file__).with_name("starter.yaml").read_text(encoding="utf-8"), is_ours=lambda _: False)


def _from_data(flow: Path, request: "Request", terminal: "Console") -> None:
    from seisflow.auto.project import write_flow
    from seisflow.cli.console import table
    from seisflow.cli.progress import ConsoleProgress

    progress = ConsoleProgress()
    try:
        facts = write_flow(flow, request, progress)
    finally:
        progress.close()
    found = table(f"{facts.name}: {facts.kind}", "", "")
    for title, fact in facts.listed().items():
        found.add_row(title, fact.basis.lower(), fact.evidence, style="yellow" if fact.basis == "Assumed" else None)
    terminal.print()
    terminal.print(found)
    for doubt in facts.doubts:
        terminal.print(f"warning: {doubt}", style="yellow", soft_wrap=True)
