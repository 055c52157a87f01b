"""Each way of saving a table gives the values of its clean twin, or an error with the place and the remedy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisflow.core.errors import InputError, SeisflowError
from seisflow.core.notices import collecting
from seisflow.core.velocity import VelocityField, VelocityFunction
from seisflow.formats.navigation.p190 import read_p190
from seisflow.formats.segy.writer import write_gathers
from seisflow.formats.text.filters import read_filter
from seisflow.formats.text.horizons import HorizonFile
from seisflow.formats.text.signatures import SignatureFile
from seisflow.formats.text.trace_edits import read_edits
from seisflow.formats.text.velocities import VelocityFile, was_edited, write_picks
from seisflow.synthetic import p190, surveys
from tests.formats.traces.test_mutated_traces import seeded
from tests.helpers import make_gather

PICKS = "cdp,time_ms,velocity\n10,200,1500.5\n10,1000,1900\n20,250,1510\n20,1200,2100\n"
PICKED = [(10, [0.2, 1], [1500.5, 1900]), (20, [0.25, 1.2], [1510, 2100])]
SIGNATURE = "time_ms,amplitude\n-2,0.5\n0,2.25\n2,-1.5\n4,0.125\n"
HORIZON = "cdp,time_ms\n10,200.5\n20,250\n"
P190 = "\n".join(p190.cards(surveys.demo(2), "L1")) + "\n"

SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n").encode(),
}
SPREADSHEETS = {
    "code page and title": lambda text: f"Ligne côtière, révisée\n{text}".encode("cp1252"),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "blanks": lambda text: text.replace(",", "   ").encode(),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "capitals": lambda text: text.upper().encode(),
    "column order": lambda text: "\n".join(",".join(row.split(",")[::-1]) for row in text.splitlines()).encode(),
}


@pytest.fixture
def file(tmp_path):
    def write(content, name="file.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def assert_picks(field, tolerance=1e-9):
    for function, (cdp, times, velocities) in zip(field.functions, PICKED, strict=True):
        assert function.cdp == cdp
        assert np.allclose(function.times, times)
        assert np.allclose(function.velocities, velocities, atol=tolerance)


@pytest.mark.parametrize("way", SAVINGS | SPREADSHEETS)
def test_tables_however_they_were_saved(file, way):
    save = (SAVINGS | SPREADSHEETS)[way]
    assert_picks(VelocityFile(path=file(save(PICKS))).read())
    signature = SignatureFile(path=file(save(SIGNATURE))).read()
    assert (signature.samples.tolist(), signature.dt, signature.start) == ([0.5, 2.25, -1.5, 0.125], 0.002, -0.002)
    assert HorizonFile(path=file(save(HORIZON))).read().values.tolist() == [200.5, 250]


@pytest.mark.parametrize("way", SAVINGS)
def test_navigation_however_it_was_saved(file, way):
    clean, saved = read_p190(file(P190)), read_p190(file(SAVINGS[way](P190)))
    assert np.array_equal(saved.sources, clean.sources)
    assert np.array_equal(saved.cables, clean.cables)
    assert abs(clean.sources[1] - p190.track(np.array(25.0))) < 0.1


def test_a_damaged_navigation_record_is_named_by_its_line(file):
    lines = P190.splitlines()
    lines[7] = lines[7][:8] + "x" + lines[7][9:]
    with pytest.raises(InputError, match=r"file.txt:8: .*easting"):
        read_p190(file("\n".join(lines)))


def test_evident_seconds_and_kilometres_are_converted_with_a_notice(file):
    with collecting() as remarks:
        field = VelocityFile(path=file("10 0.2 1.5005\n10 1 1.9\n20 0.25 1.51\n20 1.2 2.1\n")).read()
    assert_picks(field)
    assert all(unit in " ".join(remarks.notices) for unit in ("seconds", "km/s"))


def test_feet_come_from_a_name_or_an_option_and_are_never_guessed(file):
    rows = "".join(f"{cdp},{t * 1e3},{v / 0.3048}\n" for cdp, *curve in PICKED for t, v in zip(*curve, strict=True))
    assert_picks(VelocityFile(path=file(f"CDP,Time (ms),Vrms (ft/s)\n{rows}")).read())
    assert_picks(VelocityFile(path=file(rows), units="ft/s").read())
    with pytest.raises(InputError, match="units: ft/s"):
        VelocityFile(path=file(rows)).read()


@pytest.mark.parametrize("suffix", [".csv", ".handvel", ".western", ".par"])
def test_picks_come_back_from_every_format_and_an_edit_is_noticed(tmp_path, suffix):
    path = tmp_path / f"picks{suffix}"
    write_picks(path, VelocityField(tuple(VelocityFunction(cdp, *map(np.array, rest)) for cdp, *rest in PICKED)))
    assert_picks(VelocityFile(path=path).read(), 0.5)
    assert not was_edited(path)
    path.write_text(path.read_text().replace("1900", "1950"))
    assert was_edited(path)


@pytest.mark.parametrize(
    "text",
    [
        "HANDVEL 10\n200 1500.5 1000 1900\nHANDVEL 20\n250     1510    1200    2100\n",
        "cdp=10,20 \\\ntnmo=0.2,1 \\\nvnmo=1500.5,1900 \\\ntnmo=0.25,1.2 \\\nvnmo=1510,2100\n",
        PICKS.replace("\n", "\n# seisflow picks version 1 checksum 0123456789ab\n", 1),
    ],
)
def test_picks_as_other_programs_and_version_one_write_them(file, text):
    assert_picks(VelocityFile(path=file(text)).read())


def test_a_bad_pick_is_named_by_its_line(file):
    with pytest.raises(InputError, match=r"file.txt:3: .*'19O0'"):
        VelocityFile(path=file(PICKS.replace("1900", "19O0"))).read()


@pytest.mark.parametrize("row", ["NaN,0.5", "n/a,0.5", "-2,"])
def test_a_damaged_first_row_is_not_taken_for_a_title(file, row):
    with pytest.raises(InputError, match=r"file.txt:2: expected a number"):
        SignatureFile(path=file(SIGNATURE.replace("-2,0.5", row))).read()


LISTINGS = {
    "Nucleus": (
        "Farfield signature\n Sample interval (ms) : 0.5\n Index of time zero : 2\n"
        " Time is increasing horizontally\n 0.5 2.25-1.5\n 0.125\n"
    ),
    "Gundalf": (
        "# Gundalf signature\n# Sample interval (us): 500\n# Number of samples: 4\n# Record start time (s): -0.0005\n"
        "0.5\n2.25\n-1.5\n0.125\n"
    ),
    "seconds": "-0.0005 0.5\n0 2.25\n0.0005 -1.5\n0.001 0.125\n",
}


@pytest.mark.parametrize("kind", LISTINGS)
def test_signature_listings(file, kind):
    signature = SignatureFile(path=file(LISTINGS[kind])).read()
    assert signature.samples.tolist() == [0.5, 2.25, -1.5, 0.125]
    assert (signature.dt, signature.start) == pytest.approx((0.0005, -0.0005))


def test_a_signature_as_one_column_needs_its_interval_and_as_a_trace_has_it(file, tmp_path):
    column = file("0.5\n2.25\n-1.5\n")
    with pytest.raises(InputError, match="sample_interval_ms"):
        SignatureFile(path=column).read()
    assert SignatureFile(path=column, sample_interval_ms=0.25).read().dt == 0.00025
    write_gathers(tmp_path / "gun.sgy", [make_gather([0.5, 2.25, -1.5], 0.001)])
    signature = SignatureFile(path=tmp_path / "gun.sgy").read()
    assert (signature.samples.tolist(), signature.dt) == ([0.5, 2.25, -1.5], 0.001)


READERS = {
    "P1/90": (P190, read_p190),
    "picks": (PICKS, lambda path: VelocityFile(path=path).read()),
    "signature": (LISTINGS["Nucleus"], lambda path: SignatureFile(path=path).read()),
    "horizon": (HORIZON, lambda path: HorizonFile(path=path).read()),
    "edits": ('shot,channel,action,reason\n*,17,kill,noisy\n1040 to 1100,"3, 5-7",flip,\n', read_edits),
    "filter": (f"# cable_ghost: 16 1 0.9\n{SIGNATURE}", lambda path: read_filter(path, {"cable_ghost": 3})),
}
patches = st.sampled_from([b"", b"\n", b" ", b"-", b",", b"9999999", b"1e999", b"nan", b"S", b"R"]) | st.binary(
    max_size=3
)


@pytest.mark.parametrize("kind", READERS)
@seeded
@given(edits=st.lists(st.tuples(st.integers(0, 800), patches, st.integers(0, 12)), min_size=1, max_size=4))
def test_a_mutated_text_file_gives_a_result_or_a_seisflow_error(file, kind, edits):
    text, read = READERS[kind]
    content = bytearray(text.encode())
    for place, patch, length in edits:
        content[place % len(text) : place % len(text) + length] = patch
    try:
        assert read(file(bytes(content))) is not None
    except SeisflowError as error:
        assert "file.txt" in str(error)


@pytest.mark.parametrize("cell", ["#N/A", '"#REF!"', "#DIV/0!", "#NAME?", "#NV", "#\xa1VALOR!", "######", "*****"])
@pytest.mark.parametrize("line", [2, 3, 4])
def test_a_row_that_starts_with_an_error_cell_is_no_comment(tmp_path, cell, line):
    rows = [
        "cdp,time_ms,velocity",
        "1,0,1500",
        "1,200,2000",
        "# NB! N/A means none",
        "#1,300,2100",
        "####### 2024 picks",
    ]
    (tmp_path / "picks.csv").write_text("\n".join(rows), encoding="utf-8")
    assert list(VelocityFile(path=tmp_path / "picks.csv").read().functions[0].velocities) == [1500, 2000]
    rows.insert(line - 1, f"{cell},100,1900")
    (tmp_path / "picks.csv").write_text("\n".join(rows), encoding="utf-8")
    with pytest.raises(InputError, match=f"picks.csv:{line}: expected a number in column 'cdp'"):
        VelocityFile(path=tmp_path / "picks.csv").read()


@pytest.mark.parametrize("rows", ["1.001\t1.100\t1.500\n1.001\t1.850\t1.725", "7\t100\t1.500\n7\t1.850\t1.725"])
def test_points_that_may_group_thousands_are_not_guessed(tmp_path, rows):
    (tmp_path / "picks.txt").write_text("cdp\ttime_ms\tvelocity\n" + rows)
    with pytest.raises(InputError, match="may be a decimal mark or group thousands"):
        VelocityFile(path=tmp_path / "picks.txt").read()
    [function] = VelocityFile(path=tmp_path / "picks.txt", decimal="comma").read().functions
    assert (function.cdp in (7, 1001), function.times[1], function.velocities[1]) == (True, pytest.approx(1.85), 1725)


def test_full_width_digits(tmp_path):
    (tmp_path / "picks.csv").write_text("time_ms,velocity\n\uff10\uff0c\uff11\uff15\uff10\uff10\n", encoding="utf-8")
    assert VelocityFile(path=tmp_path / "picks.csv").read().functions[0].velocities == [1500]
