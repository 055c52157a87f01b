"""A flow's values as plain Python, and back as they would be typed."""

from typing import Any

import yaml

_NO_WRAPPING = 10**9  # characters in a line


def plain(value: Any) -> Any:
    """Without the subclasses by which a flow's values remember their lines and spelling. Whole numbers are integers."""
    if isinstance(value, dict):
        return {plain(key): plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [plain(member) for member in value]
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    if isinstance(value, bool) or value is None:
        return value
    return int(value) if isinstance(value, int) else "".join(str(value))


def one_line(value: Any) -> str:
    """As YAML that can follow a key."""
    listed = yaml.safe_dump(
        [plain(value)], default_flow_style=True, sort_keys=False, allow_unicode=True, width=_NO_WRAPPING
    )
    return listed.strip()[1:-1]
