"""A streamer survey as the second leg of a node's multiples: a trace for any two places on the surface."""

import os
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import DEAD, positions
from seisflow.core.notices import collecting, warn
from seisflow.formats.traces.input import Input, InputSpec, open_input
from seisflow.kernels.multiples.damped_spectra import DampedBand
from seisflow.kernels.multiples.nearest_traces import Choice, NearestTraces, distinct
from seisflow.kernels.signal.filters import resample
from seisflow.kernels.signal.sinc import read_at
from seisflow.kernels.velocity.moveout import differential_times
from seisflow.modules.geometry._bins import COORDINATES

_FAR_WAVELENGTHS = 10  # from the survey: beyond this its geology is only a guess at a bounce point's
_OFFSETS_A_WAVELENGTH = 12  # at the highest frequency: the precision to which traces are moved out
_LEGS_AT_ONCE, _TRACES_AT_ONCE = 32768, 4096  # held as spectra, and as samples
_EXAMPLE_TRACES = 20
_LONGEST_RATIO = 64  # the largest denominator of the ratio of two sample intervals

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
        self._nearest = NearestTraces(*(positions(headers, end)[self._rows] for end in ("source", "receiver")))
        self.longest = self._nearest.longest
        self.example: Gather = source.read(self._rows[:: len(self._rows) // _EXAMPLE_TRACES + 1])

    def legs(
        self, midpoints: np.ndarray, offsets: np.ndarray, band: DampedBand, velocity: float, blended: bool
    ) -> Iterator[Legs]:
        """A pair's leg is the sum of its shares in all of these. `blended` is as for `NearestTraces.choices`."""
        bins, distance = self._nearest.bins(midpoints)
        if distance > (far := _FAR_WAVELENGTHS * velocity * band.period):
            warn(
                f"many bounce points are over {far:.3g} m from the streamer survey, whose geology must stand for theirs"
            )
        for choice in self._nearest.choices(bins, offsets, blended):
            yield from self._moved_out(choice, offsets, band, velocity)

    def _moved_out(self, choice: Choice, offsets: np.ndarray, band: DampedBand, velocity: float) -> Iterator[Legs]:
        """Offsets are rounded, so that one moved-out trace serves many pairs."""
        precision = velocity / band.high_hz / _OFFSETS_A_WAVELENGTH
        steps = np.rint(offsets / precision).astype(np.int64)
        count = steps.max() + 1
        keys, rows = distinct(choice.traces * count + steps)
        for first in range(0, len(keys), _LEGS_AT_ONCE):
            some = keys[first : first + _LEGS_AT_ONCE]
            blocks = np.array_split(some, len(some) // _TRACES_AT_ONCE + 1)
            spectra = [self._spectra(block // count, block % count * precision, band, velocity) for block in blocks]
            pairs = (
                slice(None) if len(some) == len(keys) else np.flatnonzero((rows >= first) & (rows < first + len(some)))
            )
            yield Legs(np.concatenate(spectra), pairs, rows[pairs] - first, choice.shares[pairs])

    def _spectra(self, traces: np.ndarray, offsets: np.ndarray, band: DampedBand, velocity: float) -> np.ndarray:
        read, which = np.unique(traces, return_inverse=True)
        samples = self._source.read(self._rows[read]).samples
        if (ratio := Fraction(band.dt / self._source.dt).limit_denominator(_LONGEST_RATIO)) != 1:
            samples = resample(samples, ratio)
        times = differential_times(self._nearest.offsets[traces], offsets, 1 / (velocity * band.dt), band.ns)
        return band.spectra(read_at(samples[which], times))
