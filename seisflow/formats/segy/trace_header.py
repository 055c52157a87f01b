"""The 240-byte trace header of SEG-Y and SU: where each value lies, and how it is scaled."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from seisflow.core.parameters import Parameters, param
from seisflow.formats.traces import encodings
from seisflow.formats.traces.encodings import ByteOrder

SIZE = 240
FOOT = 0.3048  # metres
ELEVATION_SCALAR, COORDINATE_SCALAR, SHOTPOINT_SCALAR, TIME_SCALAR = 69, 71, 201, 215
POINTS = ("source", "receiver", "cdp")
COORDINATES = tuple(f"{point}_{axis}_m" for point in POINTS for axis in "xy")


@dataclass(frozen=True)
class Slot:
    """Where a header is stored. Bytes count from 1. A negative scalar divides the stored number."""

    name: str
    byte: int
    type: str = "int32"
    scalar: float = 1
    scalar_byte: int | None = None  # where each trace holds its own scalar

    @property
    def span(self) -> slice:
        return slice(self.byte - 1, self.byte - 1 + encodings.width(self.type))

    @property
    def bytes(self) -> set[int]:
        """Those that it occupies, without its scalar's."""
        return set(range(self.byte, self.span.stop + 1))

    def stored(self, raw: np.ndarray, order: ByteOrder) -> np.ndarray:
        """The numbers as they stand in rows of header bytes."""
        values = encodings.decode(raw[:, self.span], self.type, order, np.float64)[:, 0]
        return values if "int" in self.type else np.nan_to_num(values, posinf=0, neginf=0).clip(-1e15, 1e15)

    def read(self, raw: np.ndarray, order: ByteOrder) -> np.ndarray:
        values = self.stored(raw, order)
        if self.scalar_byte is None:
            return values if self.scalar == 1 else scaled(values, self.scalar)
        scalars = Slot("scalar", self.scalar_byte, "int16").stored(raw, order)
        if self.scalar_byte == TIME_SCALAR:  # unassigned before revision 1, so it often holds something else
            scalars = np.where(np.isin(np.abs(scalars), (10, 100, 1000, 10_000)), scalars, 1)
        return scaled(values, scalars)


def scaled(values: np.ndarray, scalar: np.ndarray | float) -> np.ndarray:
    return values * np.where(scalar > 0, scalar, 1) / np.where(scalar < 0, -scalar, 1)


def _slots(type: str = "int32", scalar_byte: int | None = None, /, **positions: int) -> list[Slot]:
    return [Slot(name, byte, type, scalar_byte=scalar_byte) for name, byte in positions.items()]


STANDARD_SLOTS = (
    *_slots(shot=9, channel=13, shotpoint=17, cdp=21, offset_m=37, inline=189, crossline=193),
    *_slots("int16", trace_id=29, vertical_fold=31, data_use=35),
    *_slots("uint16", fold=33),
    *_slots("int32", ELEVATION_SCALAR, receiver_elevation_m=41, source_elevation_m=45, source_depth_m=49),
    *_slots("int32", ELEVATION_SCALAR, source_water_depth_m=61, receiver_water_depth_m=65),
    *_slots("int32", COORDINATE_SCALAR, source_x_m=73, source_y_m=77, receiver_x_m=81, receiver_y_m=85),
    *_slots("int32", COORDINATE_SCALAR, cdp_x_m=181, cdp_y_m=185),
    *_slots("int16", TIME_SCALAR, source_static_ms=99, receiver_static_ms=101, static_ms=103),
    *_slots("int16", TIME_SCALAR, mute_start_ms=111, mute_end_ms=113),
    *_slots("int16", year=157, day=159, hour=161, minute=163, second=165, time_basis=167),
)
LAST_SU_BYTE = 180  # Seismic Unix keeps values of its own after it

# These describe how a trace is stored, and are spent once it has been read.
DELAY = Slot("_delay_ms", 109, "int16", scalar_byte=TIME_SCALAR)
SAMPLES = Slot("_samples", 115, "uint16")
INTERVAL = Slot("_interval_us", 117, "uint16")
UNITS = Slot("_units", 89, "int16")
SCALAR = Slot("_scalar", COORDINATE_SCALAR, "int16")


class HeaderByte(Parameters):
    """A header's place in the trace header: a byte number, or these values."""

    byte: int = param(..., "Its first byte, counting from 1.", ge=1, le=SIZE)
    type: Literal["int32", "int16", "int8", "uint32", "uint16", "uint8", "ieee", "ibm", "float64"] | None = param(
        None, "How it is stored. By default as in its standard place, or int32."
    )
    scalar: float | None = param(
        None,
        "As in SEG-Y: the stored number is multiplied by a positive scalar and divided by a negative one. By default"
        " integer coordinates follow byte 71, and depths and elevations byte 69.",
        ge=-1e9,
        le=1e9,
    )
    scalar_byte: int | None = param(None, "The first byte of a two-byte scalar in each trace.", ge=1, le=SIZE - 1)

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"byte": value}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scalar is not None and self.scalar_byte is not None:
            raise ValueError("give scalar or scalar_byte, not both")
        if self.scalar is not None and abs(self.scalar) < 1e-9:
            raise ValueError("a scalar cannot be zero; 1 leaves the number as it is")
        return self

    def slot(self, name: str) -> Slot:
        usual = next((slot for slot in STANDARD_SLOTS if slot.name == name), Slot(name, 0))
        type = self.type or usual.type
        inherits = self.scalar is None and "int" in type
        slot = Slot(
            name, self.byte, type, self.scalar or 1, self.scalar_byte or (usual.scalar_byte if inherits else None)
        )
        if slot.span.stop > SIZE:
            raise ValueError(f"{name}: an {type} at byte {self.byte} would end beyond the header's {SIZE} bytes")
        return slot


def rearranged(usual: Iterable[Slot], chosen: Mapping[str, Iterable[Slot]]) -> tuple[Slot, ...]:
    """The chosen slots, after those usual ones whose header has not moved and whose bytes are still free."""
    new = [slot for slots in chosen.values() for slot in slots]
    taken = {byte for slot in new for byte in slot.bytes}
    taken |= {slot.scalar_byte + extra for slot in new if slot.scalar_byte for extra in (0, 1)}
    return (*(slot for slot in usual if slot.name not in chosen and not slot.bytes & taken), *new)
