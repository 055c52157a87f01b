"""Far-field source signatures: columns, Nucleus and Gundalf listings, or a seismic trace."""

import re
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from seisflow.core.errors import InputError, suggest
from seisflow.core.notices import collecting, notice
from seisflow.core.parameters import InputFile, Milliseconds, param
from seisflow.core.wavelet import Wavelet
from seisflow.formats.text.columns import DECIMAL_HELP, Columns, Decimal, is_number, parse_number, plain, read_columns
from seisflow.formats.text.decoding import read_text
from seisflow.formats.text.path_first import PathFirst
from seisflow.formats.text.units import SIZES, TIME_WORDS, stated_unit

MAX_SAMPLES = 1_000_000
_NUCLEUS_END = re.compile(r"(?i)time\s+is\s+increasing")
_NUCLEUS_ZERO = r"index\s+of\s+time\s+zero"
_INTERVAL = r"sampl(?:e|ing)\s+(?:interval|rate)"
_START = r"time\s+of\s+(?:1st|first)\s+sample|start\s+time"
_FINEST_MS = 0.02  # a smaller step between times is in seconds
_ROUNDED_STEP = 0.45  # of the interval: how far printing may have moved a step, short of hiding a lost row


class Reading(NamedTuple):
    """The times are seconds, if the file gives them."""

    samples: np.ndarray
    dt: float | None = None
    start: float | None = None


class SignatureFile(PathFirst):
    """A source signature: a path, or these values."""

    path: InputFile = param(..., "Columns of text, a Nucleus or Gundalf listing, or a SEG-Y or SU file.")
    sample_interval_ms: float | None = param(None, "Needed if the file has no times; overrides it.", ge=1e-4, le=1e3)
    start_ms: Milliseconds | None = param(None, "Time of the first sample. By default the file's, or else zero.")
    column: int | str | None = param(
        None, "Which of several signatures: a column's name, or the number of a column or trace, counting from 1."
    )
    time_units: Literal["ms", "s"] | None = param(None, "Unit of the time column, if its name does not give it.")
    decimal: Decimal | None = param(None, DECIMAL_HELP)

    def read(self) -> Wavelet:
        samples, dt, start = self._trace() if _holds_traces(self.path) else self._text()
        dt = self.sample_interval_ms / 1e3 if self.sample_interval_ms else dt
        start = (start or 0.0) if self.start_ms is None else self.start_ms / 1e3
        if dt is None:
            raise InputError(f"{self.path} gives no sample interval: add sample_interval_ms beside the path")
        if not 1e-7 <= dt <= 1 or abs(start) > 1e3:
            raise InputError(f"{self.path}: samples {dt * 1e3:g} ms apart from {start * 1e3:g} ms cannot be right")
        if not 2 <= len(samples) <= MAX_SAMPLES:
            raise InputError(f"{self.path}: a signature has 2 to {MAX_SAMPLES:,} samples, not {len(samples):,}")
        if not samples.any():
            raise InputError(f"{self.path}: every sample of the signature is zero")
        return Wavelet(np.asarray(samples, np.float64), dt, start)

    def _number(self, count: int, what: str) -> int:
        """The index that `column` chooses."""
        if self.column is None and count > 1:
            raise InputError(f"{self.path} has {count} {what}s: choose one with column beside the path")
        number = "1" if self.column is None else str(self.column)
        if not (number.isdecimal() and 1 <= int(number) <= count):
            raise InputError(f"{self.path} has no {what} {self.column}; they run from 1 to {count}")
        return int(number) - 1

    def _trace(self) -> Reading:
        from seisflow.formats.traces.input import InputSpec, open_input

        def opened(**options: Any) -> Any:
            return open_input(InputSpec(path=(self.path,), sample_interval_ms=self.sample_interval_ms, **options))

        with collecting():  # remarks on gathers and offsets mean nothing here
            # The delay is read apart, because the line's time axis would drop samples before time zero.
            source = opened(delay_ms=0)
            number = self._number(source.count, "trace")
            stored = source.parts[0].headers(np.array([number]), {"_delay_ms"})
            samples = source.read(np.array([number])).samples[0]
        return Reading(samples, source.dt, float(np.ravel(stored.get("_delay_ms", 0))[0]) / 1e3)

    def _text(self) -> Reading:
        text = plain(read_text(self.path))
        nucleus = re.search(f"(?i){_NUCLEUS_ZERO}", text)
        gundalf = re.search(rf"(?im)^\s*#\s*(?:{_INTERVAL}).*:", text) and re.search(
            r"(?i)gundalf|record\s+start\s+time|number\s+of\s+samples", text
        )
        dt = _labelled_time(self.path, text, _INTERVAL, "us" if gundalf else "ms")
        start = _labelled_time(self.path, text, _START, "s" if gundalf else "ms")
        if end := _NUCLEUS_END.search(text) or nucleus:
            self._number(1, "signature")
            if nucleus and dt and (index := _labelled(self.path, text, _NUCLEUS_ZERO)):
                start = (1 - index[0]) * dt
            return Reading(_listing(self.path, text, text.count("\n", 0, end.start()) + 1), dt, start)
        samples, interval, first = self._columns(read_columns(self.path, text, self.decimal))
        count = _labelled(self.path, text, r"number\s+of\s+samples") if gundalf else None
        if count and count[0] != len(samples):
            raise InputError(f"{self.path}: the header promises {count[0]:g} samples, but there are {len(samples)}")
        return Reading(samples, dt, start) if interval is None else Reading(samples, interval, first)

    def _columns(self, table: Columns) -> Reading:
        time, amplitude = self._chosen_columns(table)
        samples = table.numbers(amplitude)
        return Reading(samples) if time is None else self._timed(table, time, samples)

    def _chosen_columns(self, table: Columns) -> tuple[int | None, int]:
        """Those of the times, if there are any, and of the amplitudes. An unnamed column of even steps holds times."""
        numeric = [column for column in range(table.width) if any(is_number(row[column]) for _, row in table.rows[:3])]
        time = table.find("time", "t", "twt", "ms", "sec", "seconds") if len(numeric) > 1 else None
        if len(numeric) < 2 <= table.width and self.sample_interval_ms is None and table.find("time") is not None:
            # The times or the amplitudes are spoilt, and reading them says where.
            for column in range(table.width):
                table.numbers(column)
        counter = table.find("sample", "index", "no", "nr", "n") if len(numeric) > 1 else None
        ramps = [column for column in numeric[:3] if len(numeric) > 1 and _step(table.numbers(column))]
        if time is None and (unnamed := [column for column in ramps if column != counter]):
            time = unnamed[-1]
        others = [column for column in numeric if column not in (time, *ramps)]
        if self.column in table.names:
            chosen = table.names.index(str(self.column))
        elif isinstance(self.column, str) and not self.column.isdecimal():
            raise InputError(f"{self.path} has no column '{self.column}'{suggest(self.column, table.names)}")
        elif self.column is None and len(others) == 1:
            chosen = others[0]
        elif self.column is None and table.width == 2 and others:
            _require_even(table, 0)
            chosen = 1
        else:
            chosen = self._number(table.width, "column")
        if chosen == time:
            raise InputError(f"{self.path}: column {chosen + 1} holds the times, not a signature")
        return time, chosen

    def _timed(self, table: Columns, time: int, samples: np.ndarray) -> Reading:
        times, step = table.numbers(time), _require_even(table, time)
        unit = stated_unit(self.path, "time_units", self.time_units, table.unit(time, TIME_WORDS))
        if unit is None and step == 1 and times[0] in (0, 1) and not table.names:
            if self.sample_interval_ms is None:
                raise InputError(
                    f"{self.path}: column {time + 1} may count samples or milliseconds;"
                    " give sample_interval_ms or time_units beside the path"
                )
            return Reading(samples)
        if unit is None:
            unit = "s" if abs(step) < _FINEST_MS else "ms"
            notice(f"{self.path.name}: times {abs(step):g} apart are read as {'seconds' if unit == 's' else 'ms'}")
        return Reading(samples[:: 1 if step > 0 else -1], abs(step) * SIZES[unit], float(times.min()) * SIZES[unit])


def _holds_traces(path: Path) -> bool:
    """Binary headers have runs of NULs, which text has in no encoding but UTF-32."""
    try:
        with path.open("rb") as file:
            return b"\0" * 8 in file.read(4000).rstrip(b"\0") or path.suffix.lower() in (".sgy", ".segy", ".su")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _step(times: np.ndarray) -> float | None:
    """The interval of evenly spaced values, which may have been rounded in print."""
    if len(times) < 2:
        return None
    step = (times[-1] - times[0]) / (len(times) - 1)
    even = (np.abs(np.diff(times) - step) < _ROUNDED_STEP * abs(step)).all()
    return (
        float(step) if even and np.abs(times - np.linspace(times[0], times[-1], len(times))).max() < abs(step) else None
    )


def _require_even(table: Columns, column: int) -> float:
    times = table.numbers(column)
    if step := _step(times):
        return step
    steps = np.diff(times)
    row = int(np.abs(steps - np.median(steps)).argmax()) + 1 if len(steps) else 0
    raise InputError(
        f"{table.path}:{table.lines[row]}: the times in column {column + 1} are not evenly spaced at {times[row]:g};"
        " if they are no times, choose a column"
    )


def _labelled(path: Path, text: str, label: str) -> tuple[float, str | None] | None:
    """The number after a label in a header, and the unit of time on that line."""
    found = re.search(rf"(?i)(?:{label})([^\d\n]{{0,60}}?)([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)(.{{0,16}})", text)
    if not found:
        return None
    words = re.findall(r"[a-z]+", f"{found[1]} {found[3]}".lower().replace("\xb5", "u").replace("\u03bc", "u"))
    if "hz" in words:
        return None
    units = [TIME_WORDS.get(word, "us" if word.startswith("micro") else None) for word in words]
    return parse_number(found[2], path, text.count("\n", 0, found.start()) + 1), next(filter(None, units), None)


def _labelled_time(path: Path, text: str, label: str, usual_unit: str) -> float | None:
    if not (found := _labelled(path, text, label)):
        return None
    value, unit = found
    if unit is None and label == _INTERVAL and 0 < value < _FINEST_MS:
        notice(f"{path.name}: the sample interval of {value:g} is read as seconds")
        unit = "s"
    return value * SIZES[unit or usual_unit]


def _listing(path: Path, text: str, header_lines: int) -> np.ndarray:
    """Amplitudes, any number on a line. In Fortran's columns a minus sign may touch the value before it."""
    samples: list[float] = []
    for line, row in enumerate(text.split("\n")[header_lines:], header_lines + 1):
        words = [word.strip(",") for word in re.sub(r"(?<=\d)-|;", lambda mark: " " + mark[0].strip(";"), row).split()]
        if re.search(r"\d", row) and (samples or is_number(words[0])):
            samples += [parse_number(word, path, line) for word in words]
    return np.array(samples)
