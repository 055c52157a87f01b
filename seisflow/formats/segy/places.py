"""Settles which bytes of a file's trace headers are read as which header, from a sample of those headers."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from seisflow.core.notices import notice, warn
from seisflow.formats.segy import trace_header
from seisflow.formats.segy.text_header import Stamp
from seisflow.formats.segy.trace_header import (
    COORDINATES,
    DELAY,
    ELEVATION_SCALAR,
    EXACT_SHOTPOINT,
    INTERVAL,
    LAST_SU_BYTE,
    SCALAR,
    SIZE,
    STANDARD_SLOTS,
    TIME_SCALAR,
    UNITS,
    WEIGHT,
    Slot,
)
from seisflow.formats.traces.encodings import ByteOrder
from seisflow.formats.traces.input_spec import InputSpec

_EXTENSION_NAMES = (b"SEG00001", "SEG00001".encode("cp037"))
_LENGTHS_M = (0.01, 1e6)  # the least and the greatest offset or depth
_ABSURD_INTEGER = 9e8  # the bits of any such length, as an IEEE or IBM float, make a larger integer than this
_LARGEST_SHOTPOINT = 1e6  # a larger number at byte 197 is some contractor's northing
_LARGEST_WEIGHT = 64  # as a power of two
_CDP_FROM_MIDPOINT_M = 1000  # beyond the offset; enough for any crooked line


@dataclass(frozen=True, eq=False)
class Probe:
    """Trace headers from all along a file, with any extensions."""

    raw: np.ndarray
    order: ByteOrder

    def read(self, slot: Slot) -> np.ndarray:
        return slot.read(self.raw, self.order)

    def stored(self, slot: Slot) -> np.ndarray:
        return slot.stored(self.raw, self.order)

    def positions(self, slots: Iterable[Slot], point: str) -> np.ndarray:
        """Easting + i northing; zero where there is none."""
        axes = {f"{point}_x_m": 1, f"{point}_y_m": 1j}
        return sum((axes[slot.name] * self.read(slot) for slot in slots if slot.name in axes), np.zeros(len(self.raw)))


def segy_slots(probe: Probe, revision: int, stamp: Stamp | None, encoding: str, spec: InputSpec) -> tuple[Slot, ...]:
    slots = [*STANDARD_SLOTS, DELAY, *_weight(probe, encoding, spec)]
    if stamp:
        slots = list(trace_header.rearranged(slots, trace_header.by_name(stamp.slots)))
        slots = [slot for slot in slots if slot.bytes.isdisjoint(stamp.unknown)]
    elif revision:
        slots = _with_exact_shotpoint(probe, slots) + _extension(probe, spec)
    slots = _as_told(slots, spec)
    taken = {byte for slot in slots for byte in slot.bytes}.union(stamp.unknown if stamp else ())
    if TIME_SCALAR in taken or (revision == 0 and not _has_time_scalar(probe, slots)):
        slots = trace_header.without_time_scalar(slots)
    if revision == 0 and not stamp and not {"cdp_x_m", "cdp_y_m"} & set(spec.headers):
        slots = _without_private_positions(probe, slots)
    return tuple(slots if stamp else _with_floats(probe, slots, encoding, spec.headers))


def su_slots(probe: Probe, encoding: str, spec: InputSpec) -> tuple[Slot, ...]:
    usual = [slot for slot in (*STANDARD_SLOTS, DELAY, *_weight(probe, encoding, spec)) if slot.byte <= LAST_SU_BYTE]
    return tuple(_with_floats(probe, _as_told(trace_header.without_time_scalar(usual), spec), encoding, spec.headers))


def _as_told(usual: Collection[Slot], spec: InputSpec) -> list[Slot]:
    slots = trace_header.rearranged([*usual, INTERVAL, UNITS, SCALAR], spec.slots())
    if spec.coordinate_scalar is None:
        return list(slots)
    return [
        replace(slot, scalar=spec.coordinate_scalar, scalar_byte=None) if slot.scalar_byte == SCALAR.byte else slot
        for slot in slots
        if slot != SCALAR
    ]


def _weight(probe: Probe, encoding: str, spec: InputSpec) -> list[Slot]:
    """The factor gives the size of an integer's last bit. Floats have been scaled already, and may still carry it."""
    weights = probe.read(WEIGHT)
    if "int" not in encoding or not spec.descale:
        return []
    if np.median(np.abs(weights)) > _LARGEST_WEIGHT:
        warn(f"byte 169 holds numbers such as {np.median(weights):.0f}, too large for weighting factors: not applied")
        return []
    if weights.any():
        notice("each trace is scaled by the weighting factor at its byte 169; input.descale: false leaves the integers")
    return [WEIGHT]


def _with_exact_shotpoint(probe: Probe, slots: list[Slot]) -> list[Slot]:
    """Byte 197 is the shotpoint where byte 17 is blank, and supplies its fraction where the two agree."""
    [usual] = [slot for slot in slots if slot.name == "shotpoint"]
    whole, exact = probe.read(usual), probe.read(EXACT_SHOTPOINT)
    scalars = probe.stored(Slot("", trace_header.SHOTPOINT_SCALAR, "int16"))
    if not exact.any() or np.abs(exact).max() > _LARGEST_SHOTPOINT or not trace_header.is_scalar(scalars).all():
        return slots
    if not whole.any():
        return [EXACT_SHOTPOINT if slot == usual else slot for slot in slots]
    return [*slots, EXACT_SHOTPOINT] if np.abs(exact - whole).max() <= 0.5 else slots


def _extension(probe: Probe, spec: InputSpec) -> list[Slot]:
    extra = probe.raw.shape[1] // SIZE - 1
    named = extra > 0 and probe.raw[0, 2 * SIZE - 8 : 2 * SIZE].tobytes() in _EXTENSION_NAMES
    if named:
        notice("read the numbers, positions and depths in trace header extension 1")
    if extra > named:
        notice(f"skipped {extra - named} extra trace headers in each trace")
    return list(trace_header.EXTENSION_SLOTS) if named else []


def _has_time_scalar(probe: Probe, slots: list[Slot]) -> bool:
    """Revision 0 has none. Yet writers of fine times use byte 215 and leave the revision blank, so a divisor counts."""
    timed = np.any([probe.stored(slot) for slot in slots if slot.scalar_byte == TIME_SCALAR], axis=0)
    scalars = probe.stored(Slot("", TIME_SCALAR, "int16")) * timed
    scalars = scalars[trace_header.is_scalar(scalars) & (np.abs(scalars) > 1)]
    if len(scalars) and (scalars < 0).all():
        notice(f"byte 215 is unassigned in revision 0, but its {scalars[0]:.0f} is taken as the time scalar")
        return True
    if len(scalars):
        notice(f"byte 215 is unassigned in revision 0, so its {scalars[0]:.0f} is not applied as a time scalar")
    return False


def _without_private_positions(probe: Probe, slots: list[Slot]) -> list[Slot]:
    """Many files of revision 0 have the CDP's position at its later place, and many have something else there."""
    source, receiver, cdp = (probe.positions(slots, point) for point in trace_header.POINTS)
    if not cdp.any():
        return slots
    source, receiver = np.where(source == 0, receiver, source), np.where(receiver == 0, source, receiver)
    near = np.abs(cdp - (source + receiver) / 2) <= np.abs(source - receiver) + _CDP_FROM_MIDPOINT_M
    compared = (source != 0) & (cdp != 0)
    if not compared.any():
        notice("bytes 181 to 188 are unassigned in revision 0, but are read as the CDP's position; see input.headers")
    elif near[compared].mean() < 0.5:
        notice("bytes 181 to 188 are unassigned in revision 0 and lie far from the midpoints: not read as a position")
        return [slot for slot in slots if slot.name not in COORDINATES[4:]]
    return slots


def _with_floats(probe: Probe, slots: list[Slot], encoding: str, told: Collection[str]) -> list[Slot]:
    """Offsets and depths that are absurd as integers and sound as floats are floats, of the samples' kind."""
    kind, result = "ibm" if encoding == "ibm" else "ieee", []
    for slot in slots:
        is_length = slot.name == "offset_m" or slot.scalar_byte == ELEVATION_SCALAR
        if is_length and slot.type == "int32" and slot.name not in told and _holds_floats(probe, slot, kind):
            slot = replace(slot, type=kind, scalar_byte=None)
            warn(
                f"byte {slot.byte} holds floats, not integers: {slot.name} is read as {kind.upper()}, such as"
                f" {np.abs(probe.read(slot)).max():.7g}; its type can be given under input.headers"
            )
        result.append(slot)
    return result


def _holds_floats(probe: Probe, slot: Slot, kind: str) -> bool:
    sizes = np.abs(probe.stored(slot))
    if sizes.max() < _ABSURD_INTEGER:
        return False
    floats = np.abs(probe.stored(replace(slot, type=kind)))
    sound = (sizes >= _ABSURD_INTEGER) & (floats >= _LENGTHS_M[0]) & (floats <= _LENGTHS_M[1])
    return bool(sound[sizes > 0].mean() > 0.9)
