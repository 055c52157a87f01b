"""Each oddity of layout gives the traces of the clean file, or an error that says what would settle it."""

import numpy as np
import pytest

from seisflow.core.errors import InputError
from tests.formats.trace_files import CHANNEL, SAMPLES, SHOT, read_bytes, segy, su

WHOLE = np.rint(SAMPLES).clip(-127, 127)
TEXT = "((SEG: Location Data ver 1.0))".ljust(3200).encode("cp037")
END_TEXT = b"((SEG: EndText))".ljust(3200)
LABEL = b"   1SY2.0RECORDB1".ljust(128)


def assert_clean(reading, samples=SAMPLES, rtol=0):
    np.testing.assert_allclose(reading.gather.samples, samples, rtol=rtol)
    assert reading.gather.samples.dtype == np.float32
    assert reading.gather.dt == 0.004
    assert reading.source.names == {"shot", "channel", "offset_m", "trace_id"}
    np.testing.assert_array_equal(reading.gather["shot"], SHOT)
    np.testing.assert_array_equal(reading.gather["offset_m"], 100 + 25 * CHANNEL)


def test_a_clean_file_needs_no_remark(tmp_path):
    reading = read_bytes(tmp_path, segy())
    assert_clean(reading)
    assert not reading.said and not reading.remarks.counts and not reading.source.stacked


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16])
def test_every_sample_format_in_either_byte_order(tmp_path, code, order):
    samples = np.abs(WHOLE) if code >= 10 else WHOLE
    reading = read_bytes(tmp_path, segy(samples, code, order))
    assert_clean(reading, samples)
    assert ("little-endian" in reading.said) == (order == "<")


def test_ibm_floats_over_the_range_of_float32(tmp_path):
    samples = SAMPLES * np.logspace(-28, 30, 50, dtype=np.float32)
    assert_clean(read_bytes(tmp_path, segy(samples, 1)), samples, rtol=2**-20)


@pytest.mark.parametrize(("order", "word"), [("<", "little"), (">", "big")])
@pytest.mark.parametrize("ns", [50, 257])  # 257 is the same in both byte orders
def test_su_in_either_byte_order(tmp_path, order, word, ns):
    samples = np.resize(SAMPLES, (12, ns))
    reading = read_bytes(tmp_path, su(samples, order=order), "line.su")
    assert_clean(reading, samples)
    assert f"{word}-endian" in reading.said


@pytest.mark.parametrize(
    ("content", "name"), [(su(), "line.sgy"), (su(), "line.dat"), (segy(), "line.su"), (segy(), "line")], ids=range(4)
)
def test_the_content_outweighs_the_suffix(tmp_path, content, name):
    assert_clean(read_bytes(tmp_path, content, name))


ODD_FILES = {
    "ascii": (segy(text=b"C01 ASCII".ljust(3200)), ""),
    "nuls and stray bytes": (segy(text=(b"C01\0\xff\x07" * 600)[:3200]), ""),
    "counted texts": (segy(binary={"texts": 2}, between=TEXT * 2), "2 extended text"),
    "counted blank texts": (segy(binary={"texts": 2}, between=bytes(6400)), "2 extended text"),
    "texts to an end stanza": (segy(binary={"texts": -1}, between=TEXT + END_TEXT), "2 extended text"),
    "uncounted texts": (segy(between=TEXT), "1 extended text"),
    "junk count": (segy(binary={"texts": 12336}), "there are none"),
    "small junk count": (segy(binary={"texts": 1}), "there are none"),
    "junk count and a text": (segy(binary={"texts": -300}, between=TEXT), "1 extended text"),
    "tape label": (LABEL + segy(), "tape label"),
    "blank tape label": (bytes(128) + segy(), "tape label"),
    "extra trace headers": (segy(binary={"revision": 2, "extra": 2}, extra=b"\x11" * 480), "2 extra trace headers"),
    "junk extra trace headers": (segy(binary={"revision": 2, "extra": 3}), ""),
    "no count in the binary header": (segy(binary={"ns": 0}), "took 50 from the trace headers"),
    "no count in the traces": (segy(ns=0), "took 50 from the binary header"),
    "no interval in the binary header": (segy(binary={"dt": 0}), "4 ms from the trace headers"),
    "no interval in the traces": (segy(dt=0), "4 ms from the binary header"),
    "wrong count in the binary header": (segy(binary={"ns": 75}), "50 fits the file"),
    "wrong count that also fits": (segy(binary={"ns": 160}), "50 fits the file"),
    "wrong count in the traces": (segy(ns=1500), "50 fits the file"),
    "wrong count in the traces that also fits": (segy(ns=160), "50 fits the file"),
    "ieee flagged as ibm": (segy(binary={"format": 1}), "read as IEEE"),
    "short padding": (segy() + bytes(100), "padding"),
    "padding longer than a trace": (segy() + bytes(2000), "padding"),
    "padding of whole traces": (segy() + bytes(880), "padding"),
    "blank padding": (segy() + b"\x40" * 700, "padding"),
    "trailer": (segy() + b"((SEG: Trailer)) and its text".ljust(3200, b"."), "a trailer of text"),
    "junk after the traces": (segy() + b"\x01\x02" * 150, "do not begin like a trace"),
}


@pytest.mark.parametrize("oddity", ODD_FILES)
def test_an_odd_file_equals_its_clean_twin(tmp_path, oddity):
    content, remark = ODD_FILES[oddity]
    reading = read_bytes(tmp_path, content)
    assert_clean(reading)
    assert remark in reading.said


def test_a_junk_count_of_text_headers_that_would_fit_the_size(tmp_path):
    samples = np.resize(SAMPLES, (12, 140))  # four such traces are as long as one text header
    assert_clean(read_bytes(tmp_path, segy(samples, binary={"texts": 1})), samples)


@pytest.mark.parametrize(
    ("content", "name", "message", "options"),
    [
        (
            segy(binary={"dt": 2000}),
            "a.sgy",
            "2000 microseconds.*but 4000.*sample_interval_ms",
            {"sample_interval_ms": 4},
        ),
        (segy(dt=[4000] * 11 + [2000]), "a.sgy", "trace 12 .* 2000 microseconds", {"sample_interval_ms": 4}),
        (segy(binary={"dt": 0}, dt=0), "a.sgy", "interval is zero.*sample_interval_ms", {"sample_interval_ms": 4}),
        (su(dt=0), "a.su", "interval is zero.*sample_interval_ms", {"sample_interval_ms": 4}),
        (segy(binary={"ns": 0}, ns=0), "a.sgy", "count is zero.*input.samples", {"samples": 50}),
        (segy(binary={"ns": 71}, ns=83), "a.sgy", "71 samples.*83.*input.samples", {"samples": 50}),
        (segy(binary={"format": 0}), "a.sgy", "byte 3225: 0 is not.*input.format", {"format": "ieee"}),
        (segy(binary={"format": 3}), "a.sgy", "2-byte samples.*input.format", {"format": "ieee"}),
    ],
    ids=range(8),
)
def test_an_ambiguity_names_the_option_that_settles_it(tmp_path, content, name, message, options):
    with pytest.raises(InputError, match=message):
        read_bytes(tmp_path, content, name)
    assert_clean(read_bytes(tmp_path, content, name, **options))


def test_counts_above_32767_do_not_overflow(tmp_path):
    samples = np.resize(SAMPLES, (12, 40_000))
    gather = read_bytes(tmp_path, segy(samples, binary={"dt": 50_000}, dt=50_000)).gather
    assert gather.dt == 0.05
    np.testing.assert_array_equal(gather.samples, samples)


def test_the_wide_sample_count_of_revision_2(tmp_path):
    samples = np.resize(SAMPLES, (12, 70_000))
    assert_clean(read_bytes(tmp_path, segy(samples, binary={"revision": 2, "wide_ns": 70_000}, ns=0)), samples)


def test_format_overrides_the_evidence_of_the_bits(tmp_path):
    content = segy(np.full((12, 50), 1.0), binary={"format": 1})  # the IEEE bits of 1 are the IBM bits of 1/32
    assert (read_bytes(tmp_path, content).gather.samples == 1 / 32).all()
    assert (read_bytes(tmp_path, content, format="ieee").gather.samples == 1).all()
    assert not np.allclose(read_bytes(tmp_path, segy(binary={"format": 1}), format="ibm").gather.samples, SAMPLES)


def test_ibm_that_was_never_normalised_is_not_taken_for_ieee(tmp_path):
    counts = np.abs(np.rint(SAMPLES * 40_000)).astype(np.uint32)
    exponents = np.where(np.arange(50) < 25, 0x46, 0x45).astype(np.uint32)
    reading = read_bytes(tmp_path, segy(counts | exponents << 24, 10, binary={"format": 1}))
    assert_clean(reading, counts / np.where(exponents == 0x46, 1, 16))


def test_ibm_flagged_as_ieee_gets_a_warning(tmp_path):
    assert "look like IBM" in read_bytes(tmp_path, segy(code=1, binary={"format": 5})).said


@pytest.mark.parametrize("lost", [1, 200, 400])
@pytest.mark.parametrize(("build", "name"), [(segy, "line.sgy"), (su, "line.su")])
def test_a_cut_trace_is_named_and_the_whole_ones_can_be_kept(tmp_path, build, name, lost):
    with pytest.raises(InputError, match=r"trace 12, at byte \d+, is cut short.*keep_whole_traces"):
        read_bytes(tmp_path, build()[:-lost], name)
    reading = read_bytes(tmp_path, build()[:-lost], name, keep_whole_traces=True)
    np.testing.assert_array_equal(reading.gather.samples, SAMPLES[:11])
    assert reading.remarks.warnings


def test_a_file_that_has_lost_bytes_in_the_middle_is_refused(tmp_path):
    content = segy()
    for options in ({}, {"keep_whole_traces": True}):
        with pytest.raises(InputError):
            read_bytes(tmp_path, content[:6000] + content[6100:], **options)


@pytest.mark.parametrize(("build", "name"), [(segy, "line.sgy"), (su, "line.su")])
@pytest.mark.parametrize("lengths", [[50, 20, 35] * 4, [20] * 11 + [50], [40] * 5 + [30, 50] + [40] * 5])
def test_traces_of_varying_length_are_padded(tmp_path, build, name, lengths):
    reading = read_bytes(tmp_path, build([trace[:ns] for trace, ns in zip(SAMPLES, lengths, strict=True)]), name)
    assert_clean(reading, SAMPLES * (np.arange(50) < np.array(lengths)[:, None]))
    assert "padded to one length" in reading.said


def test_two_odd_lengths_that_cancel_are_found_in_a_long_file(tmp_path):
    traces = [np.arange(1.0, 11)] * 400
    traces[5:7] = np.arange(1.0, 7), np.arange(1.0, 15)
    samples = read_bytes(tmp_path, segy(traces, base={})).gather.samples
    np.testing.assert_array_equal(samples.max(axis=1), [len(trace) for trace in traces])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"short", "5 bytes"),
        (segy()[:3600], "no traces"),
        (segy()[:3900], "trace 1 is cut short"),
        (segy(binary={"revision": 2, "wide_ns": 2**31 - 1}, ns=0), "limit is 1000000"),
        (segy(binary={"dt": 1}, dt=1, delrt=32_000), "limits are 1000000 samples"),
    ],
    ids=range(6),
)
def test_hopeless_and_absurd_files_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_bytes(tmp_path, content)
