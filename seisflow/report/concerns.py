"""What deserves a look, ranked. It comes from what the steps recorded, and knows no module by name."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from seisflow.engine.record import RunRecord, StepRecord
from seisflow.report.evidence import marked
from seisflow.report.multiples import Verdict


class Kind(StrEnum):
    """Most pressing first: what may be wrong, what is known to be left, what was changed, and what was not known."""

    WARNING = "Warning"
    MULTIPLES = "Multiples"
    EDITED = "Edited"
    ASSUMED = "Assumed"


class Concern(NamedTuple):
    kind: Kind
    text: str
    step: str | None = None  # its label; None for the input and the section


def concerns(record: RunRecord, multiples: Verdict) -> list[Concern]:
    """Within a kind they keep the flow's order, since an early fault spoils all that follows."""
    found = [Concern(Kind.WARNING, text) for text in record.input.warnings]
    found += [concern for step in record.steps for concern in _of_step(step)]
    found += [Concern(Kind.MULTIPLES, multiples.text)] * multiples.deserves_a_look
    found += [Concern(Kind.ASSUMED, row.text, row.step) for row in marked(record) if row.basis == "Assumed"]
    last = {concern.text: concern for concern in found}  # of two steps that say the same, the later shapes the result
    once = [concern for concern in found if last[concern.text] is concern]
    return sorted(once, key=lambda concern: list(Kind).index(concern.kind))


def doubts(step: StepRecord) -> list[str]:
    """Its warnings, but for those that repeat a finding: they tell what the step did, not what may be wrong."""
    findings = {f"{name}: {value}".lower() for name, value in step.findings.items()}
    return [text for text in step.warnings if text.lower() not in findings]


def _of_step(step: StepRecord) -> Iterator[Concern]:
    unsure = doubts(step)
    yield from (Concern(Kind.WARNING, text, step.label) for text in unsure)
    if done := [text for text in step.warnings if text not in unsure]:
        total = step.traces_in
        shares = [
            f"{count / total:.1%} of the {what}"
            for what, count in step.counts.items()
            if total and what.startswith("traces ")
        ]
        sentences = [*done, ", ".join(shares)] if shares else done
        yield Concern(Kind.EDITED, ". ".join(text[:1].upper() + text[1:] for text in sentences), step.label)


def shortlist(ranked: list[Concern], most: int) -> list[Concern]:
    """In the same order. Every kind has a place, then every step, so that one talkative step cannot hide the rest."""

    def turn(number: int) -> tuple[bool, int, int]:
        own = ranked[number]
        earlier = [other.step for other in ranked[:number] if other.kind == own.kind]
        return bool(earlier), earlier.count(own.step), number

    return [ranked[number] for number in sorted(sorted(range(len(ranked)), key=turn)[:most])]
