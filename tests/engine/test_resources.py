import os
import sys
from types import SimpleNamespace

import pytest

from seisflow.core.errors import InputError
from seisflow.engine import executors, resources

GB = 1 << 30


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """64 cores and 256 GB, with the control groups that a test writes."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(resources, "_physical_memory", lambda: 256 * GB)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    return tmp_path


@pytest.mark.parametrize(
    ("files", "cores", "gigabytes"),
    [
        ({}, 64, 256),
        ({"cgroup": "0::/", "cpu.max": "max 100000", "memory.max": "max"}, 64, 256),
        ({"cgroup": "0::/", "cpu.max": "150000 100000", "memory.max": 2 * GB}, 2, 2),
        ({"cgroup": "0::/job/step", "job/step/memory.max": "max", "job/memory.max": 8 * GB}, 64, 8),
        ({"cgroup": "4:memory:/docker/a", "memory/memory.limit_in_bytes": 4 * GB}, 64, 4),
        ({"cgroup": "3:cpu,cpuacct:/a", "cpu/a/cpu.cfs_quota_us": 300, "cpu/a/cpu.cfs_period_us": 100}, 3, 256),
        ({"cgroup": "3:cpu:/", "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, 64, 256),
    ],
)
def test_a_containers_limits_bind(machine, files, cores, gigabytes):
    for name, content in files.items():
        (machine / name).parent.mkdir(parents=True, exist_ok=True)
        (machine / name).write_text(f"{content}\n")
    assert (resources.usable_cores(), resources.usable_memory()) == (cores, gigabytes * GB)


@pytest.mark.parametrize("memory", [("SLURM_MEM_PER_NODE", "8192"), ("SLURM_MEM_PER_CPU", "2048")])
def test_a_slurm_jobs_share_binds(machine, monkeypatch, memory):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    monkeypatch.setenv(*memory)
    executor = executors.LocalExecutor()
    assert (executor.workers, executor.memory_bytes) == (4, pytest.approx(0.8 * 8 * GB))


def test_without_sysconf_as_on_windows_there_is_still_a_limit(monkeypatch):
    monkeypatch.delattr(os, "sysconf")
    monkeypatch.setitem(sys.modules, "psutil", SimpleNamespace(virtual_memory=lambda: SimpleNamespace(total=GB // 8)))
    assert resources.usable_memory() == GB // 8


def test_a_small_container_runs_small_tasks_and_refuses_one_that_cannot_fit(monkeypatch):
    monkeypatch.setattr(executors, "usable_memory", lambda: GB // 2)
    assert list(executors.LocalExecutor(1).run(abs, [(-1,)], GB // 8)) == [(0, 1)]
    with pytest.raises(InputError, match="this machine or job can spare"):
        list(executors.LocalExecutor(1).run(abs, [(-1,)], GB))
