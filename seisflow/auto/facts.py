"""What is known about a line, and how. The choice of sequence sees nothing else."""

import math
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from seisflow.core.scale import WATER_VELOCITY, Scale

T = TypeVar("T")
Basis = Literal["Measured", "Stated", "Given", "Assumed"]  # from the samples; by the headers; by the user; by nobody
Kind = Literal["streamer", "single channel", "profiler"]


@dataclass(frozen=True)
class Fact(Generic[T]):
    value: T
    basis: Basis
    evidence: str  # a sentence without its full stop, which holds the value

    def __str__(self) -> str:
        """As it stands in a note, where the report finds it by its first word."""
        return f"{self.basis}: {self.evidence}." if self.evidence else ""


class Placement(NamedTuple):
    """The step that gives the traces their positions."""

    module: str
    values: dict[str, Any]


class Spread(NamedTuple):
    """In metres. A single channel has no group interval."""

    shots: int
    channels: int
    shot_interval: float
    group_interval: float | None
    near_offset: float
    far_offset: float


class Seabed(NamedTuple):
    """Two-way times in seconds."""

    shallowest: float
    typical: float
    deepest: float
    method: Literal["pick", "headers"]


class SignatureFacts(NamedTuple):
    """How a signature's file relates to the data."""

    file: Any  # as a flow names it
    has_ghost: bool
    reversed: bool  # its polarity is the opposite of the data's
    lag: float | None  # seconds: of the direct wave behind it, once any instrument delay is off
    onset: float = 0.0  # seconds: when its pulse starts, if that is not near its time zero
    polarity_seen: bool = False  # in the direct wave or the seabed's reflection


_NOTHING: Fact[Any] = Fact(0, "Assumed", "")
_UNKNOWN: Fact[Any] = Fact(None, "Assumed", "")


@dataclass(frozen=True)
class Facts:
    name: str
    dt: float
    end: float  # seconds: the time of the last sample
    scale: Scale
    positions: Placement
    spread: Fact[Spread]
    kind: Kind = "streamer"
    headers: dict[str, str] = field(default_factory=dict)  # expressions for those that must be set before it
    channels: Fact[Any] = _UNKNOWN  # how they are numbered, where the headers do not say
    offset: Fact[Any] = _UNKNOWN  # of a single channel, where the headers do not say
    band: Fact[tuple[float, float]] = _UNKNOWN  # Hz
    seabed: Fact[Seabed] = _UNKNOWN
    delay: Fact[float] = _NOTHING  # seconds
    source_depth: Fact[float | None] = _UNKNOWN
    cable_depth: Fact[float | None] = _UNKNOWN
    multiples: Fact[float] = _NOTHING  # the seabed's reflection coefficient; zero if they are off the record
    bad_channels: Fact[int] = _NOTHING
    swell: Fact[float] = _NOTHING  # Hz: the frequency below which it stands out, or zero
    hum: Fact[bool] = _NOTHING
    interference: Fact[float] = _NOTHING  # the share of the shots that have it
    signature: Fact[SignatureFacts] | None = None
    pulse: Any = None  # the file of a profiler's pulse, if its pings are not correlated
    direct_wave: bool = False  # it is on the record, clear of the seabed's reflection
    cdp_interval: float | None = None  # if the user gave one
    envelope: bool = False  # the samples are envelopes already
    long_delays: bool = False
    doubts: tuple[str, ...] = ()  # what the user should check

    @property
    def seabed_degrees(self) -> float:
        """The angle at which the nearest channel sees the seabed."""
        return math.degrees(math.atan2(self.spread.value.near_offset, WATER_VELOCITY * self.seabed.value.typical))

    @property
    def top_hz(self) -> float:
        return self.band.value[1]

    @property
    def below(self) -> float:
        """The most seconds of record under the seabed."""
        return self.end - self.seabed.value.shallowest

    def listed(self) -> dict[str, Fact[Any]]:
        titles: dict[str, Fact[Any] | None] = {
            "Geometry": self.spread,
            "Channels": self.channels,
            "Offset": self.offset,
            "Band": self.band,
            "Water": self.seabed,
            "Delay": self.delay,
            "Source depth": self.source_depth,
            "Cable depth": self.cable_depth,
            "Signature": self.signature,
            "Bad channels": self.bad_channels,
            "Swell": self.swell,
            "Hum": self.hum,
            "Interference": self.interference,
            "Multiples": self.multiples,
        }
        return {title: fact for title, fact in titles.items() if fact is not None and fact.evidence}


def rounded(value: float, figures: int = 2) -> float:
    """As a processor would write it; a whole number has no decimal point."""
    short = float(f"{value:.{figures}g}")
    return int(short) if short.is_integer() else short
