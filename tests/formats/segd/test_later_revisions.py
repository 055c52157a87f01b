from functools import reduce

import numpy as np
import pytest

from seisflow.core.errors import InputError
from tests.formats.trace_files import SAMPLES, read_bytes, segd_2, segd_3
from tests.helpers import run_steps

WHOLE = np.rint(SAMPLES[:4] * 100)
FLOATS = WHOLE.astype(">f4")


@pytest.mark.parametrize(
    ("code", "values"),
    [
        ("8022", {0b0_000_1000: 0.5, 0b0_011_0011: 12, 0b1_011_1100: -12, 0b1_111_0000: -15_360, 0xFF: 0}),
        ("8024", {0x0800: 0.5, 0x2001: 1 / 256, 0xAFFE: -1 / 256, 0x7FFF: 16_380}),
        ("8042", {0b0_00_10000: 0.5, 0b0_10_00011: 24, 0b1_10_00011: -24, 0xFF: -3968}),
        ("8044", {0x1000: 0.5, 0x4003: 3 / 32, 0xC003: -3 / 32, 0x7FFF: 4095.5}),
    ],
)
def test_short_floats_worked_by_hand(tmp_path, code, values):
    words = np.array([list(values)] * 2, ">u1" if code.endswith("2") else ">u2")
    samples = read_bytes(tmp_path, segd_2(words, code), "a.segd").gather.samples
    np.testing.assert_array_equal(samples, [list(values.values())] * 2)


@pytest.mark.parametrize(
    ("code", "kind"),
    [("8058", ">f4"), ("8080", ">f8"), ("9058", "<f4"), ("9080", "<f8"), ("9038", "<i4"), ("9036", "")],
)
def test_revision_3_in_every_width_and_byte_order(tmp_path, code, kind):
    words = WHOLE.astype(kind) if kind else WHOLE.astype("<i4")[..., None].view("u1")[..., :3]
    reading = read_bytes(tmp_path, segd_3(words, code, start_us=1000, descale=0.5), "a.segd")
    np.testing.assert_array_equal(reading.gather.samples, np.pad(WHOLE / 2, ((0, 0), (4, 0))))
    first = [reading.gather[name][0] for name in ("shot", "shotpoint", "trace_id", "year", "day")]
    assert (reading.gather.dt, first) == (0.00025, [12_345, 1001.5, 11, 2024, 200])
    assert reading.remarks.counts == {"auxiliary traces set aside": 1}


@pytest.mark.parametrize("counted", [True, False])
def test_records_of_revision_3_follow_their_trailers(tmp_path, counted):
    content = segd_3(FLOATS, counted_trailer=counted) + segd_3((-WHOLE).astype(">f4"), counted_trailer=counted)
    np.testing.assert_array_equal(read_bytes(tmp_path, content, "a.segd").gather.samples, [*WHOLE, *-WHOLE])


def test_a_descriptor_that_contradicts_its_traces_is_named(tmp_path):
    content = bytearray(segd_3(FLOATS))
    content[5 * 32 + 15] += 1
    with pytest.raises(InputError, match="byte 173: the channel set claims 51 samples and its first trace 50"):
        read_bytes(tmp_path, content, "a.segd")


def test_sensor_types_become_trace_codes(tmp_path):
    gather = read_bytes(tmp_path, segd_2(FLOATS, sensors=(1, 2, 3, 8)), "a.segd").gather
    assert (list(gather["trace_id"]), list(gather["receiver_point"])) == ([11, 12, 14, 13], [101, 102, 103, 104])


def test_fairfield_nodes_have_sensor_types_in_their_revision_1_6(tmp_path):
    content = bytearray(segd_2(FLOATS, sensors=(1, 2, 3, 4)))
    content[16], content[42:44] = 0x20, b"\1\6"
    assert list(read_bytes(tmp_path, content, "a.fcnt").gather["trace_id"]) == [11, 12, 14, 13]


def test_stations_that_seg_y_has_no_byte_for_are_not_dropped_in_silence(tmp_path):
    gather = read_bytes(tmp_path, segd_2(FLOATS), "a.segd").gather
    assert "receiver_point" in run_steps(gather, "- write: out.sgy", tmp_path).remarks.notices[0]


def sentence(body):
    return b"$%s*%02X\r\n" % (body.encode(), reduce(int.__xor__, body.encode()))


def test_nmea_in_the_external_header_places_the_source(tmp_path):
    # A minute of latitude at the equator is 1842.9 m, and the scale on the central meridian is 0.9996.
    externals = [
        sentence("GPGGA,120000.00,0001.00000,N,00300.00000,E,2,09,0.9,4.1,M,45.0,M,,"),
        sentence("GPZDA,120010,18,07,2024,,") + sentence("GNRMC,120010,A,0002.000,N,00300.000,E,4.0,0.0,180724,,"),
        sentence("GPGGA,120020.00,0003.00000,N,00300.00000,E,0,00,,,M,,M,,"),
        sentence("GPGGA,120030.00,0004.00000,N,00300.00000,E,2,09,0.9,4.1,M,45.0,M,,").replace(b"0004", b"0044"),
        b"\x01\x02$GPGLL,0005.000,N,00300.000,E,120040,A",
    ]
    content = b"".join(segd_2(FLOATS[:1], external=text, number=n) for n, text in enumerate(externals, 1))
    reading = read_bytes(tmp_path, content, "a.segd")
    np.testing.assert_allclose(reading.gather["source_y_m"], 1842.9 * 0.9996 * np.array([1, 2, 0, 0, 5]), atol=0.1)
    np.testing.assert_allclose(reading.gather["source_x_m"], [5e5, 5e5, 0, 0, 5e5], atol=0.01)
    assert reading.remarks.counts == {"records whose NMEA sentences are damaged or have no fix": 2}
    assert "31N" in reading.source.facts["projection"]
