"""A towed-streamer line on the stations of a surface convolution: how it is cut into runs, and one run's traces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import GatherIndex
from seisflow.core.notices import notice, warn
from seisflow.kernels.multiples.surface_convolution import Wavefield
from seisflow.kernels.multiples.surface_sampling import Band, along_line, at_offsets, near_offsets, usual_step
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.line import Line, Piece

MARGIN_SHOTS = 3  # half the length of the interpolator between shots
MAX_STATIONS = 8000  # the matrix of one frequency then takes 0.5 GB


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
        return np.arange(self.nearest, min(self.nearest + int(np.clip(self.nearest, 3, 10)), self.farthest) + 1)

    def stations_filled(self, longest: float) -> int:
        """By a shot whose longest offset is that many group intervals."""
        return int(np.clip(np.ceil(longest - 0.2) + 1, self.near_stations[-1] + 1, self.farthest + 1))


@dataclass(frozen=True, eq=False)
class RunDetail:
    layout: Layout
    shots: list[np.ndarray]  # the trace numbers of each, the overlap included
    own: slice  # the shots that the run is for, which alone are in the piece
    stations: int  # the most that all the shots fill
    reach: int  # stations behind a source within which the piece has every shot


def measure_layout(line: Line, index: GatherIndex, shot_interval: float | None, spacing: float | None) -> Layout:
    offsets = line.columns("offset_m")["offset_m"]
    usual = [np.unique(offsets[index[shot]]) for shot in range(0, len(index), -(-len(index) // 200))]
    usual = [spread for spread in usual if len(spread) > 1]
    if not usual:
        raise InputError(
            "no shot has two different offsets, so this is not streamer data; for nodes give srme a `streamer` survey"
            " and mwd `gather: receiver`"
        )
    if np.median([spread[0] for spread in usual]) < -0.1 * np.median([spread[-1] for spread in usual]) < 0:
        raise InputError("the receivers lie on both sides of the source; select the end-on offsets of a towed streamer")
    if spacing is None:
        # The whole spread's length gives the interval finely, even from offsets in whole metres.
        lengths = [np.ptp(spread) / (np.diff(spread) / usual_step(spread)).round().sum() for spread in usual]
        spacing = float(np.median(lengths))
        nominal = round(spacing * 8) / 8
        spacing = nominal if abs(nominal / spacing - 1) < 0.005 else spacing
        notice(f"the group interval is {spacing:.4g} m")
    nearest, farthest = (np.median([end(np.abs(spread)) for spread in usual]) / spacing for end in (np.min, np.max))
    if shot_interval is None:
        metres = _positions(line, index)
    else:
        metres = -shot_interval * line.columns("shot")["shot"][index.firsts]
    positions = (metres - metres[len(metres) // 2]) / spacing
    return Layout(positions, spacing, int(np.ceil(nearest - 0.2)), int(np.ceil(farthest - 0.2)))


def _positions(line: Line, index: GatherIndex) -> np.ndarray:
    """Distance along the smoothed track, in the direction in which the cable trails."""
    lasts = index.traces[index.starts[1:] - 1]

    def places(point: str) -> np.ndarray:
        x, y = (line.columns(name).get(name) for name in (f"{point}_x_m", f"{point}_y_m"))
        assert x is not None
        return x[lasts] + (0j if y is None else 1j * y[lasts])

    sources = places("source")
    cables = places("receiver") - sources
    tail = np.median(cables.real) + 1j * np.median(cables.imag)
    if tail == 0 or (len(sources) > 1 and not np.diff(sources).any()):
        raise InputError("the coordinates do not show where the shots lie: give shot_interval_m, or add navigation")
    turned = (sources - sources.mean()) * np.conj(tail) / abs(tail)
    order = np.argsort(turned.real, kind="stable")
    track = turned[order]
    # Slopes over many shots follow a bend or a feathered cable, but not the scatter of single positions.
    numbers = np.arange(len(track))
    chords = track[np.minimum(numbers + 10, len(track) - 1)] - track[np.maximum(numbers - 10, 0)]
    steps = (np.diff(track) * np.exp(-1j * np.angle(chords[1:]))).real
    return np.cumsum(np.r_[0, steps])[np.argsort(order)]


def cut_runs(line: Line, index: GatherIndex, layout: Layout, ahead: int, behind: int, most: int) -> list[Piece]:
    """Runs of up to `most` shots, with every trace from `ahead` stations before them to their last receiver.

    Shots more than `behind` stations after a run are left out. Those nearer need only the traces that end within the
    run's spread, which halves the overlap.
    """
    positions, offsets = layout.positions, np.abs(line.columns("offset_m")["offset_m"]) / layout.spacing
    step = usual_step(np.sort(positions))
    if step > 8:
        warn(f"the shots are {step:.3g} group intervals apart: dipping multiples will be predicted poorly")
    margin = MARGIN_SHOTS * step + layout.near_stations[-1] / 2
    length = int(np.clip(4 * most / step, min(8, most), most))
    if (needed := ahead + 2 * length * step + layout.farthest) > MAX_STATIONS:
        raise InputError(
            f"a run would span {needed:,.0f} surface stations {layout.spacing:g} m apart, and the limit is"
            f" {MAX_STATIONS:,}: check the offsets, the coordinates and aperture_m"
        )
    pieces = []
    for first, stop in _runs(positions, length, step):
        front, back = positions[first:stop].min(), positions[first:stop].max()
        near = (positions >= front - ahead - margin) & (positions <= back + behind + margin)
        near[first:stop] = True
        shots = np.flatnonzero(near)
        limits = np.maximum(back + layout.farthest + margin - positions[shots], layout.near_stations[-1]) + 4
        limits[(shots >= first) & (shots < stop)] = np.inf
        kept = [index[shot][offsets[index[shot]] <= limit] for shot, limit in zip(shots.tolist(), limits, strict=True)]
        own = slice(*map(int, np.searchsorted(shots, [first, stop])))
        local = Layout(positions[shots] - round(front) + ahead, layout.spacing, layout.nearest, layout.farthest)
        stations = sum(layout.stations_filled(offsets[traces].max()) for traces in kept if len(traces))
        detail = RunDetail(local, [traces.astype(np.int32) for traces in kept], own, stations, behind)
        pieces.append(Piece(np.concatenate(kept[own]), detail=detail))
    return pieces


def _runs(positions: np.ndarray, length: int, step: float) -> Iterator[tuple[int, int]]:
    """Even runs of consecutive shots, halved wherever a gap or a jump in the numbering spreads one out."""
    edges = np.linspace(0, len(positions), -(-len(positions) // length) + 1).round().astype(int)
    waiting = list(pairwise(edges.tolist()))[::-1]
    while waiting:
        first, stop = waiting.pop()
        if np.ptp(positions[first:stop]) > 1.5 * length * step:
            cut = first + 1 + int(np.abs(np.diff(positions[first:stop])).argmax())
            waiting += [(cut, stop), (first, cut)]
        else:
            yield first, stop


class Run:
    """Takes a piece's traces to the stations, and models on the stations back to its own shots' traces."""

    def __init__(self, traces: Gather, piece: Piece, band: Band, water_velocity: float) -> None:
        detail: RunDetail = piece.detail
        self.layout, self.band, self._velocity = detail.layout, band, water_velocity
        self._detail, self._read = detail, piece.read
        self.soundings: list[tuple[np.ndarray, np.ndarray]] = []  # metres to midpoints, and their wbt_ms
        starts = np.cumsum([0, *map(len, detail.shots[detail.own])])
        self.own = [traces.take(slice(*ends)) for ends in pairwise(starts)]
        stations = np.maximum(self.layout.positions[detail.own].round().astype(int), 0)
        self.sources, self._rows = np.unique(stations, return_inverse=True)
        self.behind, self.reach = self.layout.farthest + 1, detail.reach
        self.stations = int(self.sources[-1]) + self.behind

    def _shots(self) -> Iterator[tuple[float, Gather]]:
        """One live shot for each position, in order. Those of the overlap are read as they are needed."""
        assert self._read
        own, last = self._detail.own, -np.inf
        for number in np.argsort(self.layout.positions, kind="stable"):
            position = self.layout.positions[number]
            if position > last + 0.05 and len(traces := self._detail.shots[number]):
                shot = self.own[number - own.start] if own.start <= number < own.stop else self._read(traces)
                if shot.live.any():
                    last = position
                    yield position, shot

    def wavefield(self, prepare: Callable[[Gather], np.ndarray]) -> Wavefield:
        """The live shots, with the samples that `prepare` gives, at every station from the source backward."""
        layout, near = self.layout, self.layout.near_stations
        spectra = np.zeros((len(self.band.hertz), self._detail.stations), np.complex64)
        places, ends, inner, self.soundings = [], [0], [], []
        for position, shot in self._shots():
            live, count = np.flatnonzero(shot.live), layout.stations_filled(shot.offsets.max() / layout.spacing)
            known, firsts = np.unique(shot.offsets[live], return_index=True)
            wanted = np.arange(layout.nearest, count) * layout.spacing
            regular = self._moved(self.band.spectra(prepare(shot)[live[firsts]]), known, wanted, shot)
            spectra[:, ends[-1] + layout.nearest : ends[-1] + count] = regular.T
            places.append(position)
            ends.append(ends[-1] + count)
            inner.append(self.band.traces(regular[: len(near)]))
            self.soundings.append((position * layout.spacing + shot.offsets / 2, shot["wbt_ms"]))
        positions, starts, panel = np.array(places), np.array(ends), np.stack(inner, axis=1)
        if layout.nearest:
            midpoints = positions + layout.nearest / 2
            for traces, station in zip(panel, near, strict=True):
                traces[:] = along_line(traces, positions + station / 2, midpoints)
            gap = np.arange(layout.nearest)
            filled = near_offsets(panel, near * layout.spacing, gap * layout.spacing, self.band.dt, self._velocity)
            for traces, station in zip(filled, gap, strict=True):
                moved = along_line(traces, midpoints, positions + station / 2)
                spectra[:, starts[:-1] + station] = self.band.spectra(moved).T
        return Wavefield(spectra, starts, positions)

    def recorded(self, model: np.ndarray, number: int, every: int = 1) -> np.ndarray:
        """From frequencies x sources x stations, the traces at the offsets of one of the run's own shots."""
        shot, row = self.own[number], self._rows[number]
        spectra = model[:, row, self.sources[row] :][:, : self.behind].T
        known = np.arange(self.behind) * self.layout.spacing
        return self.band.traces(self._moved(spectra, known, shot.offsets[::every], shot))

    def _moved(self, spectra: np.ndarray, known: np.ndarray, wanted: np.ndarray, shot: Gather) -> np.ndarray:
        return at_offsets(spectra, known, wanted, self.band, float(shot["wbt_ms"].mean()) / 1e3, self._velocity)

    def spread(self, ahead: int, behind: int, taper: int) -> np.ndarray:
        """Sources x stations: one from `ahead` stations before each source, falling to zero `behind` it."""
        apart = np.arange(self.stations) - self.sources[:, None]
        return (apart >= -ahead) * cosine_ramp(apart, behind, behind - taper - 1)
