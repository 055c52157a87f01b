"""What no step changed reaches the output as it came, and the output claims nothing more."""

import struct

import numpy as np
import pytest
import segyio
import yaml

import seisflow
from tests.formats.trace_files import CHANNEL, SAMPLES, SHOT, read, segy, su
from tests.helpers import make_gather, run_steps
from tests.modules.output.test_write import with_obspy

REVISION_1 = {"revision": 1}
CDP = 2 * SHOT - CHANNEL + 4
OWN = {"h121": 24, "h141": 200, "h171": CHANNEL, "i205": 20, "i225": 1000 + np.arange(12), "i233": 7, "i237": -SHOT}


class Output:
    def __init__(self, path, order):
        self.path, self.order, self.raw = path, order, path.read_bytes()
        self.start = 0 if path.suffix == ".su" else 3600 + 3200 * self.binary("h3505")
        stride = 240 + 4 * struct.unpack_from(order + "H", self.raw, self.start + 114)[0]
        self.traces = np.frombuffer(self.raw, np.uint8, offset=self.start).reshape(-1, stride)
        self.text = (self.raw[:3200] + self.raw[3600 : self.start]).decode("cp037")

    def binary(self, field):
        return struct.unpack_from(self.order + field[0], self.raw, int(field[1:]) - 1)[0]

    def __getitem__(self, field):
        return np.array([struct.unpack_from(self.order + field[0], row, int(field[1:]) - 1)[0] for row in self.traces])


@pytest.fixture
def through(tmp_path):
    def run(content, *steps, name="in.sgy", options=None, about=None, **write):
        (tmp_path / name).write_bytes(content)
        write = {"path": "out.sgy"} | write
        flow = {"input": {"path": name, **(options or {})}, "about": about or {}, "steps": [*steps, {"write": write}]}
        (tmp_path / "flow.yaml").write_text(yaml.safe_dump(flow))
        seisflow.run(tmp_path / "flow.yaml", workers=1)
        little = write.get("byte_order") == "little" or write["path"].endswith(".su")
        return Output(tmp_path / write["path"], "<" if little else ">")

    return run


@pytest.mark.parametrize("revision", [0, 1])
def test_a_copy_has_every_byte_of_every_trace(through, revision):
    random = np.random.default_rng(revision)
    shorts = (31, 33, 91, 93, *range(95, 109, 2), 111, 113, *range(119, 181, 2), *range(201, 241, 2))
    headers = {f"h{byte}": random.integers(1, 300, 12) for byte in shorts}
    headers |= {
        f"i{byte}": random.integers(1, 9000, 12) for byte in (1, 5, 17, 21, 25, *range(41, 69, 4), 189, 193, 197)
    }
    headers |= {"scalel": -10, "scalco": -1000, "counit": 1, "h35": 1, "h215": -10, "i181": 5_000_001, "i185": 9}
    content = segy(binary={"revision": revision}, sx=5e6 + SHOT, gx=5e6 + SHOT - 1000 * (100 + 25 * CHANNEL), **headers)
    np.testing.assert_array_equal(through(content).traces.ravel(), np.frombuffer(content[3600:], np.uint8))


@pytest.mark.parametrize(("came", "goes"), [("<", "big"), (">", "little")])
def test_unnamed_words_follow_their_traces_into_either_byte_order(through, came, goes):
    content = segy(order=came, binary=REVISION_1 | {"i3201": 4711, "h3233": 5}, cdp=CDP, **OWN)
    out = through(content, {"select": "channel != 2"}, {"sort": "cdp"}, {"resample": 8}, byte_order=goes)
    rows = 4 * (out["i9"] - 1) + out["i13"] - 1
    assert len(rows) == 9 and list(rows) != sorted(rows) and list(out["i1"]) == list(range(1, 10))
    for field, values in OWN.items():
        np.testing.assert_array_equal(out[field], np.broadcast_to(values, 12)[rows])
    assert (out.binary("i3201"), out.binary("h3233"), out.binary("h3217")) == (4711, 5, 8000)
    assert (out.binary("B3501"), out.binary("i3297")) == ((2, 0x01020304) if goes == "little" else (1, 0))


def test_a_stack_keeps_only_what_was_true_of_every_trace(through):
    binary = {"i3205": 12, "h3213": 4, "h3215": 2, "h3219": 1000, "sorting": 1, "h3253": 1}
    out = through(segy(binary=REVISION_1 | binary, cdp=CDP, **OWN), "stack", options={"nmo": True})
    assert [set(out[field]) for field in ("h121", "h141", "i205", "i233")] == [{24}, {200}, {20}, {7}]
    assert not any(out[field].any() for field in ("h171", "i225", "i237"))
    assert [out.binary(field) for field in ("i3205", "h3213", "h3215", "h3219", "h3229", "h3253")] == [
        12,
        1,
        0,
        1000,
        4,
        0,
    ]


def test_words_that_every_trace_shares_cost_no_header(tmp_path):
    for headers, carried in (({"h121": 24, "i1": np.arange(12)}, False), ({"h121": SHOT}, True)):
        (tmp_path / "in.sgy").write_bytes(segy(**headers))
        assert ("input_trace" in read(tmp_path / "in.sgy").gather) == carried


def test_exact_values_make_way_for_the_inputs_words(through):
    steps = {"set_header": {"offset_m": "offset_m + 0.25", "wbt_ms": 81.125}}
    out = through(segy(binary=REVISION_1, i233=7, i237=SHOT), steps)
    back = read(out.path).gather
    assert (set(out["i233"]), list(out["i237"]), set(back["wbt_ms"])) == ({7}, list(SHOT), {81.125})
    np.testing.assert_array_equal(back["offset_m"], 100.25 + 25 * CHANNEL)


def test_private_words_of_revision_0_gain_no_meaning_on_the_way(through):
    content = segy(sx=500_000, sy=6_200_000, i181=SHOT, i185=2_001_230, h215=10, i197=5)
    for _ in range(2):
        out = through(content)
        assert (list(out["i181"]), set(out["h215"])) == (list(SHOT), {10}) and "181-188" in out.text
        assert not {"cdp_x_m", "shotpoint"} & read(out.path).source.names
        content = out.raw
    assert set(read(through(content, {"static": 4}).path).gather["static_ms"]) == {4}


def test_a_header_read_from_another_byte_goes_back_there(through):
    options = {"headers": {"cdp": 189, "tide_m": {"byte": 209, "type": "ieee"}}}
    out = through(segy(i189=CDP, f209=0.75), {"set_header": {"cdp": "cdp + 100"}}, options=options)
    assert (list(out["i21"]), list(out["i189"]), set(out["f209"])) == (list(CDP + 100), list(CDP + 100), {0.75})


def test_what_reading_spends_is_not_passed_on(through):
    out = through(segy(np.rint(SAMPLES), 3, binary={"system": 2}, h169=2, delrt=8, h91=5000, i53=100, scalel=1))
    assert [set(out[field]) for field in ("h169", "h109", "h91", "i53", "h69")] == [{0}, {0}, {1524}, {3048}, {-100}]


def test_su_keeps_its_own_words_only_in_su(through):
    content = su(h121=24, f189=12.5)
    as_su, as_segy = (through(content, name="in.su", path=path) for path in ("out.su", "out.sgy"))
    assert [set(out[field]) for out in (as_su, as_segy) for field in ("h121", "f189")] == [{24}, {12.5}, {24}, {0}]


def test_another_programs_edit_outweighs_the_exact_copy(through):
    out = through(segy(ep=SHOT), {"set_header": {"offset_m": "offset_m + 0.25", "shotpoint": "shot + 0.25"}})
    with segyio.open(out.path, "r+", ignore_geometry=True) as file:
        file.header[0].update({37: 126, 17: 500})
    back = read(out.path).gather
    assert (list(back["offset_m"][:2]), list(back["shotpoint"][:2])) == ([126, 150.25], [500, 1.25])


@pytest.mark.parametrize(("shift", "stored", "scalar"), [(-2.25, -225, -100), (8, 8, 0), (400.5, 4005, -10)])
def test_statics_are_written_exactly(through, shift, stored, scalar):
    out = through(segy(np.resize(SAMPLES, (12, 150)), h105=3), {"static": shift})
    assert (set(out["h103"]), set(out["h215"])) == ({stored}, {scalar})
    assert (set(read(out.path).gather["static_ms"]), set(read(out.path).gather["lag_a_ms"])) == ({shift}, {3})


def cards(lines):
    return "".join(f"C{number:2} {line:76}" for number, line in enumerate(lines, 1)).ljust(3200).encode("cp037")


def test_a_short_text_stays_in_the_text_header_through_two_copies(through):
    content = segy(text=cards(["VESSEL: EXAMPLE", "", "DATUM ED50, UTM ZONE 31"]))
    out = through(through(content, {"gain": {"t_power": 2}}).raw)
    assert out.start == 3600 and out.text.count("DATUM ED50, UTM ZONE 31") == 1 and "GAIN T**2" in out.text
    assert out.text.count("WRITTEN BY SEISFLOW") == 1


def test_a_full_text_and_the_inputs_stanzas_go_in_extended_headers(through):
    lines = [f"LINE {number} [K\xd8BENHAVN] {'AND MORE ' * 5}." for number in range(40)]
    stanzas = ["((Example: Notes ver 1.0))", "((SEG: EndText))", "((Example: Trailer ver 1.0))"]
    notes, end, trailer = (stanza.ljust(3200).encode("cp037") for stanza in stanzas)
    content = segy(text=cards(lines), binary={"revision": 2, "texts": -1, "i3529": 1}, between=notes + end) + trailer
    for _ in range(2):
        out = through(content)
        assert all(out.text.count(line) == 1 for line in (*lines, *stanzas[::2])) and "EndText" not in out.text
        content = out.raw
    with segyio.open(out.path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], SAMPLES)
    bare = through(segy(text=cards(lines), binary={"i3201": 5}, h121=24), keep=[])
    assert (bare.start, "LINE 7" in bare.text, bare.binary("i3201"), bare["h121"].any()) == (3600, False, 0, False)


FORM = [f"ITEM {number:<20}: VALUE {number} {'_' * 20}" for number in range(40)]
PROSE = [f"PARAGRAPH {number} {'OF A LONG STORY ' * 3}" for number in range(39)] + ["DATUM ED50, UTM ZONE 31"]


@pytest.mark.parametrize("steps", [[], [{"agc": 100}]])
def test_a_form_of_forty_lines_is_run_together_so_that_obspy_reads_the_file(through, steps):
    out = through(segy(text=cards(FORM)), *steps)
    assert all(f"ITEM {number}: VALUE {number} __" in out.text for number in range(40))
    assert len(with_obspy(out.path)) == 12
    assert through(out.raw).text.count("THE TEXT OF THE INPUT") == 1 + len(steps)


def test_a_text_that_cannot_fit_is_whole_in_a_copy_and_after_processing_keeps_its_datum(through):
    content = segy(text=cards(PROSE))
    for out in (through(content), through(content, {"agc": 100}, extended_text=True)):
        assert out.start > 3600 and all(line in out.text for line in PROSE)
    for out in (through(content, {"agc": 100}), through(content, extended_text=False)):
        assert out.start == 3600 and all(words in out.text for words in ("PART OF", "PARAGRAPH 9 ", PROSE[-1]))


def test_cards_are_read_whatever_the_writer_left_after_them(through):
    text = "C01VESSEL: EXAMPLE".ljust(80).encode("cp037") + (b"left_in_memory" * 300)[:3120]
    assert " VESSEL: EXAMPLE" in through(segy(text=text)).text


def test_whole_numbers_under_a_blank_scalar_stay_as_they_are(through):
    out = through(segy(binary=REVISION_1, sx=5000, gx=4900 - 25 * CHANNEL, scalco=0, i41=-7, scalel=0, i197=300 + SHOT))
    assert (set(out["i73"]), set(out["i41"]), list(out["i197"])) == ({5000}, {-7}, list(300 + SHOT))


def test_a_header_that_moves_to_spare_bytes_displaces_no_other(through):
    steps = {"set_header": {"shotpoint": "shot + 0.5", "wbt_ms": 123.4}}
    back = read(through(segy(i197=7), steps).path).gather
    assert (list(back["shotpoint"]), set(back["wbt_ms"])) == (list(SHOT + 0.5), {123.4})


def test_a_copy_of_pings_does_not_call_them_stacked(through):
    out = through(segy(base={"fldr": np.arange(1, 13)}))
    assert "STACKED" not in out.text and out.binary("h3229") == 0
    assert "each shot has one trace" in read(out.path).said


@pytest.mark.parametrize(
    ("came", "asked", "sign", "goes"),
    [
        (0, None, 1, 0),
        (1, None, 1, 1),
        (2, "seg_negative", -1, 1),
        (1, "seg_negative", 1, 1),
        (1, "seg_positive", -1, 2),
    ],
)
def test_polarity_is_stated_only_as_far_as_it_is_known(through, came, asked, sign, goes):
    out = through(segy(binary={"h3257": came}), polarity=asked)
    np.testing.assert_array_equal(read(out.path).gather.samples, sign * SAMPLES)
    assert (out.binary("h3257"), "SEG NEGATIVE" in out.text, "SEG POSITIVE" in out.text) == (goes, goes == 1, goes == 2)


def test_a_depth_section_is_labelled_and_recognised(through):
    facts = {"depth_interval_m": "0.25", "depth_datum": "seabed", "vertical_datum": "LAT"}
    out = through(segy(base={"cdp": np.arange(1, 13)}, dt=250, binary={"dt": 250}), about=facts)
    assert (out.binary("h3217"), out.binary("h3255"), set(out["h29"])) == (250, 1, {25})
    assert all(
        words in " ".join(out.text.split()) for words in ("INTERVAL: 0.25 M", "MAX DEPTH : 12.25 M", "DATUM: seabed")
    )
    assert " MS" not in out.text
    back = read(out.path)
    assert back.source.facts == facts and set(back.gather["trace_id"]) == {1}


def test_a_static_that_has_to_be_rounded_is_reported(tmp_path):
    line = make_gather(SAMPLES, static_ms=2.25, mute_end_ms=6000)
    [remark] = run_steps(line, "- write: out.sgy", tmp_path).remarks.notices
    assert remark.startswith("static_ms: rounded, because mute_end_ms")


def test_the_inputs_nominal_fold_stands_until_its_traces_are_binned_anew(through):
    content = segy(binary={"h3227": 60}, cdp=CDP)
    assert through(content, {"gain": {"t_power": 1}}).binary("h3227") == 60
    assert through(content, {"set_header": {"cdp": "channel"}}).binary("h3227") == 3
