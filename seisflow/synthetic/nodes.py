"""Seabed nodes and a streamer over them, modelled by image sources in an earth of constant velocity.

Places are easting + 1j * northing from the middle of the survey. Every reflector is a plane, so a wave that has
bounced any number of times comes from the source's mirror image in each plane in turn.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from seisflow.synthetic.earth import WATER

DT, NS = 0.004, 626
ORIGIN = 100_000 + 100_000j

Traces = tuple[np.ndarray, dict[str, np.ndarray]]


@dataclass(frozen=True)
class Planes:
    """The first is the seabed, which deepens to the east by `slope`."""

    depths: tuple[float, ...] = (300, 520, 790, 1130, 1480)
    strengths: tuple[float, ...] = (0.4, 0.16, -0.14, 0.15, 0.12)
    slope: float = 0.0
    peak_hz: float = 18.0
    ns: int = NS

    def water_depth(self, places: np.ndarray) -> np.ndarray:
        return self.depths[0] + self.slope * np.real(places)

    def traces(self, sources: np.ndarray, receivers: np.ndarray, depth: float, orders: range) -> np.ndarray:
        """Upgoing waves at that depth, with those numbers of bounces from the sea surface."""
        sources, receivers = np.broadcast_arrays(sources, receivers)
        times, traces = np.arange(self.ns) * DT, np.zeros((len(sources), self.ns), np.float32)
        for order in orders:
            for path in product(range(len(self.depths)), repeat=order + 1):
                if 2 * sum(self.depths[plane] for plane in path) - depth > 1.1 * WATER * times[-1]:
                    continue
                x, z, strength = sources.real.astype(float), np.zeros(len(sources)), -1.0
                for plane in path:
                    slope, z = (0.0 if plane else self.slope), -z
                    above = (self.depths[plane] + slope * x - z) / (1 + slope**2)
                    x, z, strength = x - 2 * above * slope, z + 2 * above, -strength * self.strengths[plane]
                distance = np.hypot(np.abs(x + 1j * sources.imag - receivers), z - depth)[:, None]
                phase = np.minimum((np.pi * self.peak_hz * (times - distance / WATER)) ** 2, 50, dtype=np.float32)
                traces += 1e3 * strength / distance * (1 - 2 * phase) * np.exp(-phase)
        return traces


def _headers(sources: np.ndarray, receivers: np.ndarray, planes: Planes, **others: object) -> dict[str, np.ndarray]:
    sources, receivers = np.broadcast_arrays(sources, receivers)
    values = others | {"offset_m": np.abs(sources - receivers)}
    for end, places in (("source", sources), ("receiver", receivers)):
        values |= {f"{end}_x_m": (ORIGIN + places).real, f"{end}_y_m": (ORIGIN + places).imag}
        values[f"{end}_water_depth_m"] = planes.water_depth(places)
    return {name: np.full(len(sources), value, float) for name, value in values.items()}


def node_gather(sources: np.ndarray, node: complex, planes: Planes | None = None, multiples: bool = True) -> Traces:
    """The upgoing field at one node."""
    planes, place = planes or Planes(), np.array(node)
    samples = planes.traces(sources, place, float(planes.water_depth(place)), range(7 if multiples else 1))
    return samples, _headers(sources, place, planes, shot=np.arange(len(sources)) + 1, channel=1)


def streamer_shots(
    sources: np.ndarray, planes: Planes | None = None, channels: int = 48, near: float = 100, multiples: bool = False
) -> Iterator[Traces]:
    """Shots along x with groups every 12.5 m, free of ghosts."""
    planes = planes or Planes()
    for number, source in enumerate(sources + 0j):
        receivers = source - near - 12.5 * np.arange(channels)
        headers = _headers(source, receivers, planes, shot=number + 1, channel=np.arange(channels) + 1)
        yield planes.traces(source, receivers, 0, range(7 if multiples else 1)), headers
