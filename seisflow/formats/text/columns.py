"""Columns of numbers under optional titles and column names, however they are separated and spelled."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.notices import notice

Decimal = Literal["point", "comma"]
DECIMAL_HELP = "The decimal mark, where numbers such as 1,500 leave it in doubt."

COMMENTS = ("#", "!", "%", "//", "*")
# A spreadsheet's #N/A or #REF! in any language, or the marks that stand for a number too wide for its column.
_ERROR_CELL = re.compile(r"#(NV|\w/\w|[\xa1\xbf]?[^\W\da-z][^\Wa-z]*(/0)?[!?])\"?([,;|\t]|\s+[-+#\d]|\s*$)")
_OVERFLOW = re.compile(r"[#*]{4,}[\s,;|\"]+[-+]?\d[-+\d.\s,;|\"]*")
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
# As programs write them. Long tables of these are read without the care that people's numbers need.
_PLAIN_NUMBER = re.compile(r"-?\d{1,20}(?:\.\d+)?", re.ASCII)
_PLAIN_ROW = re.compile(r"[-\d.]+(?:,[-\d.]+)*", re.ASCII)
_WORDED = re.compile(r"\w")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[.,]\d*)?") for mark in (",", ".", "' ")}
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None}
    | {"\ufeff": None, "\f": " ", "\v": " ", "\u3000": " "}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # the full-width forms of East Asian keyboards
)
_WORD = re.compile(r"[a-z]+(?:/[a-z]+)?|\d+")
_COUNTED = re.compile(r"(cdp|cmp|shot|sp|shotpoint|channel|trace)(no|num|number)?")  # none has three decimals
_SAMPLE = 200  # lines that settle the layout
_HEADING_LINES = 8  # above the numbers, among which the columns' names are looked for


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Columns:
    """The cells of a table. They become numbers when asked for, so a column that nobody uses may hold anything."""

    path: Path
    names: list[str]  # as written; empty if there is no such row
    rows: list[Row]
    separator: str | None
    decimal: Decimal | None

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @property
    def lines(self) -> np.ndarray:
        return np.array([line for line, _ in self.rows])

    def words(self, column: int | None) -> list[str]:
        """A column's name in lower-case words: `TimeMs`, `TIME_MS` and `Time (ms)` are all time, ms."""
        if column is None or not self.names:
            return []
        name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", self.names[column]).lower().replace("\xb5", "u")
        return _WORD.findall(re.sub(r"(?<![a-z])(k?m|ft)[ _](?:per[ _])?s(?:ec)?\b", r"\1/s", name))

    def find(self, *wanted: str, without: Collection[str] = ()) -> int | None:
        """The column whose name has the earliest of these words, and none of the others."""
        for word in wanted:
            found = [
                column
                for column in range(len(self.names))
                if word in (words := self.words(column)) and not set(words) & set(without)
            ]
            found = [column for column in found if self.words(column) == [word]] or found
            if len(found) > 1:
                both = " and ".join(f"'{self.names[column]}'" for column in found[:2])
                raise InputError(f"{self.path}: the columns {both} could both be the {wanted[0]}; rename one")
            if found:
                return found[0]
        return None

    def unit(self, column: int | None, units: Mapping[str, str]) -> str | None:
        """The unit that a column's name states, given the unit that each word means."""
        return next((units[word] for word in reversed(self.words(column)) if word in units), None)

    def numbers(self, column: int, fill_down: bool = False) -> np.ndarray:
        """With `fill_down`, an empty cell repeats the one above, as a spreadsheet's merged cells do."""
        mark = self._decimal_mark(column)
        cells = [cells[column] for _, cells in self.rows]
        if mark == "." and all(map(_PLAIN_NUMBER.fullmatch, cells)):
            return np.array(list(map(float, cells)))
        values = np.empty(len(self.rows))
        for row, ((line, _), cell) in enumerate(zip(self.rows, cells, strict=True)):
            value = values[row - 1] if fill_down and row and not cell else _value(cell, mark)
            if value is None:
                name = f"'{self.names[column]}'" if self.names else column + 1
                found = f"'{cell[:40]}'" if cell else "an empty cell"
                raise InputError(f"{self.path}:{line}: expected a number in column {name}, not {found}")
            values[row] = value
        return values

    def _decimal_mark(self, column: int) -> str:
        """A column's own numbers decide first, then the rest of the table, then the separator's custom."""
        if self.decimal:
            return "," if self.decimal == "comma" else "."
        own = [(line, cells[column]) for line, cells in self.rows if "," in cells[column] or "." in cells[column]]
        if not (own := [(line, cell) for line, cell in own if is_number(cell)]):
            return "."
        mark = _evident_mark([cell for _, cell in own]) or _evident_mark(
            [cell for _, cells in self.rows[:_SAMPLE] for cell in cells]
        )
        line, cell = own[0]
        if mark is None and self._may_group_thousands(column, cell):
            raise InputError(
                f"{self.path}:{line}: the mark in '{cell}' may be a decimal mark or group thousands;"
                " give decimal: point or decimal: comma beside the path"
            )
        mark = mark or ("," if "," in cell else ".")
        if mark == ",":
            notice(f"{self.path.name}: commas are read as decimal marks")
        return mark

    def _may_group_thousands(self, column: int, example: str) -> bool:
        """Every mark in the table has three digits after it. If they group thousands, smaller numbers have none."""
        cells = [cells[column] for _, cells in self.rows if is_number(cells[column])]
        bare = [abs(_value(cell, ".") or 0) for cell in cells if "," not in cell and "." not in cell]
        if "," in example:
            return self.separator != ";"
        if _COUNTED.fullmatch("".join(self.words(column))):
            return True
        largest = max((abs(_value(cell, ".") or 0) for cell in cells if "." in cell), default=0)
        return bool(bare) and (self.separator == ";" or max(bare) > 2 * largest)


def read_columns(path: Path, text: str, decimal: Decimal | None = None) -> Columns:
    """Titles, comments, rules and blank rows are passed over. Any other line among the numbers is an error."""
    lines = [(number, line) for number, line in enumerate(plain(text).split("\n"), 1) if _WORDED.search(line)]
    content = [(number, line) for number, line in lines if not is_comment(line)]
    separator = _separator([line for _, line in content[-_SAMPLE:]], decimal)
    rows = [Row(number, _split(line, separator)) for number, line in content]
    shapes = Counter(shape for _, cells in rows[-_SAMPLE:] if any(shape := tuple(map(is_number, cells))))
    if not shapes:
        raise InputError(f"{path}: there are no rows of numbers")
    usual = max(shapes, key=lambda shape: (shapes[shape], sum(shape)))  # which cells of a row are numbers
    first = _first_row(rows, usual, separator)
    above = [line for number, line in lines if number < rows[first].line]
    names = _names(above, separator, usual)
    width = max(len(usual), len(names))
    heading = [name.lower() for name in names]
    rows = [row for row in rows[first:] if list(map(str.lower, row.cells)) != heading]
    if len(rows) > 1 and len(usual) > 1 and _is_footer(rows[-1].cells):
        line, cells = rows.pop()
        notice(f"{path.name}:{line}: passed over the last line, '{' '.join(cells)[:40]}'")
    for line, cells in rows:
        if len(cells) > width or (separator is None and len(cells) < width):
            raise InputError(f"{path}:{line}: expected {width} columns, not {len(cells)}: '{' '.join(cells)[:60]}'")
        cells += [""] * (width - len(cells))
    # A spreadsheet's table need not start in its first column.
    used = [column for column in range(width) if any(cells[column] for _, cells in rows)]
    if len(used) < width:
        names = [names[column] for column in used] if names else []
        rows = [Row(line, [cells[column] for column in used]) for line, cells in rows]
    return Columns(path, names, rows, separator, decimal)


def _first_row(rows: list[Row], usual: tuple[bool, ...], separator: str | None) -> int:
    """The first with the usual numbers, or a damaged one above it."""
    cells = [row.cells for row in rows]
    first = next(number for number, own in enumerate(cells) if tuple(map(is_number, own)) == usual)
    while first and _is_damaged_row(cells[first - 1], usual):
        first -= 1
    # Whatever has a number in it and stands between the columns' names and their rows is one of those rows.
    start = first
    while start and any(map(is_number, cells[start - 1])) and len(cells[start - 1]) <= len(usual):
        start -= 1
    under_names = start and len(usual) > 1 and len(cells[start - 1]) == len(usual) and separator is not None
    return start if under_names else first


def plain(text: str) -> str:
    """Text without a word processor's minus signs and spaces, or full-width characters."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def is_comment(line: str) -> bool:
    """A row whose first cell holds an error is none, although it starts like one."""
    start = line.lstrip(' \t"')
    return start.startswith(COMMENTS) and not (_ERROR_CELL.match(start) or _OVERFLOW.fullmatch(start))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def parse_number(word: str, path: Path, line: int) -> float:
    """One number of a card or a list, where no mark groups thousands."""
    if (value := _value(word.replace(",", "."), ".")) is None:
        raise InputError(f"{path}:{line}: expected a number, not '{word[:40]}'")
    return value


def _value(cell: str, mark: str) -> float | None:
    if not is_number(cell):
        return None
    for grouping in ("' ", "," if mark == "." else "."):
        if any(character in cell for character in grouping):
            if not _GROUPED[grouping].fullmatch(cell):
                return None
            cell = re.sub(f"[{grouping}]", "", cell)
    try:
        value = float(cell.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return None
    return value if abs(value) < 1e30 else None


def _evident_mark(cells: list[str]) -> str | None:
    for cell in filter(is_number, cells):
        marks = re.sub(r"[^.,]", "", cell)
        if len(marks) > 1:
            return marks[-1] if marks[0] != marks[-1] else ",."[marks[0] == ","]
        if marks and not _GROUPED[marks].fullmatch(cell):
            return marks
    return None


def _separator(lines: list[str], decimal: Decimal | None) -> str | None:
    """By what most rows of numbers have. None stands for runs of blanks."""
    numeric = [line.strip() for line in lines if len(re.findall(r"\d", line)) > len(re.findall(r"[^\W\d]", line))]
    numeric = numeric or [line.strip() for line in lines]

    def most(pattern: str) -> bool:
        return 2 * sum(re.search(pattern, line) is not None for line in numeric) > len(numeric)

    for mark in ";|":
        if most(re.escape(mark)):
            return mark
    if most(r",\s|\s,|\",|,\""):  # a comma beside a blank or a quote is no decimal mark
        return ","
    if most(r"[^\s]\t[^\s]") and not most(r"\t\t|\d  +[-\d]"):  # single tabs, and not padding
        return "\t"
    # Blanks between digits part the numbers, unless the first word has two commas or the blanks group thousands.
    blanks_part = most(r"\d +[-+\d]") and not most(r"^\S*,\S*,|\d \d{3}\b(?![,\d ])")
    if decimal == "comma" or not most(",") or blanks_part:
        return None
    # Rows such as 0,05 or -0,3 are one number each.
    pairs = [re.fullmatch(r"([-+]?\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?", line) for line in numeric]
    fractions = any(pair and (pair[1] == "-0" or re.match(r"0\d", pair[2] or "")) for pair in pairs)
    return None if all(pairs) and fractions else ","


def _split(line: str, separator: str | None) -> list[str]:
    if separator == "," and _PLAIN_ROW.fullmatch(line):
        return line.split(",")
    line = re.sub(r"\s#\s.*", "", line) if "#" in line and line.lstrip()[:1].isdigit() else line
    if separator is None:
        return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_damaged_row(cells: list[str], usual: tuple[bool, ...]) -> bool:
    """A mistyped first row must not pass for a title."""
    shared = sum(is_number(cell) and numeric for cell, numeric in zip(cells, usual, strict=False))
    worded = any(re.match(r"[^\W\d]", cell) for cell, numeric in zip(cells, usual, strict=False) if numeric)
    if not worded:
        return shared > 0 and (len(cells) >= len(usual) or 2 * shared > sum(usual))
    return len(cells) == len(usual) and (2 * shared > sum(usual) or is_number(cells[0]))


def _is_footer(cells: list[str]) -> bool:
    return bool(re.match(r"(?i)end\b|eof\b|total|sum\b|source|note", cells[0])) or not re.search(r"\d", "".join(cells))


def _names(above: list[str], separator: str | None, usual: tuple[bool, ...]) -> list[str]:
    """The nearest line with a word for each column, joined to a row of units below it."""
    units: list[str] = []
    for line in reversed(above[-_HEADING_LINES:]):
        line = line.lstrip("".join(COMMENTS) + " ") if line.lstrip().startswith(COMMENTS) else line
        splits = [_split(line, separator)]
        if separator is None:
            splits += [re.findall(r"\S+(?:\s*[(\[][^)\]]*[)\]])?", line), re.split(r"\s{2,}|\t", line.strip())]
        for cells in splits:
            fits = len(cells) == len(usual) or (separator is not None and len(cells) > len(usual))
            if not fits or any(map(is_number, cells)):
                continue
            if not units and len(cells) > 1 and all(map(_is_unit, cells)):
                units = cells
                break
            units += [""] * len(cells)
            return [f"{name} {unit}".strip() for name, unit in zip(cells, units, strict=False)]
    return []


def _is_unit(cell: str) -> bool:
    return re.fullmatch(r"(?i)[(\[].*[)\]]|-?|#|m?s(ec)?|(k?m|ft)(/s)?|bar.?m?", cell) is not None
