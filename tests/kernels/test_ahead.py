import os
import subprocess
import sys

from seisflow.kernels.ahead import compile_ahead, parsed
from seisflow.kernels.arguments import described
from seisflow.modules.loops import listed_loops

_TWO_RUNS = """
import numpy as np
from seisflow import linking
from seisflow.kernels.ahead import parsed
from seisflow.kernels.signal import sinc
from seisflow.kernels.velocity import moveout
from seisflow.modules.loops import compile_loops_of, listed_loops

for run in range(2):
    compile_loops_of({"nmo"}, 2, print)
flat = moveout.Flattening(np.array([0.0, 300.0]), np.full(200, 1500, np.float32), 0.004)
spikes = np.zeros((2, 200), np.float32)
spikes[0, 120] = spikes[1, 130] = 1
loops = moveout._tabulate.entry, sinc._read_at.entry, sinc._move_spans.entry
ahead = [sum(loop.stats.cache_misses.values()) for loop in loops]
kept = {linking.is_kept(parsed(line)[0].function, line) for name, line in listed_loops() if name == "nmo"}
print(*flat.forward(spikes).argmax(axis=1))
print("some elsewhere:", sum(ahead) < 3)
print("none on demand:", ahead == [sum(loop.stats.cache_misses.values()) for loop in loops])
print("all kept alike:", len(kept) == 1)
"""


def test_the_listed_loops_exist_with_those_arguments():
    """If not, note them again: python -m benchmarks.loops flows/demo.yaml"""
    assert listed_loops()
    for _, line in listed_loops():
        loop, arguments = parsed(line)
        assert described(loop.function, arguments) == line


def test_two_processes_share_the_compiling_and_do_it_once(tmp_path):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = subprocess.check_output([sys.executable, "-c", _TWO_RUNS], env=settings, text=True).splitlines()
    assert said[0].startswith("Compiling")
    assert said[1:] == ["120 120", "some elsewhere: True", "none on demand: True", "all kept alike: True"]


def test_lines_that_no_longer_fit_are_passed_over():
    said = []
    compile_ahead(['gone.file._loop ["int64"]', 'velocity.moveout._gone ["int64"]'], 2, said.append)
    assert not said
