"""The version of a module from outside the package, by the content of every file that it is made of."""

import inspect
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from seisflow.engine.fingerprint import file_checksum, fingerprint
from seisflow.modules.base import Module
from seisflow.modules.registry import ENTRY_POINTS
from seisflow.sources import with_imports

_PACKAGE = Path(__file__).resolve().parents[1]
_CODE = (".py", ".so", ".pyd", ".dll", ".dylib")


def is_plug_in(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Module) and not value.__module__.startswith("seisflow.")


def plug_in_version(kind: type) -> str | None:
    """The same wherever the same plug-in is installed; None for a module of our own."""
    if not is_plug_in(kind):
        return None
    code, data = _parts(kind)
    return fingerprint(code, sorted(file_checksum(file) for file in data if file.is_file()))


@cache
def _parts(kind: type) -> tuple[list[str], list[Path]]:
    """Checksums of the code, which stays in this process as it was loaded, and the files that it may read later."""
    files = {*_installed_with(kind)}
    for base in filter(is_plug_in, kind.__mro__):
        if source := inspect.getsourcefile(base):
            files.update(_package_of(Path(source).resolve()))
    files.update(with_imports(files, _own_folders(), lambda file: _PACKAGE not in file.parents))
    code = sorted(file_checksum(file) for file in files if file.suffix in _CODE)
    return code, [file for file in files if file.suffix not in _CODE]


def _package_of(file: Path) -> Iterator[Path]:
    """The file, and all else in the outermost package around it."""
    yield file
    top = file
    while (top.parent / "__init__.py").is_file():
        top = top.parent
    for folder, folders, names in os.walk(top):
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        yield from (Path(folder, name) for name in names if not name.startswith("."))


def _installed_with(kind: type) -> Iterator[Path]:
    """The code of its distribution, without the stubs by which an editable install is found."""
    for entry in entry_points(group=ENTRY_POINTS, name=getattr(kind, "name", "")):
        for name in (entry.dist.files or ()) if entry.dist else ():
            file = Path(str(name.locate())).resolve()
            if file.suffix in _CODE and ".." not in name.parts and "editable" not in file.name and file.is_file():
                yield file


def _own_folders() -> list[Path]:
    """The places on the import path that hold the user's own code, and not Python's or installed libraries."""
    shared = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    libraries = [Path(name).resolve() for name in shared]
    folders = [Path(name).resolve() for name in sys.path]
    return [folder for folder in folders if not any(map(folder.is_relative_to, libraries))]
