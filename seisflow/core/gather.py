"""Traces in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from seisflow.core.headers import DEAD, Headers
from seisflow.core.zones import NAMES as ZONE_NAMES
from seisflow.core.zones import Zones


@dataclass(frozen=True, eq=False)
class Gather:
    """Any set of traces on one time axis. Its arrays are never changed in place.

    `samples` is float32, traces x samples. `dt` is in seconds. A muted sample is exactly zero. `layers` holds
    arrays shaped like the samples that travel with the traces for a later step, such as a multiple model.

    The samples start at time zero, unless a module that says `takes_window` is given a window of a line with long
    delays. `times` are true times either way, while sample numbers and zones count from the gather's first sample.
    """

    samples: np.ndarray
    dt: float
    headers: Headers
    layers: dict[str, np.ndarray] = field(default_factory=dict)
    first: int = 0  # samples between time zero and the first one held

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, header: str) -> np.ndarray:
        return self.headers[header]

    def __contains__(self, header: str) -> bool:
        return header in self.headers

    @property
    def ns(self) -> int:
        """Samples in a trace."""
        return self.samples.shape[1]

    @property
    def start_ms(self) -> float:
        """Time of the first sample."""
        return self.first * self.dt * 1e3

    @property
    def times(self) -> np.ndarray:
        """Time of each sample, in seconds."""
        return np.arange(self.first, self.first + self.ns) * self.dt

    @property
    def offsets(self) -> np.ndarray:
        """Source to receiver distance in metres, without sign."""
        return np.abs(self["offset_m"])

    @property
    def live(self) -> np.ndarray:
        """True for each trace that is neither flagged dead nor all zero."""
        live = np.asarray(self.samples[:, 3 * self.ns // 4 :][:, :1].any(axis=1))  # one sample settles most
        live[~live] = self.samples[~live].any(axis=1)
        return live & (self["trace_id"] != DEAD) if "trace_id" in self else live

    @property
    def has_zones(self) -> bool:
        return ZONE_NAMES[0] in self.headers

    @property
    def zones(self) -> Zones:
        """Where each trace is live. Traces that carry no zones are judged by their zeros."""
        return Zones.of(self.headers) if self.has_zones else Zones.from_zeros(self.samples, self.dt)

    @property
    def unmuted(self) -> np.ndarray:
        """Traces x samples: true within the zones of live traces. Fold and every estimate count only these."""
        return self.zones.mask(self.samples, self.dt) & self.live[:, None]

    def with_zones(self, zones: Zones) -> "Gather":
        return replace(self, headers=self.headers | zones.columns())

    def without_zones(self) -> "Gather":
        """For a step's output whose zeros say where it is live, and whose input's zones no longer do."""
        return replace(self, headers={name: values for name, values in self.headers.items() if name not in ZONE_NAMES})

    def with_samples(self, samples: np.ndarray, dt: float | None = None) -> "Gather":
        return replace(self, samples=np.ascontiguousarray(samples, np.float32), dt=dt or self.dt)

    def with_headers(self, **columns: ArrayLike) -> "Gather":
        """Add or replace headers; a single number serves every trace."""
        new = {name: np.full(len(self), values, np.float64) for name, values in columns.items()}
        return replace(self, headers=self.headers | new)

    def with_layer(self, name: str, values: np.ndarray) -> "Gather":
        return replace(self, layers=self.layers | {name: np.ascontiguousarray(values, np.float32)})

    def take(self, rows: np.ndarray | slice) -> "Gather":
        """The traces chosen by a slice, a mask or their numbers."""
        return Gather(
            self.samples[rows],
            self.dt,
            {name: column[rows] for name, column in self.headers.items()},
            {name: layer[rows] for name, layer in self.layers.items()},
            self.first,
        )

    def window(self, first: int, stop: int) -> "Gather":
        """The samples with those numbers, counted from time zero: cut, or padded with muted ones."""
        if (first, stop) == (self.first, self.first + self.ns):
            return self
        low = max(first, self.first)
        high = max(min(stop, self.first + self.ns), low)

        def placed(plane: np.ndarray) -> np.ndarray:
            result = np.zeros((len(plane), stop - first), np.float32)
            result[:, low - first : high - first] = plane[:, low - self.first : high - self.first]
            return result

        layers = {name: placed(layer) for name, layer in self.layers.items()}
        moved = Gather(placed(self.samples), self.dt, self.headers, layers, first)
        if not self.has_zones:
            return moved
        held = self.zones.within(0, (self.ns - 1) * self.dt * 1e3)
        return moved.with_zones(held.shifted(self.start_ms - moved.start_ms))

    def trimmed(self) -> "Gather":
        """The shortest window that holds all that is live."""
        first, stop = self.zones.spans(self.dt, self.ns)
        return self.window(*covering(first + self.first, stop + self.first)) if (stop > first).any() else self


def covering(first: np.ndarray, stop: np.ndarray) -> tuple[int, int]:
    """The shortest window around those spans of samples that are not empty. It has at least one sample."""
    live = stop > first
    return (int(first[live].min()), int(stop[live].max())) if live.any() else (0, 1)


def concatenate(gathers: Sequence[Gather]) -> Gather:
    """One gather from several that share a sample interval, headers and layers."""
    if len(gathers) == 1:
        return gathers[0]
    if any(gather.has_zones for gather in gathers):
        gathers = [gather if gather.has_zones else gather.with_zones(gather.zones) for gather in gathers]
    window = min(gather.first for gather in gathers), max(gather.first + gather.ns for gather in gathers)
    gathers = [gather.window(*window) for gather in gathers]
    first = gathers[0]
    return Gather(
        np.concatenate([gather.samples for gather in gathers]),
        first.dt,
        {name: np.concatenate([gather[name] for gather in gathers]) for name in first.headers},
        {name: np.concatenate([gather.layers[name] for gather in gathers]) for name in first.layers},
        first.first,
    )
