"""Spreading and incidence angles in a layered earth."""

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.velocity.dix import interval_velocities

_MOST_RAYS = 400
_FINEST_STEP = 8  # samples between the reflectors to which rays are traced
_GRAZING = 2e-9  # the squared cosine that stands for a ray which cannot pass a layer


def spreading(rms: np.ndarray, dt: float, offsets: np.ndarray, corrected: bool, earliest: float) -> np.ndarray:
    """Ursin's (1990) spreading in kilometres, at zero-offset times if `corrected` and at recorded times if not.

        L^2 = (v^2 t / v0)^2 + (2 (v / v0)^2 - 1) x^2 + (1 / v0^2 - 1 / v^2) x^4 / t^2

    `rms` has a row for each trace, or one for all. The formula is singular at time zero, so it is held before
    `earliest` seconds.
    """
    lengths = np.empty((len(offsets), rms.shape[1]), np.float32)
    steps = np.ascontiguousarray(rms * np.float32(dt / 1e3), np.float32)
    _fill_spreading(steps, (offsets / 1e3).astype(np.float32), np.float32(earliest / dt), corrected, lengths)
    return lengths


@compiled
def _fill_spreading(
    rms: np.ndarray, offsets: np.ndarray, earliest: np.float32, corrected: bool, lengths: np.ndarray
) -> None:
    """In kilometres and samples."""
    ns = rms.shape[1]
    times, arrivals, flat = np.arange(ns).astype(np.float32), np.empty(ns, np.float32), np.empty(ns, np.float32)
    for trace, x in enumerate(offsets):
        v, out = rms[min(trace, len(rms) - 1)], lengths[trace] if corrected else flat
        for i in range(ns):
            path, ratio = (v[i] * max(times[i], earliest)) ** 2, (v[i] / v[0]) ** 2
            squared = path * ratio + (ratio + ratio - np.float32(1)) * x**2 + (ratio - np.float32(1)) * x**4 / path
            out[i], arrivals[i] = np.sqrt(max(squared, path)), np.sqrt(times[i] ** 2 + (x / v[i]) ** 2)
        if not corrected:
            _at_recorded_times(flat, arrivals, lengths[trace])


@compiled
def _at_recorded_times(flat: np.ndarray, arrivals: np.ndarray, recorded: np.ndarray) -> None:
    """Linear between the `arrivals` of the zero-offset samples. An arrival is held until later ones pass it."""
    deeper, early, late = 0, arrivals[0], arrivals[0]
    for sample in range(len(recorded)):
        time = np.float32(sample)
        while late <= time and deeper < len(flat) - 1:
            deeper += 1
            early, late = late, max(late, arrivals[deeper])
        if early <= time < late:
            recorded[sample] = flat[deeper] + (flat[deeper - 1] - flat[deeper]) * (late - time) / (late - early)
        else:
            recorded[sample] = flat[deeper]


def offsets_at_angle(rms: np.ndarray, dt: float, degrees: float) -> np.ndarray:
    """For one velocity function, the offset that reflects at that angle at each sample; huge if no ray does.

    By Snell's law the ray's sine in each layer is in proportion to its velocity, and x is the sum of v dt tan(angle).
    """
    samples = np.arange(len(rms))
    nodes = np.unique(np.append(samples[:: max(_FINEST_STEP, len(rms) // _MOST_RAYS)], samples[-1]))
    interval = np.ascontiguousarray(interval_velocities(rms), np.float32)
    return np.interp(samples, nodes, dt * _spreads(interval, nodes, np.float32(np.sin(np.radians(degrees)))))


@compiled
def _spreads(interval: np.ndarray, nodes: np.ndarray, sine: np.float32) -> np.ndarray:
    """The sum of v tan(angle) down to each node, where the angle has that sine."""
    spreads = np.empty(len(nodes))
    for number, node in enumerate(nodes):
        above, slowness, total = interval[1 : node + 1], sine / interval[node], np.float32(0)
        for layer in range(len(above)):
            here = slowness * above[layer]
            total += above[layer] * here / np.sqrt(max(np.float32(1) - here * here, np.float32(_GRAZING)))
        spreads[number] = total
    return spreads
