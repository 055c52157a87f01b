"""Lists of traces to kill, flip or keep: a CSV file with the columns shot, channel, action and, if wanted, reason.

    shot,channel,action,reason
    *,17,kill,noisy
    1040 to 1100,52,flip,
    1063,,kill,misfire

A blank or `*` means all. Where rows overlap, the later one decides.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, cast, get_args

import numpy as np

from seisflow.core.errors import InputError, suggest
from seisflow.core.files import write_text
from seisflow.core.notices import collecting
from seisflow.formats.text.columns import is_comment, plain
from seisflow.formats.text.decoding import read_text
from seisflow.formats.text.stamp import checksum, read_stamp, stamp

Action = Literal["keep", "kill", "flip"]
Span = tuple[int, int] | None  # the lowest and the highest number, both included; None is all

ACTIONS: tuple[Action, ...] = get_args(Action)
VERSION = 1

_KIND = "edits"
_COLUMNS = {
    "shot": ("shot", "shots", "ffid", "fldr", "record"),
    "channel": ("channel", "channels", "chan", "tracf"),
    "action": ("action", "edit"),
    "reason": ("reason", "comment", "note"),
}
_SPAN = re.compile(r"(-?\d{1,12})(?:\.0+)?(?: *(?:to|-|:|\.\.) *(-?\d{1,12}))?(?:[ ,;]+|$)")
_MAY_GROUP_THOUSANDS = re.compile(r"(?<!\d)\d{1,3}[., ]\d{3}(?!\d)")
_TOO_WIDE = re.compile(r"#{4,}\"?[,;\t|]")  # as a spreadsheet shows a number that its column cannot hold
_HAS_ACTION = re.compile(r"(?i)(?<![a-z])(?:keep|kill|flip)(?![a-z])")


class TraceEdit(NamedTuple):
    shots: Span
    channels: Span
    action: Action
    reason: str = ""

    def covers(self, shots: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """True for each trace, given by its shot and channel, that the row names."""
        covered = np.ones(np.broadcast_shapes(shots.shape, channels.shape), bool)
        for span, numbers in ((self.shots, shots), (self.channels, channels)):
            if span is not None:
                covered &= (numbers >= span[0]) & (numbers <= span[1])
        return covered


def deciding_rows(edits: Sequence[TraceEdit], shots: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """For each trace, the number of the last row that names it, or -1."""
    rows = np.full(np.broadcast_shapes(shots.shape, channels.shape), -1, np.int32)
    lowest, highest = shots.min(initial=np.inf), shots.max(initial=-np.inf)
    for number, edit in enumerate(edits):
        if edit.shots is None or (edit.shots[0] <= highest and edit.shots[1] >= lowest):
            rows[edit.covers(shots, channels)] = number
    return rows


def actions_of(edits: Sequence[TraceEdit], shots: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """The action for each trace; "keep" where no row names it."""
    return np.array([*(edit.action for edit in edits), "keep"])[deciding_rows(edits, shots, channels)]


def span_text(span: Span) -> str:
    """A range is written with `to`, since a spreadsheet would take 3-7 for a date."""
    return "*" if span is None else str(span[0]) if span[0] == span[1] else f"{span[0]} to {span[1]}"


def read_edits(path: Path) -> list[TraceEdit]:
    text = plain(read_text(path))
    read_stamp(path, text, _KIND, VERSION)
    rows = _rows(path, text)
    line, names = next(rows, (1, []))
    columns = _columns(f"{path}:{line}", names)
    edits = []
    for line, cells in rows:
        place = f"{path}:{line}"
        if any(cells[len(names) :]):
            raise InputError(f"{place}: expected {len(names)} columns, not {len(cells)}; put a list in quotes")
        row = {name: cells[column] for name, column in columns.items() if column < len(cells)}
        action = row.get("action", "").lower()
        if action not in ACTIONS:
            hint = suggest(action, ACTIONS)
            raise InputError(f"{place}: the action must be kill, flip or keep, not '{action[:40]}'{hint}")
        edits += [
            TraceEdit(shots, channels, cast(Action, action), row.get("reason", ""))
            for shots in _spans(place, "shot", row.get("shot", ""))
            for channels in _spans(place, "channel", row.get("channel", ""))
        ]
    return edits


def write_edits(path: Path, edits: Sequence[TraceEdit], by_user: bool = False) -> None:
    """A list that is `by_user` has no checksum, so it counts as edited and no run replaces it."""
    text = io.StringIO()
    text.write(f"{','.join(_COLUMNS)}\n# {stamp(_KIND, VERSION, None if by_user else _table(edits))}\n")
    csv.writer(text, lineterminator="\n").writerows(
        (span_text(edit.shots), span_text(edit.channels), edit.action, " ".join(edit.reason.split())) for edit in edits
    )
    write_text(path, text.getvalue())


def was_edited(path: Path) -> bool:
    """False only for a run's own list whose rows still name the same traces and actions."""
    try:
        with collecting():
            return read_stamp(path, read_text(path), _KIND, VERSION) != checksum(_table(read_edits(path)))
    except InputError:
        return True


def _table(edits: Sequence[TraceEdit]) -> np.ndarray:
    everything = (1, 0)  # which no range can be
    rows = [(*(edit.shots or everything), *(edit.channels or everything), ACTIONS.index(edit.action)) for edit in edits]
    return np.array(rows, float)


def _rows(path: Path, text: str) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and cells, from the columns' names on, which show the separator. Titles may stand above them."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if _is_content(line)]
    first = next((row for row, (_, line) in enumerate(lines) if _names_columns(line) or _HAS_ACTION.search(line)), 0)
    separator = None
    for number, line in lines[first:]:
        separator = separator or next((mark for mark in ",;\t|" if mark in line), " ")
        try:
            cells = next(csv.reader([line.rstrip()], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}:{number}: {error}") from None
        yield number, [cell.strip() for cell in cells]


def _is_content(line: str) -> bool:
    start = line.lstrip(' \t"')
    is_remark = start.startswith("#") and is_comment(line) and not _TOO_WIDE.match(start)
    return bool(line.strip(' \t,;"')) and not is_remark


def _names_columns(line: str) -> bool:
    words = set(re.findall(r"\w+", line.lower()))
    return sum(not words.isdisjoint(names) for names in _COLUMNS.values()) > 1


def _columns(place: str, names: list[str]) -> dict[str, int]:
    """Any other column is refused: were `chanel` passed over, every row would take its whole shot."""
    meanings = {word: name for name, words in _COLUMNS.items() for word in words}
    columns: dict[str, int] = {}
    for column, word in enumerate(names):
        if word and columns.setdefault(meanings.get(word.lower(), ""), column) != column:
            raise InputError(f"{place}: the column '{word[:40]}' repeats another")
        if "" in columns:
            hint = suggest(word, _COLUMNS)
            raise InputError(f"{place}: expected the columns shot, channel, action and reason, not '{word[:40]}'{hint}")
    if "action" not in columns or not {"shot", "channel"} & columns.keys():
        raise InputError(f"{place}: the first row must name the columns shot, channel and action")
    return columns


def _spans(place: str, column: str, cell: str) -> list[Span]:
    if cell.lower() in ("", "*", "all"):
        return [None]
    if found := _MAY_GROUP_THOUSANDS.search(cell):
        raise InputError(
            f"{place}: the {column} '{found[0]}' may be one number or two; write a number without a mark for thousands,"
            " and a list with a comma and a blank"
        )
    spans: list[Span] = []
    rest = cell.lower()
    while rest:
        if (found := _SPAN.match(rest)) is None:
            raise InputError(f"{place}: the {column} must be a number, a range such as 3 to 7, or *, not '{cell[:40]}'")
        ends = int(found[1]), int(found[2] or found[1])
        spans.append((min(ends), max(ends)))
        rest = rest[found.end() :]
    return spans
