"""Who may call the viewer, what it may read and write, and how it starts and stops."""

import signal
import sys

import numpy as np
import pytest

from seisflow.formats.text.horizons import HorizonFile
from seisflow.formats.text.velocities import VelocityFile, was_edited
from tests.view.serving import Client, run, serving

PICKS = "cdp,time_ms,velocity\n20,400,1800\n20,800,1900\n"
FUNCTIONS = [{"cdp": 20, "picks": [[400, 2000], [800, 2100]]}]


def test_only_the_token_from_this_machine_and_page_is_admitted(project):
    with serving(project.flow("- agc")) as call:
        own, other = f"127.0.0.1:{call.port}", call.prefix[:-2] + "!/"
        for method, name in (("GET", ""), ("GET", "main.js"), ("POST", "api/outline")):
            assert call.request(method, call.prefix + name, Origin=f"http://{own}")[0] == 200
            assert call.request(method, call.prefix + name, Host="localhost:9000")[0] == 200  # through a tunnel
            for prefix in ("/", other, "/%C3%A9/"):
                assert call.request(method, prefix + name)[0] == 403
            for host in ("evil.example", "127.0.0.1.evil.example", f"localhost.evil.example:{call.port}"):
                assert call.request(method, call.prefix + name, Host=host)[0] == 403
            for origin in ("http://evil.example", "null", f"http://127.0.0.1:{call.port + 1}"):
                assert call.request(method, call.prefix + name, Origin=origin)[0] == 403
        assert call.prefix.encode() not in call.request("GET", "/")[1]
        assert "default-src 'self'" in call.request("GET", call.prefix)[2]["Content-Security-Policy"]
        for name in ("../routes.py", "%2e%2e%2froutes.py", "..%2F..%2F..%2Fpyproject.toml"):
            assert call.request("GET", call.prefix + name)[0] == 404


def test_a_bad_request_gives_a_message_and_the_server_lives_on(project):
    (project / "secret.csv").write_text("not, for, the, page")
    shot = {"domain": "shot", "gather": 110}
    with serving(project.flow("- agc\n- nmo: 2000")) as call:
        for changes, expected in (
            ({"stretch_mute_pct": "-5"}, "greater than 0"),
            ({"strech_mute_pct": "5"}, "did you mean"),
            ({"velocity": "{by: ["}, "not valid YAML"),
            ({"velocity": "secret.csv"}, "opens no other files"),
            ({"velocity": "{path: missing.csv}"}, "opens no other files"),
            ({"taper_ms": "8"}, "has no effect"),
        ):
            assert expected in call.refusal("picture", step="nmo", changes=changes, **shot)["message"]
        assert "no step" in call.refusal("picture", step="nothing", **shot)["message"]
        assert "width" in call.refusal("picture", step="agc", width=10**9, **shot)["message"]
        assert "no such gather" in call.refusal("picture", step="agc", domain="shot", gather=7)["message"]
        assert "8 samples" in call.refusal("analysis", step="agc", span=[0, 1], window_ms=[9, 9], **shot)["message"]
        assert call.request("POST", call.prefix + "api/picture", "{")[0] == 400
        assert call.picture("agc", span=[5, -1], window_ms=[1e9, -1e9])["count"] == 1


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
    before, after = (horizon.interpolate(horizon.values, cdps) for horizon in (old, new))
    assert new.is_depth
    assert after[43:48] == pytest.approx(450)
    assert np.delete(after, np.s_[42:49]) == pytest.approx(np.delete(before, np.s_[42:49]), abs=0.01)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_the_command_prints_its_address_and_warns_before_it_stops_on_unsaved_picks(project):
    project.flow("- agc: {window_ms: $window}")
    process = project.start("view", "flow.yaml", "--set", "window=100", "--no-browser", "--port", 0)
    try:
        call = Client(process.stdout.readline().strip())
        assert call.address.startswith("http://127.0.0.1:")
        assert call("outline")["command"] == "seisflow run flow.yaml --set window=100"
        assert "--port" in project.command("view", "line.sgy", "--no-browser", "--port", call.port, code=2)
        call("status", page="a", unsaved=["picks.csv"])
        process.send_signal(signal.SIGINT)
        assert "picks.csv" in next(line for line in process.stdout if "unsaved" in line)
        assert call("outline")["name"] == "flow"
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    finally:
        process.kill()
        process.communicate()
