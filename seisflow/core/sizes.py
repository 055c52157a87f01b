"""Byte counts as people write them."""

import re

from seisflow.core.errors import InputError

_PREFIXES = "kmgt"


def format_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def parse_size(text: str) -> int:
    """Bytes in "4GB", "512 MiB" or "1.5g"."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) *([kmgt])(i?)b?", text.strip().lower())
    if not match or not float(match[1]):
        raise InputError(f"'{text}' is not a size: give a number and a unit, such as 4GB or 800MB")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** (1 + _PREFIXES.index(match[2])))
