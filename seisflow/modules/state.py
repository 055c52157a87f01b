"""What is known about the data at one point in a flow before any trace is processed."""

from dataclasses import dataclass, field, replace
from typing import Any

from seisflow.core.grouping import Grouping
from seisflow.core.scale import Scale


@dataclass(frozen=True)
class State:
    dt: float  # seconds
    ns: int
    traces: int  # an estimate, for the sizes in the plan
    headers: frozenset[str]
    gathers: dict[str, int] = field(default_factory=dict)  # estimated number of gathers, by "shot" and "cdp"
    scale: Scale = field(default_factory=Scale)
    nmo: bool = False
    stacked: bool = False
    migrated: bool = False
    band_hz: tuple[float, ...] | None = None  # the zero-phase Ormsby wavelet that a step has shaped the data to
    order: Grouping | None = None  # how the traces would be written; None is the input's order
    history: tuple[str, ...] = ()  # `summary()` of each step that the samples have passed through
    facts: dict[str, str] = field(default_factory=dict)  # for text headers and the report, such as the projection
    recorded_ms: float | None = None  # the length of the longest record, if the input has a recording delay
    kept: Any = field(default=None, compare=False, repr=False)  # the input's unnamed header bytes, for `write`

    @property
    def nyquist_hz(self) -> float:
        return 0.5 / self.dt

    @property
    def length_ms(self) -> float:
        return (self.ns - 1) * self.dt * 1e3

    @property
    def held_ns(self) -> int:
        """An estimate of the samples in a trace that are not a delay's padding."""
        return _held(self.ns, self.dt, self.recorded_ms)

    @property
    def windowed(self) -> bool:
        """Whether the traces are mostly padding, so that the engine stores and passes on windows of the time axis."""
        return mostly_padding(self.ns, self.dt, self.recorded_ms)

    @property
    def in_depth(self) -> bool:
        """The vertical axis is depth, and each of its milliseconds stands for a metre."""
        return "depth_interval_m" in self.facts

    @property
    def size_bytes(self) -> int:
        return self.traces * (4 * (self.held_ns if self.windowed else self.ns) + 8 * len(self.headers))

    def but(self, **changes: Any) -> "State":
        return replace(self, **changes)

    def with_headers(self, *names: str) -> "State":
        return self.but(headers=self.headers | set(names))


def mostly_padding(ns: int, dt: float, recorded_ms: float | None) -> bool:
    return ns > 2 * _held(ns, dt, recorded_ms)


def _held(ns: int, dt: float, recorded_ms: float | None) -> int:
    return ns if recorded_ms is None else min(ns, max(round(recorded_ms / 1e3 / dt), 1))
