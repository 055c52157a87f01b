"""A streamer survey as the second leg of a node's multiples: a trace for any two places on the surface."""

from fractions import Fraction

import numpy as np
from scipy.spatial import cKDTree

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import DEAD
from seisflow.core.notices import collecting, warn
from seisflow.formats.traces.input import Input, InputSpec, open_input
from seisflow.kernels.multiples.surface_sampling import Band, usual_step
from seisflow.kernels.signal.filters import resample
from seisflow.kernels.velocity.moveout import read_at
from seisflow.modules.geometry._bins import COORDINATES, positions
from seisflow.modules.multiples._nodes import as_points

_OFFSET_WEIGHT = 4.0  # a metre of error in offset counts as this many in the midpoint
_FAR_M = 500


def open_streamer(spec: InputSpec) -> Input:
    with collecting():
        source = open_input(spec)
    if source.stacked or source.nmo or not {"source_x_m", "receiver_x_m"} <= source.names:
        raise InputError("the streamer survey must be shots without NMO, with source and receiver coordinates")
    return source


class StreamerSurvey:
    """Each wanted trace is blended from the two recorded ones that bracket its offset near its midpoint."""

    def __init__(self, source: Input) -> None:
        self._source = source
        headers = source.columns([name for name in (*COORDINATES, "trace_id") if name in source.names])
        self._rows = np.flatnonzero(headers.get("trace_id", np.ones(source.count)) != DEAD)
        if not len(self._rows):
            raise InputError("every trace of the streamer survey is dead")
        sources, receivers = (positions(headers, end)[self._rows] for end in ("source", "receiver"))
        self._offsets, self._midpoints = np.abs(sources - receivers), (sources + receivers) / 2
        self._tree = cKDTree(np.c_[as_points(self._midpoints), _OFFSET_WEIGHT * self._offsets])
        self._step = usual_step(np.sort(self._offsets[sources == sources[len(sources) // 2]]))
        self.longest = float(np.quantile(self._offsets, 0.999))
        self.example: Gather = source.read(self._rows[:: len(self._rows) // 20 + 1])

    def legs(
        self, starts: np.ndarray, ends: np.ndarray, band: Band, velocity: float
    ) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
        """Spectra of traces moved to the wanted offsets, and twice over each pair's row among them and its share."""
        precision = velocity / band.high_hz / 12
        offsets, midpoints = np.rint(np.abs(ends - starts) / precision).astype(np.int64), (starts + ends) / 2
        wanted = offsets * precision
        inner, outer = (
            self._tree.query(np.c_[as_points(midpoints), _OFFSET_WEIGHT * (wanted + side * self._step)])[1]
            for side in (-0.45, 0.45)
        )
        if np.median(np.abs(self._midpoints[inner] - midpoints)) > _FAR_M:
            warn(
                f"many bounce points are over {_FAR_M} m from the streamer survey, whose geology must stand for theirs"
            )
        span = self._offsets[outer] - self._offsets[inner]
        share = np.clip((wanted - self._offsets[inner]) / np.where(span > 0.1 * self._step, span, np.inf), 0, 1)
        count = offsets.max() + 1
        keys, rows = np.unique(np.r_[inner * count + offsets, outer * count + offsets], return_inverse=True)
        spectra = np.empty((len(keys), len(band.hertz)), np.complex64)
        for first in range(0, len(keys), 4096):
            traces, steps = np.divmod(keys[first : first + 4096], count)
            spectra[first : first + 4096] = self._moved(traces, steps * precision, band, velocity)
        return spectra, [(rows[: len(inner)], 1 - share), (rows[len(inner) :], share)]

    def _moved(self, traces: np.ndarray, offsets: np.ndarray, band: Band, velocity: float) -> np.ndarray:
        distinct, which = np.unique(traces, return_inverse=True)
        samples = self._source.read(self._rows[distinct]).samples
        if (ratio := Fraction(band.dt / self._source.dt).limit_denominator(64)) != 1:
            samples = resample(samples, ratio)
        change = ((self._offsets[traces] ** 2 - offsets**2) / (velocity * band.dt) ** 2).astype(np.float32)
        times = np.sqrt(np.maximum(np.arange(band.ns, dtype=np.float32) ** 2 + change[:, None], 0))
        return band.spectra(read_at(samples[which], times))
