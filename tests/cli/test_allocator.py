import os
import platform
import subprocess
import sys

import pytest

from seisflow.cli.allocator import keep_freed_memory

_FAULTS_OF_A_SECOND_THREAD = """
import resource, threading
from seisflow.cli.allocator import keep_freed_memory

def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    task = threading.Thread(target=lambda: bytearray(100_000_000))
    task.start()
    task.join()
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

print(keep_freed_memory(), faults() > 4 * faults())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is told")
@pytest.mark.parametrize(
    ("settings", "said"), [({}, "True True"), ({"MALLOC_TRIM_THRESHOLD_": "65536"}, "False False")]
)
def test_a_task_uses_the_pages_that_the_last_one_freed_unless_the_user_has_chosen(settings, said):
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("MALLOC_", "GLIBC_"))}
    code = [sys.executable, "-c", _FAULTS_OF_A_SECOND_THREAD]
    assert subprocess.check_output(code, env=plain | settings, text=True).strip() == said


def test_another_c_library_is_left_alone(monkeypatch):
    monkeypatch.delattr(os, "confstr", raising=False)
    assert not keep_freed_memory()
