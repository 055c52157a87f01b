"""A streamer survey as the second leg of a node's multiples: a trace for any two places on the surface."""

import os
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import DEAD, positions
from seisflow.core.notices import collecting, warn
from seisflow.formats.traces.input import Input, InputSpec, open_input
from seisflow.kernels.multiples.damped_spectra import Band
from seisflow.kernels.multiples.stations import usual_step
from seisflow.kernels.signal.filters import resample
from seisflow.kernels.velocity.moveout import differential_times, read_at
from seisflow.modules.geometry._bins import COORDINATES

_OFFSET_WEIGHT = 4.0  # a metre of error in offset counts as this many in the midpoint
_FAR_WAVELENGTHS = 10
_OFFSETS_A_WAVELENGTH = 12  # at the highest frequency: the precision to which traces are moved out
_LEGS_AT_ONCE, _TRACES_AT_ONCE = 32768, 4096

_opened: dict[object, "StreamerSurvey"] = {}  # the last survey, which serves every node of this process
_opening = threading.Lock()


class Legs(NamedTuple):
    """Moved-out traces, and the pairs of places that they serve."""

    spectra: np.ndarray
    pairs: np.ndarray | slice
    rows: np.ndarray  # of `spectra`, for each of those pairs
    shares: np.ndarray


def open_streamer(spec: InputSpec) -> Input:
    with collecting():
        source = open_input(spec)
    if source.stacked or source.nmo or not {"source_x_m", "receiver_x_m"} <= source.names:
        raise InputError("the streamer survey must be shots without NMO, with source and receiver coordinates")
    return source


def streamer_survey(spec: InputSpec) -> "StreamerSurvey":
    """Opened and indexed once, for as long as its files stay as they are."""
    key = repr(spec), tuple((state.st_size, state.st_mtime_ns, state.st_ino) for state in map(os.stat, spec.path))
    with _opening:
        if key not in _opened:
            _opened.clear()
            _opened[key] = StreamerSurvey(open_streamer(spec))
        return _opened[key]


class StreamerSurvey:
    """Each wanted trace is made from the recorded ones nearest to it in midpoint and offset."""

    def __init__(self, source: Input) -> None:
        self._source = source
        headers = source.columns([name for name in (*COORDINATES, "trace_id") if name in source.names])
        self._rows = np.flatnonzero(headers.get("trace_id", np.ones(source.count)) != DEAD)
        if not len(self._rows):
            raise InputError("every trace of the streamer survey is dead")
        sources, receivers = (positions(headers, end)[self._rows] for end in ("source", "receiver"))
        self._offsets, midpoints = np.abs(sources - receivers), (sources + receivers) / 2
        self._step = usual_step(np.sort(self._offsets[sources == sources[len(sources) // 2]]))
        self._traces = cKDTree(np.c_[_as_points(midpoints), _OFFSET_WEIGHT * self._offsets])
        self._bins = _as_points(np.unique(np.round(midpoints / (self._step / 2))) * (self._step / 2))
        self._bin_tree = cKDTree(self._bins)
        self.longest = float(np.quantile(self._offsets, 0.999))
        self.example: Gather = source.read(self._rows[:: len(self._rows) // 20 + 1])

    def legs(
        self, midpoints: np.ndarray, offsets: np.ndarray, band: Band, velocity: float, blended: bool
    ) -> Iterator[Legs]:
        """`blended` takes each from the two traces that bracket its offset, and not from the nearest alone."""
        precision = velocity / band.high_hz / _OFFSETS_A_WAVELENGTH
        steps = np.rint(offsets / precision).astype(np.int64)
        classes = (offsets * (2 / self._step)).astype(np.int64)
        count = classes.max() + 1
        keys, which = _distinct(self._nearest_bins(midpoints, velocity * band.period) * count + classes)
        inner, *outer = (
            self._traces.query(
                np.c_[self._bins[keys // count], _OFFSET_WEIGHT * self._step * (keys % count / 2 + side)]
            )[1][which]
            for side in ((-0.2, 0.7) if blended else (0.25,))
        )
        share = np.zeros(len(offsets), np.float32)
        if outer:
            span = self._offsets[outer[0]] - self._offsets[inner]
            share = np.clip((offsets - self._offsets[inner]) / np.where(span > 0.1 * self._step, span, np.inf), 0, 1)
            yield from self._moved_out(outer[0], steps, share, precision, band, velocity)
        yield from self._moved_out(inner, steps, 1 - share, precision, band, velocity)

    def _nearest_bins(self, midpoints: np.ndarray, wavelength: float) -> np.ndarray:
        size = self._step / 2
        x, y = (np.rint(along / size).astype(np.int64) for along in (midpoints.real, midpoints.imag))
        corner, rows = (x.min(), y.min()), np.ptp(y) + 1
        cells, which = _distinct((x - corner[0]) * rows + (y - corner[1]))
        distances, bins = self._bin_tree.query((np.column_stack(np.divmod(cells, rows)) + corner) * size)
        if np.median(distances) > (far := _FAR_WAVELENGTHS * wavelength):
            warn(
                f"many bounce points are over {far:.3g} m from the streamer survey, whose geology must stand for theirs"
            )
        return bins[which]

    def _moved_out(
        self, traces: np.ndarray, steps: np.ndarray, shares: np.ndarray, precision: float, band: Band, velocity: float
    ) -> Iterator[Legs]:
        count = steps.max() + 1
        keys, rows = _distinct(traces * count + steps)
        for first in range(0, len(keys), _LEGS_AT_ONCE):
            some = keys[first : first + _LEGS_AT_ONCE]
            blocks = np.array_split(some, len(some) // _TRACES_AT_ONCE + 1)
            spectra = [self._spectra(block // count, block % count * precision, band, velocity) for block in blocks]
            pairs = (
                slice(None) if len(some) == len(keys) else np.flatnonzero((rows >= first) & (rows < first + len(some)))
            )
            yield Legs(np.concatenate(spectra), pairs, rows[pairs] - first, shares[pairs])

    def _spectra(self, traces: np.ndarray, offsets: np.ndarray, band: Band, velocity: float) -> np.ndarray:
        distinct, which = np.unique(traces, return_inverse=True)
        samples = self._source.read(self._rows[distinct]).samples
        if (ratio := Fraction(band.dt / self._source.dt).limit_denominator(64)) != 1:
            samples = resample(samples, ratio)
        times = differential_times(self._offsets[traces], offsets, 1 / (velocity * band.dt), band.ns)
        return band.spectra(read_at(samples[which], times))


def _as_points(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values.real, values.imag])


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` with its inverse, but without a sort where the keys are dense."""
    if keys.max() > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    seen = np.zeros(keys.max() + 1, bool)
    seen[keys] = True
    return np.flatnonzero(seen), (np.cumsum(seen) - 1)[keys]
