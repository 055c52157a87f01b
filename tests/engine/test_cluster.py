"""A real scheduler and real workers, as processes on loopback."""

import json
import os
import pickle
import socket
import subprocess
import sys
from contextlib import closing

import cloudpickle
import numpy as np
import pytest
from distributed import LocalCluster

import seisflow
from seisflow.engine import cluster as clusters
from seisflow.engine.plug_ins import plug_in_version
from seisflow.engine.store import Job
from tests.engine.probe import Probe
from tests.engine.test_faults import wait_for

STEPS = """
    - probe: {folder: $here}
    - pick_velocity: {id: picks, interval_m: 500}
    - pstm: {velocity: picks, aperture_m: 300}
    - stack
    - write: $out
"""


@pytest.fixture
def cluster(project):
    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, env=project.environment, stderr=subprocess.DEVNULL))

    processes, contact = [], project / "scheduler.json"
    try:
        dask("scheduler", "--port", "0", "--scheduler-file", str(contact))
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", str(project / "dask"))
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_samples_although_a_worker_is_killed(project, cluster):
    address, workers = cluster
    project.line(shots=100)
    flow = project.flow(STEPS, f"vars: {{here: {project.folder}}}\ninput: line.sgy")
    seisflow.run(flow, {"out": "local.sgy"})
    (log := project / "probe.log").write_text("")
    (project / "slow").touch()
    client = project.start("run", flow, "--set", "out=cluster.sgy", "--scheduler", address, "--fresh")

    def processes_seen():
        return {int(line.split()[1]) for line in log.read_text().splitlines()}

    wait_for(lambda: processes_seen() or client.poll() is not None)
    victim = next(worker for worker in workers if worker.pid in processes_seen())
    victim.kill()
    printed, _ = client.communicate(timeout=600)
    assert client.returncode == 0, printed
    assert processes_seen() == {worker.pid for worker in workers}
    assert not processes_seen() & {os.getpid(), client.pid}
    assert np.array_equal(seisflow.read("cluster.sgy").samples, seisflow.read("local.sgy").samples)


def as_sent(function, calls, version_of=plug_in_version):
    shared = clusters._shared_values(calls)
    return clusters._sealed(function, shared, version_of), clusters._own_part(calls[0], shared, version_of)


@pytest.mark.parametrize("calls", [[([Probe()],)], [([Probe()],), ([],)]], ids=["shared", "own"])
def test_a_worker_refuses_a_call_from_a_client_with_another_plug_in(calls):
    opener = clusters._opener()
    assert pickle.loads(opener(*as_sent(len, calls))) == 1
    with pytest.raises(seisflow.SeisflowError, match="different version of the plug-in 'probe'"):
        opener(*as_sent(len, calls, lambda _: "another"))


def test_the_scheduler_needs_no_seisflow_to_pass_a_call_on():
    code = "import pickle, sys; sys.modules['seisflow'] = None; pickle.loads(sys.stdin.buffer.read())"
    task = clusters._opener(), *as_sent(len, [([Probe()],)])
    subprocess.run([sys.executable, "-c", code], input=cloudpickle.dumps(task), check=True)


def test_what_the_calls_share_is_sent_apart_from_them(cluster):
    table = np.arange(100_000.0)
    calls = [(table, number) for number in range(300)]
    assert len(as_sent(np.take, calls)[1]) < 200
    with closing(clusters.ClusterExecutor(cluster[0])) as executor:
        assert dict(executor.run(np.take, calls, 0)) == {number: number for number in range(300)}


def test_the_lines_of_a_survey_run_side_by_side_and_one_may_fail(project, cluster):
    lines = {name: project.line(f"{name}.sgy", seed=seed) for seed, name in enumerate("AB")}
    flow = project.flow("- gain: {scale: 2}\n- write: out/$line.sgy", "vars: {line: A}\ninput: $line.sgy")
    scratch = project / ".seisflow" / "scratch"
    with Job.for_input(scratch, [project / "A.sgy"]).held([project / "A.sgy"], print):  # the first line has to wait
        client = project.start("run", flow, "--each", "line=A,B,C", "--scheduler", cluster[0])
        wait_for(lambda: (project / "out" / "B.sgy").exists() or client.poll() is not None)
        assert not (project / "out" / "A.sgy").exists()
    printed, _ = client.communicate(timeout=600)
    assert client.returncode == 2, printed
    assert all(text in printed for text in ("B: Finished in", "C: Error:", "2 of 3 finished"))
    for name, line in lines.items():
        assert np.array_equal(seisflow.read(project / "out" / f"{name}.sgy").samples, 2 * line.samples)


def test_stopping_a_survey_stops_its_lines(project, cluster):
    project.line("other.sgy")
    head = "vars: {line: line}\ninput: $line.sgy"
    flow = project.flow(f"- probe: {{folder: {project.folder}}}", head)
    for worker in cluster[1]:  # so that the lines wait
        worker.kill()
    client = project.start("run", flow, "--each", "line=line,other", "--scheduler", cluster[0])
    waiting = set()
    while len(waiting) < 2:
        said = client.stdout.readline()
        assert said
        waiting |= {said.split(":")[0]} if "no workers yet" in said else set()
    client.terminate()
    printed, _ = client.communicate(timeout=600)  # which ends only when every process has closed the pipe
    assert client.returncode == 143 and "Traceback" not in printed, printed


def test_a_run_says_that_it_waits_for_workers():
    def say(text):
        raise InterruptedError(text)

    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, **addresses) as idle,
        closing(clusters.ClusterExecutor(idle.scheduler_address, say)) as executor,
        pytest.raises(InterruptedError, match="has no workers yet"),
    ):
        next(executor.run(abs, [(1,)], 0))


def test_an_unreachable_scheduler_is_a_clear_error(project):
    with socket.socket() as ours:  # bound but not listening, so the port is ours and refuses
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        printed = project.command("run", project.flow("- gain: {t_power: 1}"), "--scheduler", address, code=2)
    assert f"cannot reach a Dask scheduler at {address}" in printed
