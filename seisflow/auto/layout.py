"""How the traces get their positions, and the spread that results."""

from pathlib import Path

import numpy as np

from seisflow.auto.facts import Basis, Fact, Placement, Spread
from seisflow.auto.log import ObserversLog
from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import positions
from seisflow.core.offsets import group_interval
from seisflow.kernels.geometry.direct_wave import energy_onsets
from seisflow.kernels.geometry.spacing import nominal_interval
from seisflow.modules.state import State

_CABLE = ("group_interval_m", "near_offset_m", "near_channel")
# A few shots, whose offsets may be whole metres, measure an interval less well than `geometry`'s whole line does.
_TOLERANCE, _FIGURES = 0.012, 4
_USUAL_MOVES, _EVEN = (0.15, 0.85), 0.1  # shots are even if these quantiles lie within this share of the interval


def has_offsets(shots: list[Gather]) -> bool:
    """In their own header, or in coordinates that tell the receivers from the source."""
    return any(_offsets(shot).any() for shot in shots)


def _offsets(shot: Gather) -> np.ndarray:
    if "offset_m" in shot:
        return shot.offsets
    if "source_x_m" in shot and "receiver_x_m" in shot:
        return np.abs(positions(shot.headers, "source") - positions(shot.headers, "receiver"))
    return np.zeros(len(shot))


def channel_numbers(shots: list[Gather]) -> Fact[str | None]:
    """An expression for them, if those in the headers do not name each hydrophone on every shot."""
    fullest = max(shots, key=len)
    numbers = [shot.headers.get("channel", np.zeros(len(shot))) for shot in shots]
    distinct = all(len(np.unique(each)) == len(each) for each in numbers)
    if distinct and len(np.unique(np.concatenate(numbers))) < 2 * len(fullest):
        return Fact(None, "Stated", "")
    if len(fullest) == 1:
        return Fact("1", "Assumed", "one channel, whose header counts the shots")
    offsets = np.sort(_offsets(fullest))
    if "offset_m" not in fullest or len(np.unique(offsets)) < len(offsets):
        raise InputError(
            "the traces have no usable channel numbers, and no offsets that tell the channels apart: give"
            " --set input.headers.channel=BYTE; `seisflow info FILE` lists the bytes in use"
        )
    expression = f"round((abs(offset_m) - {offsets[0]:g}) / {group_interval(offsets):.5g}) + 1"
    return Fact(expression, "Stated", "no usable channel numbers, so they are counted along the offsets")


def near_channel(shots: list[Gather]) -> Fact[int]:
    """The end of the cable at which the energy comes first."""
    channels = np.concatenate([shot["channel"][shot.live] for shot in shots])
    onsets = np.concatenate([energy_onsets(shot.samples[shot.live]) for shot in shots])
    first, last = (int(end([end(shot["channel"]) for shot in shots])) for end in (np.min, np.max))
    lower = channels <= np.median(channels)
    if lower.all() or np.median(onsets[lower]) == np.median(onsets[~lower]):
        return Fact(first, "Assumed", f"channel {first} is the nearest (--set near_channel)")
    near = first if np.median(onsets[lower]) < np.median(onsets[~lower]) else last
    return Fact(near, "Measured", f"channel {near} is the nearest, for the energy comes there first")


def positions_step(
    state: State, log: ObserversLog, navigation: Path | None, shots: list[Gather]
) -> tuple[Placement, str | None]:
    """Also an expression for the offsets, if that step needs them to be set before it."""
    if log.navigation and not navigation:
        raise InputError(f"--set navigation.{next(iter(log.navigation))} has no effect without --navigation")
    if navigation and log.shot_interval_m:
        raise InputError("--set shot_interval_m is for a nominal layout, and has no effect with --navigation")
    cable = {name: getattr(log, name) for name in _CABLE if getattr(log, name) is not None}
    several = max(map(len, shots)) > 1
    if not several:
        cable = {name: value for name, value in cable.items() if name == "near_offset_m"}
    lacks_positions = not navigation and "source_x_m" not in state.headers
    lacks_offsets = several and not has_offsets(shots)
    lays_cable = several and (bool(cable) or (lacks_offsets and not navigation))
    _require_from_log(log, lacks_positions, lays_cable, lacks_offsets)
    if not navigation:
        nominal = {"shot_interval_m": log.shot_interval_m} if log.shot_interval_m else {}
        return Placement("geometry", nominal | cable), None
    along = f" + {log.group_interval_m:g} * abs(channel - {log.near_channel})" if lays_cable else ""
    offsets = f"{log.near_offset_m:g}{along}" if cable else None
    return Placement("navigation", {"path": navigation, **log.navigation}), offsets


def _require_from_log(log: ObserversLog, lacks_positions: bool, lays_cable: bool, lacks_offsets: bool) -> None:
    """Names the lengths that a nominal layout needs and the log does not give."""
    needed = ["shot_interval_m"] * lacks_positions + ["group_interval_m", "near_offset_m"] * lays_cable
    if missing := [name for name in needed if getattr(log, name) is None]:
        lacks = ["no coordinates"] * lacks_positions + ["no offsets"] * (lays_cable and lacks_offsets)
        lacking = f"the traces have {' and '.join(lacks)}" if lacks else "a nominal cable needs more"
        settings = " ".join(f"--set {name}=METRES" for name in missing)
        other = ", or --navigation FILE" * ("shot_interval_m" in missing)
        raise InputError(f"{lacking}: give {settings} from the observer's log{other}")


def measure_spread(shots: list[Gather], runs: list[Gather], count: int, step: Placement) -> Fact[Spread]:
    fullest = max(shots, key=len)
    offsets = np.sort(fullest.offsets)
    near = float(np.median([shot.offsets.min() for shot in shots]))
    group = _nominal(group_interval(offsets)) if np.ptp(offsets) > 0 else None
    moves = np.concatenate([_advances(run) for run in runs])
    if not moves.any():
        raise InputError("the source never moves: give --set shot_interval_m=METRES, or --navigation FILE")
    interval = _nominal(float(np.median(moves[moves > 0])))
    spread = Spread(count, len(fullest), interval, group, near, max(float(offsets[-1]), near))
    uneven = np.ptp(np.quantile(moves, _USUAL_MOVES)) > _EVEN * interval
    basis: Basis = "Given" if "shot_interval_m" in step.values else "Stated"
    origin = "" if basis == "Given" else " by the navigation" if step.module == "navigation" else " by the coordinates"
    words = f"{count:,} shots {'about ' * bool(uneven)}{interval:.4g} m apart{origin}, "
    if group:
        words += f"{len(fullest)} channels {group:.4g} m apart, offsets from {near:.4g} to {spread.far_offset:.4g} m"
    else:
        words += f"one channel at an offset of {near:.3g} m"
    return Fact(spread, basis, words)


def _advances(run: Gather) -> np.ndarray:
    """From shot to shot along the line. Sources that fire in turn stand on either side of it."""
    moves = np.diff(positions(run.headers, "source")[np.flatnonzero(np.diff(run["shot"], prepend=np.nan))])
    if len(moves) < 2:
        return np.abs(moves)
    headings = np.angle(moves + np.r_[moves[1:], moves[-2]])
    return np.abs((moves * np.exp(-1j * headings)).real)


def _nominal(metres: float) -> float:
    return nominal_interval(metres, _TOLERANCE, _FIGURES)
