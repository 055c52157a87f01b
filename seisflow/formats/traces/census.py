"""One pass over the trace headers, counting what decides how the whole line is read."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import DEAD, Headers
from seisflow.core.notices import warn
from seisflow.formats.segy import trace_header
from seisflow.formats.segy.trace_header import COORDINATES, POINTS
from seisflow.formats.text.units import FOOT
from seisflow.formats.traces.trace_codes import AUXILIARY, DUMMY
from seisflow.formats.traces.trace_file import TraceFile

BLOCK = 8192  # headers decoded at once
COLUMNS = ("shot", "channel", "trace_id", "cdp", "offset_m")

_WILDER = 5  # fields more than is usual in the file, in a header that is damaged
_MOST_DAMAGED = 0.1  # of a file's traces; more than that is a file whose traces are not where they should be
_ROUGHLY = 0.1  # of an offset: how far it may be from what the coordinates give
_TOKEN_OFFSET_M = 2  # such as a profiler's recorder writes in place of none
_MIXING_PRIME = np.uint32(1_000_003)
_SCALAR_BYTES = (
    trace_header.ELEVATION_SCALAR,
    trace_header.COORDINATE_SCALAR,
    trace_header.SHOTPOINT_SCALAR,
    trace_header.TIME_SCALAR,
)
_MOMENT = ("source_x_m", "source_y_m", "day", "hour", "minute", "second")


def is_placed(headers: Headers, point: str) -> np.ndarray:
    return (headers[f"{point}_x_m"] != 0) | (headers[f"{point}_y_m"] != 0)


def separation(headers: Headers) -> np.ndarray:
    """Source to receiver distance from the coordinates."""
    return np.hypot(headers["receiver_x_m"] - headers["source_x_m"], headers["receiver_y_m"] - headers["source_y_m"])


@dataclass
class Census:
    """Ranges and counts over the traces that are not set aside."""

    keep_auxiliary: bool = False
    check_interval: bool = True
    stored: int = 0  # traces, with those set aside
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    units: Counter[int] = field(default_factory=Counter)
    scalars: set[int] = field(default_factory=set)
    position: tuple[float, float] | None = None  # the first that any trace has
    reach: float = 0  # the furthest that another lies from it
    aside: list[np.ndarray] = field(default_factory=list)  # auxiliary traces, and those whose headers are damaged
    # The least and greatest value of each byte of a SEG-Y trace header, and the scalars that they hold.
    lowest_bytes: np.ndarray = field(default_factory=lambda: np.full(trace_header.SIZE, 255, np.uint8))
    highest_bytes: np.ndarray = field(default_factory=lambda: np.zeros(trace_header.SIZE, np.uint8))
    stored_scalars: dict[int, set[int]] = field(default_factory=dict)
    damaged: list[tuple[TraceFile, list[int]]] = field(default_factory=list)
    _columns: dict[str, list[np.ndarray]] = field(default_factory=dict)

    def has(self, name: str) -> bool:
        return any(self.ranges.get(name, ()))

    def varies(self, name: str) -> bool:
        low, high = self.ranges.get(name, (0, 0))
        return low < high

    def column(self, name: str) -> np.ndarray:
        """One of the few that are kept for every trace: `COLUMNS`, as stored, and "moment"."""
        if len(blocks := self._columns[name]) > 1:
            blocks[:] = [np.concatenate(blocks)]
        return blocks[0]

    def identity(self, name: str) -> np.ndarray:
        """The same in whole numbers, to tell which record a trace belongs to."""
        return self.column(name).astype(np.int64).astype(np.int32)

    def add(self, file: TraceFile) -> bool:
        """Count a file's traces, and say whether their headers all state the same length."""
        lengths: set[float] = set()
        damaged_rows: list[int] = []
        for first in range(0, file.count, BLOCK):
            rows = np.arange(first, min(first + BLOCK, file.count))
            headers = file.headers(rows)
            for name in (*COLUMNS, *_MOMENT, *COORDINATES, "_delay_ms", "_feet"):
                headers.setdefault(name, np.zeros(len(rows)))
            damaged = np.zeros(len(rows), bool)
            if "_stored" in headers:
                wildness = trace_header.wildness(headers["_stored"])
                damaged = wildness >= np.sort(wildness)[len(rows) // 4] + _WILDER
                damaged_rows += rows[damaged].tolist()
                lengths.update(np.unique(headers["_stated_samples"]).tolist())
            auxiliary = np.isin(headers["trace_id"], AUXILIARY) & ~damaged & (not self.keep_auxiliary)
            self.counts["auxiliary"] += int(auxiliary.sum())
            if (aside := auxiliary | damaged).any():
                self.aside.append(self.stored + rows[aside])
                rows, headers = rows[~aside], {name: column[~aside] for name, column in headers.items()}
            if len(rows):
                if self.check_interval and len(lengths) < 2:
                    _check_interval(file, rows, headers)
                self._count(headers, file.dt)
        self.stored += file.count
        if damaged_rows:
            self.damaged.append((file, damaged_rows))
        return len(lengths) < 2

    def report_damage(self) -> None:
        for file, rows in self.damaged:
            named = ", ".join(f"trace {row + 1}" for row in rows[:5]) + f" and {len(rows) - 5} more" * (len(rows) > 5)
            if len(rows) > 1 + _MOST_DAMAGED * file.count:
                raise InputError(
                    f"{file.path}: the headers of {named} hold noise: the file is damaged, or has lost or gained bytes"
                )
            warn(f"{file.path}: set aside {named}, because the header holds noise")

    def _count_bytes(self, stored: np.ndarray) -> None:
        lowest, highest = stored.min(axis=0), stored.max(axis=0)
        np.minimum(self.lowest_bytes, lowest, out=self.lowest_bytes)
        np.maximum(self.highest_bytes, highest, out=self.highest_bytes)
        for byte in _SCALAR_BYTES:
            slot = trace_header.Slot("scalar", byte, "int16")
            found = np.unique(slot.stored(stored if (lowest < highest)[slot.span].any() else stored[:1], "big"))
            found = found[trace_header.is_scalar(found) & (found != 0)]
            self.stored_scalars.setdefault(byte, set()).update(found.astype(int).tolist())

    def _count(self, headers: Headers, dt: float) -> None:
        if "_stored" in headers:
            self._count_bytes(headers.pop("_stored"))
        headers["_end_ms"] = headers["_delay_ms"] + headers["_samples"] * dt * 1e3
        for name, column in headers.items():
            low, high = self.ranges.get(name, (np.inf, -np.inf))
            self.ranges[name] = min(low, float(column.min())), max(high, float(column.max()))
        self.counts["traces"] += len(headers["trace_id"])
        self.counts["samples"] += int(headers["_samples"].sum())
        self.counts["dead"] += int(np.isin(headers["trace_id"], (DEAD, DUMMY)).sum())
        self._count_positions(headers)
        # A hash of where and when each trace was shot, to the centimetre.
        moment = np.zeros(len(headers["shot"]), np.uint32)
        for name in _MOMENT:
            moment = moment * _MIXING_PRIME + np.rint(headers[name] * 100).astype(np.int64).astype(np.uint32)
        for name, column in {"moment": moment, **{name: headers[name] for name in COLUMNS}}.items():
            self._columns.setdefault(name, []).append(column)

    def _count_positions(self, headers: Headers) -> None:
        placed = {point: is_placed(headers, point) for point in POINTS}
        anywhere = placed["source"] | placed["receiver"] | placed["cdp"]
        for point, rows in placed.items():
            if self.position is None and rows.any():
                self.position = float(headers[f"{point}_x_m"][rows][0]), float(headers[f"{point}_y_m"][rows][0])
            if self.position is not None:
                x, y = (
                    headers[f"{point}_x_m"][rows] - self.position[0],
                    headers[f"{point}_y_m"][rows] - self.position[1],
                )
                self.reach = max(self.reach, float(np.hypot(x, y).max(initial=0)))
        if "_units" in headers:
            codes, counts = np.unique(headers["_units"][anywhere].astype(int), return_counts=True)
            self.units.update(dict(zip(codes.tolist(), counts.tolist(), strict=True)))
        if "_scalar" in headers:
            self.scalars.update(np.unique(headers["_scalar"][anywhere].astype(int)).tolist())
        self._compare_offsets(headers, placed["source"] & placed["receiver"])

    def _compare_offsets(self, headers: Headers, both: np.ndarray) -> None:
        """With the distances that the coordinates give, on the traces that have `both` a source and a receiver."""
        offsets = np.abs(headers["offset_m"])
        distances = separation(headers) * np.where(headers["_feet"], FOOT, 1)
        compared, misfit = both & (offsets > 0), np.abs(distances - offsets)
        self.counts["apart"] += int((both & (distances > 0)).sum())
        self.counts["offset missing"] += int((both & (offsets == 0) & (distances > 1)).sum())
        self.counts["compared"] += int(compared.sum())
        self.counts["within a metre"] += int((compared & (misfit <= 1)).sum())
        self.counts["roughly equal"] += int((compared & (misfit <= 1 + _ROUGHLY * offsets)).sum())
        # Angles and lengths cannot be told apart by a token offset, or by none.
        allowed = _ROUGHLY * offsets + (offsets > _TOKEN_OFFSET_M)
        self.counts["confirmed"] += int((compared & (distances > 0) & (misfit <= allowed)).sum())
        self.counts["finer"] += int((compared & (misfit <= 1) & (misfit > 1e-3)).sum())


def _check_interval(file: TraceFile, rows: np.ndarray, headers: Headers) -> None:
    if (stated := headers.get("_interval_us")) is None:
        return
    wrong = (stated != 0) & (np.abs(stated - file.dt * 1e6) >= 1) & ~np.isin(headers["trace_id"], (DEAD, DUMMY))
    if wrong.any():
        raise InputError(
            f"{file.path}: trace {rows[wrong][0] + 1} has a sample interval of {stated[wrong][0]:g} microseconds and"
            f" the file {file.dt * 1e6:g}; if one is right for every trace, give it as input.sample_interval_ms"
        )
