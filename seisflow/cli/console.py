"""The terminal. Users' text is never read as markup."""

from rich.console import Console
from rich.table import Table

PIPED_WIDTH = 160


def console(errors: bool = False) -> Console:
    terminal = Console(stderr=errors, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = PIPED_WIDTH
    return terminal


def table(*columns: str) -> Table:
    """A plain table. A title that starts with '>' is set to the right."""
    result = Table(box=None, pad_edge=False, header_style="bold")
    for title in columns:
        result.add_column(title.lstrip(">"), justify="right" if title.startswith(">") else "left", overflow="fold")
    return result
