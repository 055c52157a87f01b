"""Names shots or CDPs in a message."""

import numpy as np

_SHOWN = 8


def runs(chosen: np.ndarray) -> np.ndarray:
    """A row for each run of true values: its first place, and the one after its last."""
    return np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)


def ranges(numbers: np.ndarray, chosen: np.ndarray) -> str:
    """Such as "12, 40 to 44"."""
    ends = sorted({(min(numbers[a], numbers[b - 1]), max(numbers[a], numbers[b - 1])) for a, b in runs(chosen)})
    named = [f"{low:.10g}" + (f" to {high:.10g}" if high > low else "") for low, high in ends[:_SHOWN]]
    return ", ".join(named) + (", ..." if len(ends) > _SHOWN else "")
