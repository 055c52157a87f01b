"""What the headers of a line come to mean, however they were stored."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pydantic import ValidationError

from seisflow.core.errors import InputError
from seisflow.core.grouping import SHOT as SHOT_GATHERS
from seisflow.core.parameters import Scope, TypedPath
from seisflow.formats.traces.input import InputSpec
from tests.formats.trace_files import CHANNEL, CLEAN, SAMPLES, SHOT, read, read_bytes, segy
from tests.helpers import ricker

OFFSET = 100.0 + 25 * CHANNEL
SOURCE = 500_000.0 + 50 * SHOT
RECEIVER = SOURCE - OFFSET


def part(rows, **headers):
    columns = {name: np.broadcast_to(value, 12)[rows] for name, value in (CLEAN | headers).items()}
    return segy(SAMPLES[rows], base=columns)


@pytest.mark.parametrize("delays", [100, [0, 40, 102] * 4, 1, -40, [-6, 9] * 6])
def test_an_arrival_keeps_its_time_whatever_the_recording_delay(tmp_path, delays):
    recorded = ricker(0.25 - np.broadcast_to(delays, 12) / 1e3, 120)
    reading = read_bytes(tmp_path, segy(recorded, delrt=delays))
    assert reading.gather.ns == 120 + np.max(delays) // 4
    np.testing.assert_allclose(reading.gather.samples, ricker(np.full(12, 0.25), reading.gather.ns), atol=1e-3)
    assert "recording delay" in reading.said


def test_the_delay_has_a_scalar_and_an_override(tmp_path):
    assert read_bytes(tmp_path, segy(delrt=400, at215=-10)).gather.ns == 60
    assert read_bytes(tmp_path, segy(delrt=40, at215=152)).gather.ns == 60
    np.testing.assert_array_equal(read_bytes(tmp_path, segy(delrt=40), delay_ms=0).gather.samples, SAMPLES)


@pytest.mark.parametrize("scalars", [0, 1, -100, 5, [-10, 1, -1000] * 4])
def test_coordinate_scalars(tmp_path, scalars):
    factor = np.array([1 if s == 0 else -s if s < 0 else 1 / s for s in np.broadcast_to(scalars, 12)])
    gather = read_bytes(tmp_path, segy(scalco=scalars, sx=SOURCE * factor, gx=RECEIVER * factor)).gather
    np.testing.assert_array_equal(gather["source_x_m"], SOURCE)
    np.testing.assert_array_equal(gather["receiver_x_m"], RECEIVER)
    assert not gather["source_y_m"].any() and "cdp_x_m" not in gather


def test_a_wrong_scalar_is_warned_of_and_can_be_overridden(tmp_path):
    content = segy(scalco=1, sx=SOURCE * 10, gx=RECEIVER * 10)
    assert "coordinate_scalar" in read_bytes(tmp_path, content).said
    np.testing.assert_array_equal(read_bytes(tmp_path, content, coordinate_scalar=-10).gather["source_x_m"], SOURCE)


@pytest.mark.parametrize(
    ("system", "options", "unit"), [(2, {}, 0.3048), (0, {"units": "feet"}, 0.3048), (2, {"units": "metres"}, 1)]
)
def test_feet(tmp_path, system, options, unit):
    gather = read_bytes(tmp_path, segy(binary={"system": system}, sx=SOURCE, gx=RECEIVER, swdep=500), **options).gather
    np.testing.assert_allclose(gather["offset_m"], OFFSET * unit)
    np.testing.assert_allclose(gather["receiver_x_m"], RECEIVER * unit)
    np.testing.assert_allclose(gather["wbt_ms"], 2 * 500 * unit / 1.5)


def test_arc_seconds_become_metres(tmp_path):
    # Along the central meridian of a UTM zone, at the equator, a second of arc is 30.715 m times the scale 0.9996.
    angles = {"sx": 3 * 3600e3, "gx": 3 * 3600e3, "sy": 60e3, "gy": (60 - CHANNEL) * 1e3}
    reading = read_bytes(tmp_path, segy(counit=2, scalco=-1000, offset=0, **angles))
    np.testing.assert_allclose(reading.gather["offset_m"], CHANNEL * 30.715 * 0.9996, atol=0.01)
    np.testing.assert_allclose(reading.gather["source_x_m"], 500_000)
    assert "UTM zone 31N" in reading.source.facts["projection"]


def test_the_projection_of_angles_can_be_chosen(tmp_path):
    content = segy(counit=3, scalco=-10_000, sx=147e4, sy=-39e4)
    reading = read_bytes(tmp_path, content, projection="EPSG:28355")
    np.testing.assert_allclose(reading.gather["source_x_m"], 500_000)
    assert "MGA zone 55" in reading.source.facts["projection"]
    with pytest.raises(InputError, match="not a known projection"):
        read_bytes(tmp_path, content, projection="Atlantis")


def test_offsets_show_that_a_unit_flag_is_wrong(tmp_path):
    reading = read_bytes(tmp_path, segy(counit=2, sx=1000 + OFFSET, gx=1000))
    assert (reading.gather["receiver_x_m"] == 1000).all()
    assert "show them to be lengths" in reading.said


@pytest.mark.parametrize("stored", [-OFFSET, 0, OFFSET * (CHANNEL != 2)], ids=["negative", "none", "some"])
def test_negative_and_missing_offsets(tmp_path, stored):
    reading = read_bytes(tmp_path, segy(offset=stored, scalco=1, sx=SOURCE, gx=RECEIVER))
    np.testing.assert_array_equal(reading.gather["offset_m"], OFFSET)
    assert len(reading.remarks.notices) == 1


def test_a_split_spread_keeps_its_signs_and_gains_its_fractions(tmp_path):
    true = 12.5 * (CHANNEL - 2)
    content = segy(offset=np.trunc(true), scalco=-100, sx=SOURCE * 100, gx=(SOURCE + true) * 100)
    np.testing.assert_array_equal(read_bytes(tmp_path, content).gather["offset_m"], true)


def test_headers_at_other_bytes(tmp_path):
    content = segy(scalco=-10, at181=12, at193=SOURCE * 10, at197=77, at209=1.5 * SHOT)
    headers = {
        "cdpx": 193,
        "cdp_y_m": {"byte": 197, "scalar": 1},
        "tide_m": {"byte": 209, "type": "ieee"},
        "offset": None,
    }
    gather = read_bytes(tmp_path, content, headers=headers).gather
    np.testing.assert_array_equal(gather["cdp_x_m"], SOURCE)
    np.testing.assert_array_equal(gather["cdp_y_m"], 77)
    np.testing.assert_array_equal(gather["tide_m"], 1.5 * SHOT)
    assert "crossline" not in gather and "offset_m" not in gather


def test_water_bottom_time_from_the_depths_that_are_there(tmp_path):
    gather = read_bytes(tmp_path, segy(scalel=-10, swdep=1500, gwdep=[3000, 0, 1500, 1500] * 3)).gather
    np.testing.assert_allclose(gather["wbt_ms"], [300, 200, 200, 200] * 3)


def test_a_trace_without_a_water_depth_takes_its_neighbours(tmp_path):
    depths = np.array([150] * 4 + [0] * 4 + [300] * 4)
    times = read_bytes(tmp_path, segy(swdep=depths)).gather["wbt_ms"]
    np.testing.assert_allclose(times[depths > 0], depths[depths > 0] / 0.75)
    assert ((times[4:8] > 200) & (times[4:8] < 400)).all()


def test_dead_auxiliary_and_infinite_traces(tmp_path):
    samples, kinds = SAMPLES.copy(), np.array([4, 0, 1, 2, 6, 5, 1, 3, 1, 1, 1, 7])
    samples[[0, 2, 2, 3], [0, 1, 2, 3]] = np.nan, np.nan, -np.inf, np.inf
    reading = read_bytes(tmp_path, segy(samples, trid=kinds))
    kept = [1, 2, 3, 6, 7, 8, 9, 10]
    expected = np.nan_to_num(samples, neginf=0) * (kinds < 2)[:, None]
    np.testing.assert_array_equal(reading.gather.samples, expected[kept])
    np.testing.assert_array_equal(reading.gather["trace_id"], [1, 1, 2, 1, 2, 1, 1, 1])
    np.testing.assert_array_equal(reading.source.columns(["channel"])["channel"], CHANNEL[kept])
    counts = {"auxiliary traces set aside": 4, "dead traces": 2, "NaN or infinite samples set to zero": 2}
    assert reading.remarks.counts == counts


def test_a_file_of_sweeps_alone_is_read(tmp_path):
    np.testing.assert_array_equal(read_bytes(tmp_path, segy(trid=6)).gather.samples, SAMPLES)


def test_missing_shots_are_counted(tmp_path):
    reading = read_bytes(tmp_path, segy(fldr=np.repeat([10, 12, 18], 4)))
    assert reading.remarks.counts == {"shot numbers missing from the sequence": 2}


SHUFFLE = np.random.default_rng(1).permutation(12)


@pytest.mark.parametrize(
    ("rows", "headers"),
    [
        (np.arange(12), {"fldr": [7] * 4 + [8] * 4 + [7] * 4}),
        (np.arange(12), {"fldr": 7}),
        (np.arange(2, 12), {"fldr": 7}),
        (np.arange(11, -1, -1), {"fldr": 7}),
        (SHUFFLE, {"fldr": 7, "sx": SOURCE}),
        (SHUFFLE, {}),
    ],
    ids=["later", "adjacent", "first is short", "reversed", "shuffled", "shuffled without repeats"],
)
def test_each_record_is_one_gather(tmp_path, rows, headers):
    reading = read_bytes(tmp_path, part(rows, ep=SHOT, **headers))
    gathers = SHOT_GATHERS.split(reading.gather)
    assert sorted(tuple(set(gather["shotpoint"])) for gather in gathers) == [(1,), (2,), (3,)]
    assert ("shot_repeat" in reading.gather) == bool(headers)


def test_hydrophones_and_geophones_in_two_files_share_their_shots(tmp_path):
    (tmp_path / "p.sgy").write_bytes(segy(trid=[2] + [11] * 11))
    (tmp_path / "z.sgy").write_bytes(segy(trid=[2] + [12] * 11))
    assert [len(gather) for gather in SHOT_GATHERS.split(read(tmp_path).gather)] == [8, 8, 8]


@pytest.mark.parametrize("path", ["[x]", "[[]x]/part_*.sgy", ["[x]/part_9.sgy", "[x]/part_10.sgy", "[x]/part_11.sgy"]])
def test_a_line_split_over_files(tmp_path, path):
    (tmp_path / "[x]").mkdir()
    for number, rows in ((9, slice(5)), (10, slice(5, 6)), (11, slice(6, 12))):
        (tmp_path / "[x]" / f"part_{number}.sgy").write_bytes(part(rows))
    scope = Scope(tmp_path)
    spec = InputSpec.model_validate(path, context=scope)
    assert [file.name for file in scope.inputs] == ["part_9.sgy", "part_10.sgy", "part_11.sgy"]
    source = pickle.loads(pickle.dumps(read(spec.path).source))
    selections = [np.arange(12), SHUFFLE, np.array([11, 0, 0, 5]), np.arange(0)] * 5
    with ThreadPoolExecutor(4) as pool:
        for rows, gather in zip(selections, pool.map(source.read, selections), strict=True):
            np.testing.assert_array_equal(gather.samples, SAMPLES[rows])
            np.testing.assert_array_equal(gather["shot"], SHOT[rows])


def test_files_with_different_intervals_are_refused(tmp_path):
    (tmp_path / "a.sgy").write_bytes(segy())
    (tmp_path / "b.sgy").write_bytes(segy(binary={"dt": 2000}, dt=2000))
    with pytest.raises(InputError, match=r"b.sgy has a sample interval of 2 ms and .*a.sgy of 4 ms"):
        read(tmp_path)


def test_a_typed_pattern_starts_at_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "a.sgy").write_bytes(segy())
    monkeypatch.chdir(tmp_path)
    spec = InputSpec.model_validate(TypedPath("*.sgy"), context=Scope(tmp_path / "flows"))
    assert spec.path == (tmp_path / "a.sgy",)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("*.su", "no file matches"),
        ("lin.sgy", "did you mean 'line.sgy'"),
        (["line.sgy", "*.sgy"], "named twice"),
        ({"path": "line.sgy", "headers": {"cdp": 239}}, "beyond the header"),
    ],
)
def test_mistakes_in_the_specification(tmp_path, value, message):
    (tmp_path / "line.sgy").touch()
    with pytest.raises(ValidationError, match=message):
        InputSpec.model_validate(value, context=Scope(tmp_path))


@pytest.mark.parametrize(
    ("content", "stacked"),
    [
        (segy(base={"cdp": np.arange(1, 13)}), True),
        (segy(base={"cdp": np.arange(1, 13), "fldr": 1, "tracf": np.arange(1, 13)}), True),
        (segy(base={"cdp": np.arange(1, 13), "offset": 100}, binary={"sorting": 4}), True),
        (segy(base={"cdp": SHOT, "offset": OFFSET}, binary={"sorting": 4}), False),
        (segy(offset=0), False),
        (segy(base={"fldr": np.arange(1, 13), "tracf": 1, "offset": 134}), False),
    ],
    ids=range(6),
)
def test_a_stack_is_recognised_unless_the_user_says_otherwise(tmp_path, content, stacked):
    assert read_bytes(tmp_path, content).source.stacked == stacked
    assert read_bytes(tmp_path, content, stacked=not stacked).source.stacked != stacked


def test_a_file_that_shrinks_is_an_error(tmp_path):
    source = read_bytes(tmp_path, segy()).source
    (tmp_path / "line.sgy").write_bytes(segy()[:5000])
    for use in (lambda: source.read(np.arange(12)), lambda: source.columns(["trace_id"])):
        with pytest.raises(InputError, match="shorter"):
            use()


@pytest.mark.parametrize("offset", [-OFFSET, 0], ids=["flipped", "from the coordinates"])
def test_sort_keys_are_those_of_the_traces_and_do_not_travel_with_a_task(tmp_path, offset):
    (path := tmp_path / "line.sgy").write_bytes(segy(sx=SOURCE, gx=RECEIVER, offset=offset))
    source = read(path).source
    packed, traces = pickle.dumps(source), source.read(np.arange(source.count))
    for copy in (source, source, pickle.loads(packed)):
        for name, column in copy.columns(["shot", "channel", "offset_m"]).items():
            assert np.array_equal(column, traces[name])
            column[:] = 0
    assert np.array_equal(traces["offset_m"], OFFSET)
    assert not pickle.loads(pickle.dumps(source)).sort_keys
