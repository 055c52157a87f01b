"""How the traces get their positions, and the spread that results."""

from pathlib import Path
from typing import Any

import numpy as np

from seisflow.auto.facts import Basis, Fact, Spread
from seisflow.auto.log import ObserversLog
from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.modules.state import State

_NOMINAL = ("shot_interval_m", "group_interval_m", "near_offset_m", "near_channel")
_STRETCH = 0.012  # a measured interval this near a round one is that one


def positions_step(
    state: State, log: ObserversLog, navigation: Path | None, channels: int
) -> tuple[str, dict[str, Any]]:
    nominal = {name: getattr(log, name) for name in _NOMINAL if getattr(log, name) is not None}
    if navigation:
        if nominal:
            raise InputError(
                f"--set {next(iter(nominal))} is for a nominal layout, and has no effect with --navigation"
            )
        return "navigation", {"path": navigation, **log.navigation}
    if log.navigation:
        raise InputError(f"--set navigation.{next(iter(log.navigation))} has no effect without --navigation")
    if {"source_x_m", "receiver_x_m"} <= state.headers and not nominal:
        return "geometry", {}
    needed = ["shot_interval_m"]
    if "offset_m" not in state.headers or {"group_interval_m", "near_offset_m"} & set(nominal):
        needed += ["group_interval_m", "near_offset_m"] if channels > 1 else ["near_offset_m"]
    if missing := [name for name in needed if name not in nominal]:
        lacking = "a nominal layout needs more" if nominal else "the traces have no source and receiver coordinates"
        settings = " ".join(f"--set {name}=METRES" for name in missing)
        raise InputError(
            f"{lacking}: give {settings} from the observer's log{', or --navigation FILE' * (not nominal)}"
        )
    if channels == 1 and "near_offset_m" in nominal:  # the step wants both, though one channel has no interval
        nominal.setdefault("group_interval_m", 1)
    return "geometry", nominal


def measure_spread(
    shots: list[Gather], runs: list[Gather], count: int, step: tuple[str, dict[str, Any]]
) -> Fact[Spread]:
    fullest = max(shots, key=len)
    offsets = np.sort(fullest.offsets)
    near = float(np.median([shot.offsets.min() for shot in shots]))
    group = _round(float(np.median(np.diff(offsets)))) if np.ptp(offsets) > 0 else None
    moves = np.concatenate([np.abs(np.diff(_sources(run))) for run in runs])
    interval = _round(float(np.median(moves[moves > 0]))) if moves.any() else 0.0
    spread = Spread(count, len(fullest), interval, group, near, max(float(offsets[-1]), near))
    uneven = moves.any() and np.subtract(*np.quantile(moves, [0.85, 0.15])) > 0.1 * interval
    words = f"{count:,} shots {'about ' * bool(uneven)}{interval:g} m apart, "
    if group:
        words += f"{len(fullest)} channels {group:g} m apart, offsets from {near:.4g} to {spread.far_offset:.4g} m"
    else:
        words += f"one channel at an offset of {near:.3g} m"
    basis: Basis = "Given" if "shot_interval_m" in step[1] else "Stated"
    origin = "" if basis == "Given" else ", by the navigation" if step[0] == "navigation" else ", by the coordinates"
    return Fact(spread, basis, words + origin)


def _sources(run: Gather) -> np.ndarray:
    firsts = np.flatnonzero(np.diff(run["shot"], prepend=np.nan))
    return run["source_x_m"][firsts] + 1j * run["source_y_m"][firsts]


def _round(metres: float) -> float:
    """Cables are built, and shots are fired, in halvings of 25 or 37.5 m; others are left to three figures."""
    for usual in (25, 37.5):
        nearest = usual * 2.0 ** np.round(np.log2(max(metres, 1e-6) / usual))
        if abs(metres / nearest - 1) < _STRETCH:
            return float(nearest)
    return float(f"{metres:.3g}")
