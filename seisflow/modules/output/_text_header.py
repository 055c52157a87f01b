"""The text header of a deliverable, from what the data passed through and what its trace headers measure."""

import textwrap
from collections.abc import Sequence

import numpy as np

from seisflow.core.headers import Headers
from seisflow.formats.segy.text_header import LINES, WIDTH, Stamp, packed
from seisflow.formats.traces.line_geometry import measure, shotpoint_ties
from seisflow.modules.state import State

_IDENTITY = ("client", "survey", "line", "area")
_NOT_LISTED = ("name", "projection", "polarity")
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
    values = {"sample interval": f"{state.dt * 1e3:g} MS", "max time": f"{state.length_ms:g} MS"}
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


def compose(
    state: State, headers: Headers, title: str | None, extra: Sequence[str], stamp: Stamp
) -> tuple[list[str], bool]:
    """The lines of the header, and whether everything found room."""
    facts = {key: state.facts[key] for key in _IDENTITY if key in state.facts}
    if dataset := title or state.facts.get("name"):
        facts["dataset"] = dataset
    others = {key: value for key, value in state.facts.items() if key not in (*_IDENTITY, *_NOT_LISTED)}
    survey = _pairs(_geometry(state, headers))
    if ties := shotpoint_ties(headers):
        survey.append("SP/CDP RELATION: " + ", ".join(f"CDP {cdp:.0f} = SP {point:.10g}" for cdp, point in ties))
    steps = [part for step in state.history for part in textwrap.wrap(step.upper(), WIDTH)]
    history = ["PROCESSING SUMMARY", *packed(steps or ["NONE"], " / ")]
    notes = [part for line in extra for part in textwrap.wrap(line, WIDTH) or [""]]

    sections = [_pairs(facts), _pairs(others), survey, history, notes, stamp.lines()]
    for gap in ([""], []):
        lines = [line for section in sections if section for line in (*section, *gap)][: -1 if gap else None]
        if len(lines) <= LINES:
            return lines, True
    # The stamp is kept whole, because the file cannot be read back without it.
    for section in (sections[1], notes, survey, history, sections[0]):
        excess = sum(map(len, sections)) - LINES
        if excess > 0 and section:
            section[max(len(section) - excess - 1, 0) :] = ["(MORE IN THE PROCESSING REPORT)"]
    return [line for section in sections for line in section][-LINES:], False
