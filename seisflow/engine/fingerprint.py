"""The hashes that name results."""

import dataclasses
import os
from functools import cache
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import xxhash
from pydantic import BaseModel

import seisflow


def fingerprint(*values: Any, home: Path | None = None) -> str:
    """A hash of the values that is the same in every process, unlike one of their pickle.

    A path inside `home` counts by its place there, so that the hash outlasts a move of that folder.
    """
    digest = xxhash.xxh3_128()

    def feed(value: Any) -> None:
        if isinstance(value, np.ndarray) and value.dtype != object:
            digest.update(f"array {value.dtype} {value.shape}".encode())
            digest.update(value.tobytes())
        elif isinstance(value, BaseModel):
            # Which values were given counts too: a module may choose its method by that.
            feed(({name: getattr(value, name) for name in type(value).model_fields}, value.model_fields_set))
        elif isinstance(value, dict):
            feed(list(value.items()))
        elif isinstance(value, set | frozenset):
            feed(sorted(fingerprint(member, home=home) for member in value))
        elif isinstance(value, list | tuple | np.ndarray):
            digest.update(f"list {len(value)}".encode())
            for member in value:
                feed(member)
        elif isinstance(value, PurePath):
            feed(str(value.relative_to(home) if home and value.is_relative_to(home) else value))
        elif isinstance(value, str):
            digest.update(f"{str(value)!r};".encode())
        elif dataclasses.is_dataclass(value):
            feed([getattr(value, member.name) for member in dataclasses.fields(value)])
        elif value is None or isinstance(value, int | float | complex | bytes | np.generic | slice | range):
            digest.update(f"{value!r};".encode())
        else:
            feed((type(value).__qualname__, vars(value)))

    feed(values)
    return digest.hexdigest()


def file_checksum(path: Path) -> str:
    """XXH3-128, as `xxhsum -H2` prints it: it runs at the speed of the disk."""
    digest = xxhash.xxh3_128()
    buffer = bytearray(1 << 20)
    with path.open("rb", buffering=0) as file:
        while size := file.readinto(buffer):
            digest.update(memoryview(buffer)[:size])
    return digest.hexdigest()


@cache
def code_version() -> str:
    """Changes with any line of the package that can affect a result."""
    root = Path(seisflow.__file__).parent
    layers = ("core", "formats", "kernels", "modules", "engine")
    digest = xxhash.xxh3_128()
    for folder, _, names in sorted(found for layer in layers for found in os.walk(root / layer)):
        for name in sorted(name for name in names if name.endswith(".py")):
            with open(os.path.join(folder, name), "rb", buffering=0) as file:
                digest.update(xxhash.xxh3_128_digest(file.read()))
    return digest.hexdigest()
