"""Whatever happens to a file's bytes, it is read or refused with a seisflow error."""

import gzip
import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seisflow.core.errors import SeisflowError
from seisflow.formats.segy.writer import write_gathers
from seisflow.formats.traces.describe import describe
from seisflow.formats.traces.input import InputSpec
from tests.formats.trace_files import CHANNEL, SAMPLES, read, seg2, segd, segd_2, segd_3, segy, su
from tests.helpers import make_gather

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)

SHORT = SAMPLES[:, :8]
PLACED = {"sx": 5000, "gx": 4900 - 25 * CHANNEL, "swdep": 100}
SETS = [(2, SHORT[:1]), (1, SHORT[:3])]
# name: (content, the first byte that matters)
ORIGINALS = {
    "ibm.sgy": (segy(SHORT, 1, **PLACED), 3200),
    "revision_2.sgy": (segy(SHORT, 5, "<", binary={"revision": 2, "extra": 1}, extra=bytes(240)), 3200),
    "line.su": (su(SHORT, **PLACED), 0),
    "tape.segd": (segd(SETS) + segd(SETS, number=8), 0),
    "old.segd": (segd(SETS, "8015", extensions=0, end_ms=16), 0),
    "revision_3.segd": (segd_3(SHORT[:2].astype(">f4")), 0),
    "nmea.segd": (segd_2(SHORT[:2].astype(">i2"), "8024", external=b"$GPGGA,120000,5600.0,N,00300.0,E,1,9"), 0),
    "record.sg2": (seg2(SHORT[:2], own=lambda n: [f"RECEIVER_LOCATION {n}", "DELAY 0", "DESCALING_FACTOR 2"]), 0),
    "line.sgy.gz": (gzip.compress(segy(SHORT), mtime=0), 0),
}
places = st.integers(0, 130) | st.integers(130, 640) | st.integers(0, 3500)
patches = st.sampled_from([b"\0", b"\0\0", b"\xff", b"\xff\xff", b"\x7f\xff\xff\xff", b"\x80\0", b"\x02"]) | st.binary(
    max_size=4
)
edits = st.lists(st.tuples(places, patches, st.sampled_from([None] * 6 + [0, 7, 10_000])), min_size=1, max_size=5)


@pytest.mark.parametrize("name", ORIGINALS)
@seeded
@given(edits=edits, keep=st.booleans())
def test_a_mutated_file_gives_a_result_or_a_seisflow_error(tmp_path, name, edits, keep):
    original, first = ORIGINALS[name]
    content = bytearray(original)
    for place, patch, replaced in edits:
        content[first + place : first + place + (len(patch) if replaced is None else replaced)] = patch
    (tmp_path / name).write_bytes(content)
    try:
        gather = read(tmp_path / name, keep_whole_traces=keep).gather
    except SeisflowError as error:
        assert name in str(error)
        json.dumps(describe(InputSpec.model_validate(tmp_path / name)), allow_nan=False)
    else:
        assert np.isfinite(gather.samples).all()
        assert all(np.isfinite(column).all() and len(column) == len(gather) for column in gather.headers.values())


@seeded
@given(
    shape=st.tuples(st.integers(1, 9), st.integers(1, 300)),
    interval_us=st.integers(1, 65_535),
    size=st.floats(1e-15, 1e15),
    reach=st.floats(1, 2e7),
    suffix=st.sampled_from([".sgy", ".su"]),
    seed=st.integers(0, 1000),
)
def test_what_is_written_is_read_back(tmp_path, shape, interval_us, size, reach, suffix, seed):
    random, count = np.random.default_rng(seed), shape[0]
    headers = {
        "shot": random.integers(1, 2**31, count),
        "channel": np.arange(1, count + 1),
        "offset_m": random.integers(1, 10_000, count),
        "source_x_m": random.uniform(-reach, reach, count).round(2),
        "source_y_m": reach // 1,
        "receiver_elevation_m": -7.25,
    }
    gather = make_gather(random.normal(0, size, shape), interval_us / 1e6, **headers)
    write_gathers(tmp_path / f"line{suffix}", [gather.take(slice(1)), gather.take(slice(1, None))])
    found = read(tmp_path / f"line{suffix}").gather
    np.testing.assert_array_equal(found.samples, gather.samples)
    assert found.dt == gather.dt and found.headers.keys() == gather.headers.keys()
    for name, column in gather.headers.items():
        np.testing.assert_array_equal(found[name], column)
