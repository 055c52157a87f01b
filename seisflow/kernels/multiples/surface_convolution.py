"""Convolution along the sea surface of a 2D line: one banded matrix product a frequency (Verschuur et al., 1992).

Stations are one group interval apart and numbered toward the tail of the cable. For one frequency, `matrix[k, r]` is
the trace from a source at station k to a receiver at station r. It is zero outside -ahead <= r - k < behind.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisflow.kernels.compiled import compiled
from seisflow.kernels.multiples.kriging import LINE_TAPS, kriging_weights
from seisflow.kernels.signal.windows import cosine_ramp

_BLOCK = 48  # receivers in one product: narrower blocks follow the band more closely but run slower
_ANGLE_PADDING = 16  # stations, against the wrapping round of a filter by angle
_END_STATIONS = 4  # over which the cable fades out
_CUT_SHARE = 0.1  # or this share of it, where it is cut short among strong events
_OFF_ZERO_HZ = 1e-3  # only to avoid a division by zero
_LEAST_COSINE = 0.4  # flatter waves are weighted as those at 66 degrees are
_FULL_SINE, _NO_SINE = 4 / 3, 2  # no wave has such wavenumbers, and they fade out gently to keep the filter short
_GHOST_RADIANS = (1e-3, 0.7 * np.pi)  # a ghost's phase is held short of its notches, at zero and pi


@dataclass(frozen=True, eq=False)
class Wavefield:
    """Shot gathers of unequal length, side by side: `spectra[frequency][starts[shot] + offset in stations]`."""

    spectra: Sequence[np.ndarray]
    starts: np.ndarray
    positions: np.ndarray  # ascending, in stations


@dataclass(frozen=True, eq=False)
class SourceRows:
    """Some rows of the matrix, which are kept as sources x offsets, from `ahead` stations before each source."""

    sources: np.ndarray  # ascending, and none less than `ahead`
    ahead: int
    behind: int

    @property
    def stations(self) -> int:
        return int(self.sources[-1]) + self.behind

    @property
    def width(self) -> int:
        return self.ahead + self.behind

    def blank(self, frequencies: int) -> np.ndarray:
        return np.zeros((frequencies, len(self.sources), self.width), np.complex64)

    def of(self, matrix: np.ndarray) -> np.ndarray:
        return self._runs(matrix)[self.sources * (self.stations + 1) - self.ahead]

    def by_offset(self, rows: np.ndarray) -> np.ndarray:
        """From sources x stations."""
        return self._runs(rows)[self._firsts]

    def put(self, kept: np.ndarray, rows: np.ndarray) -> None:
        """Into their places in sources x stations."""
        self._runs(rows)[self._firsts] = kept

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.arange(len(self.sources)) * self.stations + self.sources - self.ahead

    def _runs(self, array: np.ndarray) -> np.ndarray:
        """A view of the `width` neighbours from each element on, so that indexing copies whole rows."""
        return np.ndarray((array.size - self.width + 1, self.width), array.dtype, array, strides=2 * [array.itemsize])


class SurfaceMatrix:
    """Builds a wavefield's matrix for one frequency at a time, with a source at every station.

    New shots are interpolated at constant offset, where events are nearly flat. Receivers ahead of the source come
    from reciprocity, scaled by `taper`, which has one value for each station ahead.
    """

    def __init__(self, field: Wavefield, stations: int, behind: int, taper: np.ndarray) -> None:
        self._rows, self._weights = kriging_weights(field.positions, np.arange(stations, dtype=float), LINE_TAPS)
        self._field, self._taper = field, taper.astype(np.float32)
        self._matrix = np.zeros((stations, stations), np.complex64)
        self.ahead, self.behind = len(taper), behind

    def at(self, frequency: int) -> np.ndarray:
        """Valid until the next call."""
        spectra = self._field.spectra[frequency].view(np.float32)
        matrix = self._matrix.view(np.float32)
        _fill(spectra, self._field.starts, self._rows, self._weights, self.behind, self._taper, matrix)
        return self._matrix


@compiled
def _fill(
    spectra: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    behind: int,
    taper: np.ndarray,
    matrix: np.ndarray,
) -> None:
    """Complex numbers are pairs of floats here, so that the loops vectorise."""
    for source in range(len(matrix)):
        out = matrix[source, 2 * source : 2 * (source + behind)]
        for place in range(len(out)):
            out[place] = 0
        for tap in range(rows.shape[1]):
            weight = weights[source, tap]
            if weight != 0:
                shot = spectra[2 * starts[rows[source, tap]] : 2 * starts[rows[source, tap] + 1]]
                for place in range(min(len(out), len(shot))):
                    out[place] += weight * shot[place]
        for distance in range(1, min(len(taper), source, behind - 1) + 1):
            receiver = source - distance
            matrix[source, 2 * receiver] = taper[distance - 1] * matrix[receiver, 2 * source]
            matrix[source, 2 * receiver + 1] = taper[distance - 1] * matrix[receiver, 2 * source + 1]


class Block(NamedTuple):
    shots: slice
    bounces: slice
    receivers: slice


def product_blocks(
    sources: np.ndarray, stations: int, shots: tuple[int, int], matrix: tuple[int, int], wanted: tuple[int, int]
) -> list[Block]:
    """The dense pieces of a banded product. Each pair is the (ahead, behind) of a band; `sources` ascend."""
    (shots_ahead, shots_behind), (matrix_ahead, matrix_behind), (ahead, behind) = shots, matrix, wanted
    blocks = []
    for first in range(max(sources[0] - ahead, 0), min(sources[-1] + behind, stations), _BLOCK):
        stop = min(first + _BLOCK, stations)
        low, high = np.searchsorted(sources, [first - behind + 1, stop + ahead])
        if high > low:
            start = max(first - matrix_behind + 1, sources[low] - shots_ahead, 0)
            end = min(stop + matrix_ahead, sources[high - 1] + shots_behind, stations)
            blocks.append(Block(slice(low, high), slice(start, max(end, start)), slice(first, stop)))
    return blocks


def banded_product(shots: np.ndarray, matrix: np.ndarray, blocks: list[Block], out: np.ndarray) -> None:
    """`shots @ matrix` for one frequency, written to the blocks of `out`."""
    for rows, bounces, receivers in blocks:
        np.matmul(shots[rows, bounces], matrix[bounces, receivers], out=out[rows, receivers])


def obliquity(hertz: np.ndarray, cycles: np.ndarray, velocity: float, ghost_depths: tuple[float, ...]) -> np.ndarray:
    """How the surface operator changes with angle, by frequency and cycles a metre; one at vertical incidence.

    Turning a recorded wave into a source takes the cosine of its angle a. The two legs also bring one source ghost and
    one receiver ghost too many, each of which weakens with angle. With k the wavenumber in water, the factor is

        cos(a) times, for each ghost's depth z, sin(k z) / sin(k z cos(a))

    A depth of zero gives the low-frequency limit.
    """
    wavenumber = 2 * np.pi * np.maximum(hertz, _OFF_ZERO_HZ)[:, None] / velocity
    sine = 2 * np.pi * np.abs(cycles) / wavenumber
    cosine = np.sqrt(np.maximum(1 - sine**2, _LEAST_COSINE**2))
    factor = cosine
    for depth in ghost_depths:
        phase = np.clip(wavenumber * depth, *_GHOST_RADIANS)
        factor = factor * np.sin(phase) / np.sin(phase * cosine)
    return (factor * np.clip((_NO_SINE - sine) / (_NO_SINE - _FULL_SINE), 0, 1)).astype(np.float32)


def as_sources(
    spectra: np.ndarray, spacing: float, hertz: np.ndarray, velocity: float, ghost_depths: tuple[float, ...]
) -> np.ndarray:
    """A field on a grid (its shape x frequencies), with each wave weighted by its `obliquity`."""
    shape = [fft.next_fast_len(size + _ANGLE_PADDING) for size in spectra.shape[:-1]]
    cycles = np.linalg.norm(np.meshgrid(*(fft.fftfreq(size, spacing) for size in shape), indexing="ij"), axis=0)
    distinct, which = np.unique(cycles, return_inverse=True)
    result, inner = np.empty_like(spectra), tuple(map(slice, spectra.shape[:-1]))
    for frequency, factors in enumerate(obliquity(hertz, distinct, velocity, ghost_depths)):
        waves = fft.fftn(spectra[..., frequency], shape) * factors[which.reshape(shape)]
        result[..., frequency] = fft.ifftn(waves)[inner]
    return result


class ShotConvolution:
    """The multiples of some shots: their primaries, as sources at the surface, times the matrix of all shots.

    Bounce points lie within `reach` stations behind each source. The rest is as for `obliquity`.
    """

    def __init__(
        self,
        rows: SourceRows,
        reach: int,
        spacing: float,
        hertz: np.ndarray,
        velocity: float,
        ghost_depths: tuple[float, ...],
    ) -> None:
        fading = _END_STATIONS if reach == rows.behind else int(_CUT_SHARE * reach)
        self._rows, self._used = rows, rows.ahead + reach
        self._spread = cosine_ramp(np.arange(-rows.ahead, rows.behind), reach, reach - fading - 1).astype(np.complex64)
        cycles = fft.fftfreq(fft.next_fast_len(rows.width + _ANGLE_PADDING), spacing)
        self._angles = obliquity(hertz, cycles, velocity, ghost_depths)
        self._waves = np.zeros((len(rows.sources), len(cycles)), np.complex64)
        self._shots, self._product = np.zeros((2, len(rows.sources), rows.stations), np.complex64)
        extent = rows.ahead, rows.behind
        self._both_sides, self._cable_only = (
            product_blocks(rows.sources, rows.stations, (rows.ahead, reach), extent, (ahead, rows.behind))
            for ahead in (rows.ahead, 0)
        )

    def predict(self, matrix: np.ndarray, frequency: int, factor: complex, multiples: np.ndarray, last: bool) -> None:
        """Replace the `multiples` (sources x offsets) at the frequency of that number with the next prediction.

        It is scaled by `factor`. The `last` is not valid ahead of the sources, which only a further one would need.
        """
        rows = self._rows
        np.multiply(rows.of(matrix) - multiples, self._spread, out=self._waves[:, : rows.width])
        waves = fft.fft(self._waves)
        waves *= self._angles[frequency] * np.complex64(factor)
        primaries = fft.ifft(waves, overwrite_x=True)[:, : rows.width]
        primaries[:, self._used :] = 0
        rows.put(primaries, self._shots)
        banded_product(self._shots, matrix, self._cable_only if last else self._both_sides, self._product)
        multiples[:] = rows.by_offset(self._product)
