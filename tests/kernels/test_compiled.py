"""A loop that one process compiles, the next runs without Numba."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from seisflow import linking
from seisflow.kernels.arguments import described, examples, kind_of

_LOOPS = """
from typing import NamedTuple
import numpy as np
from seisflow.kernels.compiled import compiled

GAIN = 2

class Span(NamedTuple):
    first: int
    values: np.ndarray

@compiled
def gained(span, extra):
    if span.first < 0:
        raise ValueError("before the start")
    return Span(span.first + 1, np.exp(span.values[span.first :]) * GAIN + extra)
"""
_RUN = """
import sys
import numpy as np
from loops import Span, gained

values = np.log(np.arange(1, 9, dtype=np.float32))
for trace in values[:4], values[::2]:
    result = gained(Span(2, trace), 0.5)
    print(type(result).__name__, result.first, *result.values.round(2))
try:
    gained(Span(-1, values), 0.5)
except ValueError as error:
    print(error)
print("numba" in sys.modules)
"""
_RESULTS = ["Span 3 6.5 8.5", "Span 3 10.5 14.5", "before the start"]

needs_linking = pytest.mark.skipif(
    not linking.is_tested(numba.version_info.short), reason="linking is off with this Numba or on this system"
)


def _run(folder, before="", after=""):
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    code = [sys.executable, "-B", "-c", "\n".join([before, _RUN, after])]
    return subprocess.check_output(code, cwd=folder, env=settings, text=True).splitlines()


@pytest.fixture(scope="module")
def compiled_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loops")
    (folder / "loops.py").write_text(_LOOPS)
    assert _run(folder) == [*_RESULTS, "True"]
    return folder


@needs_linking
def test_a_second_run_needs_no_numba_until_it_meets_other_types(compiled_once):
    other = "print(gained(Span(0, np.zeros(1)), 1).values[0], result.values[0].round(2))"
    assert _run(compiled_once, after=other) == [*_RESULTS, "False", "3.0 10.5"]


@needs_linking
def test_a_damaged_copy_is_replaced(compiled_once):
    copies = list(compiled_once.glob("__pycache__/*.loop"))
    for copy in copies:
        copy.write_bytes(copy.read_bytes()[:-100])
    assert copies
    assert [_run(compiled_once), _run(compiled_once)] == [[*_RESULTS, "True"], [*_RESULTS, "False"]]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_of_numbas_own_cache_is_replaced(compiled_once, suffix):
    for copy in compiled_once.glob("__pycache__/*.loop"):
        copy.unlink()
    files = list(compiled_once.glob(f"__pycache__/*.{suffix}"))
    for file in files:
        data = file.read_bytes()
        file.write_bytes(b"" if suffix == "nbi" else data[:2000] + bytes(4096) + data[6096:])
    assert files
    assert _run(compiled_once) == [*_RESULTS, "True"]


@needs_linking
def test_a_function_that_only_numba_provides_sends_the_loop_through_numba(compiled_once):
    lacking = "from seisflow import linking; linking._undefined = lambda elf: ['numba_not_yet_written']"
    assert _run(compiled_once, before=lacking) == [*_RESULTS, "True"]


def test_an_edit_is_compiled_and_with_an_untested_numba_no_copy_is_kept(compiled_once):
    untested = "from seisflow import linking; linking._TESTED_NUMBA = (0, 1), (0, 2)"
    (compiled_once / "loops.py").write_text(_LOOPS.replace("GAIN = 2", "GAIN = 4"))
    try:
        for _ in range(2):
            assert _run(compiled_once, untested) == ["Span 3 12.5 16.5", "Span 3 20.5 28.5", _RESULTS[-1], "True"]
    finally:
        (compiled_once / "loops.py").write_text(_LOOPS)
        _run(compiled_once)


def _takes_one(value):
    return value


def test_arguments_are_told_apart_just_as_numba_tells_them():
    plane = np.zeros((4, 4), np.float32)
    arrays = [plane, plane.T, plane[::2], plane[0], plane[:1].T, plane.astype(float), np.broadcast_to(plane, (4, 4))]
    values = [*arrays, True, np.True_, 1, np.int32(1), 1.0, np.float64(1), np.float32(1), 1j, (1, 2), (1, plane)]
    for value in values:
        line = described(_takes_one, [value])
        [example] = examples(_takes_one, line.split(maxsplit=1)[1])
        assert numba.typeof(example) == numba.typeof(value), line
        assert all(numba.typeof(other) == numba.typeof(value) for other in values if kind_of(other) == kind_of(value))
    for value in (None, "text", [1], 2**63, np.ma.zeros(3), np.zeros(3, "i4,i4")):
        assert described(_takes_one, [value]) is None
