from datetime import UTC, datetime

import numpy as np

from seisflow.engine.record import RunRecord, StepRecord
from seisflow.engine.sampling import Panel
from seisflow.report.concerns import Concern, Kind, concerns, shortlist
from seisflow.report.evidence import marked, statements
from seisflow.report.multiples import Verdict, verdict_on
from tests.helpers import make_gather, ricker


def record(**steps):
    steps = [StepRecord(label=label, module="any", place="", **values) for label, values in steps.items()]
    return RunRecord(name="", flow="", started=datetime.now(UTC), steps=steps)


def test_marked_sentences_are_gathered_once_and_whole_even_from_disabled_steps():
    run = record(
        first={"note": "To sea level. Measured: hum at 50.00 Hz, e.g. on 3. It is subtracted.\nGiven: guns at 5 m"},
        second={"note": "Assumed: no delay. Given: guns at 5 m. This is not Measured: here.", "status": "disabled"},
    )
    assert marked(run) == [
        ("Measured", "hum at 50.00 Hz, e.g. on 3", "first"),
        ("Given", "guns at 5 m", "first"),
        ("Assumed", "no delay", "second"),
    ]


def test_a_flow_that_marks_nothing_shows_its_findings():
    run = record(pick={"findings": {"Water depth": "80 m"}}, out={"findings": {"Traces": "9"}, "makes": "file"})
    assert statements(run) == {"Found": [("Found", "Water depth: 80 m", "pick")]}


def test_doubts_come_before_multiples_edits_and_assumptions():
    edits = {"warnings": ["killed: channel 4"], "findings": {"Killed": "channel 4"}, "counts": {"traces killed": 5}}
    run = record(
        static={"note": "Assumed: no delay."},
        edit=edits | {"traces_in": 200},
        first={"warnings": ["unsure"]},
        second={"warnings": ["unsure"]},
    )
    assert concerns(run, Verdict("They show", "A lot.", deserves_a_look=True)) == [
        (Kind.WARNING, "unsure", "second"),
        (Kind.MULTIPLES, "They show. A lot.", None),
        (Kind.EDITED, "Killed: channel 4. 2.5% of the traces killed", "edit"),
        (Kind.ASSUMED, "no delay", "static"),
    ]


def test_one_talkative_step_does_not_fill_the_shortlist():
    rest = [Concern(Kind.WARNING, "phase", "check"), Concern(Kind.ASSUMED, "velocity", "migrate")]
    many = [Concern(Kind.WARNING, f"node {number}", "sum") for number in range(20)]
    assert shortlist(many + rest, 4) == many[:2] + rest


def test_a_section_is_not_cleared_where_the_check_could_not_see_a_multiple():
    def verdict(samples):
        return verdict_on(Panel.of(make_gather(np.tile(samples, (9, 1)))), np.full(9, 400.0))

    ringing = np.cos(2 * np.pi * 25 * (np.arange(500) * 0.004 - 0.4))
    assert "cannot be told" in verdict(ringing).headline
    envelope = verdict(np.abs(ricker(0.4, 500)) + 0.01)
    assert envelope.deserves_a_look
    assert "near 800 ms" in envelope.detail
