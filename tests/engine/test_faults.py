import resource
import shutil
import signal
import time

import numpy as np
import pytest

import seisflow
from seisflow.modules.signal.agc import Agc
from tests.engine.probe import logged

STEPS = "- probe\n- write: out/shots.sgy\n- sort: [cdp]\n- gain: {t_power: 1}\n- write: out/cdps.sgy"


def outputs(project):
    return {path.name: path.read_bytes()[3200:] for path in (project / "out").glob("[!.]*")}


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def runs(project):
    return len(list(project.folder.glob(".seisflow/runs/*/*/record.json")))


def test_a_run_killed_at_random_moments_resumes_to_the_same_samples(project):
    project.line(shots=120)
    flow = project.flow(STEPS)
    record = seisflow.run(flow)
    expected, random = outputs(project), np.random.default_rng(7)
    cut_short = 0
    for attempt in range(24):
        if attempt % 3 == 0:
            shutil.rmtree(project / ".seisflow/scratch")
            for path in list((project / "out").iterdir())[: attempt % 2 * 99]:
                path.unlink()
        before, process = runs(project), project.start("run", flow, preexec_fn=_heed_interrupts)
        wait_for(lambda: runs(project) > before)  # noqa: B023
        time.sleep(random.uniform(0, min(record["seconds"], 0.4)))
        process.send_signal(signal.SIGINT if attempt % 4 == 3 else signal.SIGKILL)
        assert "Traceback" not in process.communicate()[0]
        cut_short += process.returncode != 0
        assert outputs(project).items() <= expected.items()
    assert cut_short >= 6
    project.command("run", flow)
    assert outputs(project) == expected
    assert sorted(path.name for path in (project / "out").iterdir()) == sorted(expected)


def _heed_interrupts():
    """A shell's background jobs ignore SIGINT, and pass that on to their children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_only_unfinished_tasks_are_redone(project, how):
    project.line(shots=120)
    (project / "slow").touch()
    process = project.start("run", project.flow(STEPS), "--workers", 2, preexec_fn=_heed_interrupts)
    wait_for(lambda: len(list(project.folder.glob(".seisflow/scratch/*/*/*.done"))) >= 5)
    process.send_signal(how)
    process.communicate()
    assert "probe" in project.command("report", "flow.yaml").partition(" at ")[2]
    finished = 2 * len(list(project.folder.glob(".seisflow/scratch/*/*/*.done")))
    logged(project)
    (project / "slow").unlink()
    assert "tasks reused" in project.command("run", "flow.yaml")
    assert len(logged(project)) == 120 - finished > 0


def test_nan_from_the_step_before_a_light_one_is_put_down_to_it(project, monkeypatch):
    def spoiling(_, traces):
        return traces.with_samples(np.where(traces["shot"][:, None] == 102, np.nan, traces.samples))

    project.line(shots=100)
    monkeypatch.setattr(Agc, "apply", spoiling)
    with pytest.raises(seisflow.SeisflowError, match=r"agc.*shot 102.*NaN"):
        seisflow.run(project.flow("- agc\n- bandpass: {high_hz: 60}\n- set_header: {inline: 1}"))


@pytest.mark.parametrize(("switch", "cause"), [("raise_110", "ZeroDivisionError"), ("nan_110", "NaN")])
def test_a_failure_names_the_step_and_the_gather_and_spares_the_last_output(project, switch, cause):
    flow = project.flow("- gain: {t_power: 1}\n- probe: {id: fragile}\n- agc\n- write: out/shots.sgy")
    seisflow.run(flow)
    earlier = outputs(project)
    (project / switch).touch()
    printed = project.command("run", flow, "--fresh", code=1)
    assert "step fragile: shot 110: " in printed
    assert cause in printed
    assert outputs(project) == earlier


def test_too_little_disk_is_reported_before_the_start(project, monkeypatch):
    usage = shutil.disk_usage(project.folder)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1_000_000))
    with pytest.raises(seisflow.SeisflowError, match=r"not enough disk space .* 1 MB is free") as caught:
        seisflow.run(project.flow(STEPS))
    assert caught.value.exit_code == 2
    assert not logged(project)


def test_a_disk_that_fills_is_a_clear_error_and_the_run_resumes(project):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    flow = project.flow("- probe\n- write: out/shots.sgy")
    assert "the disk is full" in project.command("run", flow, code=1, preexec_fn=limit_files)
    assert not list((project / "out").iterdir())
    assert len(logged(project)) == 24
    project.command("run", flow)
    assert not logged(project)
    assert np.array_equal(seisflow.read("out/shots.sgy").samples, 2 * seisflow.read("line.sgy").samples)


def test_two_runs_in_one_folder_do_not_corrupt_each_other(project):
    (project / "slow").touch()
    flow = project.flow("- probe\n- gain: {t_power: $power}\n- write: out/$power.sgy\n- write: out/both.sgy")
    processes = [project.start("run", flow, "--set", f"power={power}") for power in (1, 2)]
    assert [process.communicate() and process.returncode for process in processes] == [0, 0]
    together = outputs(project)
    assert together.pop("both.sgy") in together.values()
    (project / "slow").unlink()
    for power in (1, 2):
        seisflow.run(flow, {"power": power}, fresh=True)
    assert together.items() < outputs(project).items()


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_run_can_be_stopped_during_a_task_that_never_ends(project, how, code):
    (project / "hang").touch()
    process = project.start("run", project.flow(STEPS), preexec_fn=_heed_interrupts)
    try:
        wait_for((project / "hanging").exists)
        process.send_signal(how)
        if how == signal.SIGINT:
            assert any("Stopping" in line for line in process.stdout)
            process.send_signal(how)
        assert process.wait(120) == code
    finally:
        process.kill()
    assert '"interrupted"' in next(project.folder.glob(".seisflow/runs/*/*/record.json")).read_text()
