"""A small line on disk and a way to run the command line on it."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

from seisflow.formats.segy.writer import write_gathers
from tests.helpers import make_gather, ricker

ROOT = Path(__file__).parents[1]
PLUG_INS = """[seisflow.modules]
clip = seisflow_clip:Clip
probe = tests.engine.probe:Probe
"""


def layered_line(shots=24, channels=24, ns=300, seed=0):
    """Two flat reflectors in a 2000 m/s earth, with a little noise so that no two traces are alike."""
    shot, channel = np.indices((shots, channels))
    offset, source = 100 + 25.0 * channel, 5000 + 25.0 * shot
    samples = sum(ricker(np.hypot(time, offset / 2000), ns) for time in (0.4, 0.8))
    samples += 0.02 * np.random.default_rng(seed).standard_normal(samples.shape)
    headers = {"shot": 101 + shot, "channel": 1 + channel, "cdp": 2 * shot - channel + channels, "offset_m": offset}
    positions = {"source_x_m": source, "receiver_x_m": source - offset, "cdp_x_m": source - offset / 2}
    return make_gather(samples, **headers, **positions, source_y_m=700, receiver_y_m=700, cdp_y_m=700)


class Project:
    """A folder with line.sgy, in which flows are written and commands are run."""

    def __init__(self, folder, environment):
        self.folder, self.environment = folder, environment
        self.line()

    def __truediv__(self, name):
        return self.folder / name

    def line(self, name="line.sgy", **geometry):
        gather = layered_line(**geometry)
        write_gathers(self / name, [gather])
        return gather

    def flow(self, steps, head="input: line.sgy", name="flow.yaml"):
        path = self / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"seisflow: 1\n{head}\nsteps:\n{textwrap.indent(textwrap.dedent(steps).strip(), '  ')}\n")
        return path

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "seisflow", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, **pipes, **options)

    def command(self, *arguments, code=0, **options):
        """What it printed. No command may ever show a traceback."""
        process = self.start(*arguments, **options)
        printed, _ = process.communicate(timeout=600)
        assert "Traceback" not in printed
        assert process.returncode == code, printed
        return printed


@pytest.fixture(scope="session")
def plug_ins(tmp_path_factory):
    """Paths on which the example plug-in and the tests' probe look like an installed package."""
    site = tmp_path_factory.mktemp("site")
    (metadata := site / "test_plug_ins-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: test-plug-ins\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(PLUG_INS)
    return [str(site), str(ROOT / "examples" / "plugin"), str(ROOT)]


@pytest.fixture
def project(tmp_path, plug_ins, monkeypatch):
    for path in plug_ins:
        monkeypatch.syspath_prepend(path)
    monkeypatch.chdir(tmp_path)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SEISFLOW_")}
    return Project(tmp_path, environment | {"PYTHONPATH": os.pathsep.join(plug_ins)})
