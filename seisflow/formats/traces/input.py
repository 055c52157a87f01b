"""Opens SEG-Y, SU, SEG-D and SEG-2 files as one line of traces, in metres, on one time axis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.finite import all_finite
from seisflow.core.gather import Gather, concatenate, covering
from seisflow.core.headers import DEAD, Headers
from seisflow.core.notices import notice, tally
from seisflow.core.source import Spans
from seisflow.formats.segy.binary_header import STACKED
from seisflow.formats.segy.file import SegyFile
from seisflow.formats.traces.census import BLOCK, COLUMNS, Census
from seisflow.formats.traces.conventions import Conventions, settle
from seisflow.formats.traces.detect import open_file
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.formats.traces.kept import ORIGIN, Kept, keep
from seisflow.formats.traces.repeats import shot_repeats
from seisflow.formats.traces.time_axis import DELAY, axis_length, on_axis, recorded_length, recorded_spans
from seisflow.formats.traces.trace_codes import DEPTH_CODES
from seisflow.formats.traces.trace_file import Numbering, TraceFile

__all__ = ["Input", "InputSpec", "open_input"]

_SORT_KEYS = ("shot", "shot_repeat", "channel", "cdp", "offset_m")


@dataclass(frozen=True, eq=False)
class Input:
    """A `TraceSource` over files. Traces are numbered in the files' order, without the auxiliary ones."""

    files: tuple[Path, ...]
    numbering: Numbering[TraceFile]  # over those of the files that hold seismic traces
    dt: float
    ns: int
    count: int
    stacked: bool
    nmo: bool
    migrated: bool
    facts: dict[str, str]
    conventions: Conventions
    delay_ms: float | None  # overrides the headers
    recorded_ms: float | None  # the longest record, if there is a recording delay
    kept: Kept
    repeats: tuple[np.ndarray, np.ndarray] | None  # the traces at which `shot_repeat` changes, and its values
    soundings: tuple[np.ndarray, np.ndarray] | None  # traces beside those with no water depth, and their times
    # Those that have been read. Planning, measuring and cutting all ask for them, and a pass goes through every file.
    sort_keys: Headers

    @property
    def parts(self) -> tuple[TraceFile, ...]:
        return self.numbering.parts

    @property
    def names(self) -> frozenset[str]:
        made = {
            "shot_repeat": self.repeats is not None,
            ORIGIN: self.kept.needs_origin,
            DELAY: self.recorded_ms is not None,
        }
        return self.conventions.names | {name for name, present in made.items() if present}

    def columns(self, names: Sequence[str]) -> Headers:
        read = self._read_columns([name for name in names if name not in self.sort_keys])
        self.sort_keys.update({name: read[name].copy() for name in _SORT_KEYS if name in read})
        return {name: read[name] if name in read else self.sort_keys[name].copy() for name in names}

    def __getstate__(self) -> dict[str, Any]:
        """A task on a cluster carries the input, and must stay small."""
        return vars(self) | {"sort_keys": {}}

    def _read_columns(self, names: Sequence[str]) -> Headers:
        columns = {name: np.empty(self.count) for name in names}
        for traces, headers in self.header_blocks(names) if names else ():
            for name, values in headers.items():
                columns[name][traces] = values
        return columns

    def header_blocks(self, names: Sequence[str]) -> Iterator[tuple[np.ndarray, Headers]]:
        """Those headers a block at a time, each with its trace numbers."""
        wanted = self.conventions.sources(names) | ({"_delay_ms"} if DELAY in names else set())
        for first in range(0, self.count, BLOCK):
            for part, rows, traces in self.numbering.by_file(np.arange(first, min(first + BLOCK, self.count))):
                yield traces, self._headers(part.headers(rows, wanted), traces, names)

    def spans(self, traces: np.ndarray) -> Spans:
        """Where the samples of those traces lie on the time axis."""
        ascending, places = np.unique(traces, return_inverse=True)
        delays, lengths = np.empty(len(ascending)), np.empty(len(ascending))
        for first in range(0, len(ascending), BLOCK):
            for part, rows, numbers in self.numbering.by_file(ascending[first : first + BLOCK]):
                stored, here = part.headers(rows, {"_delay_ms", "_samples"}), np.searchsorted(ascending, numbers)
                delays[here], lengths[here] = self._delays_ms(stored, len(rows)), stored["_samples"]
        return recorded_spans(delays[places] / (self.dt * 1e3), lengths[places], self.ns)

    def read_window(self, traces: np.ndarray) -> Gather:
        """As `read`, but only the window of the time axis in which those traces were recorded."""
        return self.read(traces, covering(*self.spans(traces)))

    def read(self, traces: np.ndarray, window: tuple[int, int] | None = None) -> Gather:
        first, stop = window or (0, self.ns)
        traces, names = np.asarray(traces, np.int64), sorted(self.names)
        if len(traces) == 0:
            return Gather(np.zeros((0, self.ns), np.float32), self.dt, {name: np.zeros(0) for name in names})
        if (np.diff(traces) <= 0).any():
            ascending, places = np.unique(traces, return_inverse=True)
            return self.read(ascending, window).take(places)
        if traces[0] < 0 or traces[-1] >= self.count:
            raise IndexError(f"trace numbers run from 0 to {self.count - 1}")
        return concatenate([self._read(*piece, names, first, stop) for piece in self.numbering.by_file(traces)])

    def _delays_ms(self, stored: Headers, count: int) -> np.ndarray:
        return np.full(count, stored.get("_delay_ms", 0) if self.delay_ms is None else self.delay_ms, np.float64)

    def _headers(self, stored: Headers, traces: np.ndarray, names: Sequence[str]) -> Headers:
        headers = self.conventions.apply(stored, names)
        if self.repeats and "shot_repeat" in names:
            changes, values = self.repeats
            headers["shot_repeat"] = values[np.searchsorted(changes, traces, side="right") - 1].astype(np.float64)
        if self.kept.needs_origin and ORIGIN in names:
            headers[ORIGIN] = traces + 1.0
        if self.recorded_ms is not None and DELAY in names:
            headers[DELAY] = self._delays_ms(stored, len(traces))
        if self.soundings and "wbt_ms" in names:
            headers["wbt_ms"] = np.where(headers["wbt_ms"] > 0, headers["wbt_ms"], np.interp(traces, *self.soundings))
        return headers

    def _read(
        self, part: TraceFile, rows: np.ndarray, traces: np.ndarray, names: Sequence[str], first: int, stop: int
    ) -> Gather:
        samples, stored = part.read(rows, self.conventions.sources(names) | {"_delay_ms"})
        headers = self._headers(stored, traces, names)
        samples[headers["trace_id"] == DEAD] = 0
        if not (np.all(stored.get("_finite", False)) or all_finite(samples)):
            finite = np.isfinite(samples)
            tally("NaN or infinite samples set to zero", finite.size - np.count_nonzero(finite))
            samples[~finite] = 0
        delays = self._delays_ms(stored, len(rows)) / (self.dt * 1e3)
        return Gather(on_axis(samples, delays - first, stop - first), self.dt, headers, first=first)


def open_input(spec: InputSpec) -> Input:
    """Settle how the files are to be read, with a notice for each inference."""
    parts = [part for path in spec.path if (part := open_file(path, spec))]
    if not parts:
        raise InputError(
            f"{spec.path[0]}: there are no seismic traces, only labels, auxiliary channels or test records"
        )
    parts, census = _surveyed(parts, spec)
    first, dt = parts[0], parts[0].dt
    _check_intervals(parts)
    ns = axis_length(census, dt, spec.delay_ms, str(first.path))
    conventions = _conventions(first, spec, census)
    facts, states = _facts(first, spec, census, conventions), _states(first, spec, census, conventions)

    aside = np.concatenate([np.zeros(0, np.int64), *census.aside])
    numbering = Numbering(
        tuple(parts), np.cumsum([0, *(part.count for part in parts[:-1])]), aside - np.arange(len(aside))
    )
    tally("auxiliary traces set aside", census.counts["auxiliary"])
    tally("dead traces", census.counts["dead"])
    source = Input(
        files=spec.path,
        numbering=numbering,
        dt=dt,
        ns=ns,
        count=census.counts["traces"],
        facts=facts,
        conventions=conventions,
        delay_ms=spec.delay_ms,
        recorded_ms=recorded_length(census, dt, spec.delay_ms),
        kept=keep(numbering, census, conventions.names),
        repeats=None if states["stacked"] or states["migrated"] else _survey_shots(census),
        soundings=None,
        sort_keys=_sort_keys(census, conventions),
        **states,
    )
    unsounded = conventions.water_velocity and not any(low > 0 or high < 0 for low, high in _depth_ranges(census))
    return _with_soundings(source) if unsounded and "wbt_ms" in source.names else source


def _conventions(first: TraceFile, spec: InputSpec, census: Census) -> Conventions:
    if not isinstance(first, SegyFile):
        return settle(census, spec, exact_offsets=False)
    if first.stamp and not (spec.coordinates or spec.headers):  # seisflow writes only lengths
        spec = spec.model_copy(update={"coordinates": "length"})
    offsets = [slot for slot in first.slots if slot.name == "offset_m"]
    return settle(census, spec, exact_offsets=any(slot.scalar != 1 or "int" not in slot.type for slot in offsets))


def _sort_keys(census: Census, conventions: Conventions) -> Headers:
    """Those that follow from what the census has kept."""
    names = [name for name in _SORT_KEYS if name in conventions.names and conventions.sources([name]) <= {*COLUMNS}]
    return conventions.apply({name: census.column(name) for name in COLUMNS}, names)


def _check_intervals(parts: list[TraceFile]) -> None:
    first, dt = parts[0], parts[0].dt
    for part in parts:
        if abs(part.dt / dt - 1) > 1e-6:
            raise InputError(
                f"{part.path} has a sample interval of {part.dt * 1e3:g} ms and {first.path} of {dt * 1e3:g} ms;"
                " resample one, or give input.sample_interval_ms if a header is wrong"
            )


def _facts(first: TraceFile, spec: InputSpec, census: Census, conventions: Conventions) -> dict[str, str]:
    """Those that seisflow wrote into the file, with the depth interval and projection if there are any."""
    facts = dict(first.facts) if isinstance(first, SegyFile) else {}
    if "depth_interval_m" in facts or np.isin(census.identity("trace_id"), DEPTH_CODES).mean() > 0.5:
        metres = first.dt * 1e3
        facts["depth_interval_m"] = f"{metres:.9g}"
        notice(f"the traces are in depth, {metres:g} m a sample: a metre stands wherever a step says a millisecond")
    if projection := conventions.projection.title() if conventions.projection else spec.projection:
        facts["projection"] = projection
    return facts


def _states(first: TraceFile, spec: InputSpec, census: Census, conventions: Conventions) -> dict[str, bool]:
    """Whether the data is stacked, corrected and migrated: by the options, else seisflow's stamp, else the headers."""
    stamp = first.stamp if isinstance(first, SegyFile) else None
    known = stamp.states if stamp else None
    states = {state: state in (known or ()) for state in ("stacked", "nmo", "migrated")}
    if stated := [state for state, holds in states.items() if holds and getattr(spec, state) is None]:
        notice(f"seisflow wrote this file, and its text header says: {', '.join(stated)}")
    if spec.stacked is None and known is None and isinstance(first, SegyFile):
        states["stacked"] = _is_stack(first, census, conventions)
    return states | {state: getattr(spec, state) for state in states if getattr(spec, state) is not None}


def _depth_ranges(census: Census) -> list[tuple[float, float]]:
    return [census.ranges.get(f"{end}_water_depth_m", (0, 0)) for end in ("source", "receiver")]


def _with_soundings(source: Input) -> Input:
    """A depth of zero is one that was not measured, so such a trace takes its time from the traces around it."""
    times = source.columns(["wbt_ms"])["wbt_ms"]
    missing = times <= 0
    if missing.all() or not missing.any():
        return source
    tally("traces with no water depth, which take their neighbours'", int(missing.sum()))
    beside = np.flatnonzero(~missing & (np.r_[missing[1:], False] | np.r_[False, missing[:-1]]))
    return replace(source, soundings=(beside, times[beside]))


def _surveyed(parts: list[TraceFile], spec: InputSpec, keep_auxiliary: bool = False) -> tuple[list[TraceFile], Census]:
    census = Census(keep_auxiliary, check_interval=spec.sample_interval_ms is None)
    for number, part in enumerate(parts):
        even = census.add(part)
        # A few traces of another length can hide between the headers that were probed.
        if not even and isinstance(part, SegyFile) and part.framing.edges is None and not spec.samples:
            walked = part.with_own_lengths()
            if walked is not part:
                return _surveyed([*parts[:number], walked, *parts[number + 1 :]], spec, keep_auxiliary)
    census.report_damage()
    if census.counts["traces"] == 0:
        notice("every trace is flagged as auxiliary: all are kept")
        return _surveyed(parts, spec, keep_auxiliary=True)
    return parts, census


def _is_stack(first: SegyFile, census: Census, conventions: Conventions) -> bool:
    count = census.counts["traces"]
    shots, cdps = (len(np.unique(census.identity(name))) for name in ("shot", "cdp"))
    gathered = census.varies("offset_m") and (0 < census.has("cdp") * cdps < count or 1 < shots < count)
    if first.header and first.header.sorting == STACKED and not gathered:
        reason = "the binary header's sorting code is 4"
    elif (
        "offset_m" in conventions.names
        or 1 < cdps < count
        or (shots < count and (census.varies("channel") or shots > 1) and cdps < count)
    ):
        return False
    elif 1 < shots == count and not census.has("cdp_x_m"):
        notice(
            "each shot has one trace and no offset, so the line is taken as a section, like a stack; `geometry` can"
            " still bin it, and input.stacked overrides"
        )
        return True
    else:
        reason = "there are no offsets and no gathers"
    notice(f"taken as a stack, because {reason}; input.stacked overrides")
    if count > 1 and census.has("cdp") and cdps == 1:
        notice("the CDP number is the same on every trace: they keep their order; see input.headers")
    return True


def _survey_shots(census: Census) -> tuple[np.ndarray, np.ndarray] | None:
    """Report missing and repeated shot numbers, and return `Input.repeats`."""
    if census.varies("shot"):
        steps = np.diff(np.unique(census.identity("shot")).astype(np.int64))
        usual = np.sort(steps)[(len(steps) - 1) // 2]
        tally("shot numbers missing from the sequence", int(np.maximum(steps // usual - 1, 0).sum()))
    repeats = shot_repeats(census)
    if repeats is None:
        return None
    numbers = np.unique(census.identity("shot")[repeats > 0])
    notice(
        f"{len(numbers)} shot numbers are used more than once, from {numbers[0]}: shot_repeat keeps the records apart"
    )
    changes = np.flatnonzero(np.diff(repeats, prepend=-1))
    return changes, repeats[changes]
