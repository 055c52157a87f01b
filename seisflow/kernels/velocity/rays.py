"""Spreading and incidence angles in a layered earth."""

import numpy as np

from seisflow.kernels.compiled import compiled
from seisflow.kernels.velocity.dix import interval_velocities

_MOST_RAYS = 400
_FINEST_STEP = 8  # samples between the reflectors to which rays are traced
_GRAZING = 2e-9  # the squared cosine that stands for a ray which cannot pass a layer


def spreading(rms: np.ndarray, dt: float, offsets: np.ndarray, corrected: bool, earliest: float) -> np.ndarray:
    """Ursin's (1990) spreading in kilometres, at zero-offset times if `corrected` and at recorded times if not.

    The formula is singular at time zero, so it is held before `earliest` seconds.
    """
    times = np.arange(rms.shape[1]) * dt
    held = np.maximum(times, earliest)
    x, top = offsets[:, None], rms[:, :1]
    squared = (rms**2 * held / top) ** 2 + (2 * (rms / top) ** 2 - 1) * x**2 + (top**-2 - rms**-2) * x**4 / held**2
    length = np.sqrt(np.maximum(squared, (rms * held) ** 2)) / 1e3
    if not corrected:
        arrivals = np.maximum.accumulate(np.hypot(times, x / rms), axis=1)
        length = np.array([np.interp(times, *pair) for pair in zip(arrivals, length, strict=True)])
    return length.astype(np.float32)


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
