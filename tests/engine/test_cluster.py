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


def test_a_worker_refuses_a_call_from_a_client_with_another_plug_in():
    call, opener = ([Probe()],), clusters._opener()
    assert pickle.loads(opener(clusters._sealed(len, call, plug_in_version))) == 1
    with pytest.raises(seisflow.SeisflowError, match="different version of the plug-in 'probe'"):
        opener(clusters._sealed(len, call, lambda _: "another"))


def test_the_scheduler_needs_no_seisflow_to_pass_a_call_on():
    code = "import pickle, sys; sys.modules['seisflow'] = None; pickle.loads(sys.stdin.buffer.read())"
    task = clusters._opener(), clusters._sealed(len, ([Probe()],), plug_in_version)
    subprocess.run([sys.executable, "-c", code], input=cloudpickle.dumps(task), check=True)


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
