"""What the processing rests on, and how each thing is known."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from seisflow.engine.record import RunRecord, StepRecord

BASES = {
    "Measured": "from the samples",
    "Stated": "by the headers",
    "Given": "by the user",
    "Assumed": "without evidence",
    "Found": "by the steps as they ran",
}
_MARKED = re.compile(r"(?:^|(?<=[.!?] ))(Measured|Stated|Given|Assumed): (.+?)(?:\.(?= [^a-z]|$)|$)")


class Statement(NamedTuple):
    basis: str
    text: str
    step: str | None = None  # its label


def marked(record: RunRecord) -> list[Statement]:
    """The sentences of the steps' notes that begin with a basis and a colon, each once. Disabled steps count."""
    found: dict[tuple[str, str], Statement] = {}
    for step in record.steps:
        for basis, text in _MARKED.findall(" ".join((step.note or "").split())):
            found.setdefault((basis, text), Statement(basis, text, step.label))
    return list(found.values())


def statements(record: RunRecord) -> dict[str, list[Statement]]:
    """By basis. Where the notes mark nothing, the steps' findings stand in their place."""
    found = [*_scale(record), *(marked(record) or _findings(record.steps))]
    return {basis: rows for basis in BASES if (rows := [row for row in found if row.basis == basis])}


def _scale(record: RunRecord) -> Iterator[Statement]:
    if scale := record.input.scale:
        low, high, dominant = (f"{float(f'{hz:.2g}'):,g}" for hz in (*scale["band_hz"], scale["dominant_hz"]))
        yield Statement(
            "Measured",
            f"the line's scale: the raw traces span {low} to {high} Hz; with {dominant} Hz as the dominant frequency,"
            f" defaults are sized for a period of {scale['period'] * 1e3:.3g} ms",
        )


def _findings(steps: list[StepRecord]) -> list[Statement]:
    return [
        Statement("Found", ". ".join(f"{name}: {value}" for name, value in step.findings.items()), step.label)
        for step in steps
        if step.findings and step.makes != "file"
    ]
