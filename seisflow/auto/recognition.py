"""Tells towed marine shots from the data that `init --from` has no sequence for."""

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather, concatenate
from seisflow.kernels.geometry.direct_wave import strongest_speed
from seisflow.modules.state import State

_SEABED_SENSORS = (12, 13, 14)  # the codes of geophones
_DEEPEST_TOW_M = 60
_GROUND_ROLL_M_S = 1150  # nothing strong crosses a streamer more slowly
_FEWEST_OFFSETS = 12
_PINGS_HZ = 300
_OVERRIDE = "If these are towed-streamer shots after all, give --set kind=streamer"


def may_be_pings(state: State) -> bool:
    """Whether what the reader took for a stack, for having no offsets, is more likely a profiler's single pings."""
    numbered = state.gathers.get("shot", 0) > state.traces / 2
    return state.stacked and not (state.nmo or state.migrated) and numbered and state.scale.dominant_hz > _PINGS_HZ


def refuse_processed(state: State) -> None:
    if state.stacked:
        seen, start = "a stack", "`migrate`, `fx_decon`, `balance` and `write`"
        seen, start = ("a migrated stack", "`fx_decon`, `balance` and `write`") if state.migrated else (seen, start)
        raise InputError(
            f"this is {seen} of {state.traces:,} traces, not raw shots. `seisflow view FILE` shows it, and a flow for"
            f" it would have {start}: see docs/imaging.md. If each trace is one shot of a single channel, give"
            " --set input.stacked=false"
        )
    if state.nmo or state.migrated:
        raise InputError(
            "these gathers are NMO-corrected or migrated already, not raw shots. A flow for them would start at `radon`"
            " or `trim_statics`, then `stack`: see docs/imaging.md"
        )
    if "shot" not in state.headers:
        sorted_by = " They have CDP numbers, so a flow could start at `pick_velocity`: see docs/velocities.md."
        raise InputError(
            f"the traces have no shot numbers.{sorted_by * ('cdp' in state.headers)} If they are at another byte,"
            " give --set input.headers.shot=BYTE; `seisflow info FILE` lists the bytes in use"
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


def _seabed(reason: str) -> InputError:
    return InputError(
        f"this looks like seabed data: {reason}. Start from flows/obc.yaml (docs/obc.md) for a hydrophone and geophone,"
        f" or from flows/obn.yaml (docs/nodes.md) for nodes. {_OVERRIDE}"
    )


def _signs_of_land(shots: list[Gather]) -> str | None:
    shot = max(shots, key=lambda shot: shot.live.sum())
    shot = shot.take(shot.live)
    if "receiver_elevation_m" in shot and len(shot) and shot["receiver_elevation_m"].min() > _DEEPEST_TOW_M:
        return f"the receivers stand {np.median(shot['receiver_elevation_m']):.0f} m above sea level"
    if "offset_m" not in shot or len(np.unique(shot["offset_m"])) < _FEWEST_OFFSETS or shot.first:
        return None
    if np.mean(shot["offset_m"] < 0) > 0.2 and np.mean(shot["offset_m"] > 0) > 0.2 and not _is_under_water(shot):
        speed = strongest_speed(shot.samples, shot.offsets, shot.dt, np.geomspace(150, 6000, 150))
        roll = f", and the strongest energy crosses it at {speed:.0f} m/s" * (speed < _GROUND_ROLL_M_S)
        return f"the spread lies on both sides of the source, with no water depths{roll}"
    return None


def _is_under_water(shot: Gather) -> bool:
    return "wbt_ms" in shot or ("receiver_elevation_m" in shot and bool(np.median(shot["receiver_elevation_m"]) < 0))


def _places(traces: Gather, point: str) -> np.ndarray:
    return traces[f"{point}_x_m"] + 1j * traces.headers.get(f"{point}_y_m", 0)


def _receivers_stay(first: Gather, last: Gather) -> bool:
    if not ("source_x_m" in first and "receiver_x_m" in first):
        return False
    source, spread = (
        abs(_places(last, point).mean() - _places(first, point).mean()) for point in ("source", "receiver")
    )
    return bool(spread < 0.1 * source)


def _is_one_receivers_gather(shots: list[Gather], traces: Gather) -> bool:
    """A towed hydrophone keeps its offset, to within the wander of its navigation."""
    return max(map(len, shots)) == 1 and bool(np.ptp(traces.offsets) > max(np.median(traces.offsets), 100))
