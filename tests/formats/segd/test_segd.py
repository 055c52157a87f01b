import numpy as np
import pytest

from seisflow.core.errors import InputError
from seisflow.synthetic.segd import shot_record
from tests.formats.trace_files import SAMPLES, read, read_bytes, segd

WHOLE = np.rint(SAMPLES[:4] * 100)
SETS = [(2, np.ones((2, 20))), (1, WHOLE)]
RECORD = segd(SETS)
FIRST_TRACE = 13 * 32  # three general blocks, three descriptors, a skew, two extended and three external blocks
LABEL = b"   1SD2.1RECORDB1".ljust(128)


@pytest.mark.parametrize("code", ["8058", "8036", "8038", "8048", "8015"])
def test_every_format_code(tmp_path, code):
    reading = read_bytes(tmp_path, segd(SETS, code), "shot.segd")
    np.testing.assert_array_equal(reading.gather.samples, WHOLE)
    assert reading.gather.dt == 0.002
    assert reading.remarks.counts == {"auxiliary traces set aside": 2}
    first = {name: column[0] for name, column in reading.gather.headers.items()}
    moment = {"year": 2008, "day": 123, "hour": 14, "minute": 5, "second": 9}
    assert first == {"shot": 7, "shotpoint": 1007, "channel": 1, "trace_id": 1, **moment}


@pytest.mark.parametrize(("mp", "power"), [(b"\x6d\xaf", -11.8564453125), (b"\x00\x08", 2)])
def test_descaling_to_millivolts(tmp_path, mp, power):
    content = segd(SETS, mp=mp)
    np.testing.assert_allclose(read_bytes(tmp_path, content, "a.segd").gather.samples, WHOLE * 2**power, rtol=1e-6)
    np.testing.assert_array_equal(read_bytes(tmp_path, content, "a.segd", descale=False).gather.samples, WHOLE)


@pytest.mark.parametrize("end_ms", [98, 100])
def test_without_extensions_the_end_time_may_or_may_not_have_a_sample(tmp_path, end_ms):
    content = segd([(2, WHOLE[:1]), (1, WHOLE)], extensions=0, end_ms=end_ms)
    np.testing.assert_array_equal(read_bytes(tmp_path, content, "a.segd").gather.samples, WHOLE)


def test_channels_count_on_through_sets_and_keep_their_start_time(tmp_path):
    gather = read_bytes(tmp_path, segd([(1, WHOLE), (1, WHOLE[:2, :30])], start_ms=20, edits=[4]), "a.segd").gather
    np.testing.assert_array_equal(gather["channel"], [1, 2, 3, 4, 5, 6])
    np.testing.assert_array_equal(gather["channel_set"], [1, 1, 1, 1, 2, 2])
    np.testing.assert_array_equal(gather.live, [1, 1, 1, 0, 1, 1])
    np.testing.assert_array_equal(gather.samples[4], np.pad(WHOLE[0, :30], (10, 20)))


@pytest.mark.parametrize("fill", [0, 100])
def test_a_tape_image_with_a_label_and_a_test_record(tmp_path, fill):
    records = [segd(SETS, number=1, test=True), segd(SETS, number=2), segd(SETS, number=12_345)]
    reading = read_bytes(tmp_path, LABEL + b"".join(record + bytes(fill) for record in records), "tape.dat")
    np.testing.assert_array_equal(reading.gather["shot"], np.repeat([2, 12_345], 4))
    np.testing.assert_array_equal(reading.gather.samples, np.tile(WHOLE, (2, 1)))
    assert "label" in reading.said and reading.remarks.counts["test records set aside"] == 1


@pytest.mark.parametrize("suffix", [".segd", ".SGD", ".raw"])
def test_a_folder_of_modelled_shots(tmp_path, suffix):
    (tmp_path / "observer.txt").write_text("Sea state 3")
    (tmp_path / f"0{suffix}").write_bytes(LABEL)
    for number in (9, 10, 11):
        (tmp_path / f"{number}{suffix}").write_bytes(shot_record(SAMPLES * number, 0.004, number, 1000.5 + number))
    reading = read(tmp_path)
    np.testing.assert_array_equal(reading.gather.samples, np.concatenate([SAMPLES * 9, SAMPLES * 10, SAMPLES * 11]))
    np.testing.assert_array_equal(reading.gather["shotpoint"], np.repeat([1009.5, 1010.5, 1011.5], 12))
    np.testing.assert_array_equal(reading.gather["channel"], np.tile(np.arange(1, 13), 3))
    assert reading.gather.dt == 0.004 and not reading.source.stacked


def changed(byte, value):
    return RECORD[: byte - 1] + value + RECORD[byte - 1 + len(value) :]


SEISMIC = FIRST_TRACE - 32 + 2 * (52 + 80)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (changed(3, b"\x00\x24"), "byte 3: 0024 is multiplexed"),
        (changed(3, b"\x12\x34"), "byte 3: 1234 is not a SEG-D format code"),
        (changed(1, b"\x0a"), "byte 1: the file number should be decimal"),
        (changed(23, b"\0"), "byte 23: the base sample interval is zero"),
        (changed(31, b"\x99"), "counts in bytes 28 to 32"),
        (changed(31, b"\x01"), r"byte \d+: a trace of channel set 01 should start"),
        (changed(43, b"\x04"), "byte 43: this is revision 4"),
        (changed(SEISMIC + 28, b"\xff"), f"byte {SEISMIC + 28}: .*limit is 1000000"),
        (changed(SEISMIC + 252 + 4, b"\x09"), f"byte {SEISMIC + 252 + 4}: the channel set of channel 2"),
        (RECORD[:50], "ends at byte 50"),
        (RECORD[:-100], f"trace 6 of the record, at byte {SEISMIC + 3 * 252 + 1}, is cut short"),
    ],
    ids=range(11),
)
def test_damage_is_named_by_its_byte(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_bytes(tmp_path, content, "shot.segd")


def test_the_whole_traces_of_a_cut_record_can_be_kept(tmp_path):
    gather = read_bytes(tmp_path, RECORD[:-100], "shot.segd", keep_whole_traces=True).gather
    np.testing.assert_array_equal(gather.samples, WHOLE[:3])


def test_an_option_that_segd_ignores_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"input\.headers has no effect"):
        read_bytes(tmp_path, RECORD, "shot.segd", headers={"cdp": 21})
