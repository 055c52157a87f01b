"""SEG-2 files, each one record of an engineering seismograph."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import DEAD, Headers
from seisflow.core.notices import notice, warn
from seisflow.formats.seg2 import blocks
from seisflow.formats.seg2.blocks import ENCODINGS, TWENTY_BIT, Stored, Strings
from seisflow.formats.text.units import FOOT
from seisflow.formats.traces import encodings, trace_codes
from seisflow.formats.traces.encodings import ByteOrder
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.formats.traces.trace_file import CutShort, opened, read_records, stop_at_cut

_NUMBERED = {
    "SHOT_SEQUENCE_NUMBER": "shot",
    "CHANNEL_NUMBER": "channel",
    "SOURCE_STATION_NUMBER": "shotpoint",
    "RECEIVER_STATION_NUMBER": "receiver_point",
    "CDP_NUMBER": "cdp",
    "STACK": "vertical_fold",
}
_METRES = {"FEET": FOOT, "INCHES": FOOT / 12, "CENTIMETERS": 0.01}  # in one of the file's UNITS
_TRACE_IDS = {"DEAD": DEAD, "UPHOLE": trace_codes.UPHOLE}
_SENSORS = {
    "HYDROPHONE": trace_codes.HYDROPHONE,
    "VERTICAL_GEOPHONE": trace_codes.VERTICAL,
    "HORIZONTAL_CROSSLINE_GEOPHONE": trace_codes.CROSS_LINE,
    "HORIZONTAL_INLINE_GEOPHONE": trace_codes.IN_LINE,
}
_DATES = ("%d/%b/%Y", "%d/%m/%Y", "%d-%b-%Y", "%d %b %Y", "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%b/%y")
_INTERVALS = (1e-7, 10)  # the least and the greatest, in seconds
_LARGEST = 1e12  # of any number in a string


@dataclass(frozen=True, eq=False)
class Seg2File:
    """A `TraceFile`. Its headers are text, so they are parsed once and held."""

    path: Path
    dt: float
    order: ByteOrder
    stored: np.ndarray  # a `Stored` in each row
    columns: Headers  # of one value where every trace has the same
    text: tuple[str, ...]

    @property
    def count(self) -> int:
        return len(self.stored)

    def headers(self, rows: np.ndarray, names: Collection[str] | None = None) -> Headers:
        columns = {name: np.broadcast_to(column, self.count)[rows] for name, column in self.columns.items()}
        return columns | {"_samples": self.stored[rows, 1]}

    def read(self, rows: np.ndarray, names: Collection[str]) -> tuple[np.ndarray, Headers]:
        headers, (starts, lengths, codes) = self.headers(rows), self.stored[rows].T
        samples = np.zeros((len(rows), lengths.max()), np.float32)
        for ns, code in set(zip(lengths.tolist(), codes.tolist(), strict=True)):
            alike = (lengths == ns) & (codes == code)
            raw = read_records(self.path, starts[alike], Stored(0, ns, code).size)
            samples[alike, :ns] = _decoded(raw, ENCODINGS[code], self.order)[:, :ns]
        with np.errstate(over="ignore", invalid="ignore"):
            samples *= headers["_multiplier"].astype(np.float32)[:, None]
        return samples, headers

    def layout(self) -> dict[str, str]:
        first = Stored(*self.stored[0].tolist())
        return {
            "format": "SEG-2",
            "byte order": f"{self.order}-endian",
            "sample format": ENCODINGS[first.code],
            "samples stored": str(first.ns),
            "millivolts a count": f"{self.columns['_multiplier'][0]:.6g}",
        }


def _decoded(raw: np.ndarray, encoding: str, order: ByteOrder) -> np.ndarray:
    if encoding != TWENTY_BIT:
        return encodings.decode(raw, encoding, order)
    return encodings.from_twenty_bits(raw, order, shifts=(0, 4, 8, 12), point=0)


def open_seg2(path: Path, spec: InputSpec) -> Seg2File | None:
    """None if it is cut short before its first trace, and the user accepts that."""
    stored, traces = [], []
    with opened(path) as file:
        block = blocks.read_file_block(file, path)
        shared = {"shot": _record_number(path, spec), **_moment(block.strings)}
        unit = _unit(block.strings, spec)
        for number in range(len(block.pointers)):
            try:
                place, strings = blocks.read_trace_block(file, path, block, number)
            except CutShort as error:
                stop_at_cut(str(error), spec.keep_whole_traces)
                break
            keywords = _Keywords(block.strings | strings, f"{path}: trace {number + 1}")
            stored.append(place)
            traces.append(shared | {"channel": number + 1} | _headers(keywords, unit, spec))
            if number == 0:
                text = text_of(block.strings) + tuple(f"TRACE 1: {line}" for line in text_of(strings))
    if not traces:
        return None
    columns = {name: np.array([trace.get(name, 0) for trace in traces], float) for name in set().union(*traces)}
    if (columns["_multiplier"] != 1).any():
        notice("SEG-2 samples are descaled to millivolts")
    dt = float(columns["_interval_us"][0]) / 1e6
    columns = {name: column[:1].copy() if np.ptp(column) == 0 else column for name, column in sorted(columns.items())}
    return Seg2File(path, dt, block.order, np.array(stored, np.int64), columns, text)


def text_of(strings: Strings) -> tuple[str, ...]:
    lines = (line for keyword, value in strings.items() for line in f"{keyword} {value}".splitlines())
    return tuple(filter(None, (re.sub(r"[\x00-\x1f\x7f-\xa0]", " ", line).strip() for line in lines)))


@dataclass(frozen=True)
class _Keywords:
    """The strings of one trace, and those of its file."""

    strings: Strings
    place: str

    def numbers(self, keyword: str) -> list[float]:
        """Empty if there is no such string. Some recorders write their country's decimal comma."""
        text = self.strings.get(keyword, "").partition("\n")[0]
        with suppress(ValueError):
            values = [float(word.rstrip(",").replace(",", ".")) for word in text.split()]
            if all(abs(value) <= _LARGEST for value in values):
                return values
        raise InputError(f"{self.place}: {keyword} should hold numbers, not {text!r}")

    def number(self, keyword: str, default: float) -> float:
        return next(iter(self.numbers(keyword)), default)


def _headers(keywords: _Keywords, unit: float, spec: InputSpec) -> dict[str, float]:
    headers = _positions(keywords, unit)
    for keyword, name in _NUMBERED.items():
        try:
            headers |= dict(zip([name], keywords.numbers(keyword), strict=False))
        except InputError:
            warn(f"{keyword} is not a number in some SEG-2 traces, so it is not read as their {name}")
    dt = spec.sample_interval_ms / 1e3 if spec.sample_interval_ms else keywords.number("SAMPLE_INTERVAL", 0)
    if not _INTERVALS[0] <= dt <= _INTERVALS[1]:
        found = f"is {dt:g} s" if "SAMPLE_INTERVAL" in keywords.strings else "is missing"
        raise InputError(f"{keywords.place}: SAMPLE_INTERVAL {found}; give input.sample_interval_ms")
    # The factor turns the sum of a stack of shots into millivolts, and the count turns that into one shot's.
    factor = keywords.number("DESCALING_FACTOR", 0) if spec.descale else 0
    sensor = _SENSORS.get(keywords.strings.get("RECEIVER", "").upper().partition(" ")[0], 1)
    return headers | {
        "trace_id": _TRACE_IDS.get(keywords.strings.get("TRACE_TYPE", "").upper(), sensor),
        "_interval_us": round(dt * 1e6, 6),
        "_delay_ms": keywords.number("DELAY", 0) * 1e3 if spec.delay_ms is None else 0,
        "_multiplier": factor / max(headers.get("vertical_fold", 1), 1) if factor else 1,
    }


def _positions(keywords: _Keywords, unit: float) -> dict[str, float]:
    """A location is a distance along the line; or two coordinates; or those and an elevation."""
    source, receiver = ([unit * x for x in keywords.numbers(f"{end}_LOCATION")] for end in ("SOURCE", "RECEIVER"))
    headers = {
        f"{end}_{axis}_m": value
        for end, values in (("source", source), ("receiver", receiver))
        for axis, value in zip(("x", "y", "elevation"), values, strict=False)
    }
    if source and receiver:
        along, across = (headers.get(f"receiver_{axis}_m", 0) - headers.get(f"source_{axis}_m", 0) for axis in "xy")
        headers["offset_m"] = math.hypot(along, across) if headers.get("receiver_y_m") or across else along
    return headers


def _unit(strings: Strings, spec: InputSpec) -> float:
    word = (spec.units or strings.get("UNITS", "")).upper()
    if word in _METRES and not spec.units:
        notice(f"lengths are in {word.lower()}, says the file: converted to metres")
    return _METRES.get(word, 1)


def _record_number(path: Path, spec: InputSpec) -> float:
    """For records that state none. Recorders name their files by number."""
    digits = re.findall(r"[0-9]+", path.name.partition(".")[0])
    return int(digits[0]) if len(digits) == 1 and len(digits[0]) < 10 else spec.path.index(path) + 1


def _moment(strings: Strings) -> dict[str, float]:
    """A clock that cannot be read is no reason to refuse a record."""
    moment: dict[str, float] = {}
    for pattern in _DATES:
        with suppress(ValueError):
            date = datetime.strptime(strings.get("ACQUISITION_DATE", ""), pattern)
            moment = moment or {"year": date.year, "day": date.timetuple().tm_yday}
    if clock := re.match(r"([0-9]{1,2}):([0-9]{1,2}):([0-9]{1,2}(?:\.[0-9]+)?)", strings.get("ACQUISITION_TIME", "")):
        moment |= dict(zip(("hour", "minute", "second"), map(float, clock.groups()), strict=True))
    return moment
