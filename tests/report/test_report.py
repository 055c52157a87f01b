import csv
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import seisflow
from seisflow.formats.segy.writer import write_gathers
from tests.helpers import make_gather, ricker

HOSTILE = "<script>alert(1)</script>"
STEPS = f"""
- bandpass: {{high_hz: 40, note: '{HOSTILE}'}}
- pick_velocity: {{id: picks, save: picks.csv}}
- qc: {{title: '$x^$ {HOSTILE}', velocity: picks}}
- nmo: picks
- branch: [stack, {{write: section.sgy}}, {{write: table.csv}}]
""".replace("$", "$$")
HEAD = f"name: '{HOSTILE}'\nabout: {{survey: '=1+1', line: '=1+1', client: '{HOSTILE}'}}\ninput: line.sgy"


def report(project):
    project.command("report", "flow.yaml", "--output", "report.html")
    return (project / "report.html").read_text()


@pytest.fixture
def html(project):
    seisflow.run(project.flow(STEPS, HEAD))
    return report(project)


def test_the_report_tells_what_ran_and_names_stay_text(project, html):
    record = json.loads((project / "report.json").read_text())
    assert [step["module"] for step in record["steps"]][:4] == ["bandpass", "pick_velocity", "qc", "nmo"]
    assert all(
        words in html for words in ("Energy removed", "The section at the end", "C40 END", "=1+1", "on a branch")
    )
    assert all(output["checksum"] in html for output in record["outputs"])
    assert "<script" not in html
    assert "&lt;script&gt;alert(1)" in html
    for name in ("table.csv", "picks.csv"):
        with (project / name).open() as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "+", "@"))]


def test_a_browser_shows_it_without_errors_or_requests(project, html):
    browser = shutil.which("chromium")
    if not browser and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    log, profile = project / "network.json", project / "profile"
    # No name resolves, so the browser's own background traffic goes nowhere either.
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-proxy-server"]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", "--enable-logging=stderr", f"--user-data-dir={profile}"]

    def visit(name):
        command = [browser, *options, f"--log-net-log={log}", "--dump-dom", (project / name).as_uri()]
        shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        # A page's requests carry its origin, which for a file is "null"; the browser's own have none.
        requests = re.findall(r'"initiator":"(?!not an origin)[^\n]*?"url":"(http[^"]*)"', log.read_text())
        return shown.stdout, [line for line in shown.stderr.splitlines() if "CONSOLE" in line], requests

    page, messages, requests = visit("report.html")
    assert page.count('src="data:image') >= 6
    assert (messages, requests) == ([], [])
    (project / "faulty.html").write_text('<img src="http://picture.invalid/a.png"><script>missing()</script>')
    _, messages, requests = visit("faulty.html")
    assert messages
    assert requests


def test_a_failed_run_says_where_it_stopped_and_a_changed_flow_is_noticed(project):
    flow = project.flow("- agc\n- select: shot > 999\n- stack")
    project.command("run", "flow.yaml", code=2)
    flow.write_text(flow.read_text().replace("999", "110"))
    html = report(project)
    assert "no traces are left" in html
    assert "has changed" in html


def test_it_opens_with_the_section_and_links_each_concern_to_its_picture(project):
    seabed = np.broadcast_to(0.3 + 0.004 * np.arange(12)[:, None], (12, 8))
    samples = (
        ricker(seabed, 300) - 0.3 * ricker(2 * seabed, 300) + np.random.default_rng(1).normal(0, 0.003, (12, 8, 300))
    )
    samples[:, 3] = 0
    shots = np.arange(12)[:, None] + 1
    gathers = make_gather(samples, shot=shots, cdp=shots, channel=np.arange(8) + 1, wbt_ms=seabed * 1e3)
    write_gathers(project / "flat.sgy", [gathers])
    steps = "- edit_traces\n- agc: {enabled: false, note: 'Assumed: a hard seabed.'}\n- stack"
    seisflow.run(project.flow(steps, "input: flat.sgy"))
    html = report(project)
    opening, _, _ = html.partition("<nav>")
    assert opening.index("The section at the end") < opening.index("What deserves a look")
    rows = re.findall(r'class="tag (\w+)".*?<td>(.*?)</td>.*?href="#(.*?)"', opening, re.DOTALL)
    assert [(kind, place) for kind, _, place in rows] == [
        ("multiples", "multiples"),
        ("edited", "pictures-1"),
        ("assumed", "step-2"),
    ]
    assert float(re.search(r"repeats at ([\d.]+)%", rows[0][1])[1]) == pytest.approx(30, abs=2)
    assert "channel 4" in rows[1][1]
    assert ">Disabled<" in html
    assert set(re.findall('href="#(.*?)"', html)) <= set(re.findall('id="(.*?)"', html))
