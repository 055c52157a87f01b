"""Seabed picking, on the near traces or a stack. The page works in recorded time; the file holds zero-offset time."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from seisflow.core.errors import InputError, SeisflowError
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers, positions
from seisflow.core.scale import WATER_VELOCITY
from seisflow.formats.text.horizons import Horizon, HorizonFile, Key, write_horizon
from seisflow.kernels.geometry.following import Feature, follow, snap, strength, usual_lag
from seisflow.kernels.geometry.maps import values_at
from seisflow.kernels.geometry.seabed_route import vertical_times
from seisflow.view import pick_files
from seisflow.view.domains import DOMAINS, Selection
from seisflow.view.fetching import MOST_BYTES
from seisflow.view.pick_files import SaveRequest, Target, TargetRequest
from seisflow.view.places import INPUT, Place
from seisflow.view.session import Edition

_KEYS: tuple[Key, ...] = ("cdp", "shotpoint", "shot", "xy")
_UNCHANGED = 0.01  # of a sample
_LAG_TRACES, _FEWEST_LAG_TRACES = 64, 8

Time = Annotated[float, Field(ge=0, le=1e6)]
Point = tuple[Annotated[int, Field(ge=0)], Time]  # a near trace's number, and a time in ms


class TrackRequest(TargetRequest):
    start: Point | None = None  # an earlier click, already snapped
    end: Point
    feature: Feature | Literal["none"] = "envelope"
    keep_lag: bool = True


class SaveSeabed(SaveRequest):
    times: list[Time | None]  # one for each near trace


def targets(edition: Edition) -> list[Target]:
    """The files that `water_bottom` steps read or save. With none, a horizon to download."""
    found: list[Target] = []
    for stop in edition.stops.values():
        if stop.planned and stop.planned.module.name == "water_bottom":
            values = dict(stop.planned.module)
            if (file := values["path"]) is not None:
                found.append(Target(stop, file.path, file.model_dump(exclude={"path"})))
            if values["save"] or not file:
                found.append(Target(stop, values["save"]))
    return found or [Target(edition.stops[INPUT], None)]


@dataclass(frozen=True, eq=False)
class _NearTraces:
    place: Place = field(repr=False)
    selection: Selection
    headers: Headers
    direct_ms: np.ndarray  # the travel time through the water over each trace's offset
    water_velocity: float

    def __len__(self) -> int:
        return len(self.direct_ms)

    def places(self, key: Key) -> np.ndarray | None:
        """Where each trace lies in a horizon by that key, if its headers tell."""
        headers = self.headers
        if key not in ("x", "xy"):
            return headers.get("cdp_shotpoint", headers.get(key)) if key == "shotpoint" else headers.get(key)
        points = [name for name in ("source", "receiver") if f"{name}_x_m" in headers]
        if not (points := ["cdp"] if "cdp_x_m" in headers else points):
            return None
        middle = np.mean([positions(headers, name) for name in points], axis=0)
        return middle if key == "xy" else middle.real

    def recorded(self, horizon: Horizon) -> np.ndarray:
        if (places := self.places(horizon.key)) is None:
            raise InputError(f"The horizon is by {horizon.key}, which these traces do not have.")
        return np.hypot(values_at(places, horizon.places, horizon.times_ms(self.water_velocity)), self.direct_ms)


def _near_selection(edition: Edition, place: Place) -> Selection:
    """The channel or the offset plane that is nearest the source and alive; else the whole line."""
    fetcher, domains = edition.fetcher, place.domains
    name = next((name for name in ("section", "channel", "offset") if name in domains), "traces")
    grouping = DOMAINS[name]
    if not grouping.keys:
        return Selection(grouping, (0.0,))
    if len(own := fetcher.listing(place, grouping).keys) == 1:
        return Selection(grouping, (own[0],))
    across = DOMAINS[next((name for name in ("shot", "cdp") if name in domains), name)]
    keys = fetcher.listing(place, across).keys
    traces = fetcher.whole(place, Selection(across, (keys[len(keys) // 2],)))
    nearness = traces.offsets if "offset_m" in traces else traces[grouping.keys[0]]
    return Selection(grouping, (traces[grouping.keys[0]][np.lexsort((nearness, ~traces.live))[0]],))


def _near_at(edition: Edition, place: Place, water_velocity: float) -> _NearTraces:
    selection = _near_selection(edition, place)
    total, block = edition.fetcher.size(place, selection), _most_traces(place) // 4
    blocks = [
        edition.fetcher.rows(place, selection, range(first, min(first + block, total))).without_zones().headers
        for first in range(0, total, block)
    ]
    headers = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    flat = place.state.stacked or place.state.nmo or "offset_m" not in headers
    direct = np.zeros(total) if flat else np.abs(headers["offset_m"]) / water_velocity * 1e3
    return _NearTraces(place, selection, headers, direct, water_velocity)


def _most_traces(place: Place) -> int:
    return max(int(MOST_BYTES / 4 / place.state.ns), 4)


def _near(edition: Edition, target: Target) -> _NearTraces:
    """As the step saw them; or if those were not kept, at the next checkpoint that has the same times."""

    def found() -> _NearTraces:
        stop = target.stop
        velocity = getattr(stop.planned and stop.planned.module, "water_velocity", WATER_VELOCITY)
        return stop.before.or_stand_in(lambda place: _near_at(edition, place, velocity))

    return edition.fetcher.gathers.get((target.stop, "near traces"), found)


def _read(target: Target, path: Path) -> Horizon:
    return HorizonFile.model_construct(path=path, **target.reading).read()


def _present(edition: Edition, target: Target, near: _NearTraces) -> np.ndarray:
    """The seabed's recorded time on each near trace, or NaN."""
    if target.path and target.exists:
        return near.recorded(_read(target, target.path))
    times = near.headers.get("wbt_ms", np.full(len(near), np.nan))
    if target.stop.planned:
        with suppress(SeisflowError):
            times = edition.reader.bind(target.stop.planned).product.at(near.headers)
    return np.hypot(times, near.direct_ms)


def opened(edition: Edition, request: TargetRequest) -> dict[str, Any]:
    target = pick_files.find(targets(edition), request)
    near, version = _near(edition, target), target.version()
    return {
        "version": version,
        "times": _present(edition, target, near),
        "step": near.place.label,
        "domain": near.selection.grouping.name,
        "gather": near.selection.keys[0],
    }


def _in_samples(traces: Gather, times_ms: Any) -> Any:
    return (times_ms / 1e3 - traces.times[0]) / traces.dt


def _lag(edition: Edition, target: Target, near: _NearTraces, feature: Feature, period: float) -> float:
    """Samples by which the feature follows the present picks, if it does so all along the line."""
    rows = range(0, len(near), -(-len(near) // _LAG_TRACES))
    traces = edition.fetcher.rows(near.place, near.selection, rows)
    times = _in_samples(traces, _present(edition, target, near)[:: rows.step])
    known = np.isfinite(times) & traces.live
    if known.sum() < _FEWEST_LAG_TRACES:
        return 0.0
    return usual_lag(strength(traces.samples[known], period, feature), times[known], period)


def track(edition: Edition, request: TrackRequest) -> dict[str, Any]:
    """Times for the traces from `first` on: the snapped click alone, or the event from the earlier click to it."""
    target = pick_files.find(targets(edition), request)
    near, (end, end_ms) = _near(edition, target), request.end
    start, start_ms = request.start if request.start and request.start[0] != end else request.end
    first, count, direction = min(start, end), abs(end - start) + 1, 1 if end >= start else -1
    if first + count > len(near):
        raise InputError(f"There are only {len(near):,} near traces.")
    if request.feature == "none":
        return {"first": first, "times": np.linspace(end_ms, start_ms, count)[::-direction], "anchor": end_ms}
    if count > _most_traces(near.place):
        raise InputError(f"Click at most {_most_traces(near.place):,} traces from the last click.")
    traces = edition.fetcher.rows(near.place, near.selection, range(first, first + count))
    period = 1 / (near.place.state.scale.dominant_hz * traces.dt)
    strengths = strength(traces.samples, period, request.feature)[::direction]
    snapped = snap(strengths[-1], _in_samples(traces, end_ms), period)
    times = follow(strengths, _in_samples(traces, start_ms), snapped, period)[::direction]
    lag = _lag(edition, target, near, request.feature, period) if request.keep_lag else 0.0
    times_ms = (traces.times[0] + np.r_[snapped, times - lag] * traces.dt).clip(0) * 1e3
    return {"first": first, "times": times_ms[1:], "anchor": times_ms[0]}


def _merged(near: _NearTraces, times: np.ndarray, old: Horizon | None) -> Horizon:
    """The old horizon, with its points replaced only where the times on the near traces differ from it."""
    from scipy.spatial import KDTree

    key = old.key if old else _distinct_key(near)
    places, values = near.places(key), vertical_times(times, near.direct_ms)
    assert places is not None
    picked = np.isfinite(times)
    if old is None:
        places, firsts = np.unique(places[picked], return_index=True)
        return Horizon(key, places, values[picked][firsts])
    changed = picked & (np.abs(times - near.recorded(old)) > _UNCHANGED * near.place.state.dt * 1e3)
    beside = picked & (np.r_[changed[1:], False] | np.r_[False, changed[:-1]])  # these hold the rest as it was
    nearest = KDTree(np.c_[places.real, places.imag]).query(np.c_[old.places.real, old.places.imag])[1]
    kept, values = ~changed[nearest], values * near.water_velocity / 2e3 if old.is_depth else values
    places, firsts = np.unique(np.r_[places[changed], old.places[kept], places[beside]].round(2), return_index=True)
    return Horizon(key, places, np.r_[values[changed], old.values[kept], values[beside]][firsts], old.is_depth)


def _distinct_key(near: _NearTraces) -> Key:
    for key in _KEYS:
        if (places := near.places(key)) is not None and 2 * len(np.unique(places)) > len(near):
            return key
    raise InputError("These traces have no CDP numbers, shot numbers or coordinates by which to list the seabed.")


def save(edition: Edition, request: SaveSeabed) -> dict[str, Any]:
    target = pick_files.find(targets(edition), request)
    near, times = _near(edition, target), np.array(request.times, float)
    if len(times) != len(near) or not np.isfinite(times).any():
        raise InputError(f"Expected times for {len(near):,} near traces, with at least one picked.")
    old = None
    with suppress(InputError):  # a file that someone has spoilt can still be replaced
        old = _read(target, target.path) if target.path and target.exists else None
    horizon = _merged(near, times, old)

    def means_the_same(path: Path) -> bool:
        read = _read(target, path)
        return read.is_depth == horizon.is_depth and np.isclose(read.values.max(), horizon.values.max(), 1e-3, 0.01)

    return pick_files.save(target, request, lambda path: write_horizon(path, horizon), means_the_same)
