"""The terminal. Users' text is never read as markup, nor obeyed as a control sequence."""

from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from seisflow.core.text import printable

PIPED_WIDTH = 160


class _Literal(Console):
    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(printable(text), **options)


def console(errors: bool = False) -> Console:
    terminal = _Literal(stderr=errors, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = PIPED_WIDTH
    return terminal


def table(*columns: str) -> Table:
    """A plain table. A title that starts with '>' is set to the right."""
    result = Table(box=None, pad_edge=False, header_style="bold")
    for title in columns:
        result.add_column(title.lstrip(">"), justify="right" if title.startswith(">") else "left", overflow="fold")
    return result
