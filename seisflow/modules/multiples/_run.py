"""One task's traces on the stations of a surface convolution, and its model back on those traces."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from seisflow.core.gather import Gather
from seisflow.kernels.multiples.bathymetry import NearTraces, along_profile, true_depths
from seisflow.kernels.multiples.damped_spectra import DampedBand
from seisflow.kernels.multiples.kriging import kriging_weights
from seisflow.kernels.multiples.regular_shots import RegularShots
from seisflow.kernels.multiples.stations import nearest_station
from seisflow.kernels.multiples.surface_convolution import SourceRows, Wavefield
from seisflow.kernels.multiples.surface_sampling import at_offsets
from seisflow.kernels.signal.tiles import tiled
from seisflow.modules.line import Piece
from seisflow.modules.multiples._streamer import RunDetail
from seisflow.modules.multiples._subtraction import usable

Preparation = Callable[[Gather], np.ndarray]

_EXAMPLE_GATHERS, _EXAMPLE_TRACES = 8, 48  # of a run, from which its wavelet or its seabed's response is estimated
_SAME_PLACE = 0.05  # stations
_SHALLOWEST = 0.1  # half stations: water of no depth has no Green's function
_SOURCE_TAPS = 4  # rows of the model that make a recorded shot's


class Run:
    """Models are frequencies x `rows.sources` x offsets, as `SourceRows` keeps them."""

    own: list[Gather]  # the gathers that the run is for
    band: DampedBand
    velocity: float  # of the water
    spacing: float
    rows: SourceRows
    reach: int  # stations behind a source within which every shot is at hand
    # Set by `wavefield`.
    _near: NearTraces
    _soundings: tuple[np.ndarray, np.ndarray]  # metres to midpoints, and their wbt_ms

    def wavefield(self, prepare: Preparation) -> Wavefield:
        """The usable traces, with the samples that `prepare` gives, at every station from the source backward."""
        raise NotImplementedError

    def recorded(self, model: np.ndarray, number: int, traces: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The model at those traces of one of the run's own gathers."""
        raise NotImplementedError

    def examples(self, *models: np.ndarray) -> Iterator[tuple[Gather, list[np.ndarray]]]:
        """Some usable traces from across the run, and each model at them."""
        live = [number for number, gather in enumerate(self.own) if gather.live.any()]
        chosen = live[len(live) // (2 * _EXAMPLE_GATHERS) :: -(-len(live) // _EXAMPLE_GATHERS)]
        for number in chosen:
            rows = np.flatnonzero(usable(self.own[number]))
            rows = rows[:: len(rows) * len(chosen) // _EXAMPLE_TRACES + 1]
            yield self.own[number].take(rows), [self.recorded(model, number, rows) for model in models]

    def depths(self) -> np.ndarray:
        """Of the seabed at every half station."""
        (midpoints, times_ms), step = self._soundings, self.spacing / 2
        ranges = along_profile(midpoints, times_ms * self.velocity / 2e3, 2 * self.rows.stations, step)
        return true_depths(ranges.clip(_SHALLOWEST * step), step, self._near, self.velocity, self.band.period)


class StreamerRun(Run):
    """Its gathers are shots."""

    def __init__(self, traces: Gather, piece: Piece, band: DampedBand, velocity: float) -> None:
        detail: RunDetail = piece.detail
        self.band, self.velocity, self.spacing, self.reach = band, velocity, detail.layout.spacing, detail.reach
        self._detail, self._read = detail, piece.read
        starts = np.cumsum([0, *map(len, detail.shots[detail.own])])
        self.own = [traces.take(slice(*ends)) for ends in pairwise(starts)]
        # Near channels that are dead or have failed widen the gap, as if they had not been laid out.
        nearest = np.median([shot.offsets[usable(shot)].min() for shot in self.own if shot.live.any()])
        nearest = np.clip(detail.layout.station_at(nearest), detail.layout.nearest, detail.layout.farthest)
        self._layout = replace(detail.layout, nearest=int(nearest))
        positions = self._layout.positions[detail.own]
        sources = np.unique(np.maximum(nearest_station(positions), detail.ahead))
        self.rows = SourceRows(sources, detail.ahead, self._layout.farthest + 1)
        self._between = kriging_weights(sources.astype(float), positions, _SOURCE_TAPS)

    def _shots(self) -> Iterator[tuple[float, Gather]]:
        """The usable traces of one shot for each position, in order. Those of the overlap are read as needed."""
        assert self._read
        own, last = self._detail.own, -np.inf
        for number in np.argsort(self._layout.positions, kind="stable"):
            position = self._layout.positions[number]
            if position > last + _SAME_PLACE and len(traces := self._detail.shots[number]):
                shot = self.own[number - own.start] if own.start <= number < own.stop else self._read(traces)
                if len(rows := np.flatnonzero(usable(shot))):
                    last = position
                    rows = rows[np.unique(shot.offsets[rows], return_index=True)[1]]
                    yield position, shot if np.array_equal(rows, np.arange(len(shot))) else shot.take(rows)

    def wavefield(self, prepare: Preparation) -> Wavefield:
        layout, near = self._layout, self._layout.near_stations
        spare = (near[-1] - self._detail.layout.near_stations[-1]) * len(self._detail.shots)
        regular = RegularShots(self.band, self.spacing, self.velocity, near, self._detail.stations + spare)
        firsts, shortest, midpoints, times_ms = [], [], [], []
        for position, shot in self._shots():
            samples, offsets = prepare(shot), shot.offsets
            regular.add(position, samples, offsets, layout.stations_filled(offsets[-1]), _seabed_time(shot))
            firsts.append(samples[0].copy())
            shortest.append(offsets[0])
            midpoints.append(position * self.spacing + offsets / 2)
            times_ms.append(shot["wbt_ms"])
        self._soundings = np.concatenate(midpoints), np.concatenate(times_ms)
        nearest_midpoints = np.array([of_shot[0] for of_shot in midpoints])
        self._near = NearTraces(np.array(firsts), nearest_midpoints, np.array(shortest), self.band.dt)
        return regular.wavefield()

    def recorded(self, model: np.ndarray, number: int, traces: np.ndarray | slice = slice(None)) -> np.ndarray:
        shot, (rows, weights) = self.own[number], (values[number] for values in self._between)
        spectra = sum(
            weight * model[:, row, self.rows.ahead :] for row, weight in zip(rows, weights, strict=True) if weight
        )
        known, wanted = np.arange(self.rows.behind) * self.spacing, shot.offsets[traces]
        tiles = at_offsets(tiled(np.transpose(spectra)), known, wanted, self.band, _seabed_time(shot), self.velocity)
        return self.band.from_tiles(tiles, len(wanted))


def _seabed_time(shot: Gather) -> float:
    return float(np.median(shot["wbt_ms"])) / 1e3
