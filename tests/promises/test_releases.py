"""What a release offered and stored still works. Each folder here is named after a release's commit and never changes.

`project.zip` is a small modelled project as that release left it after `run` and `scan`, and `as_read.npz` holds its
SEG-Y files as that release read them (every fifth trace's samples).
"""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import seisflow
from seisflow.engine.pictures import load_picture
from seisflow.engine.record import load_record, run_folders, runs_folder
from seisflow.engine.scan import latest_scans
from seisflow.formats.text.filters import read_filter
from seisflow.formats.text.horizons import HorizonFile
from seisflow.formats.text.trace_edits import TraceEdit, read_edits
from seisflow.formats.text.velocities import VelocityFile
from tests.promises.surface import surface

RELEASES = sorted(path.parent.name for path in Path(__file__).parent.glob("*/surface.txt"))
after_the_first = pytest.mark.parametrize("release", [name for name in RELEASES if name != "cd66ef3"], indirect=True)


@pytest.fixture(params=RELEASES)
def release(request):
    return Path(__file__).with_name(request.param)


@pytest.fixture
def stored(release, project):
    with zipfile.ZipFile(release / "project.zip") as archive:
        archive.extractall(project.folder)
    return project


def rows(path):
    return np.array([line.split(",") for line in path.read_text().splitlines() if line[0] in "-0123456789"], float)


def within(old, new):
    if isinstance(old, dict):
        return all(within(value, new[key]) for key, value in old.items())
    return all(within(*pair) for pair in zip(old, new, strict=True)) if isinstance(old, list) else old == new


def test_no_public_name_has_gone(release):
    assert sorted(set((release / "surface.txt").read_text().splitlines()) - set(surface())) == []


def test_the_run_record_and_its_pictures_open_whole(stored):
    (folder,) = run_folders(stored / "flow.yaml")
    record = load_record(folder)
    assert within(json.loads((folder / "record.json").read_text()), record.model_dump(mode="json"))
    names = [record.final_picture, *(name for step in record.steps for name in step.pictures)]
    assert len([load_picture(folder / "pictures" / name) for name in names]) > 10


def test_the_parameter_test_opens_whole(stored):
    ((folder, scan),) = latest_scans(runs_folder(stored / "flow.yaml"))
    assert within(json.loads((folder / "scan.json").read_text()), scan.model_dump(mode="json"))
    assert list(load_picture(folder / scan.pictures[0]).panels) == ["input", "-2", "-4"]


def test_the_stored_run_is_reported_with_its_parameter_test(stored):
    stored.command("report", "flow.yaml", "--output", "report.html")
    html = (stored / "report.html").read_text()
    assert "Stored by a release" in html
    assert "static.shift_ms" in html


@pytest.mark.parametrize("name", ["picks.csv", "picks.handvel"])
def test_picks_open_whole(stored, name):
    functions = VelocityFile(path=stored / "out" / name).read().functions
    picks = [(f.cdp, time * 1e3, speed) for f in functions for time, speed in zip(f.times, f.velocities, strict=True)]
    np.testing.assert_allclose(picks, rows(stored / "out/picks.csv"), atol=0.51)


def test_the_horizon_opens_whole(stored):
    horizon = HorizonFile(path=stored / "out/seabed.csv").read()
    assert horizon.key == "cdp"
    np.testing.assert_allclose(np.c_[horizon.places, horizon.times_ms(1500)], rows(stored / "out/seabed.csv"))


def test_the_filter_opens_whole(stored):
    read, table = read_filter(stored / "out/filter.csv", {"ormsby_hz": 4}), rows(stored / "out/filter.csv")
    assert read.notes == {"ormsby_hz": (3, 8, 50, 70)}
    np.testing.assert_allclose((read.taps.start, read.taps.dt), (table[0, 0] / 1e3, 0.004))
    np.testing.assert_allclose(read.taps.samples, table[:, 1], rtol=1e-6)


@after_the_first
def test_trace_edits_open_whole(stored):
    assert read_edits(stored / "out/edits.csv") == [TraceEdit(None, (4, 4), "kill", "dead")]
    assert read_edits(stored / "log.csv") == [TraceEdit((103, 104), (6, 6), "kill", "in the log")]


@after_the_first
def test_the_ledger_still_says_which_table_the_project_wrote(stored):
    flow, table = stored / "flow.yaml", stored / "out/positions.csv"
    cdps = len(rows(table))
    flow.write_text(flow.read_text().replace("cdp_interval_m: 25", "cdp_interval_m: 50"))
    seisflow.run(flow)
    assert len(rows(table)) == pytest.approx(cdps / 2, abs=1)


@pytest.mark.parametrize("name", ["line.sgy", "out/gathers.sgy", "out/stack.sgy"])
def test_segy_reads_as_it_did(release, stored, name):
    traces, stem = seisflow.read(stored / name), Path(name).stem
    with np.load(release / "as_read.npz") as then:
        assert traces.dt == then[f"{stem}.dt"]
        np.testing.assert_array_equal(traces.samples[::5], then[f"{stem}.samples"])
        for key in (key for key in then if key.startswith(f"{stem}.header.")):
            np.testing.assert_allclose(traces[key.rpartition(".")[2]], then[key], atol=1e-9, err_msg=key)


def test_the_flow_runs_again_over_its_own_outputs(stored):
    seisflow.run(stored / "flow.yaml")
    section = seisflow.read(stored / "out/stack.sgy")
    seabed = section.times[np.abs(section.samples[len(section) // 2]).argmax()]
    assert seabed == pytest.approx(0.1975, abs=0.004)
