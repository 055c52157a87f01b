"""Writes SEG-Y and SU. Every trace has a known place in the file, so any number of workers can write at once."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.files import atomic
from seisflow.core.gather import Gather
from seisflow.core.notices import warn
from seisflow.formats.segy import binary_header, text_header, trace_header
from seisflow.formats.segy.text_header import Stamp
from seisflow.formats.segy.trace_header import (
    COORDINATE_SCALAR,
    INTERVAL,
    SAMPLES,
    STANDARD_SLOTS,
    TIME_SCALAR,
    UNITS,
    Slot,
)
from seisflow.formats.traces import encodings
from seisflow.formats.traces.encodings import SEGY_CODES, ByteOrder

SEQUENCE = (Slot("trace_in_line", 1), Slot("trace_in_file", 5), Slot("trace_in_cdp", 25))
RESERVED = (SAMPLES, INTERVAL, trace_header.DELAY)

# The standard places hold only whole numbers, so these go to the shotpoint of revision 1 and to unassigned bytes too.
_EXACT = (
    Slot("shotpoint", 197, scalar_byte=trace_header.SHOTPOINT_SCALAR),
    Slot("wbt_ms", 233, scalar=-1000),
    Slot("offset_m", 237, scalar=-1000),
)
_CHIEF = ("shot", "channel", "shotpoint", "cdp", "offset_m", "cdp_x_m", "cdp_y_m")
_SCALARS = (-100, -10, 1, 10, 100, 1000, 10_000)
_MAX_SHORT = 0xFFFF


def is_su(path: Path) -> bool:
    return path.suffix.lower() == ".su"


def byte_map(present: Collection[str], chosen: Mapping[str, Iterable[Slot]], su: bool) -> tuple[Slot, ...]:
    """Where each header goes. Of a header's several places, the last is the one that is read back."""
    usual = [slot for slot in (*STANDARD_SLOTS, *_EXACT) if slot.name in {*present, "trace_id"}]
    usual = [slot for slot in (*SEQUENCE, *usual) if not su or slot.byte <= trace_header.LAST_SU_BYTE]
    taken = {byte for slots in chosen.values() for slot in slots for byte in slot.bytes}
    if taken & {trace_header.SHOTPOINT_SCALAR, trace_header.SHOTPOINT_SCALAR + 1}:
        usual = [slot for slot in usual if slot != _EXACT[0]]
    slots = trace_header.rearranged(usual, chosen)
    return tuple(replace(slot, scalar_byte=None) if slot.scalar_byte == TIME_SCALAR else slot for slot in slots)


def stamped_slots(slots: Iterable[Slot]) -> tuple[Slot, ...]:
    """The part of a byte map that a text header lists."""
    standard = {(slot.name, slot.byte, slot.type) for slot in (*STANDARD_SLOTS, *SEQUENCE)}
    slots = tuple(slots)
    moved = {slot.name for slot in slots if (slot.name, slot.byte, slot.type) not in standard or slot.scalar != 1}
    return tuple(slot for slot in slots if slot.name in _CHIEF or slot.name in moved)


def fitting_scalar(largest: float, type: str = "int32") -> int:
    """The scalar that keeps most decimals, up to two, of values up to that size."""
    room = np.iinfo(type).max if "int" in type else np.inf
    return next((scalar for scalar in _SCALARS if largest <= trace_header.scaled(np.array(room), scalar)), _SCALARS[-1])


@dataclass(frozen=True)
class Encoder:
    """Turns traces into the bytes of one file."""

    dt: float
    ns: int
    slots: tuple[Slot, ...]
    su: bool = False
    encoding: str = "ieee"
    order: ByteOrder = "big"
    negate: bool = False
    coordinate_scalar: int | None = None  # None chooses one for each block of traces

    @property
    def interval_us(self) -> float:
        return round(self.dt * 1e6, 6)

    @property
    def needs_revision_2(self) -> bool:
        return self.ns > _MAX_SHORT or self.interval_us > _MAX_SHORT or self.interval_us % 1 != 0

    def position(self, trace: int) -> int:
        """The byte at which a trace starts."""
        return (0 if self.su else binary_header.SIZE) + trace * (trace_header.SIZE + 4 * self.ns)

    def revision(self, ensemble: int) -> int:
        return 2 if self.needs_revision_2 or ensemble > 0x7FFF else 1

    def file_header(self, cards: Sequence[str], sorting: int = 0, ensemble: int = 0, fold: int = 0) -> bytes:
        """`ensemble` is the number of traces in the largest gather."""
        if self.su:
            return b""
        values: dict[str, float] = {
            "traces_per_ensemble": min(ensemble, 0x7FFF),
            "interval_us": _short(self.interval_us),
            "ns": _short(self.ns),
            "format_code": next(code for code, name in SEGY_CODES.items() if name == self.encoding),
            "fold": min(fold, 0x7FFF),
            "sorting": sorting,
            "measurement_system": 1,
            "major_revision": self.revision(ensemble),
            "fixed_length": 1,
        }
        if self.revision(ensemble) == 2:
            values |= {
                "extended_traces_per_ensemble": ensemble,
                "extended_ns": self.ns,
                "extended_interval_us": self.interval_us,
                "extended_fold": fold,
                "byte_order_mark": 0x01020304,
            }
        return binary_header.pack(text_header.encode(cards), self.order, **values)

    def traces(self, gather: Gather, first: int, trace_in_cdp: np.ndarray | int = 0) -> np.ndarray:
        """A row of bytes for each trace. `first` traces come before them in the file."""
        count = len(gather)
        numbers = np.arange(first + 1, first + count + 1)
        values = {"trace_id": 1, "trace_in_line": numbers, "trace_in_file": numbers, "trace_in_cdp": trace_in_cdp}
        columns = {name: np.full(count, column, np.float64) for name, column in values.items()} | gather.headers
        header = np.zeros((count, trace_header.SIZE), np.uint8)
        for slot, value in ((SAMPLES, _short(self.ns)), (INTERVAL, _short(self.interval_us)), (UNITS, 1)):
            self._put(header, slot, np.full(count, value))
        scalars = {byte: self._scalar(byte, columns) for byte in {slot.scalar_byte for slot in self.slots} if byte}
        for byte, scalar in ({trace_header.ELEVATION_SCALAR: 1, COORDINATE_SCALAR: 1} | scalars).items():
            self._put(header, Slot("scalar", byte, "int16"), np.full(count, scalar))
        for slot in self.slots:
            factor = scalars[slot.scalar_byte] if slot.scalar_byte else slot.scalar
            self._put(header, slot, trace_header.scaled(columns[slot.name], -factor))

        raw = np.empty((count, trace_header.SIZE + 4 * self.ns), np.uint8)
        raw[:, : trace_header.SIZE] = header
        samples = 0 - gather.samples if self.negate else gather.samples  # a muted sample stays +0
        encodings.encode(samples, self.encoding, self.order, raw[:, trace_header.SIZE :])
        return raw

    def _scalar(self, byte: int, columns: Mapping[str, np.ndarray]) -> int:
        if byte == COORDINATE_SCALAR and self.coordinate_scalar:
            return self.coordinate_scalar
        slots = [slot for slot in self.slots if slot.scalar_byte == byte]
        return max(fitting_scalar(np.abs(columns[slot.name]).max(initial=0), slot.type) for slot in slots)

    def _put(self, header: np.ndarray, slot: Slot, stored: np.ndarray) -> None:
        if "int" in slot.type:
            stored, limits = np.rint(np.nan_to_num(stored)), np.iinfo(slot.type)
            if (outside := (stored < limits.min) | (stored > limits.max)).any():
                misfit = f"{slot.name} does not fit the {slot.type} at byte {slot.byte}"
                if slot.name != "fold" and not slot.name.endswith("_ms"):
                    raise InputError(f"{misfit}, as {stored[outside][0]:.0f}; give it another type or scalar")
                warn(f"{misfit} and is clipped; give it another place under headers")
                stored = stored.clip(limits.min, limits.max)
        encodings.encode(stored[:, None], slot.type, self.order, header[:, slot.span])


def _short(value: float) -> int:
    """A value for a two-byte field; zero sends a reader to the wider field of revision 2."""
    return round(value) if value <= _MAX_SHORT else 0


def su_objection(dt: float, ns: int) -> str | None:
    """Why SU cannot hold such traces, if it cannot."""
    if not Encoder(dt, ns, ()).needs_revision_2:
        return None
    return (
        f"SU holds up to {_MAX_SHORT} samples at a whole number of microseconds up to {_MAX_SHORT},"
        f" not {ns} at {dt * 1e6:g}; write SEG-Y"
    )


def write_gathers(path: Path | str, gathers: Iterable[Gather], text: Sequence[str] = ()) -> None:
    """Write gathers that share a time axis and headers as they come: SU if the name ends in .su, otherwise SEG-Y."""
    path, gathers = Path(path), iter(gathers)
    if (first := next(gathers, None)) is None:
        raise InputError(f"{path}: there are no traces to write")
    su = is_su(path)
    if su and (objection := su_objection(first.dt, first.ns)):
        raise InputError(f"{path}: {objection}")
    encoder = Encoder(first.dt, first.ns, byte_map(first.headers, {}, su), su, order="little" if su else "big")
    stamp = Stamp(None, stamped_slots(encoder.slots)).lines()
    cards = text_header.cards([*text[: text_header.LINES - len(stamp)], *stamp], encoder.revision(len(first)))
    with atomic(path) as temporary, temporary.open("wb") as file:
        file.write(encoder.file_header(cards, ensemble=len(first)))
        count = 0
        for gather in chain([first], gathers):
            if (gather.dt, gather.ns) != (first.dt, first.ns):
                raise ValueError("the gathers of one file must share a time axis")
            file.write(encoder.traces(gather, count).data)
            count += len(gather)
