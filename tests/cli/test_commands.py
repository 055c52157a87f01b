import json
import subprocess
import sys

import jsonschema
import pytest
import yaml
from matplotlib.image import imread

import seisflow
from tests.conftest import ROOT


def is_picture(path):
    return imread(path)[..., :3].std() > 0.05


def test_a_bad_flow_lists_every_problem_and_leaves_nothing(project):
    project.flow("- write: early.sgy\n- bandpas: {}\n- bandpass: {high_hz: 200}\n- tfdn: {treshold: 3}")
    printed = project.command("run", "flow.yaml", code=2)
    assert all(words in printed for words in ("flow.yaml:5", "'bandpass'?", "flow.yaml:6", "Nyquist", "'threshold'?"))
    assert not (project / "early.sgy").exists()


def test_validate_shows_the_plan(project):
    project.flow("- tfdn\n- nmo: 2000\n- stack\n- write: out.sgy")
    printed = project.command("validate", "flow.yaml")
    assert all(words in printed for words in ("shot gathers", "cdp gathers", "scratch", "is valid"))


def test_a_failed_line_does_not_stop_the_survey_and_one_report_covers_it(project):
    project.line("A.sgy"), project.line("C.sgy")
    (project / "B.sgy").write_bytes((project / "A.sgy").read_bytes()[:-100])
    project.flow("- nmo: 2000\n- stack\n- write: out/$line.sgy", "vars: {line: A}\ninput: $line.sgy")
    table = project.command("run", "flow.yaml", "--each", "line=A,B,C", code=2).split("Result")[-1]
    assert [row.split()[:2] for row in table.splitlines() if row.split()[:1] in (["A"], ["B"], ["C"])] == [
        ["A", "finished"],
        ["B", "FAILED"],
        ["C", "finished"],
    ]
    project.command("report", "flow.yaml", "--output", "survey.html")
    assert [run["status"] for run in json.loads((project / "survey.json").read_text())] == [
        "finished",
        "failed",
        "finished",
    ]
    assert "keep_whole_traces" in (project / "survey.html").read_text()


@pytest.mark.parametrize("kind", ["density", "wiggle", "spectrum", "semblance"])
def test_plot(project, kind):
    project.command("plot", "line.sgy", "--kind", kind, "--select", "shot=105", "--time-ms", "200-1000")
    assert is_picture(project / "line.png")


def test_plot_says_what_a_header_holds_when_nothing_matches(project):
    assert "runs from 101 to 124" in project.command("plot", "line.sgy", "--select", "fldr=7", code=2)


def test_scan_draws_panels_that_reach_the_report_and_writes_no_output(project):
    project.flow("- agc\n- bandpass: {high_hz: 60}\n- write: out.sgy")
    project.command("scan", "flow.yaml", "bandpass.high_hz=20,40", "--shots", "110", "--output", "scan.png")
    assert is_picture(project / "scan.png")
    assert not (project / "out.sgy").exists()
    project.command("run", "flow.yaml")
    project.command("report", "flow.yaml")
    assert "Values tried: 20; 40" in (project / "flow_report.html").read_text()


def test_the_module_reference_in_the_docs_is_current():
    printed = subprocess.run(
        [sys.executable, "-m", "seisflow", "modules", "--markdown"], capture_output=True, text=True
    )
    assert printed.stdout == (ROOT / "docs" / "modules.md").read_text(), "run: make docs"


def test_modules_gives_units_defaults_and_an_example(project):
    assert all(words in project.command("modules", "tfdn") for words in ("high_hz", "Hz", "3.5", "Example"))
    assert "'srme'?" in project.command("modules", "smre", code=2)


def test_the_schema_accepts_the_shipped_flows_and_catches_a_misspelling(project):
    validator = jsonschema.Draft202012Validator(json.loads(project.command("schema")))
    for path in (*ROOT.glob("flows/*.yaml"), *ROOT.glob("flows/[!.]*/[!_]*.yaml")):
        validator.validate(json.loads(json.dumps(yaml.safe_load(path.read_text()))))
    assert not validator.is_valid({"input": "a.sgy", "steps": [{"tfdn": {"treshold": 3}}]})


def test_help_loads_no_numerical_library():
    code = "import sys, seisflow.cli.main; print({'numpy', 'pydantic', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"


def test_init_and_model_never_replace_a_users_file(project):
    project.command("init", "new")
    seisflow.validate(project / "new" / "flow.yaml")
    assert "exists already" in project.command("init", "new", code=2)
    (project / "new" / "data" / "far_field.csv").write_text("mine")
    assert "--overwrite" in project.command("model", "demo", "new/data", code=2)
    assert (project / "new" / "data" / "far_field.csv").read_text() == "mine"
