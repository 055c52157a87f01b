"""The terminal. Users' text is never read as markup, nor obeyed as a control sequence.

Rich is loaded on first use, which a run that writes to a log never comes to.
"""

import os
import sys
from typing import TYPE_CHECKING, Any

from seisflow.core.text import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

PIPED_WIDTH = 160
_FORCING = ("FORCE_COLOR", "TTY_COMPATIBLE")  # with these, Rich may take any output for a terminal


def is_piped() -> bool:
    return not (sys.stdout and sys.stdout.isatty()) and not any(name in os.environ for name in _FORCING)


def console(errors: bool = False) -> "Console":
    from rich.console import Console

    class Literal(Console):
        def render_str(self, text: str, **options: Any) -> Any:
            return super().render_str(printable(text), **options)

    terminal = Literal(stderr=errors, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = PIPED_WIDTH
    return terminal


def table(*columns: str) -> "Table":
    """A plain table. A title that starts with '>' is set to the right."""
    from rich.table import Table

    result = Table(box=None, pad_edge=False, header_style="bold")
    for title in columns:
        result.add_column(title.lstrip(">"), justify="right" if title.startswith(">") else "left", overflow="fold")
    return result
