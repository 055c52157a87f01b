"""Whatever changes between two runs, the second gives what a fresh run would."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import seisflow
from seisflow.core import stamps
from seisflow.engine import plug_ins, store
from seisflow.engine.fingerprint import fingerprint
from seisflow.modules.signal.gain import Gain
from seisflow.sources import _imported
from tests.conftest import ROOT

# For each place in a flow, what may stand there.
PLACES = [
    [None, {"select": "channel != 3"}, {"select": {"where": "shot == 103", "action": "kill"}}],
    [{"water_bottom": "seabed.csv"}, {"set_header": {"wbt_ms": 300}}, {"set_header": {"wbt_ms": "300 + cdp"}}],
    [None, {"gain": {"t_power": 1}}, {"gain": {"t_power": 1, "start_ms": 0}}, {"gain": {"scale": -2}}],
    [None, {"static": 6}, {"static": -6}],
    [None, {"write": {"path": "out/table.csv", "columns": ["shot", "wbt_ms"]}}, {"write": "out/early.sgy"}],
    [None, {"mute": {"outer_ms": -50, "time_from": "seabed"}}, {"mute": {"outer_ms": 100, "taper_ms": 40}}],
    [None, {"sort": "cdp"}, {"branch": [{"gain": {"scale": 3}}, {"write": "out/side.sgy"}]}],
    [None, {"nmo": "picks.csv"}, {"nmo": 1900}],
    [{"write": "out/last.sgy"}, {"write": {"path": "out/last.sgy", "format": "ibm"}}],
]


def rewrite(path, text, keep_time=False):
    before = path.stat() if path.exists() else None
    path.write_text(text)
    if keep_time and before:
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def delivered(record):
    return {Path(file["path"]).name: Path(file["path"]).read_bytes() for file in record["outputs"]}


@pytest.mark.parametrize("seed", [1, 2])
def test_after_random_edits_a_cached_run_equals_a_fresh_one(project, seed):
    random, reused = np.random.default_rng(seed), 0
    steps, head = [choices[-1] for choices in PLACES], {"input": {"path": "line.sgy"}}

    def pick(choices):
        return choices[random.integers(len(choices))]

    def edit_step():
        place = random.integers(len(PLACES))
        steps[place] = pick(PLACES[place])

    edits = [
        lambda: rewrite(project / "seabed.csv", f"cdp,time_ms\n1,{pick([300, 400])}\n99,350\n", pick([0, 1])),
        lambda: rewrite(project / "picks.csv", f"cdp,time_ms,velocity\n1,400,{pick([2000, 2200])}\n", pick([0, 1])),
        lambda: project.line(shots=6, channels=8, ns=200, seed=pick([0, 1])),
        lambda: head.update(about={"client": pick("AB")}),
        lambda: head["input"].update(delay_ms=pick([0, 8])),
        lambda: [path.write_text("spoilt") for path in project.folder.glob("out/last.sgy")],
        *[edit_step] * 8,
    ]
    for edit in edits[:3]:
        edit()
    for _ in range(20):
        pick(edits)()
        for folder in (project.folder, project / "fresh"):
            folder.mkdir(exist_ok=True)
            (folder / "flow.yaml").write_text(yaml.safe_dump(head | {"steps": list(filter(None, steps))}))
        for name in ("line.sgy", "seabed.csv", "picks.csv"):
            shutil.copy(project / name, project / "fresh")
        cached = seisflow.run("flow.yaml", workers=1, keep=pick(["auto", "auto", "none"]))
        assert delivered(cached) == delivered(seisflow.run("fresh/flow.yaml", workers=1))
        shutil.rmtree(project / "fresh")
        reused += any(step["status"] == "reused" for step in cached["steps"])
    assert reused >= 8


def test_a_value_that_is_given_differs_from_the_same_value_by_default():
    assert fingerprint(Gain(t_power=1)) == fingerprint(Gain(t_power=1)) != fingerprint(Gain(t_power=1, scale=1))


def test_a_table_of_headers_holds_the_static_just_applied(project):
    seisflow.run(project.flow("- static: 6\n- write: {path: t.csv, columns: [static_ms]}"))
    assert (project / "t.csv").read_text().split()[1] == "6"


@pytest.fixture
def own_plug_in(project, monkeypatch):
    """A package whose step multiplies by a number from each of three other files, and runs `hook.py` if it exists."""
    files = {
        "own-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: own\nVersion: 1\n",
        "own-1.dist-info/entry_points.txt": "[seisflow.modules]\nown = own:Own\n",
        "own/maths.py": "from own_constants import BESIDE\nFACTOR = 2 * BESIDE\n",
        "own/table.txt": "1",
        "own_constants.py": "BESIDE = 1\n",
        "own/__init__.py": """
from pathlib import Path
from seisflow.plugin import TraceModule
from .maths import FACTOR

class Own(TraceModule):
    'Multiply.'
    name = 'own'

    def apply(self, traces):
        if Path('hook.py').exists():
            exec(Path('hook.py').read_text())
        return traces.with_samples(traces.samples * FACTOR * int(Path(__file__).with_name('table.txt').read_text()))
""",
    }
    for name, text in files.items():
        (project / "site" / name).parent.mkdir(parents=True, exist_ok=True)
        (project / "site" / name).write_text(text)
    monkeypatch.syspath_prepend(project / "site")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield project / "site"
    as_in_a_new_process()


def as_in_a_new_process():
    for name in ("own", "own.maths", "own_constants"):
        sys.modules.pop(name, None)
    plug_ins._parts.cache_clear()
    _imported.cache_clear()


@pytest.mark.parametrize("name", ["own/maths.py", "own/table.txt", "own_constants.py"])
def test_any_file_of_a_plug_in_counts(project, own_plug_in, name):
    flow, line = project.flow("- own\n- write: out.sgy"), seisflow.read("line.sgy").samples
    seisflow.run(flow)
    as_in_a_new_process()
    assert seisflow.run(flow)["steps"][0]["status"] == "reused"
    (own_plug_in / name).write_text((own_plug_in / name).read_text().replace("2", "8").replace("1", "4"))
    as_in_a_new_process()
    seisflow.run(flow)
    assert np.array_equal(seisflow.read("out.sgy").samples, 8 * line)


@pytest.mark.parametrize("between", ["", "- write: early.sgy\n"])
def test_a_file_edited_during_a_run_stops_it_and_spoils_no_later_one(project, own_plug_in, between):
    picks = "cdp,time_ms,velocity\n1,400,{}\n"
    flow = project.flow(f"- own\n{between}- nmo: picks.csv\n- write: out.sgy")
    (project / "picks.csv").write_text(picks.format(2000))
    (project / "hook.py").write_text(f"Path('picks.csv').write_text({picks.format(3000)!r})")
    with pytest.raises(seisflow.SeisflowError, match=r"picks\.csv changed during the run"):
        seisflow.run(flow, workers=1)
    (project / "hook.py").unlink()
    (project / "picks.csv").write_text(picks.format(2000))
    record = seisflow.run(flow)
    assert record["steps"][0]["status"] == ("reused" if between else "done")
    assert delivered(record) == delivered(seisflow.run(flow, fresh=True))


def test_a_change_of_permissions_is_no_edit(project, own_plug_in):
    (project / "hook.py").write_text("Path('line.sgy').chmod(0o440)")
    assert seisflow.run(project.flow("- own"))["status"] == "finished"


@pytest.mark.parametrize("has_change_time", [True, False])
def test_an_old_file_replaced_under_its_old_date_is_read_again(tmp_path, monkeypatch, has_change_time):
    monkeypatch.setattr(stamps, "HAS_CHANGE_TIME", has_change_time)
    job, path, read = store.Job(tmp_path), tmp_path / "line", []

    def checksum_with(text=None):
        if text:
            path.write_text(text)
            os.utime(path, (1e9, 1e9))
        return job.checksums([path], lambda function, files: read.append(files) or list(map(function, files)))[path]

    assert checksum_with("one") == checksum_with()
    assert len(read) == 1
    while path.stat().st_ctime_ns == (tmp_path / "checksums").stat().st_mtime_ns:
        (tmp_path / "checksums").touch()  # until the file system's clock has moved on
    assert checksum_with() != checksum_with("two")


LOOPS = {
    "callee.py": "from seisflow.kernels.compiled import compiled\n@compiled\ndef value(): return 1\n",
    "caller.py": "from seisflow.kernels.compiled import compiled\nfrom .callee import value\n"
    "@compiled\ndef loop(): return value()\n",
}


def test_a_compiled_loop_is_cached_in_a_read_only_install_until_its_callee_changes(tmp_path):
    kernels = tmp_path / "seisflow" / "kernels"
    kernels.mkdir(parents=True)
    for name in ("__init__", "machine_code", "linking", "sources", "kernels/__init__", "kernels/compiled"):
        shutil.copy(ROOT / "seisflow" / f"{name}.py", tmp_path / "seisflow" / f"{name}.py")
    shutil.copy(ROOT / "seisflow" / "kernels" / "arguments.py", kernels)
    for name, text in (LOOPS | {"__pycache__": ""}).items():  # a file in a folder's place stops even root
        (kernels / name).write_text(text)
    settings = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
    settings |= {"HOME": str(kernels / "__pycache__"), "TMPDIR": str(tmp_path)}

    def result_and_cache_hits():
        code = "from seisflow.kernels.caller import loop; print(loop(), len(loop.entry.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=settings, text=True).split()

    assert [result_and_cache_hits(), result_and_cache_hits()] == [["1", "0"], ["1", "1"]]
    (kernels / "callee.py").write_text(LOOPS["callee.py"].replace("1", "2"))
    assert result_and_cache_hits() == ["2", "0"]


def test_a_moved_project_redoes_only_its_writing(project):
    steps = "- edit_traces: {save: out/edits.csv}\n- gain: {scale: 2}\n- write: out/line.sgy"
    seisflow.run(project.flow(steps, "input: ../line.sgy", "first/flow.yaml"))
    (project / "first").rename(project / "second")
    record = seisflow.run(project / "second/flow.yaml")
    assert [step["status"] for step in record["steps"]] == ["reused", "reused", "done"]
    assert not (project / "first").exists()
