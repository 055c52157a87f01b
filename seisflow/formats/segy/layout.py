"""Decides where each header goes in the trace headers that are written, and how finely it is stored."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from seisflow.core.notices import notice, warn
from seisflow.formats.segy import trace_header
from seisflow.formats.segy.trace_header import (
    COORDINATE_SCALAR,
    EXACT_SHOTPOINT,
    LAST_SU_BYTE,
    SEQUENCE,
    SIZE,
    STANDARD_SLOTS,
    TIME_SCALAR,
    Slot,
    byte_mask,
)
from seisflow.formats.traces.kept import Kept

# The standard places hold only whole numbers, or there is none, so these go to unassigned bytes too.
_EXACT = (EXACT_SHOTPOINT, Slot("wbt_ms", 233, scalar=-1000), Slot("offset_m", 237, scalar=-1000))
_SPARE_BYTES = (233, 237, 225, 205)  # where they go instead if the input has words of its own there
_CHIEF = ("shot", "channel", "shotpoint", "cdp", "offset_m", "cdp_x_m", "cdp_y_m")
_SCALARS = (-10_000, -1000, -100, -10, 1, 10, 100, 1000, 10_000)  # the finest first
_USUAL_SCALAR = -100
_TICKS = 10_000  # in one unit, at the finest scalar


class Extent(NamedTuple):
    """What it takes to store a header's values."""

    largest: float
    grain: int | None  # they are all multiples of this many ticks; None if not even of one

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        largest = float(np.abs(values).max(initial=0))
        if not largest < 2**52 / _TICKS:
            return cls(largest, None)
        ticks = np.rint(values * _TICKS)
        whole = np.abs(values * _TICKS - ticks).max(initial=0) < 1e-3
        return cls(largest, int(np.gcd.reduce(ticks.astype(np.int64))) if whole else None)

    def fits(self, type: str, scalar: float) -> bool:
        return "int" not in type or bool(self.largest <= trace_header.scaled(np.array(np.iinfo(type).max), scalar))

    def is_exact(self, scalar: int) -> bool:
        return self.grain is not None and self.grain % (_TICKS * max(scalar, 1) // max(-scalar, 1)) == 0


@dataclass(frozen=True, eq=False)
class Layout:
    """The trace headers of one file."""

    slots: tuple[Slot, ...]
    scalars: dict[int, int] = field(default_factory=dict)  # by byte; any other is chosen for each block of traces
    kept_bytes: np.ndarray = field(default_factory=lambda: np.zeros(SIZE, bool))  # copied from the input

    @property
    def listed(self) -> tuple[Slot, ...]:
        """The part that a text header lists: the chief headers, and all that are not in their standard place."""
        standard = {(slot.name, slot.byte, slot.type, 1) for slot in (*STANDARD_SLOTS, *SEQUENCE)}
        moved = {slot.name for slot in self.slots if (slot.name, slot.byte, slot.type, slot.scalar) not in standard}
        return tuple(slot for slot in self.slots if slot.name in _CHIEF or slot.name in moved)


def usual_slots(present: Collection[str], su: bool) -> list[Slot]:
    slots = [*SEQUENCE, *(slot for slot in (*STANDARD_SLOTS, *_EXACT) if slot.name in {*present, "trace_id"})]
    return trace_header.without_time_scalar(slot for slot in slots if slot.byte <= LAST_SU_BYTE) if su else slots


def lay_out(
    extents: Mapping[str, Extent],
    chosen: Mapping[str, Iterable[Slot]],
    kept: Kept,
    kept_bytes: np.ndarray,
    implied: Collection[str],
    *,
    su: bool,
    coordinate_scalar: int | None,
) -> Layout:
    """`extents` has every header that has a value. `kept_bytes` flags those of the input's that could be copied.
    `implied` are the headers that a reader can work out from the others.

    Of claims to one byte the user's comes first. Then come the standard places and those that the input used, then the
    input's unnamed words, and last the exact copies, which can go elsewhere.
    """
    usual = usual_slots(extents, su)
    earlier = [slot for slot in kept.places if slot.name in extents and slot not in usual]
    earlier = [slot for slot in earlier if extents[slot.name].fits(slot.type, 1 if slot.scalar_byte else slot.scalar)]
    placed = {slot.name for slot in earlier}
    plain = [slot for slot in usual if slot not in _EXACT]
    slots = [slot for slots in chosen.values() for slot in slots]
    for slot in (*(slot for slot in plain if slot.name not in placed), *earlier, *plain):
        if slot.name not in chosen and _is_free(slot, slots) and not (su and slot.span.stop > LAST_SU_BYTE):
            slots.append(slot)
    exact = [slot for slot in usual if slot in _EXACT and slot.name not in chosen]
    for slot in sorted(exact, key=lambda slot: _is_kept(slot, kept_bytes)):  # one that moves takes no other's place
        if not (slot.name in implied and kept_bytes[slot.span].any()):
            slots += _exact_copy(slot, slots, kept_bytes, extents[slot.name])
    if su or any(TIME_SCALAR in slot.bytes or TIME_SCALAR + 1 in slot.bytes for slot in slots):
        slots = trace_header.without_time_scalar(slots)
    slots.sort(key=lambda slot: slot.name in chosen or slot not in plain)  # a header's first place is the one believed

    written = byte_mask(byte for slot in slots for byte in slot.footprint)
    if displaced := {slot.name for slot in usual} - {slot.name for slot in slots} - {*chosen, *implied}:
        notice(f"not written, because other headers have their bytes: {', '.join(sorted(displaced))}")
    if lost := trace_header.byte_ranges(kept_bytes & written & ~byte_mask((TIME_SCALAR, TIME_SCALAR + 1))):
        warn(f"the input's own words at bytes {lost} are replaced by named headers; `headers` can move those")
    scalars = _scalars(slots, extents, kept) | ({COORDINATE_SCALAR: coordinate_scalar} if coordinate_scalar else {})
    return Layout(tuple(slots), scalars, kept_bytes & ~written)


def _is_free(slot: Slot, others: Iterable[Slot]) -> bool:
    """Headers may share a scalar. That of times gives way, for they can do without it."""

    def needs(one: Slot) -> set[int]:
        return one.bytes if one.scalar_byte == TIME_SCALAR else one.footprint

    return all(slot.bytes.isdisjoint(needs(other)) and other.bytes.isdisjoint(needs(slot)) for other in others)


def _is_kept(slot: Slot, kept_bytes: np.ndarray) -> bool:
    return bool((kept_bytes & byte_mask(slot.footprint)).any())


def _exact_copy(usual: Slot, slots: list[Slot], kept_bytes: np.ndarray, extent: Extent) -> list[Slot]:
    """The usual place if it is free; else, for a header that would lose by having none, a spare one."""
    if not _is_free(usual, slots) or not extent.fits(usual.type, usual.scalar):
        return []
    if not _is_kept(usual, kept_bytes):
        return [usual]
    if any(slot.name == usual.name and (extent.is_exact(1) or slot.byte > LAST_SU_BYTE) for slot in slots):
        return []
    scalar = -1000 if extent.fits("int32", -1000) else _USUAL_SCALAR
    spares = (Slot(usual.name, byte, scalar=scalar) for byte in _SPARE_BYTES)
    free = [spare for spare in spares if _is_free(spare, slots) and not kept_bytes[spare.span].any()]
    if free:
        notice(f"{usual.name} goes to byte {free[0].byte}, because the input has words of its own at byte {usual.byte}")
    else:
        notice(f"the input's own words leave no room for the exact {usual.name}; `headers` can give it a place")
    return free[:1]


def _scalars(slots: list[Slot], extents: Mapping[str, Extent], kept: Kept) -> dict[int, int]:
    scalars = {}
    for byte in {slot.scalar_byte for slot in slots if slot.scalar_byte}:
        members = [(slot, extents[slot.name]) for slot in slots if slot.scalar_byte == byte and slot.name in extents]
        came = any(slot.name in kept.names for slot, _ in members)
        scalars[byte] = scalar_for(byte, members, kept.scalars.get(byte, 1) if came else None)  # zero stands for one
        rounded = [slot.name for slot, extent in members if not extent.is_exact(scalars[byte])]
        if rounded and scalars[byte] > 0:
            largest = max(members, key=lambda member: member[1].largest)[0].name
            notice(f"{', '.join(rounded)}: rounded, because {largest} is too large for a finer scalar at byte {byte}")
    return scalars


def scalar_for(byte: int, members: Collection[tuple[Slot, Extent]], earlier: int | None = None) -> int:
    """The scalar at a byte, for the headers that share it.

    The input's stays unless it would lose digits, for a contractor's unnamed words may be scaled by it too. Times take
    the coarsest that is exact, since many programs ignore theirs. Otherwise two decimals are kept, as far as they fit.
    """
    fitting = [one for one in _SCALARS if all(extent.fits(slot.type, one) for slot, extent in members)] or [10_000]
    exact = [one for one in fitting if all(extent.is_exact(one) for _, extent in members)]
    if earlier in exact or (earlier in fitting and earlier < _USUAL_SCALAR):
        return earlier
    if byte == TIME_SCALAR:
        return max((one for one in exact if one <= 1), default=max(fitting[0], -1000))
    return max(fitting[0], _USUAL_SCALAR)
