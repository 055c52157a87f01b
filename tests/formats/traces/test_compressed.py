import gzip
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from seisflow.core.errors import InputError
from seisflow.formats.traces import compressed
from tests.formats.trace_files import SAMPLES, SHOT, read, read_bytes, segy, su

PACKED = gzip.compress(segy())


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (PACKED, "a.SGY.gz"),
        (PACKED, "a.sgy"),
        (gzip.compress(segy()[:5000]) + gzip.compress(segy()[5000:]), "a.segy.gz"),
        (gzip.compress(su()), "a.su.gz"),
        (segy(), "unpacked_by_the_browser.sgy.gz"),
        (su(i1=0x088B1F), "begins_like_gzip.su"),
    ],
    ids=range(6),
)
def test_the_content_decides(tmp_path, content, name):
    (tmp_path / name).write_bytes(content)
    np.testing.assert_array_equal(read(tmp_path).gather.samples, SAMPLES)
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_threads_read_in_any_order_from_one_copy(tmp_path, monkeypatch):
    source, expansions = read_bytes(tmp_path, PACKED, "a.sgy.gz").source, []
    expand = compressed._expanded
    monkeypatch.setattr(compressed, "_copies", {})
    monkeypatch.setattr(compressed, "_expanded", lambda path: expansions.append(path) or expand(path))
    selections = [np.random.default_rng(seed).permutation(12)[:5] for seed in range(20)]
    with ThreadPoolExecutor(4) as pool:
        for rows, gather in zip(selections, pool.map(source.read, selections), strict=True):
            np.testing.assert_array_equal(gather.samples, SAMPLES[rows])
            np.testing.assert_array_equal(gather["shot"], SHOT[rows])
    assert len(expansions) == 1


def test_a_worker_expands_its_own_copy_and_clears_up_after_itself_and_the_dead(tmp_path):
    source, temporary = read_bytes(tmp_path, PACKED, "a.sgy.gz").source, tmp_path / "tmp"
    (temporary / "seisflow-expanded-killed").mkdir(parents=True)
    (temporary / "seisflow-expanded-killed.lock").touch()
    script = "import pickle, sys; sys.stdout.buffer.write(pickle.load(sys.stdin.buffer).read([7]).samples.tobytes())"
    environment = os.environ | {"TMPDIR": str(temporary)}
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(source), capture_output=True, env=environment
    )
    assert done.stdout == SAMPLES[7].tobytes() and not list(temporary.iterdir())


def test_a_replaced_file_is_expanded_again(tmp_path):
    read_bytes(tmp_path, PACKED, "a.sgy.gz")
    samples = read_bytes(tmp_path, gzip.compress(segy(np.sign(SAMPLES))), "a.sgy.gz").gather.samples
    np.testing.assert_array_equal(samples, np.sign(SAMPLES))


@pytest.mark.parametrize(
    ("content", "message"),
    [(PACKED[:-200], "cut short"), (PACKED[:900] + b"xx" + PACKED[902:], "damaged")],
    ids=range(2),
)
def test_damage_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=f"a.sgy.gz: the gzip file is {message}"):
        read_bytes(tmp_path, content, "a.sgy.gz")
