"""Deliverables, as segyio and ObsPy see them."""

import csv
import hashlib
import warnings

import numpy as np
import pytest
import segyio
import yaml

import seisflow
from seisflow.core.errors import InputError
from seisflow.formats.segy.writer import write_gathers
from seisflow.modules.output import write
from tests.formats.trace_files import read
from tests.helpers import make_gather, refusal, run_steps

FIELD = segyio.TraceField
SHOT, CHANNEL = np.mgrid[:6, :8]
SOURCE, OFFSET = 600_000 + 25.0 * SHOT, 12.5 + 12.5 * CHANNEL
MIDPOINT = SOURCE - OFFSET / 2
SHOTS = make_gather(
    np.random.default_rng(0).normal(0, 100, (6, 8, 40)),
    shot=SHOT + 1,
    shotpoint=SHOT + 1001,
    channel=CHANNEL + 1,
    cdp=(MIDPOINT - MIDPOINT.min()) / 6.25 + 1,
    offset_m=OFFSET,
    source_x_m=SOURCE,
    source_y_m=5_700_000.25,
    cdp_x_m=MIDPOINT,
    cdp_y_m=5_700_000.25,
    wbt_ms=81.125,
    year=2008,
    day=60,
)
STACK = make_gather(
    SHOTS.samples[:9],
    cdp=np.arange(245, 254),
    shotpoint=1000.5 + np.arange(9) / 2,
    cdp_x_m=12.5 * np.arange(9),
    cdp_y_m=7e6,
)


def deliver(folder, gather=SHOTS, name="out.sgy", before=(), state=None, **parameters):
    steps = [*before, {"write": {"path": name, **parameters}}]
    return run_steps(gather, steps, folder, **(state or {})).products["write"]


def with_obspy(path, kind="SEGY"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import obspy

        return obspy.read(path, kind, unpack_trace_headers=True)


@pytest.mark.parametrize(("format", "rtol"), [("ieee", 0), ("ibm", 2**-21)])
def test_segyio_and_obspy_read_the_samples_and_the_standard_bytes(tmp_path, format, rtol):
    written = deliver(tmp_path, format=format)
    with segyio.open(written.path, ignore_geometry=True) as file:
        np.testing.assert_allclose(file.trace.raw[:], SHOTS.samples, rtol=rtol)
        assert segyio.dt(file) == 4000
        np.testing.assert_array_equal(file.attributes(FIELD.TRACE_SEQUENCE_LINE)[:], np.arange(1, 49))
        np.testing.assert_array_equal(file.attributes(FIELD.FieldRecord)[:], SHOTS["shot"])
        np.testing.assert_array_equal(file.attributes(FIELD.CDP_X)[:], SHOTS["cdp_x_m"] * 100)
        np.testing.assert_allclose(file.attributes(FIELD.offset)[:], SHOTS["offset_m"], atol=0.5)
        assert file.header[0][FIELD.SourceGroupScalar] == -100
        assert bytes(file.text[0]).decode() == "".join(card.ljust(80) for card in written.text_header)
    stream = with_obspy(written.path)
    np.testing.assert_allclose([trace.data for trace in stream], SHOTS.samples, rtol=max(rtol, 1e-7))
    header = stream[9].stats.segy.trace_header
    assert (header.original_field_record_number, header.source_coordinate_y) == (2, 570_000_025)
    assert (stream[0].stats.delta, stream[0].stats.starttime.year) == (0.004, 2008)
    assert written.sha256 == hashlib.sha256(written.path.read_bytes()).hexdigest()


def test_su_is_read_by_segyio_and_obspy(tmp_path):
    path = deliver(tmp_path, name="out.su").path
    with segyio.su.open(path, ignore_geometry=True, endian="little") as file:
        np.testing.assert_array_equal(file.trace.raw[:], SHOTS.samples)
        np.testing.assert_array_equal(file.attributes(FIELD.CDP)[:], SHOTS["cdp"])
    np.testing.assert_array_equal([trace.data for trace in with_obspy(path, "SU")], SHOTS.samples)


def test_workers_fill_their_own_parts_in_sorted_order(tmp_path, monkeypatch):
    monkeypatch.setattr(write, "_TASK_BYTES", 4000)
    steps = [{"sort": "cdp"}, {"write": "out.sgy"}]
    sums = {run_steps(SHOTS, steps, tmp_path, workers).products["write"].sha256 for workers in (1, 3)}
    order = np.lexsort((SHOTS["offset_m"], SHOTS["cdp"]))
    with segyio.open(tmp_path / "out.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], SHOTS.samples[order])
        cdps, numbers = file.attributes(FIELD.CDP)[:], file.attributes(FIELD.CDP_TRACE)[:]
    np.testing.assert_array_equal(numbers, np.arange(48) - np.searchsorted(cdps, cdps) + 1)
    assert len(sums) == 1


def test_headers_go_to_the_bytes_that_the_client_asks_for_and_come_back(tmp_path):
    gather = STACK.with_headers(tide_m=0.75)
    places = {
        "cdp": [21, 185],
        "shotpoint": [17, {"byte": 189, "scalar_byte": 201}],
        "cdp_x_m": 193,
        "cdp_y_m": 197,
        "tide_m": {"byte": 209, "type": "ieee"},
    }
    path = deliver(tmp_path, gather, headers=places, state={"stacked": True, "migrated": True}).path
    with segyio.open(path, ignore_geometry=True) as file:
        header = file.header[2]
    assert [header[byte] for byte in (21, 185, 189, 201, 193, 197, 181)] == [247, 247, 100_150, -100, 2500, 7e8, 0]
    reading = read(path)
    assert reading.gather.headers.keys() == gather.headers.keys()
    for name, column in gather.headers.items():
        np.testing.assert_array_equal(reading.gather[name], column)
    assert (reading.source.stacked, reading.source.migrated, reading.source.nmo) == (True, True, False)


def test_gathers_come_back_with_their_state_exact_offsets_and_water_bottom(tmp_path):
    reading = read(deliver(tmp_path, state={"nmo": True}).path)
    assert reading.source.nmo and not reading.source.stacked
    for name, column in SHOTS.headers.items():
        np.testing.assert_array_equal(reading.gather[name], column)


def run_flow(folder, source, steps, **more):
    (folder / "flow.yaml").write_text(yaml.safe_dump({"input": source, "steps": steps, **more}))
    seisflow.run(folder / "flow.yaml")


def text_of(path):
    return path.read_bytes()[:3200].decode("cp037")


def test_negative_polarity_is_flipped_stated_and_never_flipped_twice(tmp_path):
    path = deliver(tmp_path, polarity="seg_negative").path
    polarities = {"same.sgy": None, "negative.sgy": "seg_negative", "positive.sgy": "seg_positive"}
    run_flow(tmp_path, path.name, [{"write": {"path": name, "polarity": value}} for name, value in polarities.items()])
    for name, sign in {"out.sgy": -1, "same.sgy": -1, "negative.sgy": -1, "positive.sgy": 1}.items():
        with segyio.open(tmp_path / name, ignore_geometry=True) as file:
            np.testing.assert_array_equal(file.trace.raw[:], sign * SHOTS.samples)
        assert ("SEG NEGATIVE" if sign < 0 else "SEG POSITIVE") in text_of(tmp_path / name)


def test_the_text_header_tells_of_this_product_alone(tmp_path):
    write_gathers(tmp_path / "in.sgy", [SHOTS])
    branch = [{"agc": {"window_ms": 80}}, {"write": {"path": "side.sgy", "title": "Scaled", "text": "For QC only"}}]
    steps = [{"gain": {"t_power": 2}}, {"branch": branch}, {"write": "main.sgy"}]
    run_flow(tmp_path, "in.sgy", steps, name="Raw shots", about={"client": "Café Énergie", "line": "L12"})
    main, side = (" ".join(text_of(tmp_path / name).split()) for name in ("main.sgy", "side.sgy"))
    for words in ("Cafe Energie", "LINE : L12", "Raw shots", "GAIN", "SHOT INTERVAL : 25 M", "GROUP INTERVAL : 12.5 M"):
        assert words in main
    assert "CDP 9 = SP 1001, CDP 25 = SP 1005" in main and "SP RANGE : 1001 TO 1006" in main
    assert "AGC" not in main and all(words in side for words in ("AGC", "Scaled", "For QC only"))


def test_a_crowded_text_header_keeps_its_forty_lines_and_its_byte_map(tmp_path):
    written = deliver(tmp_path, STACK, text=["word " * 30] * 30, headers={"cdp": 205}, state={"stacked": True})
    assert [card[:3] for card in written.text_header] == [f"C{number:02}" for number in range(1, 41)]
    assert any("CDP 246 = SP 1001, CDP 252 = SP 1004" in card for card in written.text_header)
    np.testing.assert_array_equal(read(written.path).gather["cdp"], STACK["cdp"])


def test_a_deleted_or_changed_file_is_written_again(tmp_path):
    write_gathers(tmp_path / "in.sgy", [SHOTS])
    out = tmp_path / "out.sgy"
    run_flow(tmp_path, "in.sgy", [{"write": out.name}])
    content, stamp = out.read_bytes(), out.stat().st_mtime_ns
    run_flow(tmp_path, "in.sgy", [{"write": out.name}])
    assert out.stat().st_mtime_ns == stamp
    for spoil in (out.unlink, lambda: out.write_bytes(bytes(len(content)))):
        spoil()
        run_flow(tmp_path, "in.sgy", [{"write": out.name}])
        assert out.read_bytes() == content


def test_the_shotpoint_to_cdp_table(tmp_path):
    with deliver(tmp_path, STACK, "table.csv").path.open() as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["shotpoint", "cdp", "cdp_x_m", "cdp_y_m"]
    assert rows[3] == ["1001.5", "247", "25", "7000000"] and len(rows) == 10
    assert "no header '=1+1'" in refusal(STACK, [{"write": {"path": "table.csv", "columns": ["=1+1"]}}])


@pytest.mark.parametrize(
    ("count", "ns", "dt"), [(2, 40_000, 0.05), (2, 70_000, 0.001), (33_000, 2, 0.002), (2, 9, 62.5e-6), (2, 9, 0.1)]
)
def test_large_counts_are_written_without_overflow(tmp_path, count, ns, dt):
    gather = make_gather(np.resize(SHOTS.samples, (count, ns)), dt, shot=1, channel=np.arange(count) + 1, fold=40_000)
    path = deliver(tmp_path, gather).path
    found = read(path).gather
    np.testing.assert_array_equal(found.samples, gather.samples)
    assert (found.dt, found["channel"][-1], found["fold"][0]) == (dt, count, 40_000)
    with segyio.open(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], gather.samples)


def test_the_coordinate_scalar_gives_way_to_large_coordinates(tmp_path):
    gather = STACK.with_headers(cdp_y_m=39_500_000.5)
    np.testing.assert_array_equal(read(deliver(tmp_path, gather).path).gather["cdp_y_m"], 39_500_000.5)
    with pytest.raises(InputError, match="cdp_y_m does not fit"):
        deliver(tmp_path, gather, "failed.sgy", coordinate_scalar=-100)
    assert not list(tmp_path.glob("*failed*")) + list(tmp_path.glob(".failed*"))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"headers": {"cdp": 181, "shot": 183}}, "cdp at byte 181 overlaps shot at byte 183"),
        ({"headers": {"cdp": 115}}, "overlaps the time axis"),
        ({"headers": {"cdp": 238}}, "beyond the header"),
        ({"headers": {"cdq": 201}}, "did you mean 'cdp'"),
        ({"path": "out.su", "format": "ibm"}, "no effect"),
        ({"columns": ["cdp"]}, "no effect"),
    ],
)
def test_mistakes_are_found_before_the_run(parameters, message):
    assert message in refusal(SHOTS, [{"write": {"path": "out.sgy", **parameters}}])
