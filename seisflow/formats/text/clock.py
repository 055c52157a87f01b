"""Dates and times of day in a table's columns, however they are split and spelled."""

import re
from datetime import date
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import numpy as np

from seisflow.core.errors import InputError
from seisflow.formats.text.columns import Columns, Decimal, is_number, plain, read_columns
from seisflow.formats.text.units import SIZES, TIME_WORDS

DateOrder = Literal["day_first", "month_first"]
DATES_HELP = "The order in dates such as 03/05/2021, where the file leaves it in doubt."
DAY = 86_400.0

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_ANY_DATE = re.compile(
    rf"(?i)(?<![\w.:/-])(?:\d{{4}}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){{1,2}}"
    rf"|\d\d?[- /]{_MONTH}[- /](?:\d\d){{1,2}}|{_MONTH} \d\d?,? \d{{4}})(?![\d.:])"
)
_ANY_CLOCK = re.compile(r"(?i)(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?) ?([ap]m\b)?(?: ?(?:utc|gmt|z)\b)?(?: ?([-+]\d\d:\d\d))?")
_CELL = re.compile(
    r"(?i)(?P<date>\w+/\w+/\d+)?T?(?:(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?"
    r"(?P<half>[ap]m)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?)?",
    re.ASCII,
)
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119, counted from 30 December 1899
_SPREADSHEET_EPOCH = 25_569
_EARLIEST_UNIX = 1e8  # seconds: 1973
_FIRST_YEAR = 60  # a year of two figures lies in the century from 1960


class Times(NamedTuple):
    seconds: np.ndarray  # since 1970 if `dated`, or else since the midnight before the first row
    dated: bool
    columns: list[int]  # those that they came from


def read_timed_columns(path: Path, text: str, decimal: Decimal | None) -> Columns:
    """As `read_columns`, for a table in which dates and times have blanks, points and commas of their own."""
    text = _ANY_DATE.sub(lambda found: "/".join(re.findall(r"[^\W_]+", found[0])), plain(text))
    text = _ANY_CLOCK.sub(lambda found: "".join(filter(None, found.groups())) + " " * found[0].endswith(" "), text)
    joined = re.sub(r"(/\d+),? +(?=\d\d?:\d\d)" if '"' in text else r"(/\d+) +(?=\d\d?:\d\d)", r"\1T", text)
    table = read_columns(path, joined, decimal)
    if not table.names and table.separator is None and joined != text:  # the date and the time may each have a name
        table = read_columns(path, text, decimal)
    # A row whose only number is damaged has none, and would pass for a title.
    above = [(number, line) for number, line in enumerate(text.split("\n")[: table.lines[0] - 1], 1) if line.strip()]
    if above and re.match(r'[\s"]*(\w+/\w+/\d+|\d\d?:\d\d)', above[-1][1]) and _CELL.fullmatch(table.rows[0].cells[0]):
        raise InputError(f"{path}:{above[-1][0]}: expected a number after the time in '{above[-1][1].strip()[:60]}'")
    return table


def find_times(table: Columns, order: DateOrder | None) -> Times | None:
    """From cells that look like dates and times, or else from columns of numbers that are named so."""
    middle = table.rows[len(table.rows) // 2].cells, table.rows[0].cells, table.rows[-1].cells
    written = [
        column
        for column in range(table.width)
        if any(cells[column] and not is_number(cells[column]) and _CELL.fullmatch(cells[column]) for cells in middle)
    ]
    if not written:
        return _from_numbers(table)
    if len(written) > 2:
        raise InputError(f"{table.path}: more than one column holds dates or times; keep one of each")
    dates, seconds = zip(*(_date_and_time(table, row, written) for row in range(len(table.rows))), strict=True)
    if not any(seconds) and len(set(dates)) < len(dates):  # dates alone: the time of day is in numbers
        if (rest := _from_numbers(table, without=written)) is None:
            return None
        seconds, written = rest.seconds % DAY, written + rest.columns
    if any(dates):
        return Times(_days(table, dates, order) * DAY + np.array(seconds), True, written)
    if days := _numbered_days(table):
        return Times(days.seconds + np.array(seconds), days.dated, written + days.columns)
    return Times(past_midnights(np.array(seconds)), False, written)


def past_midnights(seconds: np.ndarray) -> np.ndarray:
    """Times of day, in order, that go on rising through midnight."""
    return seconds + DAY * np.cumsum(np.diff(seconds, prepend=seconds[:1]) < -DAY / 2)


def days_since_1970(years: np.ndarray, days_of_year: np.ndarray) -> np.ndarray:
    return (_full_years(years) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(float) + days_of_year - 1


def spelled(seconds: float, dated: bool) -> str:
    text = str(np.datetime64(round(float(seconds)), "s")).replace("T", " ")
    return text if dated else text[-8:]


def _full_years(years: np.ndarray) -> np.ndarray:
    return np.where(years < 100, years + np.where(years < _FIRST_YEAR, 2000, 1900), years).astype(int)


def _date_and_time(table: Columns, row: int, columns: list[int]) -> tuple[str, float]:
    line, cells = table.rows[row]
    text = "T".join(sorted((cells[column] for column in columns), key=lambda cell: ":" in cell))
    found = _CELL.fullmatch(text)
    if (
        not found
        or not text.strip("T")
        or text.endswith("T")
        or int(found["hour"] or 0) > (12 if found["half"] else 24)
    ):
        raise InputError(f"{table.path}:{line}: expected a time such as 2021-05-03 14:30:00, not '{text[:40]}'")
    hour, minute, zone, zone_minute = (int(found[name] or 0) for name in ("hour", "minute", "zone", "zone_minute"))
    hour = hour % 12 + 12 * (found["half"].lower() == "pm") if found["half"] else hour
    ahead = (60 * zone + zone_minute) * (-1 if found["sign"] == "-" else 1)
    return found["date"] or "", 60 * (60 * hour + minute - ahead) + float((found["second"] or "0").replace(",", "."))


def _days(table: Columns, dates: tuple[str, ...], order: DateOrder | None) -> np.ndarray:
    """Since 1970. An empty cell repeats the date above. Of two readings, one that skips no days is taken."""
    rows = {text: row for row, text in reversed(list(enumerate(dates))) if text}
    readings = {name: {text: _day(text, name) for text in rows} for name in ([order] if order else get_args(DateOrder))}
    valid = [days for days in readings.values() if None not in days.values()]
    if not valid or not dates[0]:
        likeliest = min(readings.values(), key=lambda days: list(days.values()).count(None))
        row = min((rows[text] for text, day in likeliest.items() if day is None), default=0)
        raise InputError(f"{table.path}:{table.rows[row].line}: '{dates[row]}' is not a date")
    if valid[0] != valid[-1]:
        valid = [days for days in valid if len(days) > 1 and np.ptp(list(days.values())) < 2 * len(days)]
    if not valid or valid[0] != valid[-1]:
        raise InputError(
            f"{table.path}:{table.rows[0].line}: {dates[0]} may have the day or the month first;"
            " give dates: day_first or dates: month_first beside the path"
        )
    latest = np.maximum.accumulate([row if text else 0 for row, text in enumerate(dates)])
    return np.array([valid[0][dates[row]] for row in latest], float)


def _day(text: str, order: str) -> int | None:
    first, second, third = text.lower().split("/")
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or (order == "month_first" and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return date(int(_full_years(np.array(int(year)))), number, int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None


def _within(table: Columns, column: int, low: float, high: float) -> np.ndarray:
    values = table.numbers(column)
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        raise InputError(f"{table.path}:{table.lines[row]}: {values[row]:.12g} is no {table.names[column]}")
    return values


def _numbered_days(table: Columns) -> Times | None:
    """Midnights, from columns of year, month and day, of the day of the year, or of a spreadsheet's day numbers."""
    if (dates := table.find("date", without=("time",))) is not None and is_number(table.rows[0].cells[dates]):
        return Times((_within(table, dates, *_SPREADSHEET_DAYS) // 1 - _SPREADSHEET_EPOCH) * DAY, True, [dates])
    year, month = table.find("year", "yyyy", "yr", without=("day",)), table.find("month", "mon")
    if (day := table.find("day", "doy", "jday", "jd", "julian", without=("time", "seconds"))) is None:
        return None
    days = _within(table, day, 1, 366 if month is None else 31)
    if year is None:
        return Times((days - days[0]) * DAY, False, [day])
    years = _within(table, year, 0, 2200)
    if month is None:
        return Times(days_since_1970(years, days) * DAY, True, [year, day])
    months = ((_full_years(years) - 1970) * 12 + _within(table, month, 1, 12).astype(int) - 1).astype("datetime64[M]")
    return Times((months.astype("datetime64[D]").astype(float) + days - 1) * DAY, True, [year, month, day])


def _from_numbers(table: Columns, without: list[int] | None = None) -> Times | None:
    hour, minute, second = table.find("hour", "hours", "hr", "hh"), table.find("minute", "min"), None
    whole = table.find("time", "utc", "gmt", "timestamp", "datetime", "hhmmss", "date")
    if hour is not None:
        second = table.find("second", "sec", "seconds", "ss")
        parts = {column: size for column, size in ((hour, 3600), (minute, 60), (second, 1)) if column is not None}
        seconds = sum(size * _within(table, column, 0, 24 if size == 3600 else 61) for column, size in parts.items())
        used = list(parts)
    elif whole is None or whole in (without or ()):
        return None
    else:
        seconds, used = table.numbers(whole), [whole]
        if np.median(seconds) > _EARLIEST_UNIX:
            size = SIZES[table.unit(whole, TIME_WORDS) or "s"]
            return Times(_within(table, whole, _EARLIEST_UNIX / size, 100 * _EARLIEST_UNIX / size) * size, True, used)
        if "hhmmss" in table.words(whole):
            seconds = seconds // 10_000 * 3600 + seconds // 100 % 100 * 60 + seconds % 100
        elif unit := table.unit(whole, TIME_WORDS):
            seconds = seconds * SIZES[unit]
        elif (
            _SPREADSHEET_DAYS[0] < np.median(seconds) < _SPREADSHEET_DAYS[1]
            and np.median(np.abs(np.diff(seconds))) < 0.5
        ):
            return Times(((_within(table, whole, *_SPREADSHEET_DAYS) - _SPREADSHEET_EPOCH) * DAY).round(3), True, used)
        else:
            raise InputError(
                f"{table.path}: the numbers in '{table.names[whole]}' have no unit; write times as 14:30:00, or name"
                " the column time_s (since midnight) or hhmmss"
            )
    if days := _numbered_days(table):
        return Times(days.seconds + seconds, days.dated, used + days.columns)
    return Times(past_midnights(np.asarray(seconds)), False, used)
