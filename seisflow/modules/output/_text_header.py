"""The text header of a deliverable, from what the data passed through and what its trace headers measure."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisflow.core.headers import Headers
from seisflow.formats.segy.text_header import FACTS, LINES, WIDTH, Stamp, packed, printable
from seisflow.formats.traces.line_geometry import measure, shotpoint_ties
from seisflow.modules.state import State

_IDENTITY = ("client", "survey", "line", "area")
_NOT_LISTED = ("name", "polarity", *FACTS)  # the stamp has these
_HISTORY = "PROCESSING SUMMARY"
_EARLIER = "THE TEXT OF THE INPUT, WHICH DESCRIBES THE DATA BEFORE THOSE STEPS"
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
    axis, unit = ("depth", "M") if "depth_interval_m" in state.facts else ("time", "MS")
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


class Composed(NamedTuple):
    lines: list[str]
    complete: bool  # everything of seisflow's own found room
    overflow: Sequence[str] = ()  # the input's text, if it has to go in an extended header


def compose(
    state: State, headers: Headers, title: str | None, extra: Sequence[str], stamp: Stamp, earlier: Sequence[str]
) -> Composed:
    """`earlier` is the text of the input. Not every program reads extended headers, so it goes here if it can."""
    *sections, last = _sections(state, headers, title, extra, stamp)
    said = {printable(line).rstrip() for section in sections for line in section} - {_HISTORY}
    news = [line for line in earlier if line not in said]
    if set(news) <= {_HISTORY}:
        return _fitted([*sections, [], last])
    inline = _fitted([*(list(section) for section in sections), [f"{_EARLIER}:", *news], last])
    if inline.complete and all(printable(line)[:WIDTH] == line for line in news):
        return inline
    return _fitted([*sections, ["THE TEXT OF THE INPUT IS IN THE EXTENDED HEADER"], last])._replace(overflow=earlier)


def _sections(state: State, headers: Headers, title: str | None, extra: Sequence[str], stamp: Stamp) -> list[list[str]]:
    facts = {key: state.facts[key] for key in _IDENTITY if key in state.facts}
    if dataset := title or state.facts.get("name"):
        facts["dataset"] = dataset
    others = {key: value for key, value in state.facts.items() if key not in (*_IDENTITY, *_NOT_LISTED)}
    survey = _pairs(_geometry(state, headers))
    if ties := shotpoint_ties(headers):
        survey.append("SP/CDP RELATION: " + ", ".join(f"CDP {cdp:.0f} = SP {point:.10g}" for cdp, point in ties))
    steps = [part for step in state.history for part in textwrap.wrap(printable(step).upper(), WIDTH)]
    history = [_HISTORY, *packed(steps or ["NONE"], " / ")]
    notes = [part for line in extra for part in textwrap.wrap(printable(line), WIDTH) or [""]]
    return [_pairs(facts), _pairs(others), survey, history, notes, stamp.lines()]


def _fitted(sections: list[list[str]]) -> Composed:
    identity, others, survey, history, notes, *_ = sections
    for gap in ([""], []):
        lines = [line for section in sections if section for line in (*section, *gap)][: -1 if gap else None]
        if len(lines) <= LINES:
            return Composed(lines, True)
    # The stamp is kept whole, because the file cannot be read back without it.
    for section in (others, notes, survey, history, identity):
        excess = sum(map(len, sections)) - LINES
        if excess > 0 and section:
            section[max(len(section) - excess - 1, 0) :] = ["(MORE IN THE PROCESSING REPORT)"]
    return Composed([line for section in sections for line in section][-LINES:], False)
