"""`seisflow view`."""

from pathlib import Path
from typing import Annotated

import typer

from seisflow.cli.input_options import InputOptions, input_spec
from seisflow.cli.options import ScratchOption, SetOption, assignments
from seisflow.core.errors import InputError
from seisflow.core.text import printable


def view(
    target: Annotated[
        str,
        typer.Argument(metavar="FLOW|FILE", help="A .yaml flow; or a SEG-Y, SU, SEG-D or SEG-2 file or folder."),
    ],
    set_: SetOption = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="To listen on.", show_default="8642, or any free")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    input_options: InputOptions = None,
    scratch: ScratchOption = None,
) -> None:
    """Look at the data before and after any step, and correct the picks, in a browser."""
    from seisflow.view.server import Viewer
    from seisflow.view.session import Session

    if Path(target).suffix.lower() in (".yaml", ".yml"):
        if input_options:
            raise InputError("--input is for a data file; with a flow, use --set input.KEY=VALUE")
        session = Session(Path(target), assignments(set_), scratch)
    else:
        session = Session(input_spec(target, [*(input_options or ()), *_input_settings(set_)]))
        remarks = session.edition.reader.plan.remarks
        for message in (*remarks.warnings, *remarks.notices):
            print(printable(message))
    viewer = Viewer(session, port)
    print(f"{viewer.address}\nFrom another machine, first: ssh -L {viewer.port}:127.0.0.1:{viewer.port} THIS_ONE")
    print("Ctrl-C stops the viewer.", flush=True)
    if not no_browser:
        _open_browser(viewer.address)
    viewer.serve_forever()


def _input_settings(settings: list[str] | None) -> list[str]:
    for name in assignments(settings):
        if not name.startswith("input."):
            raise InputError(f"--set {name}: a data file has no variables or steps, only input.KEY=VALUE")
    return settings or []


def _open_browser(address: str) -> None:
    """Not without a screen, where a text browser would take over the terminal."""
    import os
    import sys
    import threading
    import webbrowser

    if sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")):
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
