import os
import shutil

import numpy as np
import pytest

import seisflow
from seisflow.engine import runner
from seisflow.engine.plan import make_plan
from seisflow.engine.store import Job, jobs
from seisflow.engine.trail import Reader
from seisflow.flow.loader import load_flow
from seisflow.formats.segy.writer import write_gathers
from tests.engine.probe import logged

STACK = """
    - probe
    - gain: {t_power: $power}
    - nmo: picks.csv
    - stack
    - write: stack.sgy
"""
HEAD = "vars: {power: 1}\ninput: line.sgy"


@pytest.fixture
def flow(project):
    (project / "picks.csv").write_text("cdp,time_ms,velocity\n1,400,2000\n1,800,2000\n")
    return project.flow(STACK, HEAD)


def redone(record):
    return [step["label"] for step in record["steps"] if step["status"] == "done"]


def stored(project):
    return [stage for job in jobs(project / ".seisflow/scratch") for stage in job.stages()]


def test_neighbours_that_share_a_gather_share_a_stage(project):
    flow = project.flow("- gain: {t_power: 1}\n- tfdn\n- despike\n- agc\n- nmo: 2000\n- stack\n- agc\n- fx_decon")
    stages = [(stage.title, stage.grouping and stage.grouping.name) for stage in make_plan(load_flow(flow)).stages]
    assert stages[:2] == [("gain, tfdn, despike, agc_1, nmo", "shot"), ("stack, agc_2", "cdp")]


def test_the_planner_sorts_whatever_order_the_traces_come_in(project, flow):
    seisflow.run(flow)
    expected = seisflow.read("stack.sgy")
    assert np.argmax(expected.samples[30, :150]) == 100
    line = seisflow.read("line.sgy")
    write_gathers(project / "line.sgy", [line.take(np.random.default_rng(0).permutation(len(line)))])
    seisflow.run(flow)
    assert np.array_equal(seisflow.read("stack.sgy").samples, expected.samples)


def test_results_do_not_depend_on_the_workers(project, flow):
    project.line(shots=100)
    results = []
    for workers in (1, 3):
        seisflow.run(flow, workers=workers, fresh=True)
        results.append(seisflow.read("stack.sgy").samples)
    assert np.array_equal(*results)


def test_a_branch_leaves_the_main_line_alone(project):
    seisflow.run(project.flow("- probe\n- branch: [probe, {write: side.sgy}]\n- write: main.sgy"))
    line = seisflow.read("line.sgy").samples
    assert np.array_equal(seisflow.read("side.sgy").samples, 4 * line)
    assert np.array_equal(seisflow.read("main.sgy").samples, 2 * line)


def test_a_change_reruns_what_depends_on_it_and_nothing_else(project):
    (project / "picks.csv").write_text("cdp,time_ms,velocity\n1,400,2000\n")
    flow = project.flow("- probe\n- write: shots.sgy\n- nmo: picks.csv\n- stack\n- write: stack.sgy")
    everything = ["probe", "write_1", "nmo", "stack", "write_2"]
    assert redone(seisflow.run(flow)) == everything
    (project / "line.sgy").touch()
    assert redone(seisflow.run(flow)) == []
    assert redone(seisflow.run(flow, {"nmo.stretch_mute_pct": 33})) == everything[2:]
    (project / "picks.csv").write_text("cdp,time_ms,velocity\n1,400,2100\n")
    assert redone(seisflow.run(flow)) == everything[2:]
    (project / "shots.sgy").unlink()
    assert redone(seisflow.run(flow)) == ["write_1"]
    assert len(logged(project)) == 24
    project.line(seed=1)
    assert redone(seisflow.run(flow)) == everything
    assert redone(seisflow.run(flow, fresh=True)) == everything


def test_until_stops_and_a_full_run_goes_on_from_there(project):
    flow = project.flow("- probe\n- branch: [{write: a.sgy}, {write: b.sgy}]\n- write: c.sgy")
    seisflow.run(flow, until="write_1")
    assert sorted(path.name for path in project.folder.glob("?.sgy")) == ["a.sgy"]
    assert redone(seisflow.run(flow)) == ["write_2", "write_3"]


@pytest.mark.parametrize("harm", ["flip", "cut", "delete", "headers", "manifest", "result"])
def test_a_damaged_checkpoint_is_rebuilt(project, harm):
    flow = project.flow("- probe\n- write: out.sgy")
    seisflow.run(flow)
    expected, (stage,) = (project / "out.sgy").read_bytes()[3200:], stored(project)
    (project / "out.sgy").unlink()
    logged(project)
    victim = {"manifest": stage.folder / "manifest", "result": stage.folder.with_suffix(".result")}.get(harm)
    victim = victim or stage.folder / ("000003.headers" if harm == "headers" else "000003.part")
    data = bytearray(victim.read_bytes())
    data[len(data) // 2] ^= 1
    victim.unlink() if harm == "delete" else victim.write_bytes(data[:100] if harm == "cut" else data)
    seisflow.run(flow)
    assert (project / "out.sgy").read_bytes()[3200:] == expected
    assert len(logged(project)) <= 2


def test_a_reader_takes_a_checkpoint_that_lacks_a_part_for_none(project):
    flow = project.flow("- probe")
    seisflow.run(flow)
    readers = Reader.of(load_flow(flow)), Reader.of(load_flow(flow))
    assert readers[0].stored(readers[0].plan.final).count == 24 * 24
    (stored(project)[0].folder / "000003.part").unlink()
    assert readers[1].stored(readers[1].plan.final) is None


HEADER_STAGE = """
    - agc
    - branch: [{write: before.sgy}]
    - set_header: {inline: shot + 1}
    - select: $kept
    - write: after.sgy
"""


def sample_files(project):
    return {path.stat().st_ino for path in project.folder.glob(".seisflow/scratch/*/*/*.part")}


def refuse_links(*_):
    raise PermissionError


@pytest.mark.parametrize(
    ("kept", "links", "copies"), [("shot > 0", True, 1), ("shot > 0", False, 2), ("channel > 1", True, 2)]
)
def test_a_stage_that_edits_only_headers_stores_no_samples(project, monkeypatch, kept, links, copies):
    project.line(shots=100)
    if not links:
        monkeypatch.setattr(os, "link", refuse_links)
    flow = project.flow(HEADER_STAGE, f"vars: {{kept: {kept}}}\ninput: line.sgy")
    seisflow.run(flow)
    first = next(stage for stage in stored(project) if stage.title == "agc")
    assert len(sample_files(project)) == copies * len(list(first.folder.glob("*.part"))) > copies

    shutil.rmtree(first.folder)
    (project / "after.sgy").unlink()
    assert redone(seisflow.run(flow)) == ["write_2"]
    before, after = seisflow.read("before.sgy"), seisflow.read("after.sgy")
    assert np.array_equal(after.samples, before.samples[np.isin(before["channel"], after["channel"])])
    assert np.array_equal(after["inline"], after["shot"] + 1)


def test_scratch_stays_within_three_times_the_input(project, monkeypatch):
    monkeypatch.setattr(runner, "SMALLEST_SCRATCH_LIMIT", 0)
    peaks, make_room = [], Job.make_room

    def watched(job, *arguments):
        peaks.append(sum(stage.size_bytes for stage in job.stages()))
        make_room(job, *arguments)

    monkeypatch.setattr(Job, "make_room", watched)
    project.line(shots=200)
    flow = project.flow("".join(f"- gain: {{t_power: 0.1}}\n- write: {number}.sgy\n" for number in range(6)))
    seisflow.run(flow)
    assert 1.5 < max(peaks) / (project / "line.sgy").stat().st_size <= 3
    assert redone(seisflow.run(flow)) == []


def test_the_user_chooses_where_checkpoints_live_and_which_stay(project, flow):
    seisflow.run(flow, scratch="elsewhere", keep="probe")
    assert not stored(project)
    assert [stage.title for job in jobs(project / "elsewhere") for stage in job.stages()] == ["probe, gain, nmo"]


def test_clearing_removes_only_our_own_files(project, flow):
    seisflow.run(flow, scratch=project.folder)
    (job,) = jobs(project.folder)
    theirs = [project / "notes.txt", job.folder / "notes.txt", job.stages()[0].folder / "notes.txt"]
    for path in theirs:
        path.write_text("mine")
    assert "probe, gain, nmo" in project.command("checkpoints", "--scratch", ".")
    project.command("checkpoints", "--scratch", ".", "--clear")
    assert sorted(path for path in job.folder.rglob("*") if path.is_file()) == sorted(theirs[1:])
    assert all(path.exists() for path in (theirs[0], project / "stack.sgy", project / "line.sgy"))


def test_too_little_memory_is_an_error_and_a_little_only_slows(project, flow):
    with pytest.raises(seisflow.SeisflowError, match="raise --memory"):
        seisflow.run(flow, memory="10MB")
    assert seisflow.run(flow, memory="0.5GB", workers=64)["status"] == "finished"


def test_the_example_plug_in_works(project):
    record = seisflow.run(project.flow("- clip: 0.5\n- write: out.sgy"))
    assert np.abs(seisflow.read("out.sgy").samples).max() == 0.5
    assert record["steps"][0]["counts"]["samples clipped"] == (np.abs(seisflow.read("line.sgy").samples) > 0.5).sum()
