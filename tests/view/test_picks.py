"""What is saved, and where."""

import numpy as np
import pytest

from seisflow.formats.text.horizons import HorizonFile
from seisflow.formats.text.velocities import VelocityFile, was_edited
from tests.view.serving import run, serving

PICKS = "cdp,time_ms,velocity\n20,400,1800\n20,800,1900\n"
FUNCTIONS = [{"cdp": 20, "picks": [[400, 2000], [800, 2100]]}]


def test_a_file_that_someone_else_changed_is_not_overwritten_in_silence(project):
    (path := project / "picks.csv").write_text(PICKS)
    with serving(project.flow("- nmo: picks.csv")) as call:
        request = {"target": "nmo: picks.csv", "version": call("velocities/open", target="nmo: picks.csv")["version"]}
        path.write_text(theirs := PICKS.replace("1900", "1950"))
        assert "has changed" in call.refusal("velocities/save", 409, functions=FUNCTIONS, **request)["message"]
        assert (
            "no longer"
            in call.refusal("velocities/save", functions=FUNCTIONS, target="../x.csv", version=None)["message"]
        )
        assert path.read_text() == theirs
        call("velocities/save", functions=FUNCTIONS, overwrite=True, **request)
    assert VelocityFile(path=path).read().functions[0].velocities.tolist() == [2000, 2100]
    assert was_edited(path)
    assert {file.name for file in project.folder.iterdir()} == {"flow.yaml", "line.sgy", "picks.csv"}


def test_picks_keep_their_layout_and_are_never_saved_so_as_to_be_misread(project):
    (project / "cards.txt").write_text("HANDVEL 20\n400 1800 800 1900\n")
    (project / "feet.txt").write_text(feet := "20 400 6000\n20 800 6500\n")
    flow = project.flow(
        "- branch: [nmo: {id: a, velocity: cards.txt}]\n- nmo: {id: b, velocity: {path: feet.txt, units: ft/s}}"
    )
    with serving(flow) as call:
        request = {"functions": FUNCTIONS, "version": None, "overwrite": True}
        call("velocities/save", target="a: cards.txt", **request)
        assert "misread" in call.refusal("velocities/save", target="b: feet.txt", **request)["message"]
    assert "HANDVEL" in (project / "cards.txt").read_text()
    assert (project / "feet.txt").read_text() == feet


def test_the_page_starts_with_the_last_picks_rather_than_their_smoothed_copy(project):
    steps = "- pick_velocity: {id: a, save: a.csv}\n- pick_velocity: {id: b, save: [b.sgy, b.csv]}\n"
    flow = project.flow(steps + "- smooth_velocity: {id: c, velocity: b, time_from: zero, save: c.csv}")
    with serving(flow) as call:
        assert [target["file"] for target in call("outline")["targets"]["velocities"]] == ["c.csv", "a.csv", "b.csv"]


def test_a_seabed_correction_leaves_the_rest_of_a_users_horizon_as_it_was(project):
    (path := project / "depths.csv").write_text("cdp,depth_m\n1,300\n30,330\n70,310\n")
    run(flow := project.flow("- water_bottom: {path: depths.csv}"))
    cdps, old = np.arange(1.0, 71), HorizonFile(path=path).read()
    with serving(flow) as call:
        opened = call("seabed/open", target=(target := "water_bottom: depths.csv"))
        times = opened["times"].copy()
        times[10:13] = np.hypot(600, 100 / 1.5)  # CDPs 44, 46 and 48, on the channel at 100 m
        call("seabed/save", target=target, version=opened["version"], times=times.tolist())
    new = HorizonFile(path=path).read()
    before, after = (np.interp(cdps, horizon.places, horizon.values) for horizon in (old, new))
    assert new.is_depth
    assert after[43:48] == pytest.approx(450)
    assert np.delete(after, np.s_[42:49]) == pytest.approx(np.delete(before, np.s_[42:49]), abs=0.01)


def test_a_tracked_stretch_keeps_the_lag_of_the_picks_around_it(project):
    (project / "early.csv").write_text("cdp,time_ms\n1,385\n")
    with serving(project.flow("- water_bottom: {path: early.csv, water_velocity: 2000}")) as call:
        request = {"target": "water_bottom: early.csv", "start": [20, 403], "end": [3, 410], "feature": "peak"}
        matched, plain = (call("seabed/track", keep_lag=keep, **request) for keep in (True, False))
    assert (plain["first"], len(plain["times"])) == (3, 18)
    assert plain["times"] == pytest.approx(np.hypot(400, 50), abs=1)
    assert matched["times"] == pytest.approx(np.hypot(385, 50), abs=1)
