from typing import Literal

import pytest

from seisflow.core.errors import FlowError
from seisflow.core.parameters import Parameters
from seisflow.engine.plan import make_plan
from seisflow.flow import document, steps
from seisflow.flow.loader import load_flow


def test_choices_and_header_names_take_any_letter_case_and_other_text_keeps_its_own(project):
    flow = load_flow(
        project.flow(
            """
            - agc: {method: RMS}
            - mute: {outer_ms: {by: OFFSET, values: {0: 0}}, time_from: Seabed}
            - sort: [CDP]
            - write: {path: IBM, format: IBM, title: IBM, headers: {Cdp: {byte: 9, type: INT16}}}
            """,
            "input: {path: line.sgy, coordinates: Length}",
        )
    )
    assert flow.problems == []
    agc, mute, sort, write = (step.module for step in flow.steps)
    assert (agc.method, mute.time_from, mute.outer_ms.by, sort.by) == ("rms", "seabed", ("offset_m",), ["cdp"])
    assert (write.path.name, write.format, write.title, write.headers["cdp"][0].type) == ("IBM", "ibm", "IBM", "int16")
    assert flow.input.coordinates == "length"


def test_choices_in_lists_and_unions_too():
    class Sides(Parameters):
        sides: list[Literal["source", "cable"]] | float

    assert Sides(sides=["Source", "CABLE", "\uff43able"]).sides == ["source", "cable", "cable"]


def test_a_guess_at_a_flows_encoding_is_stated(project):
    (project / "flow.yaml").write_bytes("name: Línea\ninput: line.sgy\nsteps: []".encode("cp1252"))
    plan = make_plan(load_flow("flow.yaml"))
    assert plan.flow.name == "Línea"
    assert "flow.yaml is not UTF-8: read as code page cp1252" in plan.remarks.notices


@pytest.mark.parametrize("path", [r"C:\Users\out.sgy", r"D:\new\test.sgy"])
def test_a_windows_path_in_double_quotes_is_explained(project, path):
    with pytest.raises(FlowError, match="put a Windows path in single quotes"):
        make_plan(load_flow(project.flow(f'- write: "{path}"')))


def test_aliases_of_a_long_text_count_by_their_length():
    with pytest.raises(FlowError, match="aliases expand"):
        document.parse(f"[&a {'x' * 50_000}{', *a' * 300}]", "flow.yaml", [])


def test_an_included_file_is_parsed_once_and_counted_every_time(project, monkeypatch):
    parsed, compose = [], document.compose
    monkeypatch.setattr(document, "compose", lambda text, file: parsed.append(file) or compose(text, file))
    monkeypatch.setattr(steps, "MAX_INCLUDED_VALUES", 500)
    (project / "part.yaml").write_text("- agc: {note: kept, window_ms: 100}")
    assert [step.note for step in load_flow(project.flow("- include: part.yaml\n" * 2)).steps] == ["kept"] * 2
    assert parsed == ["flow.yaml", "part.yaml"]
    with pytest.raises(FlowError, match="includes expand"):
        load_flow(project.flow("- include: part.yaml\n" * 60))
