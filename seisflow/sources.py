"""Which source files a piece of code is made from, so that nothing cached outlives a change to any of them."""

import ast
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

import xxhash

_PACKAGE = Path(__file__).parent
_HOLD_NO_LOOPS = {_PACKAGE / name for name in ("__init__.py", "machine_code.py", "linking.py", "sources.py")}


@cache
def digest(file: Path) -> str:
    """Of the file as this process first saw it."""
    return xxhash.xxh3_128_hexdigest(file.read_bytes())


def loop_sources(file: Path) -> list[Path]:
    """The file, and those of the package from which a compiled loop in it could take a function or a constant."""
    files = with_imports(
        [file], [_PACKAGE.parent], lambda path: _PACKAGE in path.parents and path not in _HOLD_NO_LOOPS
    )
    return [other for other in files if other == file or other.name != "__init__.py"]


def with_imports(files: Iterable[Path], roots: Sequence[Path], wanted: Callable[[Path], bool]) -> list[Path]:
    """The files, and the wanted ones under those folders that they import, directly or not. None is run."""
    found, waiting = set(), list(files)
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += filter(wanted, _imported(file, tuple(roots)))
    return sorted(found)


@cache
def _imported(file: Path, roots: tuple[Path, ...]) -> list[Path]:
    try:
        tree = ast.parse(file.read_bytes()) if file.suffix == ".py" else None
    except (OSError, SyntaxError, ValueError):
        tree = None
    found: list[Path] = []
    for node in _statements(tree) if tree else ():
        if isinstance(node, ast.Import):
            found += [path for alias in node.names for path in _files_of(alias.name, roots)]
        elif isinstance(node, ast.ImportFrom):
            starts = file.parents[node.level - 1 : node.level] if node.level else roots
            found += [path for alias in node.names for path in _files_of(f"{node.module or ''}.{alias.name}", starts)]
    return found


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. `ast.walk` would spend most of its time on expressions, which hold no imports."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt | ast.ExceptHandler | ast.match_case):
            yield child
            yield from _statements(child)


def _files_of(dotted: str, roots: Sequence[Path]) -> Iterator[Path]:
    """The files that importing that name would run."""
    for folder in roots:
        for name in filter(None, dotted.split(".")):
            folder = folder / name
            yield from (path for path in (folder.with_name(f"{name}.py"), folder / "__init__.py") if path.is_file())
            if not folder.is_dir():
                break
