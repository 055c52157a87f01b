"""Finds modules by name. Only those that a flow uses are imported."""

import pkgutil
from functools import cache
from importlib import import_module
from pathlib import Path

from seisflow.core.errors import InputError
from seisflow.modules.base import Module

FAMILIES = ("geometry", "signal", "wavelet", "noise", "multiples", "velocity", "imaging", "output")
ENTRY_POINTS = "seisflow.modules"


@cache
def _built_in() -> dict[str, str]:
    folder = Path(__file__).parent
    return {
        file.name: family
        for family in FAMILIES
        for file in pkgutil.iter_modules([str(folder / family)])
        if not file.name.startswith("_")
    }


def families() -> dict[str, str]:
    """The family of every module, by name."""
    from importlib.metadata import entry_points

    added = sorted(entry_points(group=ENTRY_POINTS).names - set(_built_in()))
    return _built_in() | dict.fromkeys(added, "plug-in")


def find(name: str) -> type[Module] | None:
    if name in _built_in():
        members = vars(import_module(f"seisflow.modules.{_built_in()[name]}.{name}")).values()
        return next(member for member in members if _is_module(member) and vars(member).get("name") == name)
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS, name=name):
        try:
            member = entry.load()
        except Exception as error:
            raise InputError(f"the plug-in {entry.value} does not load: {type(error).__name__}: {error}") from error
        if not _is_module(member) or getattr(member, "name", None) != name:
            raise InputError(f"the plug-in {entry.value} is not a module class with the name '{name}'")
        return member
    return None


def _is_module(member: object) -> bool:
    return isinstance(member, type) and issubclass(member, Module)
