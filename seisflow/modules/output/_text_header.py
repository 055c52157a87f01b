"""The text header of a deliverable, from what the data passed through and what its trace headers measure."""

import re
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seisflow.core.headers import Headers
from seisflow.formats.segy.text_header import FACTS, LINES, WIDTH, Stamp, packed, printable
from seisflow.formats.traces.line_geometry import measure, shotpoint_ties
from seisflow.modules.state import State

_IDENTITY = ("client", "survey", "line", "area")
_NOT_LISTED = ("name", "polarity", *FACTS)  # the stamp has these
_HISTORY = "PROCESSING SUMMARY"
_EARLIER = "THE TEXT OF THE INPUT, WHICH DESCRIBES THE DATA BEFORE THOSE STEPS:"
_EARLIER_IN_PART = "PART OF THE INPUT'S TEXT, WHICH DESCRIBES THE DATA BEFORE THOSE STEPS:"
_IN_EXTENDED = "THE TEXT OF THE INPUT IS IN THE EXTENDED HEADER"
_NO_STEPS = "NONE"
_RULE = re.compile(r"([-=_*.])\1{2,}")
_GEODESY = re.compile(r"(?i)datum|spheroid|ellipsoid|projection|meridian|zone|utm|epsg|wgs")
_MOST_FOREIGN = 0.05  # of its letters: with more outside ASCII a text is in another script, which would be lost here
_HALF = WIDTH // 2


def _pairs(values: dict[str, str]) -> list[str]:
    """Labelled values in two columns, or across both where one is long."""
    lines: list[str] = []
    for label, value in values.items():
        item = f"{label.replace('_', ' ').upper():<15}: {value}"
        if lines and len(lines[-1]) < _HALF and len(item) <= _HALF:
            lines[-1] = lines[-1].ljust(_HALF) + item
        else:
            lines.append(item)
    return lines


def _geometry(state: State, headers: Headers) -> dict[str, str]:
    measured = measure(headers, binned=state.stacked or state.migrated)
    axis, unit = ("depth", "M") if state.in_depth else ("time", "MS")
    values = {"sample interval": f"{state.dt * 1e3:g} {unit}", f"max {axis}": f"{state.length_ms:g} {unit}"}
    for name, value in measured.items():
        values[name.removesuffix("_m")] = f"{value:.10g}" + (" M" if name.endswith("_m") else "")
    for name, label in (
        ("year", "acq. year"),
        ("shot", "record range"),
        ("shotpoint", "SP range"),
        ("cdp", "CDP range"),
    ):
        if name in headers and not (name == "shot" and (state.stacked or state.migrated)):
            low, high = np.min(headers[name]), np.max(headers[name])
            values[label] = f"{low:.0f}" + (f" TO {high:.0f}" if high > low else "")
    return values | {"units": "METRES"}


class _Sections(NamedTuple):
    """The lines of a header, in their order."""

    identity: list[str]
    others: list[str]  # the rest of the flow's `about`
    survey: list[str]
    history: list[str]
    notes: list[str]
    earlier: list[str]  # from the input's text
    stamp: list[str]


class Composed(NamedTuple):
    lines: list[str]
    complete: bool  # everything of seisflow's own found room
    overflow: Sequence[str] = ()  # the input's text, if it has to go in an extended header
    left_out: int = 0  # lines of the input's text that are nowhere


def compose(
    state: State,
    headers: Headers,
    title: str | None,
    extra: Sequence[str],
    stamp: Stamp,
    earlier: Sequence[str],
    may_extend: bool,
) -> Composed:
    """`earlier` is the text of the input. Not every program reads extended headers, so it goes here if it can: as it
    was laid out, or else with its lines run together, or else with seisflow's own run together too.
    """
    own = _sections(state, headers, title, extra, stamp)
    news = _news(earlier, own._replace(stamp=[]))
    if not news:
        return _fitted(own)
    # The input's text still describes a copy's geometry, so that need not be measured for it again.
    tight = own._replace(
        identity=_run_together(own.identity),
        others=_run_together(own.others),
        survey=_run_together(own.survey) if state.history else [],
    )
    foreign = sum(not letter.isascii() for letter in "".join(news)) > _MOST_FOREIGN * len("".join(news))
    for sections, text in ((own, news), (own, _run_together(news)), (tight, _run_together(news))):
        inline = _fitted(sections._replace(earlier=[_EARLIER, *text]))
        if inline.complete and max(map(len, text)) <= WIDTH and not (foreign and may_extend):
            return inline
    if may_extend:
        return _fitted(own._replace(earlier=[_IN_EXTENDED]))._replace(overflow=earlier)
    chosen = _worth_most(news, LINES - sum(map(len, tight)) - 1)
    text = [_EARLIER_IN_PART, *_run_together(chosen)] if chosen else []
    return _fitted(tight._replace(earlier=text))._replace(left_out=len(news) - len(chosen))


def _news(earlier: Sequence[str], own: _Sections) -> list[str]:
    """The input's lines that seisflow's own do not repeat, without headings that are left with nothing under them."""
    said = {printable(line).rstrip() for section in own for line in section} - {_HISTORY}
    lines = [line for line in earlier if line not in {*said, _NO_STEPS, _IN_EXTENDED}]
    headings = (_HISTORY, _EARLIER, _EARLIER_IN_PART)
    lines = [line for line, then in pairwise([*lines, _HISTORY]) if line not in headings or then not in headings]
    return lines[1:] if lines[:1] == [_EARLIER] else lines


def _run_together(lines: Sequence[str]) -> list[str]:
    """On as few lines as hold them, without the blanks and rules by which they were laid out."""
    squeezed = (_RULE.sub(r"\1\1", " ".join(printable(line).split())).replace(" :", ":") for line in lines)
    return packed((part for line in squeezed for part in textwrap.wrap(line, WIDTH)), " / ")


def _worth_most(lines: Sequence[str], room: int) -> list[str]:
    """Those that fit in that many, in their order. First come those without which the positions have no meaning."""
    chosen: list[int] = []
    for number in sorted(range(len(lines)), key=lambda number: not _GEODESY.search(lines[number])):
        if len(_run_together([lines[one] for one in sorted([*chosen, number])])) <= room:
            chosen.append(number)
    return [lines[number] for number in sorted(chosen)]


def _sections(state: State, headers: Headers, title: str | None, extra: Sequence[str], stamp: Stamp) -> _Sections:
    facts = {key: state.facts[key] for key in _IDENTITY if key in state.facts}
    if dataset := title or state.facts.get("name"):
        facts["dataset"] = dataset
    others = {key: value for key, value in state.facts.items() if key not in (*_IDENTITY, *_NOT_LISTED)}
    survey = _pairs(_geometry(state, headers))
    if ties := shotpoint_ties(headers):
        survey.append("SP/CDP RELATION: " + ", ".join(f"CDP {cdp:.0f} = SP {point:.10g}" for cdp, point in ties))
    steps = [part for step in state.history for part in textwrap.wrap(printable(step).upper(), WIDTH)]
    history = [_HISTORY, *packed(steps or [_NO_STEPS], " / ")]
    notes = [part for line in extra for part in textwrap.wrap(printable(line), WIDTH) or [""]]
    return _Sections(_pairs(facts), _pairs(others), survey, history, notes, [], stamp.lines())


def _fitted(whole: _Sections) -> Composed:
    sections = _Sections(*map(list, whole))
    for gap in ([""], []):
        lines = [line for section in sections if section for line in (*section, *gap)][: -1 if gap else None]
        if len(lines) <= LINES:
            return Composed(lines, True)
    # The stamp is kept whole, because the file cannot be read back without it.
    for section in (sections.others, sections.notes, sections.survey, sections.history, sections.identity):
        excess = sum(map(len, sections)) - LINES
        if excess > 0 and section:
            section[max(len(section) - excess - 1, 0) :] = ["(MORE IN THE PROCESSING REPORT)"]
    return Composed([line for section in sections for line in section][-LINES:], False)
