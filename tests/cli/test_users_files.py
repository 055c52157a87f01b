"""No command destroys a user's file, and no name that a user chooses upsets a command."""

import html
import json
import ntpath
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import seisflow
from seisflow.cli.main import app
from seisflow.engine import paths
from seisflow.engine.record import ledger_of
from seisflow.report import charts, outputs
from seisflow.report.runs import latest_runs


@pytest.fixture(autouse=True)
def no_report_pictures(monkeypatch):
    """They take most of a report's time, and other tests look at them."""
    monkeypatch.setattr(charts, "data_uri", lambda figure: "data:,")


def command(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def refused(*arguments):
    with pytest.raises(seisflow.SeisflowError) as caught:
        command(*arguments)
    assert caught.value.exit_code == 2
    return str(caught.value)


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ("- write: final.sgy", "put ${line} in its name"),
        ("- water_bottom: {save: final.csv}\n- write: out/$line.sgy", "more than one line would write"),
        ("- write: ${line}a.sgy", "is the input of line=aa"),
    ],
)
def test_lines_of_a_survey_cannot_overwrite_each_other(project, steps, cause):
    project.line("a.sgy"), project.line("aa.sgy")
    project.flow(steps, "vars: {line: a}\ninput: $line.sgy")
    before = set(project.folder.iterdir())
    assert cause in refused("run", "flow.yaml", "--each", "line=a,aa")
    assert set(project.folder.iterdir()) == before


def test_a_shared_name_beyond_until_is_no_obstacle(project):
    project.flow("- gain: {scale: $factor}\n- write: final.sgy")
    assert "2 of 2 finished" in command("run", "flow.yaml", "--each", "factor=1,2", "--until", "gain")


def test_names_that_differ_in_case_are_one_file_on_windows_and_macos(project, monkeypatch):
    monkeypatch.setattr(paths, "FOLDS_CASE", True)
    project.flow("- write: out.sgy\n- write: OUT.sgy")
    assert "also written" in refused("validate", "flow.yaml")


def test_a_project_from_before_the_ledger_knows_its_files_by_its_run_records(project):
    flow = project.flow("- set_header: {source_water_depth_m: 300}\n- water_bottom: {save: seabed.csv}")
    seisflow.run(flow)
    ledger_of(flow).path.unlink()
    assert ledger_of(flow).holds((project / "seabed.csv").read_bytes())
    assert not ledger_of(flow).holds(b"mine")


def test_a_report_replaces_only_itself_or_the_page_that_was_named(project):
    seisflow.run(project.flow("- write: out.sgy"))
    (theirs := project / "survey.json").write_text('{"client": "A"}')
    (project / "survey.html").write_text("named, so replaced")
    assert "the record is not written" in command("report", "flow.yaml", "--output", "survey.html")
    assert theirs.read_text() == '{"client": "A"}'
    assert "<h1>" in (project / "survey.html").read_text()
    for _ in range(2):
        seisflow.run("flow.yaml")
        assert "warning" not in command("report", "flow.yaml")
    page = project / "flow_report.html"
    page.write_text(edited := page.read_text().replace("<h1>", "<h1>Draft: "))
    assert "flow_report.html is not as seisflow wrote it" in refused("report", "flow.yaml")
    assert page.read_text() == edited


def test_a_copied_project_is_reported_in_the_copy_and_by_its_own_files(project):
    (project / "first").mkdir()
    project.line("first/line.sgy")
    seisflow.run(project.flow(f"- write: out/a.sgy\n- write: {project / 'shared.sgy'}", name="first/flow.yaml"))
    shutil.copytree("first", "second")
    (project / "first/flow.yaml").write_text("changed")
    assert "has changed" not in command("report", "second/flow.yaml")
    assert list(project.folder.rglob("*.html")) == [project / "second/out/flow_report.html"]


def test_a_table_replaces_only_one_that_the_project_wrote(project):
    def run(scale):
        steps = f"- set_header: {{number: channel * {scale}}}\n- write: {{path: table.csv, columns: [number]}}"
        return seisflow.run(project.flow(steps))["steps"][1]["warnings"], Path("table.csv").read_text().split()[:2]

    assert [run(2), run(3)] == [([], ["number", "2"]), ([], ["number", "3"])]
    ledger_of(project / "flow.yaml").path.unlink()  # as in a project from the first release
    assert run(4) == ([], ["number", "4"])
    Path("table.csv").write_text("my own")
    [warning], content = run(5)
    assert "left alone" in warning
    assert content == ["my", "own"]


def test_outputs_on_two_drives_are_reported_beside_the_first(project, monkeypatch):
    seisflow.run(flow := project.flow("- write: a/1.sgy\n- write: b/2.sgy"))
    monkeypatch.setattr(os.path, "commonpath", lambda _: ntpath.commonpath([r"C:\a", r"D:\b"]))
    assert outputs.usual_place(flow, latest_runs(flow, {})) == project / "a/flow_report.html"


def test_plot_replaces_its_own_picture_but_not_the_users(project):
    for _ in range(2):
        command("plot", "line.sgy", "--kind", "SPECTRUM")
    Figure().savefig("line.png")
    theirs = Path("line.png").read_bytes()
    assert "line.png is not as seisflow wrote it" in refused("plot", "line.sgy", "--kind", "spectrum")
    assert Path("line.png").read_bytes() == theirs


def test_scan_spares_a_file_with_its_pictures_name(project):
    project.flow("- gain: {scale: 2}")
    Path("scan_gain.scale.png").write_text("mine")
    assert "left alone" in refused("scan", "flow.yaml", "gain.scale=2,3")


def test_the_reports_command_repeats_the_run_and_a_name_cannot_drive_the_terminal(project):
    project.flow("- bandpass: {ormsby_hz: [3, 6, 50, 80]}", 'name: "Line \\e[2J"\ninput: line.sgy')
    setting = "bandpass.ormsby_hz=[2, 5, 60, 90]"
    for printed in (command("run", "flow.yaml", "--set", setting), command("report", "flow.yaml")):
        assert r"Line \x1b[2J" in printed
    repeat = html.unescape(re.findall("seisflow run [^<\n]*", Path("flow_report.html").read_text())[-1])
    assert shlex.split(repeat) == ["seisflow", "run", "flow.yaml", "--set", setting]


def test_names_in_any_script_or_encoding_run_on_a_console_with_a_narrow_code_page(project):
    latin = Path(os.fsdecode(b"d\xe9p\xf4t/lin\xe9a.sgy"))
    try:
        latin.parent.mkdir()
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    os.rename("line.sgy", latin)
    flow = project.flow("- write: 测线.sgy", "name: Линия\ninput: lin*.sgy", f"{latin.parent}/flow.yaml")
    project.environment["PYTHONIOENCODING"] = "cp1252"
    assert "Finished" in project.command("run", flow)
    assert len(seisflow.read(latin.with_name("测线.sgy"))) == 576
    assert "has changed" not in command("report", str(flow))
    record = json.loads(latin.with_name("flow_report.json").read_text("utf-8"))
    assert record["input"]["files"][0]["path"] == str(project / latin)
    command("plot", str(latin), "--kind", "spectrum")
