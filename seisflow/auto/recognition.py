"""Tells towed marine shots from the data that `init --from` has no sequence for."""

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather, concatenate
from seisflow.core.headers import positions
from seisflow.formats.traces.input import Input
from seisflow.kernels.geometry.direct_wave import energy_onsets, strongest_speed
from seisflow.modules.state import State

_SEABED_SENSORS = (12, 13, 14)  # the codes of geophones
_DEEPEST_TOW_M = 60
_NAVIGATION_WANDER_M = 100
_GROUND_ROLL_M_S = 1150  # nothing strong crosses a streamer more slowly
_FEWEST_OFFSETS = 12
_PINGS_HZ = 300
_MOST_CHANNELS = 480  # of a record with no offsets; more traces under one number are a stack's
_TRIAL_SPEEDS = np.geomspace(150, 6000, 150)  # m/s, from soil to rock
_MOSTLY_DISTINCT = 0.9  # of the offsets, in a single gather
_EACH_SIDE = 0.2  # of the traces, in a split spread
_STAYING = 0.1  # of the source's move, by which a fixed spread may seem to
_SPREAD_PARTS = 7  # in which onsets are compared
_SPLIT_ONSET = 0.7  # of the first energy's time at both ends of a spread, at most, in its middle
_PING_NUMBERS = "If each trace is one shot of a single channel, give --set input.headers.shot=1"
_OVERRIDE = "If these are towed-streamer shots after all, give --set kind=streamer"


def may_be_raw(line: Input, state: State) -> bool:
    """Whether what the reader took for a stack, for having no offsets, is more likely single pings or one record."""
    if not state.stacked or state.nmo or state.migrated:
        return False
    shots = state.gathers.get("shot", 0)
    if shots == 1 < state.traces and "channel" in state.headers:
        return len(np.unique(line.columns(["channel"])["channel"])) == state.traces <= _MOST_CHANNELS
    return shots > state.traces / 2 and state.scale.dominant_hz > _PINGS_HZ


def refuse_processed(line: Input, state: State) -> None:
    if state.stacked:
        seen, start = "a stack", "`migrate`, `fx_decon`, `balance` and `write`"
        seen, start = ("a migrated stack", "`fx_decon`, `balance` and `write`") if state.migrated else (seen, start)
        count = f"{state.traces:,} trace{'s' * (state.traces > 1)}"
        raise InputError(
            f"this is {seen} of {count}, not raw shots. `seisflow view FILE` shows it, and a flow for"
            f" it would have {start}: see docs/imaging.md. If each trace is one shot of a single channel, give"
            " --set input.stacked=false"
        )
    if state.nmo or state.migrated:
        raise InputError(
            "these gathers are NMO-corrected or migrated already, not raw shots. A flow for them would start at `radon`"
            " or `trim_statics`, then `stack`: see docs/imaging.md"
        )
    cdps, shots = (state.gathers.get(name, 0) for name in ("cdp", "shot"))
    offsets = np.abs(line.columns(["offset_m"])["offset_m"]) if "offset_m" in state.headers else np.zeros(1)
    if cdps == 1 and shots != 1 and len(np.unique(offsets)) > _MOSTLY_DISTINCT * state.traces > 1:
        raise InputError(
            "this is one CDP gather, not a line of shots. `seisflow view FILE` shows it, and a flow for it could start"
            " at `pick_velocity` or `radon`: see docs/velocities.md"
        )
    if not shots and cdps == state.traces and _offsets_roam(offsets):
        raise _seabed("each trace has its own place and offset, as in one receiver's gather", "")
    if not shots:
        sorted_by = " They are CDP gathers, so a flow could start at `pick_velocity`: see docs/velocities.md."
        raise InputError(
            f"the traces have no shot numbers.{sorted_by * (0 < cdps < state.traces)} If they are at another byte,"
            f" give --set input.headers.shot=BYTE; `seisflow info FILE` lists the bytes in use. {_PING_NUMBERS}"
        )


def refuse_one_record(shots: list[Gather]) -> None:
    if len(shots) == 1:
        raise InputError(
            f"this is one record of {len(shots[0]):,} channels, and a section needs a line of them: give --from their"
            f" folder or a pattern. `seisflow view FILE` shows it. {_PING_NUMBERS}"
        )


def refuse_untowed(shots: list[Gather]) -> None:
    """`shots` are from all along the line."""
    traces = concatenate(shots)
    if "receiver_elevation_m" in traces and np.median(traces["receiver_elevation_m"]) < -_DEEPEST_TOW_M:
        raise _seabed(f"the receivers are {-np.median(traces['receiver_elevation_m']):.0f} m under water")
    if np.isin(traces["trace_id"], _SEABED_SENSORS).any():
        raise _seabed("some traces are marked as geophones")
    if reason := _signs_of_land(shots):
        raise InputError(
            f"this looks like land data: {reason}. seisflow has no land statics, but `seisflow view FILE` shows the"
            f" records, and docs/tutorial.md builds a flow from steps that serve on land too. {_OVERRIDE}"
        )
    if len(shots) > 1 and _receivers_stay(shots[0], shots[-1]):
        raise _seabed("the receivers stay where they are while the source moves")
    if "offset_m" in traces and _is_one_receivers_gather(shots, traces):
        raise _seabed("one receiver records every shot, at offsets that change all along the line")


def _seabed(reason: str, override: str = _OVERRIDE) -> InputError:
    return InputError(
        f"this looks like seabed data: {reason}. Start from flows/obc.yaml (docs/obc.md) for a hydrophone and geophone,"
        f" or from flows/obn.yaml (docs/nodes.md) for nodes. {override}".strip()
    )


def _signs_of_land(shots: list[Gather]) -> str | None:
    shot = max(shots, key=lambda shot: shot.live.sum())
    shot = shot.take(shot.live)
    if "receiver_elevation_m" in shot and len(shot) and shot["receiver_elevation_m"].min() > _DEEPEST_TOW_M:
        return f"the receivers stand {np.median(shot['receiver_elevation_m']):.0f} m above sea level"
    if "offset_m" not in shot and len(shot) >= _FEWEST_OFFSETS and not _is_under_water(shot):
        onsets = [np.median(part) + shot.first for part in np.array_split(energy_onsets(shot.samples), _SPREAD_PARTS)]
        if min(onsets[1:-1]) < _SPLIT_ONSET * min(onsets[0], onsets[-1]):
            return "the first energy comes in the middle of the spread, which lies on both sides of the source"
    if "offset_m" not in shot or len(np.unique(shot["offset_m"])) < _FEWEST_OFFSETS or shot.first:
        return None
    if min(np.mean(shot["offset_m"] < 0), np.mean(shot["offset_m"] > 0)) > _EACH_SIDE and not _is_under_water(shot):
        speed = strongest_speed(shot.samples, shot.offsets, shot.dt, _TRIAL_SPEEDS)
        roll = f", and the strongest energy crosses it at {speed:.0f} m/s" * (speed < _GROUND_ROLL_M_S)
        return f"the spread lies on both sides of the source, with no water depths{roll}"
    return None


def _is_under_water(shot: Gather) -> bool:
    return "wbt_ms" in shot or ("receiver_elevation_m" in shot and bool(np.median(shot["receiver_elevation_m"]) < 0))


def _receivers_stay(first: Gather, last: Gather) -> bool:
    if not ("source_x_m" in first and "receiver_x_m" in first):
        return False
    source, spread = (
        abs(positions(last.headers, point).mean() - positions(first.headers, point).mean())
        for point in ("source", "receiver")
    )
    return bool(spread < _STAYING * source)


def _is_one_receivers_gather(shots: list[Gather], traces: Gather) -> bool:
    return max(map(len, shots)) == 1 and _offsets_roam(traces.offsets)


def _offsets_roam(offsets: np.ndarray) -> bool:
    """A towed hydrophone keeps its offset, to within the wander of its navigation."""
    return bool(np.ptp(offsets) > max(np.median(offsets), _NAVIGATION_WANDER_M))
