"""Bytes are given a meaning only where the revision, or their own values, bear it out."""

import struct

import numpy as np
import pytest

from seisflow.core.errors import InputError
from tests.formats.trace_files import CHANNEL, SAMPLES, SHOT, ibm, read_bytes, segy, su

WHOLE = np.rint(SAMPLES * 30)
OFFSET = 100 + 25 * CHANNEL
REVISION_1 = {"revision": 1}
PLACED = {"scalco": -10, "sx": 5e6 + 250 * SHOT, "sy": 62e6, "gx": 5e6 + 250 * SHOT - 10 * OFFSET, "gy": 62e6}


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"i197": 1000 + 5 * SHOT, "h201": -10}, 100 + SHOT / 2),
        ({"ep": 100 + SHOT, "i197": 10_025 + 100 * SHOT, "h201": -100}, 100.25 + SHOT),
        ({"ep": SHOT, "i197": 77}, SHOT),
        ({"i197": 620_000_000}, None),
        ({"i197": 77, "binary": {}}, None),
    ],
    ids=["alone", "the fraction", "another number", "a northing", "revision 0"],
)
def test_the_shotpoint_at_byte_197(tmp_path, headers, expected):
    gather = read_bytes(tmp_path, segy(**{"binary": REVISION_1} | headers)).gather
    np.testing.assert_array_equal(gather.headers.get("shotpoint"), expected)


def test_weights_scale_integers_and_only_those(tmp_path):
    weights = np.arange(12) - 3
    weighted = segy(WHOLE, 3, h169=weights)
    np.testing.assert_array_equal(read_bytes(tmp_path, weighted).gather.samples, WHOLE / 2.0 ** weights[:, None])
    np.testing.assert_array_equal(read_bytes(tmp_path, weighted, descale=False).gather.samples, WHOLE)
    for content in (segy(WHOLE, 5, h169=weights), segy(WHOLE, 3, h169=2008)):
        np.testing.assert_array_equal(read_bytes(tmp_path, content).gather.samples, WHOLE)


@pytest.mark.parametrize(("revision", "padding"), [(0, 5), (1, 50)])
def test_byte_215_multiplies_times_only_from_revision_1(tmp_path, revision, padding):
    reading = read_bytes(tmp_path, segy(binary={"revision": revision}, delrt=20, at215=10))
    assert reading.gather.ns == 50 + padding and ("215" in reading.said) == (revision == 0)


def test_in_revision_0_byte_181_is_a_position_only_near_the_midpoint(tmp_path):
    middle = PLACED["sx"] - 5 * OFFSET
    np.testing.assert_array_equal(
        read_bytes(tmp_path, segy(**PLACED, i181=middle, i185=62e6)).gather["cdp_x_m"], middle / 10
    )
    private = read_bytes(tmp_path, segy(**PLACED, i181=SHOT, i185=2_001_230))
    assert "cdp_x_m" not in private.gather and "181" in private.said


def test_extension_1_overrides_where_it_is_not_zero(tmp_path):
    extension = bytearray(240)
    struct.pack_into(">dd", extension, 96, 500_000.125, 6_200_000.5)
    struct.pack_into(">d", extension, 56, 2.5)
    extension[232:] = b"SEG00001"
    content = segy(binary={"revision": 2, "extra": 1}, extra=bytes(extension), sx=500_000, gx=499_900, offset=0)
    gather = read_bytes(tmp_path, content).gather
    found = [gather[name][5] for name in ("source_x_m", "source_y_m", "source_depth_m", "receiver_x_m", "shot")]
    assert found == [500_000.125, 6_200_000.5, 2.5, 499_900, 2]


@pytest.mark.parametrize("counts", [{"i3529": 1}, {"Q3513": 12, "i3529": -1}, {"Q3513": 12, "i3529": 1}])
@pytest.mark.parametrize("ns", [50, 140])  # four traces of 140 samples are as long as the trailer
def test_a_counted_trailer_is_not_data(tmp_path, counts, ns):
    samples = np.resize(SAMPLES, (12, ns))
    reading = read_bytes(tmp_path, segy(samples, binary={"revision": 2} | counts) + b"Sea state 3".ljust(3200))
    np.testing.assert_array_equal(reading.gather.samples, samples)
    assert not reading.remarks.warnings


def test_a_file_that_lacks_traces_that_it_counts_gets_a_warning(tmp_path):
    assert "counts 16 traces" in read_bytes(tmp_path, segy(binary={"revision": 2, "Q3513": 16})).said


@pytest.mark.parametrize(("code", "stored"), [(5, {"f37": OFFSET + 0.5}), (1, {"I37": [ibm(x + 0.5) for x in OFFSET]})])
def test_offsets_stored_as_floats(tmp_path, code, stored):
    reading = read_bytes(tmp_path, segy(code=code, i41=-7, **stored))
    np.testing.assert_array_equal(reading.gather["offset_m"], OFFSET + 0.5)
    assert "byte 37 holds floats" in reading.said and set(reading.gather["receiver_elevation_m"]) == {-7}


@pytest.mark.parametrize("length", [88, 240])
def test_a_header_of_noise_is_named_and_its_trace_set_aside(tmp_path, length):
    content, start = bytearray(segy(**PLACED)), 3600 + 5 * 440
    content[start : start + length] = np.random.default_rng(length).bytes(length)
    reading = read_bytes(tmp_path, content)
    np.testing.assert_array_equal(reading.gather.samples, np.delete(SAMPLES, 5, axis=0))
    assert len(reading.remarks.warnings) == 1 and "trace 6," in reading.said
    assert reading.gather["offset_m"].max() == 200


def with_samples(words):
    """Little-endian SU headers before those words."""
    headers = np.frombuffer(su(np.zeros(words.shape)), np.uint8).reshape(12, -1)[:, :240]
    return np.hstack([headers, words.view(np.uint8)]).tobytes()


@pytest.mark.parametrize(
    ("words", "remark"),
    [
        (WHOLE.astype("<i4"), "32-bit integers"),
        (np.abs(WHOLE).astype("<i4"), "32-bit integers"),
        (WHOLE.astype("<i2"), "16-bit integers"),
        (SAMPLES.astype(">f4"), "big-endian floats"),
        (WHOLE.astype(">f4"), "big-endian floats"),
    ],
    ids=range(5),
)
def test_samples_that_su_does_not_allow_are_recognised(tmp_path, words, remark):
    reading = read_bytes(tmp_path, with_samples(words), "a.su")
    np.testing.assert_array_equal(reading.gather.samples, words)
    assert remark in reading.said


def test_samples_of_noise_are_refused(tmp_path):
    with pytest.raises(InputError, match="neither as floats"):
        read_bytes(tmp_path, with_samples(np.random.default_rng(0).integers(0, 2**32, (12, 50), np.uint32)), "a.su")


PINGS = {"fldr": np.arange(1, 13), "tracf": 1, "trid": 1}


@pytest.mark.parametrize(
    ("stored", "options"),
    [
        ({"counit": 2, "scalco": -1000, "sx": 10_800e3, "sy": 60e3 + 600 * np.arange(12), "offset": 1}, {}),
        ({"counit": 0, "scalco": -10_000, "sx": 3e4, "sy": np.rint(1e4 / 60 + np.arange(12) / 0.6)}, {}),
        ({"scalco": -100, "sx": 300e2, "sy": 100 + np.arange(12)}, {"coordinates": "dm"}),
    ],
    ids=["arc seconds and a token offset", "degrees with no flag", "degrees and minutes"],
)
def test_a_small_boat_with_only_latitude_and_longitude(tmp_path, stored, options):
    content = segy(base=PINGS, gx=stored["sx"], gy=stored["sy"], **stored)
    gather = read_bytes(tmp_path, content, **options).gather
    np.testing.assert_allclose(gather["source_x_m"], 500_000)
    np.testing.assert_allclose(gather["source_y_m"], 1842.2 * (1 + np.arange(12) / 100), atol=6)


def chirp(interval_us, ns, centre_hz):
    """The analytic signal of three echoes on each of twelve pings."""
    arrivals = np.random.default_rng(0).uniform(0.004, 0.012, (3, 12, 1))
    times = np.arange(ns) * interval_us / 1e6 - arrivals
    return np.sum(np.exp(-((times / 3e-4) ** 2) * 1.0 + 2j * np.pi * centre_hz * times), axis=0)


def profile(samples, **more):
    return segy(samples, base={"fldr": np.arange(len(samples)) + 1}, binary={"dt": 40} | more, dt=40, **more)


@pytest.mark.parametrize(
    ("centre_hz", "options", "counts"),
    [(3500, {}, {}), (14_000, {"signal": "analytic"}, {}), (3500, {"signal": "analytic"}, {"ns": 400})],
    ids=["evident", "above the Nyquist of its real parts", "counted in pairs"],
)
def test_an_interleaved_analytic_signal_is_read_as_the_real_trace(tmp_path, centre_hz, options, counts):
    gather = read_bytes(tmp_path, profile(chirp(40, 400, centre_hz).view(float), **counts), **options).gather
    assert gather.dt == pytest.approx(20e-6)
    np.testing.assert_allclose(gather.samples, chirp(20, 800, centre_hz).real, atol=1e-3)


def test_an_analytic_signal_in_pairs_of_traces(tmp_path):
    signal = chirp(40, 400, 3500)
    gather = read_bytes(tmp_path, profile(np.stack([signal.real, signal.imag], axis=1).reshape(24, -1))).gather
    np.testing.assert_allclose(gather.samples, signal.real, atol=1e-6)


@pytest.mark.parametrize("centre_hz", [3500, 6250])  # at a quarter of the rate, each sample is 90 degrees on
def test_a_real_chirp_is_left_as_it_is_and_its_envelope_is_recognised(tmp_path, centre_hz):
    signal = chirp(40, 400, centre_hz)
    for samples, facts in ((signal.real, {}), (signal.real + 128, {}), (np.abs(signal), {"signal": "envelope"})):
        reading = read_bytes(tmp_path, profile(samples))
        np.testing.assert_array_equal(reading.gather.samples, samples.astype(np.float32))
        assert reading.source.facts == facts
