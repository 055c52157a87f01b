import gzip
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from seisflow.core.errors import InputError
from tests.formats.trace_files import SAMPLES, read, read_bytes, seg2

WHOLE = np.rint(SAMPLES[:4] * 100)
INTERVAL = "SAMPLE_INTERVAL 2.5E-4"
RECORD = seg2(WHOLE)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("code", "kind"), [(1, "i2"), (2, "i4"), (4, "f4"), (5, "f8")])
def test_every_plain_format_in_either_byte_order(tmp_path, code, kind, order):
    gather = read_bytes(tmp_path, seg2(WHOLE.astype(kind), code, order), "1042.dat").gather
    np.testing.assert_array_equal(gather.samples, WHOLE)
    assert (gather.dt, list(gather["channel"]), set(gather["shot"])) == (0.00025, [1, 2, 3, 4], {1042})


@pytest.mark.parametrize("name", ["20180307_031245000.0.seg2", "20130107_103041000.CET.3c.cont.0.seg2.gz"])
def test_field_records_agree_with_obspy(name):
    """Its own samples: the first is in the 20-bit format."""
    path = Path(find_spec("obspy").origin).parent / "io/seg2/tests/data" / name
    if not path.exists():
        pytest.skip("this ObsPy came without its samples")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from obspy.io.seg2.seg2 import SEG2

        with (gzip.open if name.endswith(".gz") else open)(path, "rb") as file:
            stream = SEG2().read_file(file)
    gather = read(path, descale=False, delay_ms=0).gather
    np.testing.assert_array_equal(gather.samples, [trace.data for trace in stream])
    start = stream[0].stats.starttime
    assert (gather.dt, gather["day"][0], gather["minute"][0]) == (stream[0].stats.delta, start.julday, start.minute)


def test_the_strings_become_headers_in_metres_and_millivolts(tmp_path):
    strings = [
        INTERVAL,
        "SHOT_SEQUENCE_NUMBER 7",
        "SOURCE_LOCATION 0",
        "DESCALING_FACTOR 0,5",
        "STACK 2",
        "DELAY 0.001",
    ]
    general = ["ACQUISITION_DATE 18/JUL/2024", "ACQUISITION_TIME 12:30:05", "UNITS FEET", "NOTE Lake survey\nLine 4"]

    def own(channel):
        return [
            f"CHANNEL_NUMBER {10 + channel}",
            f"RECEIVER_LOCATION {10 * channel}",
            *["TRACE_TYPE DEAD"] * (channel == 4),
        ]

    reading = read_bytes(tmp_path, seg2(WHOLE, strings=strings, own=own, general=general), "a.sg2")
    gather = reading.gather
    np.testing.assert_array_equal(gather.samples[:3], np.pad(WHOLE[:3] / 4, ((0, 0), (4, 0))))
    np.testing.assert_allclose(gather["offset_m"], 3.048 * np.arange(1, 5))
    assert list(gather.live) == [True, True, True, False]
    first = [gather[name][0] for name in ("shot", "channel", "year", "day", "hour", "minute", "second")]
    assert first == [7, 11, 2024, 200, 12, 30, 5]
    assert {"NOTE Lake survey", "Line 4"} <= set(reading.source.kept.text)


def test_a_folder_of_records_with_traces_of_two_lengths(tmp_path):
    (tmp_path / "notes.txt").write_text("Calm")
    for number in (9, 10):
        (tmp_path / f"{number}.dat").write_bytes(seg2([WHOLE[0] * number, WHOLE[1, :20]]))
    gather = read(tmp_path).gather
    np.testing.assert_array_equal(gather["shot"], [9, 9, 10, 10])
    np.testing.assert_array_equal(gather.samples[2:], [WHOLE[0] * 10, np.pad(WHOLE[1, :20], (0, 30))])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x55\x3b" + RECORD[2:], "byte 1: SEG-2 begins with"),
        (RECORD[:6] + b"\x63" + RECORD[7:], "counts 99 traces"),
        (RECORD[:36] + b"\x60" + RECORD[37:], r"trace 2, at byte \d+, does not begin like a trace"),
        (seg2(WHOLE, code=9), "format code 9"),
        (seg2(WHOLE, ns=51), "claims 51 samples in 200 bytes"),
        (seg2(WHOLE, strings=[]), "trace 1: SAMPLE_INTERVAL is missing; give input.sample_interval_ms"),
        (seg2(WHOLE, strings=[INTERVAL, "DELAY soon"]), "DELAY should hold numbers, not 'soon'"),
        (seg2(WHOLE, strings=[], own=lambda n: [f"SAMPLE_INTERVAL 0.00{n}"]), "trace 2 has a sample interval of 2000"),
        (RECORD[:-10], "trace 4, .* is cut short.*keep_whole_traces"),
    ],
    ids=range(9),
)
def test_damage_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_bytes(tmp_path, content, "a.sg2", format="seg2")


def test_the_whole_traces_of_a_cut_record_can_be_kept(tmp_path):
    gather = read_bytes(tmp_path, RECORD[:-10], "a.sg2", keep_whole_traces=True).gather
    np.testing.assert_array_equal(gather.samples, WHOLE[:3])


def test_a_recorder_that_declares_no_terminators_and_names_its_sensors(tmp_path):
    sensors = ("HYDROPHONE", "VERTICAL_GEOPHONE 6", "HORIZONTAL_INLINE_GEOPHONE", "GEOPHONE")
    content = seg2(WHOLE, own=lambda channel: [f"RECEIVER {sensors[channel - 1]}"])
    gather = read_bytes(tmp_path, content[:8] + bytes(6) + content[14:], "7.dat").gather
    np.testing.assert_array_equal(gather.samples, WHOLE)
    assert list(gather["trace_id"]) == [11, 12, 14, 1]
