"""Velocity picking: semblance, and the corrected gather and short stack that follow a pick."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.parameters import Speed
from seisflow.core.velocity import VelocityField, VelocityFunction
from seisflow.engine.checkpoint import load_object
from seisflow.engine.plan import Design
from seisflow.engine.trail import NotRun
from seisflow.formats.text import velocity_cards
from seisflow.formats.text.decoding import read_text
from seisflow.formats.text.velocities import VelocityFile, was_edited, write_picks
from seisflow.kernels.signal.gain import agc_scalars
from seisflow.kernels.velocity.moveout import Flattening
from seisflow.kernels.velocity.semblance import semblance
from seisflow.kernels.velocity.supergather import live_mean, supergather
from seisflow.modules.cdps import number_step
from seisflow.modules.velocity_source import VELOCITY, VelocitySource
from seisflow.report.levels import clip_level
from seisflow.view import pick_files
from seisflow.view.domains import Selection
from seisflow.view.looking import Pixels, Request, Span
from seisflow.view.pick_files import SaveRequest, Target, TargetRequest
from seisflow.view.places import NeedsRun, Place, Stop
from seisflow.view.session import Edition
from seisflow.view.wire import Reduction

_TRIAL_VELOCITIES = 160
_STACK_CDPS, _STACK_SAMPLES = 21, 2_000_000  # the most of each in the short stack, which is made at every drag
_GAP_CDPS = 3
_AGC_PERIODS = 16
_SHOWN_OFFSETS = 128  # the gather's panel is about twice as many pixels wide
_USUAL = {"supergather_cdps": 5, "stretch_mute_pct": 50}  # for a step that has no such parameter

Pick = tuple[Annotated[float, Field(ge=0, le=1e6)], Speed]  # ms and m/s
Picks = Annotated[list[Pick], Field(min_length=1, max_length=10_000)]


class Function(Request):
    cdp: float
    picks: Picks


class PanelRequest(TargetRequest):
    cdp: float
    window_ms: Span | None = None
    height: Pixels = 700
    supergather_cdps: int = Field(5, ge=1, le=201)
    stretch_mute_pct: float = Field(50, ge=5, le=500)


class SemblanceRequest(PanelRequest):
    velocities: tuple[Speed, Speed]


class MoveoutRequest(PanelRequest):
    picks: list[Pick] = Field(max_length=10_000)  # with none, the gather is left as it was recorded


class SaveVelocities(SaveRequest):
    functions: list[Function] = Field(min_length=1)


def targets(edition: Edition) -> list[Target]:
    """Steps that pick or save velocities, and files of picks that steps read. With neither, the input itself."""
    found: dict[Any, Target] = {}
    for stop in edition.stops.values():
        for path, options in _files(stop) if _gathers(stop) else ():
            found.setdefault(path or stop, Target(stop, path, options))
    last = next((stop for stop in reversed(edition.stops.values()) if _gathers(stop) is stop.before), None)
    # The page starts with the last, which should be picks and not a smoothed copy of them.
    return sorted(found.values(), key=_holds_picks) or ([Target(last, None)] if last else [])


def _holds_picks(target: Target) -> bool:
    planned = target.stop.planned
    return not planned or planned.module.design_reads() == "samples" or target.path in planned.step.scope.inputs


def _files(stop: Stop) -> list[tuple[Path | None, dict[str, Any]]]:
    if stop.planned is None:
        return []
    module, files = stop.planned.module, []
    if module.makes == VELOCITY:
        saved = [file for file in getattr(module, "save", ()) if not file.holds_traces]
        # A run refuses two edited copies, so one that is edited already is the one to go on with.
        if len(saved) > 1:
            saved.sort(key=lambda file: not (file.path.exists() and was_edited(file.path)))
        files = [(file.path, {"format": file.format}) for file in saved[:1]]
        if not files and module.design_reads() == "samples":
            files = [(None, {})]
    for _, value in module:
        if isinstance(value, VelocitySource) and isinstance(value.origin, VelocityField):
            files.append((Path(value.written["path"]), {k: v for k, v in value.written.items() if k != "path"}))
    return files


def _applied(stop: Stop) -> str | None:
    """The parameter of a picking step that holds the velocity with which its gathers were corrected."""
    if stop.planned is None or not hasattr(stop.planned.module, "nmo_velocity"):
        return None
    return next((name for name in ("nmo_velocity", "velocity") if getattr(stop.planned.module, name, None)), None)


def _gathers(stop: Stop) -> Place | None:
    """Where the gathers are that a step's velocities belong to: the last with their moveout, or a known correction."""
    for place in stop.before.lineage():
        state = place.state
        usable = not state.nmo or (place is stop.before and _applied(stop))
        if usable and "offset_m" in state.headers and "cdp" in place.domains:
            return place
    return None


def _listed(field: VelocityField | None) -> list[dict[str, Any]]:
    return [
        {"cdp": function.cdp, "picks": np.c_[function.times * 1e3, function.velocities].round(4).tolist()}
        for function in (field.functions if field else ())
    ]


def _read(target: Target, path: Path) -> VelocityField:
    return VelocityFile.model_construct(path=path, **target.reading).read()


def _automatic(edition: Edition, stop: Stop) -> VelocityField | None:
    """The step's own picks, before any edited file took their place."""
    reader = edition.reader
    node = next(node for node in reader.plan.nodes if isinstance(node, Design) and node.planned is stop.planned)
    with suppress(NotRun):
        if result := load_object(reader.job.result_path(reader.key(node))):
            return result.product.field
    return None


def opened(edition: Edition, request: TargetRequest) -> dict[str, Any]:
    target = pick_files.find(targets(edition), request)
    stop, place, version, automatic = target.stop, _gathers(target.stop), target.version(), None
    assert place is not None
    if stop.planned and stop.planned.module.makes == VELOCITY and target.path not in stop.planned.step.scope.inputs:
        automatic = _automatic(edition, stop)
    field = _read(target, target.path) if target.path and version else automatic
    catalogue = edition.fetcher.listing(place, CDP)
    return {
        "version": version,
        "functions": _listed(field),
        "automatic": _listed(automatic),
        "cdps": catalogue.keys,
        "folds": np.diff(catalogue.index.starts),
        "settings": {
            name: dict(stop.planned.module if stop.planned else ()).get(name) or usual for name, usual in _USUAL.items()
        },
    }


@dataclass(frozen=True, eq=False)
class _Neighbourhood:
    """CDP gathers with their moveout, levelled by AGC, on a time axis that starts at zero."""

    traces: Gather
    starts: np.ndarray  # of each CDP among the traces
    supergather: np.ndarray  # the middle CDPs, with traces at one offset averaged
    offsets: np.ndarray
    hyperbolic: np.ndarray  # the supergather, less the fourth-order part of its moveout
    order: int  # of the NMO that the picks are for
    extent: Span
    step: str  # after which they were taken

    @cached_property
    def level(self) -> float:
        return clip_level([self.supergather[:, ::8]]) or 1.0


def _neighbourhood(edition: Edition, request: PanelRequest) -> _Neighbourhood:
    def prepared() -> _Neighbourhood:
        stop = pick_files.find(targets(edition), request).stop
        place = _gathers(stop)
        assert place is not None
        return place.or_stand_in(lambda place: _prepared(edition, stop, place, request.cdp, request.supergather_cdps))

    return edition.fetcher.gathers.get((request.target, request.cdp, request.supergather_cdps), prepared)


def _prepared(edition: Edition, stop: Stop, place: Place, cdp: float, supergather_cdps: int) -> _Neighbourhood:
    catalogue = edition.fetcher.listing(place, CDP)
    middle, fold = catalogue.nearest(cdp), np.diff(catalogue.index.starts).max()
    reach = max(min(_STACK_CDPS, _STACK_SAMPLES // (fold * place.state.ns)), supergather_cdps) // 2
    cdps = _around(catalogue.keys, middle, reach, supergather_cdps)
    traces = edition.fetcher.whole(place, Selection(CDP, tuple(cdps.tolist())))
    extent, window = traces.times[[0, -1]] * 1e3, _AGC_PERIODS * place.state.scale.period / traces.dt
    traces = traces.with_samples(traces.samples * agc_scalars(traces.samples, max(round(window), 1)))
    traces = traces.window(0, traces.first + traces.ns)
    if place.state.nmo:
        applied = _velocities(edition, stop, _applied(stop), traces)
        traces = traces.with_samples(Flattening(traces.offsets, applied, traces.dt).inverse(traces.samples))
    nearest = cdps[np.argsort(np.abs(cdps - catalogue.keys[middle]), kind="stable")[:supergather_cdps]]
    central = traces.take(np.isin(traces["cdp"], nearest) & traces.live)
    if not len(central):
        raise InputError(f"There are no live traces at CDP {cdp:g}.")
    starts = np.flatnonzero(np.diff(traces["cdp"], prepend=np.nan, append=np.nan))
    joined, offsets = supergather(central.samples, central.offsets)
    values = dict(stop.planned.module if stop.planned else ())
    hyperbolic, order = joined, 4 if values.get("order") == 4 and values.get("velocity") else 2
    if order == 4:  # as `pick_velocity` does it
        guide = _velocities(edition, stop, "velocity", central.take(np.array([len(central) // 2])))
        fourth, second = (Flattening(offsets, guide, traces.dt, order=order) for order in (4, 2))
        hyperbolic = second.inverse(fourth.forward(joined))
    return _Neighbourhood(traces, starts, joined, offsets, hyperbolic, order, (extent[0], extent[1]), place.label)


def _around(cdps: np.ndarray, middle: int, reach: int, fewest: int) -> np.ndarray:
    """Not across a gap, such as `pstm` leaves between analyses, for in the short stack it would look like a fault."""
    near = cdps[max(middle - reach, 0) : middle + reach + 1]
    runs = np.cumsum(np.diff(near, prepend=near[0]) > _GAP_CDPS * number_step(cdps))
    joined = near[runs == runs[min(middle, reach)]]
    return joined if len(joined) >= fewest else near


def _velocities(edition: Edition, stop: Stop, parameter: str | None, traces: Gather) -> np.ndarray:
    """Those that a parameter of the step names."""
    assert stop.planned is not None and parameter is not None
    try:
        module = edition.reader.bind(stop.planned, designed=False)
    except NotRun as error:
        raise NeedsRun(f"The velocities of {error.step} have not been made yet.") from None
    return getattr(module, parameter).at(traces, module.context)


def _image(samples: np.ndarray, near: _Neighbourhood, request: PanelRequest) -> dict[str, Any]:
    axis = near.traces.dt * 1e3, near.traces.ns
    return Reduction.of(*axis, request.window_ms or near.extent, request.height).image(samples)


def spectrum(edition: Edition, request: SemblanceRequest) -> dict[str, Any]:
    near, period = _neighbourhood(edition, request), edition.reader.plan.state.scale.period
    velocities, stretch = np.linspace(*request.velocities, _TRIAL_VELOCITIES), request.stretch_mute_pct / 100
    panel = edition.fetcher.gathers.get(
        (request.target, request.cdp, request.supergather_cdps, request.velocities, stretch),
        lambda: semblance(near.hyperbolic, near.offsets, near.traces.dt, velocities, period, stretch),
    )
    return _image(panel, near, request) | {"velocities": request.velocities, "extent": near.extent, "step": near.step}


def corrected(edition: Edition, request: MoveoutRequest) -> dict[str, Any]:
    """The supergather and the neighbouring CDPs' stack, all with the one function."""
    near = _neighbourhood(edition, request)
    shown = np.s_[:: -(-len(near.offsets) // _SHOWN_OFFSETS)]
    traces, gather, offsets, flat = near.traces, near.supergather[shown], near.offsets[shown], near.traces.samples
    if request.picks:
        velocities = VelocityField((_function(0, request.picks),)).at(np.zeros(1), traces.times)
        stretch = request.stretch_mute_pct / 100
        gather = Flattening(offsets, velocities, traces.dt, stretch, near.order).forward(gather)
        flat = Flattening(traces.offsets, velocities, traces.dt, stretch, near.order).forward(flat)
    stack = np.array([live_mean(members) for members in np.split(flat, near.starts[1:-1])], np.float32)
    return {
        "gather": _image(gather, near, request) | {"positions": offsets},
        "stack": _image(stack, near, request) | {"positions": traces["cdp"][near.starts[:-1]]},
        "level": near.level,
    }


def _function(cdp: float, picks: list[Pick]) -> VelocityFunction:
    times, velocities = np.array(sorted(dict(picks).items())).T
    return VelocityFunction(cdp, times / 1e3, velocities)


def save(edition: Edition, request: SaveVelocities) -> dict[str, Any]:
    target = pick_files.find(targets(edition), request)
    by_cdp = {function.cdp: _function(function.cdp, function.picks) for function in request.functions}
    field = VelocityField(tuple(by_cdp[cdp] for cdp in sorted(by_cdp)))
    layout = target.reading.get("format")
    if layout is None and target.path and target.exists:
        layout = velocity_cards.detect(read_text(target.path))

    def means_the_same(path: Path) -> bool:
        read, own = _read(target, path).functions[0], field.functions[0]
        return np.allclose([read.times[-1], read.velocities[-1]], [own.times[-1], own.velocities[-1]], 1e-3, 1e-3)

    return pick_files.save(target, request, lambda path: write_picks(path, field, layout), means_the_same)
