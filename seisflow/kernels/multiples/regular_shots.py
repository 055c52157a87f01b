"""Recorded shots as a `Wavefield`: each at every station from its source to the end of its cable."""

import numpy as np

from seisflow.kernels.multiples.damped_spectra import DampedBand
from seisflow.kernels.multiples.kriging import along_line
from seisflow.kernels.multiples.surface_convolution import Wavefield
from seisflow.kernels.multiples.surface_sampling import at_offsets, near_offsets
from seisflow.kernels.octets import EIGHT, padded

_COVERED = 0.6  # stations by which a shot's ends may fall short of one
# The spectra are most of a task's memory. In blocks they fit into whatever earlier tasks have freed.
_BLOCK_STRIPS = 4


class RegularShots:
    """Takes shots one at a time, in ascending order of position, and keeps only their spectra.

    `near` are the first stations that a usual shot records, from which the gap to the source is filled. All the shots
    together may have `capacity` stations.
    """

    def __init__(self, band: DampedBand, spacing: float, velocity: float, near: np.ndarray, capacity: int) -> None:
        self._band, self._spacing, self._velocity, self._near = band, spacing, velocity, near
        strips = padded(len(band.hertz)) // EIGHT
        self._blocks = {
            first: np.empty((min(_BLOCK_STRIPS, strips - first), EIGHT, capacity), np.complex64)
            for first in range(0, strips, _BLOCK_STRIPS)
        }
        self._starts = [0]
        self._positions: list[float] = []
        self._near_traces: list[np.ndarray] = []
        self._recorded: list[np.ndarray] = []  # whether each of those lay within the shot's spread

    def add(self, position: float, samples: np.ndarray, offsets: np.ndarray, stations: int, seabed_time: float) -> None:
        """A shot with ascending `offsets` in metres, to be kept at that many stations."""
        band, near, start = self._band, self._near, self._starts[-1]
        wanted = np.arange(near[0], stations) * self._spacing
        tiles = at_offsets(band.tiles(samples), offsets, wanted, band, seabed_time, self._velocity)
        self._put(tiles[:, : len(wanted)], slice(start + near[0], start + stations))
        self._starts.append(start + stations)
        self._positions.append(position)
        self._near_traces.append(band.from_tiles(tiles[:, : padded(len(near))].copy(), len(near)))
        shortest, longest = offsets[[0, -1]] / self._spacing
        self._recorded.append((shortest - _COVERED < near) & (near < longest + _COVERED))

    def _put(self, tiles: np.ndarray, columns: slice | np.ndarray) -> None:
        for first, block in self._blocks.items():
            block[..., columns] = tiles[first : first + _BLOCK_STRIPS].transpose(0, 2, 1)

    def _put_traces(self, traces: np.ndarray, columns: np.ndarray) -> None:
        self._put(self._band.tiles(traces)[:, : len(traces)], columns)

    def wavefield(self) -> Wavefield:
        spectra = [row for block in self._blocks.values() for strip in block for row in strip]
        field = Wavefield(spectra, np.array(self._starts), np.array(self._positions))
        panel = np.stack(self._near_traces, axis=1)
        self._near_traces.clear()
        self._mend_near_traces(field, panel)
        if self._near[0]:
            self._fill_gap(field, panel)
        return field

    def _mend_near_traces(self, field: Wavefield, panel: np.ndarray) -> None:
        """Shots that lack near traces take them from the shots on either side. `panel` is stations x shots x time."""
        for traces, known, station in zip(panel, np.transpose(self._recorded), self._near, strict=True):
            if known.any() and not known.all():
                traces[~known] = along_line(traces[known], field.positions[known], field.positions[~known])
                self._put_traces(traces[~known], field.starts[:-1][~known] + station)

    def _fill_gap(self, field: Wavefield, panel: np.ndarray) -> None:
        """Carry the near traces in to the source, at common midpoints."""
        near, gap = self._near, np.arange(self._near[0])
        midpoints = field.positions + near[0] / 2
        for traces, station in zip(panel, near, strict=True):
            traces[:] = along_line(traces, field.positions + station / 2, midpoints)
        filled = near_offsets(panel, near * self._spacing, gap * self._spacing, self._band.dt, self._velocity)
        for traces, station in zip(filled, gap, strict=True):
            self._put_traces(along_line(traces, midpoints, field.positions + station / 2), field.starts[:-1] + station)
