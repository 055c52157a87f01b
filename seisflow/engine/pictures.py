"""Stores the data behind the report's pictures as .npz files, which any later version can open."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from seisflow.core.figures import Curves, Image
from seisflow.engine.sampling import Comparison, Panel

Picture = Comparison | Curves | Image
_KINDS = {kind.__name__: kind for kind in (Comparison, Panel, Curves, Image)}


def save_picture(path: Path, picture: Picture) -> None:
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = value
            return {"array": name}
        if type(value) in _KINDS.values():
            members = {member.name: encode(getattr(value, member.name)) for member in fields(value)}
            return {"kind": type(value).__name__, "members": members}
        if isinstance(value, dict):
            return {"members": {key: encode(member) for key, member in value.items()}}
        if isinstance(value, list | tuple):
            return [encode(member) for member in value]
        return value.item() if isinstance(value, np.generic) else value

    layout = json.dumps(encode(picture))
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, layout=layout, **arrays)


def load_picture(path: Path) -> Picture:
    with np.load(path) as arrays:

        def decode(value: Any) -> Any:
            if isinstance(value, list):
                return [decode(member) for member in value]
            if not isinstance(value, dict):
                return value
            if "array" in value:
                return arrays[value["array"]]
            members = {key: decode(member) for key, member in value["members"].items()}
            return _KINDS[value["kind"]](**members) if "kind" in value else members

        return decode(json.loads(str(arrays["layout"])))
