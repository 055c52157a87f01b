"""The 240-byte trace header of SEG-Y and SU: where each value lies, and how it is scaled."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from seisflow.core.headers import Headers
from seisflow.core.parameters import Parameters, param
from seisflow.formats.traces import encodings
from seisflow.formats.traces.encodings import ByteOrder

SIZE = 240
ELEVATION_SCALAR, COORDINATE_SCALAR, SHOTPOINT_SCALAR, TIME_SCALAR = 69, 71, 201, 215
_SCALAR_SIZES = (0, 1, 10, 100, 1000, 10_000)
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

    @property
    def footprint(self) -> set[int]:
        """The bytes that it occupies, and its scalar's."""
        return self.bytes | ({self.scalar_byte, self.scalar_byte + 1} if self.scalar_byte else set())

    def stored(self, raw: np.ndarray, order: ByteOrder) -> np.ndarray:
        """The numbers as they stand in rows of header bytes."""
        values = encodings.decode(raw[:, self.span], self.type, order, np.float64)[:, 0]
        return values if "int" in self.type else np.nan_to_num(values, posinf=0, neginf=0).clip(-1e15, 1e15)

    def read(self, raw: np.ndarray, order: ByteOrder) -> np.ndarray:
        values = self.stored(raw, order)
        return values if self.scalar_byte is None and self.scalar == 1 else scaled(values, self._scalars(raw, order))

    def step(self, raw: np.ndarray, order: ByteOrder) -> np.ndarray:
        """The least change that it can show."""
        if "int" in self.type:
            return scaled(np.ones(len(raw)), self._scalars(raw, order))
        return np.abs(self.read(raw, order)) * (0 if self.type == "float64" else 2.0**-20)

    def _scalars(self, raw: np.ndarray, order: ByteOrder) -> np.ndarray | float:
        if self.scalar_byte is None:
            return self.scalar
        scalars = Slot("scalar", self.scalar_byte, "int16").stored(raw, order)
        # Unassigned before revision 1, so it often holds something else.
        return np.where(is_scalar(scalars), scalars, 1) if self.scalar_byte == TIME_SCALAR else scalars


def is_scalar(values: np.ndarray) -> np.ndarray:
    """True for those that the standard allows, and for zero, which stands for one."""
    sizes = np.abs(values)
    return np.logical_or.reduce([sizes == size for size in _SCALAR_SIZES])


def scaled(values: np.ndarray, scalar: np.ndarray | float) -> np.ndarray:
    return values * np.where(scalar > 0, scalar, 1) / np.where(scalar < 0, -scalar, 1)


def _slots(type: str = "int32", scalar_byte: int | None = None, /, **positions: int) -> list[Slot]:
    return [Slot(name, byte, type, scalar_byte=scalar_byte) for name, byte in positions.items()]


STANDARD_SLOTS = (
    *_slots(shot=9, channel=13, shotpoint=17, cdp=21, offset_m=37, inline=189, crossline=193),
    *_slots("int16", trace_id=29, vertical_fold=31, data_use=35),
    *_slots("uint16", fold=33),
    *_slots("int32", ELEVATION_SCALAR, receiver_elevation_m=41, source_elevation_m=45, source_depth_m=49),
    *_slots("int32", ELEVATION_SCALAR, receiver_datum_m=53, source_datum_m=57),
    *_slots("int32", ELEVATION_SCALAR, source_water_depth_m=61, receiver_water_depth_m=65),
    *_slots("int32", COORDINATE_SCALAR, source_x_m=73, source_y_m=77, receiver_x_m=81, receiver_y_m=85),
    *_slots("int32", COORDINATE_SCALAR, cdp_x_m=181, cdp_y_m=185),
    *_slots("int16", TIME_SCALAR, source_static_ms=99, receiver_static_ms=101, static_ms=103),
    *_slots("int16", TIME_SCALAR, source_uphole_ms=95, receiver_uphole_ms=97, lag_a_ms=105, lag_b_ms=107),
    *_slots("int16", TIME_SCALAR, mute_start_ms=111, mute_end_ms=113),
    *_slots("int16", year=157, day=159, hour=161, minute=163, second=165, time_basis=167),
)
LAST_SU_BYTE = 180  # Seismic Unix keeps values of its own after it
SEQUENCE = tuple(_slots(trace_in_line=1, trace_in_file=5, trace_in_cdp=25))
CDP = Slot("cdp", 21)
EXACT_SHOTPOINT = Slot("shotpoint", 197, scalar_byte=SHOTPOINT_SCALAR)

# Extension 1 of revision 2 follows the standard header, and overrides it wherever it is not zero.
EXTENSION_SLOTS = tuple(
    replace(slot, byte=SIZE + slot.byte)
    for slot in (
        *_slots("int64", shot=17, cdp=25),
        *_slots("float64", receiver_elevation_m=33, source_elevation_m=49, source_depth_m=57),
        *_slots("float64", receiver_datum_m=65, source_datum_m=73, source_water_depth_m=81, receiver_water_depth_m=89),
        *_slots("float64", source_x_m=97, source_y_m=105, receiver_x_m=113, receiver_y_m=121, offset_m=129),
        *_slots("float64", cdp_x_m=161, cdp_y_m=169),
    )
)

# These describe how a trace is stored, and are spent once it has been read.
DELAY = Slot("_delay_ms", 109, "int16", scalar_byte=TIME_SCALAR)
SAMPLES = Slot("_samples", 115, "uint16")
INTERVAL = Slot("_interval_us", 117, "uint16")
UNITS = Slot("_units", 89, "int16")
SCALAR = Slot("_scalar", COORDINATE_SCALAR, "int16")
WEIGHT = Slot("_weight", 169, "int16")

# The first bytes of the fields that are four bytes wide. All others have two.
_LONG_FIELDS = (*range(1, 29, 4), *range(37, 69, 4), *range(73, 89, 4), *range(181, 201, 4), 205, 225, 233, 237)
_SU_LONG_FIELDS = (*range(1, 29, 4), *range(37, 69, 4), *range(73, 89, 4), *range(181, 209, 4))

# The fields by which a damaged header is known. The shot number is not among them.
_CODE_BYTES, _LARGEST_CODE = (29, 35), 255
_NUMBER_BYTES, _LARGEST_NUMBER = (1, 5, 13, 17, 21, 25, *range(37, 69, 4)), 10**8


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
    taken = {byte for slot in new for byte in slot.footprint}
    return (*(slot for slot in usual if slot.name not in chosen and not slot.bytes & taken), *new)


def by_name(slots: Iterable[Slot]) -> dict[str, list[Slot]]:
    places: dict[str, list[Slot]] = {}
    for slot in slots:
        places.setdefault(slot.name, []).append(slot)
    return places


def without_time_scalar(slots: Iterable[Slot]) -> list[Slot]:
    return [replace(slot, scalar_byte=None) if slot.scalar_byte == TIME_SCALAR else slot for slot in slots]


def read_slots(slots: Iterable[Slot], raw: np.ndarray, order: ByteOrder) -> Headers:
    """The headers in rows of header bytes.

    Of a header's several places the first is believed, since that is the one that another program would edit. A finer
    one supplies the fraction, as long as it rounds to the first.
    """
    headers, filled = {}, raw.max(axis=0, initial=0).tobytes()
    for name, (first, *others) in by_name(slots).items():
        values = first.read(raw, order) if any(filled[first.span]) else np.zeros(len(raw))  # most are blank
        for other in others:
            copy = other.read(raw, order)
            if other.byte > SIZE:
                values = np.where(copy != 0, copy, values)
            else:
                step = first.step(raw, order)
                refines = (other.step(raw, order) < step) & (np.abs(copy - values) <= 0.501 * step)
                values = np.where(refines, copy, values)
        headers[name] = values
    return headers


def byte_mask(numbers: Iterable[int]) -> np.ndarray:
    """A flag for each byte of the header, set at those numbers."""
    return np.isin(np.arange(1, SIZE + 1), list(numbers))


def byte_ranges(mask: np.ndarray) -> str:
    """Such as "181-188, 215-216"."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return ", ".join(f"{first + 1}-{stop}" for first, stop in edges)


def _field_edges(long_fields: Iterable[int]) -> list[int]:
    return sorted(set(range(0, SIZE + 1, 2)) - {byte + 1 for byte in long_fields})


def whole_fields(mask: np.ndarray) -> np.ndarray:
    """The mask widened to the fields that it touches. After byte 180 they are taken to have four bytes."""
    edges = _field_edges((*_LONG_FIELDS, *range(LAST_SU_BYTE + 1, SIZE, 4)))[:-1]
    return np.repeat(np.logical_or.reduceat(mask, edges), np.diff(edges, append=SIZE))


@cache
def swapped_order(su: bool) -> np.ndarray:
    """The order in which to take a header's bytes to change its byte order."""
    edges = _field_edges(_SU_LONG_FIELDS if su else _LONG_FIELDS)
    return np.concatenate([np.arange(stop - 1, first - 1, -1) for first, stop in pairwise(edges)])


def wildness(stored: np.ndarray) -> np.ndarray:
    """For each big-endian header, how many of its first fields hold what no survey would. Noise scores about 17.

    Large numbers count only in a header whose codes or scalars are impossible too.
    """
    wild = np.zeros(len(stored), int)
    for byte in _CODE_BYTES:
        wild += np.abs(Slot("code", byte, "int16").stored(stored, "big")) > _LARGEST_CODE
    for byte in (ELEVATION_SCALAR, COORDINATE_SCALAR):
        wild += ~is_scalar(Slot("scalar", byte, "int16").stored(stored, "big"))
    doubtful = stored[wild > 0]
    wild[wild > 0] += sum(
        np.abs(Slot("number", byte).stored(doubtful, "big")) > _LARGEST_NUMBER for byte in _NUMBER_BYTES
    )
    return wild
