"""Who may call the viewer, what it may read, and how it starts and stops."""

import signal
import sys

import pytest

from tests.view.serving import Client, serving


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
