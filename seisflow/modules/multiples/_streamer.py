"""A towed-streamer line on the stations of a surface convolution, and how it is cut into runs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.grouping import GatherIndex
from seisflow.core.headers import positions as coordinates
from seisflow.core.notices import notice, warn
from seisflow.kernels.multiples.kriging import LINE_TAPS
from seisflow.kernels.multiples.stations import (
    distances_toward,
    nearest_station,
    station_interval,
    station_reached,
    usual_step,
)
from seisflow.kernels.multiples.surface_sampling import OFFSET_TAPS
from seisflow.modules.line import Line, Piece

_MARGIN_SHOTS = LINE_TAPS // 2
_SPARE_STATIONS = 12  # kept on every shot of an overlap, in case its nearest channels are dead
_MAX_STATIONS = 8000  # the matrix of one frequency then takes 0.5 GB
_NEAR_STATIONS = (3, 10)  # a gap is filled from as many stations as it is wide, within these limits
_MEASURED_SHOTS = 200
_SPLIT_SHARE = 0.1  # of the spread: with more than this ahead of the source, it is no towed streamer
_WIDEST_STEP = 8  # stations between shots, beyond which interpolation cannot follow a dip
_FULL_RUN_STEP, _FEWEST_SHOTS = 4, 8  # runs have fewer shots where these are over that many stations apart
_LONGEST_RUN = 1.5  # times the length that its shots would have at their usual step


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the shots of a line or of one run lie. Positions are in group intervals, increasing toward the tail."""

    positions: np.ndarray
    spacing: float  # the group interval, in metres
    nearest: int  # the first and the last station behind the source that a usual shot records
    farthest: int

    @property
    def near_stations(self) -> np.ndarray:
        """Those from which the gap to the source is filled."""
        count = int(np.clip(self.nearest, *_NEAR_STATIONS))
        return np.arange(self.nearest, min(self.nearest + count, self.farthest) + 1)

    def station_at(self, offset: float) -> int:
        """The first that an offset in metres reaches, or nearly does."""
        return station_reached(offset / self.spacing)

    def stations_filled(self, longest: float) -> int:
        """By a shot with that longest offset."""
        return int(np.clip(self.station_at(longest) + 1, self.near_stations[-1] + 1, self.farthest + 1))


@dataclass(frozen=True, eq=False)
class RunDetail:
    layout: Layout
    shots: list[np.ndarray]  # the trace numbers of each, the overlap included
    own: slice  # the shots that the run is for, which alone are in the piece
    stations: int  # the most that all the shots fill
    ahead: int  # stations before a source that the model spans
    reach: int  # stations behind a source within which the piece has every shot


def measure_layout(line: Line, index: GatherIndex, shot_interval: float | None, spacing: float | None) -> Layout:
    spreads = _usual_spreads(line, index)
    if spacing is None:
        spacing = station_interval(spreads)
        notice(f"the group interval is {spacing:.4g} m")
    nearest, farthest = (np.median([end(np.abs(spread)) for spread in spreads]) / spacing for end in (np.min, np.max))
    if shot_interval is None:
        metres = _positions(line, index)
    else:
        metres = -shot_interval * line.columns("shot")["shot"][index.firsts]
    positions = (metres - metres[len(metres) // 2]) / spacing
    return Layout(positions, spacing, station_reached(nearest), station_reached(farthest))


def _usual_spreads(line: Line, index: GatherIndex) -> list[np.ndarray]:
    """The ascending offsets of shots from all along the line."""
    offsets = line.columns("offset_m")["offset_m"]
    usual = [np.unique(offsets[index[shot]]) for shot in range(0, len(index), -(-len(index) // _MEASURED_SHOTS))]
    usual = [spread for spread in usual if len(spread) > 1]
    if not usual:
        raise InputError(
            "no shot has two different offsets, so this is not streamer data; for nodes give srme a `streamer` survey"
            " and mwd `gather: receiver`"
        )
    if np.median([spread[0] for spread in usual]) < -_SPLIT_SHARE * np.median([spread[-1] for spread in usual]) < 0:
        raise InputError("the receivers lie on both sides of the source; select the end-on offsets of a towed streamer")
    return usual


def _positions(line: Line, index: GatherIndex) -> np.ndarray:
    """Distance along the smoothed track, in the direction in which the cable trails."""
    lasts = index.traces[index.starts[1:] - 1]
    headers = line.columns("source_x_m", "source_y_m", "receiver_x_m", "receiver_y_m")
    if "receiver_x_m" not in headers:
        raise InputError("the receivers have no coordinates: give shot_interval_m, or add navigation")
    sources = coordinates(headers, "source")[lasts]
    cables = coordinates(headers, "receiver")[lasts] - sources
    tail = np.median(cables.real) + 1j * np.median(cables.imag)
    if tail == 0 or (len(sources) > 1 and not np.diff(sources).any()):
        raise InputError("the coordinates do not show where the shots lie: give shot_interval_m, or add navigation")
    return distances_toward(sources, tail)


def cut_runs(line: Line, index: GatherIndex, layout: Layout, ahead: int, behind: int, most: int) -> list[Piece]:
    """Runs of up to `most` shots, with every trace from `ahead` stations before them to their last receiver.

    Shots more than `behind` stations after a run are left out. Those nearer need only the traces that end within the
    run's spread, which halves the overlap.
    """
    positions, offsets = layout.positions, np.abs(line.columns("offset_m")["offset_m"]) / layout.spacing
    step = usual_step(np.sort(positions))
    if step > _WIDEST_STEP:
        warn(f"the shots are {step:.3g} group intervals apart: dipping multiples will be predicted poorly")
    margin = _MARGIN_SHOTS * step + layout.near_stations[-1] / 2
    length = int(np.clip(_FULL_RUN_STEP * most / step, min(_FEWEST_SHOTS, most), most))
    if (needed := ahead + 2 * length * step + layout.farthest) > _MAX_STATIONS:
        raise InputError(
            f"a run would span {needed:,.0f} surface stations {layout.spacing:g} m apart, and the limit is"
            f" {_MAX_STATIONS:,}: check the offsets, the coordinates and aperture_m"
        )
    pieces = []
    for first, stop in _runs(positions, length, step):
        front, back = positions[first:stop].min(), positions[first:stop].max()
        near = (positions >= front - ahead - margin) & (positions <= back + behind + margin)
        near[first:stop] = True
        shots = np.flatnonzero(near)
        needed_to = back + layout.farthest + margin - positions[shots]
        limits = np.maximum(needed_to, layout.near_stations[-1] + _SPARE_STATIONS) + OFFSET_TAPS // 2
        limits[(shots >= first) & (shots < stop)] = np.inf
        kept = [index[shot][offsets[index[shot]] <= limit] for shot, limit in zip(shots.tolist(), limits, strict=True)]
        own = slice(*map(int, np.searchsorted(shots, [first, stop])))
        local = replace(layout, positions=positions[shots] - nearest_station(front) + ahead)
        stations = sum(layout.stations_filled(offsets[traces].max() * layout.spacing) for traces in kept if len(traces))
        detail = RunDetail(local, [traces.astype(np.int32) for traces in kept], own, stations, ahead, behind)
        pieces.append(Piece(np.concatenate(kept[own]), detail=detail))
    return pieces


def _runs(positions: np.ndarray, length: int, step: float) -> Iterator[tuple[int, int]]:
    """Even runs of consecutive shots, halved wherever a gap or a jump in the numbering spreads one out."""
    edges = np.linspace(0, len(positions), -(-len(positions) // length) + 1).round().astype(int)
    waiting = list(pairwise(edges.tolist()))[::-1]
    while waiting:
        first, stop = waiting.pop()
        if np.ptp(positions[first:stop]) > _LONGEST_RUN * length * step:
            cut = first + 1 + int(np.abs(np.diff(positions[first:stop])).argmax())
            waiting += [(cut, stop), (first, cut)]
        else:
            yield first, stop
