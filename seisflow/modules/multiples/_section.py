"""A single-channel line as the shots of a short cable, so that its multiples are predicted as a streamer's are.

Near zero offset, a reflection's moveout at a fixed midpoint hardly depends on the reflector's dip and not at all on its
curvature. So the section, moved out at the water's velocity, stands for the traces to each bounce point.
"""

from dataclasses import dataclass

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import GatherIndex
from seisflow.core.headers import positions
from seisflow.core.notices import notice
from seisflow.kernels.multiples.bathymetry import NearTraces
from seisflow.kernels.multiples.damped_spectra import DampedBand
from seisflow.kernels.multiples.kriging import along_line
from seisflow.kernels.multiples.stations import distances_sailed, nearest_station, usual_step
from seisflow.kernels.multiples.surface_convolution import SourceRows, Wavefield
from seisflow.kernels.multiples.surface_sampling import moved_out
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.line import Line, Piece
from seisflow.modules.multiples._run import Preparation, Run
from seisflow.modules.multiples._subtraction import usable

_FRESNEL_RADII, _FEWEST_WAVELENGTHS = 4, 3  # in the usual aperture, which is otherwise one water depth
_STATIONS_A_WAVELENGTH, _MOST_STATIONS_A_SHOT, _MOST_STATIONS_IN_APERTURE = 4, 8, 64
_RUN_STATIONS, _RUN_SHOTS, RUN_SAMPLES = 640, 4000, 2e7  # the last counts every offset at every station
_MARGIN = 4  # shots or stations: half the length of the interpolator along the line
_TAPER_SHARE = 0.4  # of the aperture
_LEAST_OFFSET = 0.7  # stations: a shorter offset is not worth a finer spacing


@dataclass(frozen=True, eq=False)
class SectionDetail:
    places: np.ndarray  # of each of the piece's traces, in stations. A source is half the offset ahead of its midpoint
    spacing: float
    offset: float  # in metres
    ahead: int  # the aperture, in stations


def section_aperture(depth: float, wavelength: float) -> float:
    return max(min(depth, _FRESNEL_RADII * np.sqrt(depth * wavelength)), _FEWEST_WAVELENGTHS * wavelength)


def section_spacing(aperture: float, shot_step: float, offset: float, wavelength: float) -> float:
    """Fine enough for the band, and a whole fraction of the offset if that is not negligible."""
    spacing = max(
        wavelength / _STATIONS_A_WAVELENGTH, shot_step / _MOST_STATIONS_A_SHOT, aperture / _MOST_STATIONS_IN_APERTURE
    )
    return offset / round(offset / spacing) if offset > _LEAST_OFFSET * spacing else spacing


def section_places(line: Line, index: GatherIndex, shot_interval: float | None) -> np.ndarray:
    """Metres along the line to each shot's midpoint."""
    if shot_interval is not None:
        return abs(shot_interval) * line.columns("shot")["shot"][index.firsts]
    headers = line.columns("source_x_m", "source_y_m", "receiver_x_m", "receiver_y_m")
    ends = [positions(headers, end)[index.firsts] for end in ("source", "receiver") if f"{end}_x_m" in headers]
    midpoints = np.mean([end for end in ends if end.any()] or ends, axis=0)
    if len(midpoints) > 1 and not np.diff(midpoints).any():
        raise InputError("the coordinates do not show where the shots lie: give shot_interval_m, or add navigation")
    return distances_sailed(midpoints)


def cut_section(
    index: GatherIndex, metres: np.ndarray, spacing: float, offset: float, aperture: float, ns: int
) -> list[Piece]:
    """Runs of shots, each with those that its bounce points need."""
    notice(f"a single channel, with bounce points every {spacing:.3g} m out to {aperture:.3g} m")
    places, ahead = (metres - metres.min()) / spacing, max(round(aperture / spacing), 2)
    step = usual_step(np.sort(places))
    margin = ahead + offset / spacing + _MARGIN * max(step, 1)
    longest = np.clip(RUN_SAMPLES / (ns * (ahead + offset / spacing)), _RUN_STATIONS / 4, _RUN_STATIONS)
    longest = min(longest, _RUN_SHOTS * step)
    runs = np.floor(places * np.ceil(places.max() / longest) / (places.max() + 1)).astype(int)
    pieces = []
    for run in np.unique(runs):
        own = runs == run
        front, back = places[own].min(), places[own].max()
        shots = np.r_[np.flatnonzero(own), np.flatnonzero(~own & (places > front - margin) & (places < back + margin))]
        detail = SectionDetail(places[shots] - np.floor(front) + ahead, spacing, offset, ahead)
        pieces.append(Piece(index.firsts[shots], slice(0, int(own.sum())), detail))
    return pieces


class SectionRun(Run):
    """Its one gather is the whole run."""

    def __init__(self, traces: Gather, piece: Piece, band: DampedBand, velocity: float) -> None:
        detail: SectionDetail = piece.detail
        self.band, self.velocity, self.spacing = band, velocity, detail.spacing
        self.own, self._own_places = [traces.take(piece.core)], detail.places[piece.core]
        self._offset, self._station = detail.offset, round(detail.offset / detail.spacing)
        order = np.argsort(detail.places, kind="stable")
        order = order[usable(traces.take(order))]
        order = order[np.unique(detail.places[order], return_index=True)[1]]
        self._traces, self._places = traces.take(order), detail.places[order]
        sources = np.unique(nearest_station(self._own_places))
        self.rows = SourceRows(sources, detail.ahead, self._station + detail.ahead + 1)
        self.reach = self.rows.behind

    def wavefield(self, prepare: Preparation) -> Wavefield:
        samples, rows = prepare(self._traces), self.rows
        midpoints = self._places + self._station / 2
        self._soundings = midpoints * self.spacing, self._traces["wbt_ms"]
        self._near = NearTraces(samples, midpoints * self.spacing, np.full(len(samples), self._offset), self.band.dt)
        sources = np.arange(rows.stations, dtype=float)
        spectra = np.empty((len(self.band.hertz), rows.stations, rows.behind), np.complex64)
        taper = cosine_ramp(np.arange(rows.behind), rows.behind, rows.behind - _TAPER_SHARE * rows.ahead - 1)
        for station in range(rows.behind):
            moved = moved_out(samples, self._offset, station * self.spacing, self.band.dt, self.velocity)
            moved = along_line(
                self.band.spectra(moved * taper[station]).view(np.float32), midpoints, sources + station / 2
            )
            spectra[:, :, station] = moved.view(np.complex64).T
        return Wavefield([shots.ravel() for shots in spectra], np.arange(rows.stations + 1) * rows.behind, sources)

    def recorded(self, model: np.ndarray, number: int, traces: np.ndarray | slice = slice(None)) -> np.ndarray:
        section = self.band.traces(model[:, :, self.rows.ahead + self._station].T)
        return along_line(section, self.rows.sources.astype(float), self._own_places[traces])
