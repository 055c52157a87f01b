"""Mends the positions of shots, and says what was done."""

import numpy as np

from seisflow.core.notices import notice, warn
from seisflow.kernels.geometry.fixes import mend_fixes
from seisflow.modules.ranges import ranges

_TOWED_SHARE = 0.25  # of the cable's length: how far its middle may wander from its usual place behind the source
_LONGEST_PAUSE = 100  # shots; a jump in their numbers that is longer, and longer than the line, is a restart


def shots_due(numbers: np.ndarray) -> np.ndarray:
    """For shots in the order fired, a count from zero that allows for the missed ones. A restart counts as one."""
    steps = np.diff(numbers)
    steps = np.rint(steps / (np.median(steps) or 1)) if len(steps) else steps
    return np.r_[0, np.cumsum(np.where((steps < 1) | (steps > max(len(numbers), _LONGEST_PAUSE)), 1, steps))]


def mended_shots(
    sources: np.ndarray, cables: np.ndarray | None, numbers: np.ndarray, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """How far each source must move, and its receivers. `cables` runs from each source to its receivers' middle."""
    lengths = np.abs(np.zeros(len(sources)) if cables is None else cables)
    towed = np.quantile(np.abs(lengths - np.median(lengths)), 0.75) <= _TOWED_SHARE * np.median(lengths)
    clock = shots_due(numbers)
    mended = mend_fixes(sources, clock, spread_held=bool(towed))
    if mended.held.any():
        notice(f"{mended.held.sum()} shots repeat the previous fix, and are spread along the line; see fixes")
    moves = mended.positions - sources
    if mended.strays.any():
        warn(
            f"stray fixes, up to {np.abs(moves[mended.strays]).max():,.0f} m off, are put in line with their neighbours"
            f" at {name}s {ranges(numbers, mended.strays)}; see fixes"
        )
    if cables is None or not moves.any():
        return moves, moves
    # Receivers that were placed from the bad fix move with it. Those with fixes of their own stay.
    usual = np.interp(clock, clock[moves == 0], cables[moves == 0])
    return moves, moves * (np.abs(cables - usual) <= np.abs(cables - moves - usual))
