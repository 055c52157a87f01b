import gzip
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from seisflow.core.errors import InputError
from seisflow.core.notices import collecting
from seisflow.formats.navigation.nmea import read_nmea
from seisflow.formats.navigation.p190 import read_p190
from seisflow.formats.navigation.positions import read_navigation_text
from seisflow.formats.navigation.table import read_table
from seisflow.formats.text.heights import HeightFile
from seisflow.synthetic import p190, surveys
from tests.formats.traces.test_mutated_traces import seeded

NOON = datetime(2021, 5, 13, 12, tzinfo=UTC).timestamp()


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def gga(seconds, latitude, longitude, quality=2):
    clock = f"{seconds // 3600 % 24:02}{seconds // 60 % 60:02}{seconds % 60:02}.00"
    place = f"{int(latitude):02}{latitude % 1 * 60:09.6f},N,{int(longitude):03}{longitude % 1 * 60:09.6f},E"
    return sentence(f"GPGGA,{clock},{place},{quality},09,0.9,4.1,M,45.0,M,,")


@pytest.fixture
def file(tmp_path):
    def written(content):
        path = tmp_path / "file.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


def table(path, **options):
    return read_table(path, read_navigation_text(path), **options)


def nmea(path):
    return read_nmea(path, read_navigation_text(path))


@pytest.mark.parametrize(
    "text",
    [
        "time,tide_m\n2021-05-13T12:00:00Z,1.5\n2021-05-13T13:30:00Z,-0.25",
        "Date Time,Water Level (m)\n2021-05-13 12:00,1.5\n2021-05-13 13:30,-0.25",
        "time,height_cm\n2021-05-13T14:00+02:00,150\n2021-05-13T15:30+02:00,-25",
        "Date;Time;Height\n13.05.2021;12:00;1,5\n13.05.2021;13:30;-0,25",
        "Date Time Height\n5/13/2021 12:00 PM 1.5\n5/13/2021 1:30 PM -0.25",
        "13 May 2021 12:00:00   1.5\n13 May 2021 13:30:00   -0.25",
        "date,time,tide\n13-May-21,12:00,1.5\n,13:30,-0.25\n13-May-21,14:00,-999",
        "year month day hour minute level\n2021 5 13 12 0 1.5\n2021 5 13 13 30 -0.25",
        "year,day,time,height\n2021,133,12:00,1.5\n2021,133,13:30,-0.25",
        "date,time,height\n44329,12:00,1.5\n44329,13:30,-0.25",
        "time,height\n44329.5,1.5\n44329.5625,-0.25",
        f"timestamp,height\n{NOON},1.5\n{NOON + 5400},-0.25",
    ],
)
def test_times_are_read_however_they_are_spelled(file, text):
    heights = HeightFile(path=file(text)).read()
    assert heights.dated
    assert np.array_equal(heights.places, [NOON, NOON + 5400])
    assert np.allclose(heights.metres, [1.5, -0.25])


def test_a_date_that_reads_both_ways_is_settled_by_the_next_day_or_asked_about(file):
    text = "date,time,height\n03/05/2021,23:00,1\n{},23:30,2"
    assert np.diff(HeightFile(path=file(text.format("04/05/2021"))).read().places) == 88_200
    with pytest.raises(InputError, match=r"file.txt:2: .*dates: day_first"):
        HeightFile(path=file(text.format("03/05/2021"))).read()
    first, second = (
        HeightFile(path=file(text.format("03/05/2021")), dates=o).read() for o in ("day_first", "month_first")
    )
    assert first.named(first.places[0]) == "2021-05-03 23:00:00"
    assert second.named(second.places[0]) == "2021-03-05 23:00:00"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2021-02-30,13:00,2", ":3: .*not a date"),
        ("2021-02-03,25:00,2", ":3: expected a time"),
        ("2021-02-03,13:00,250", ":3: .*units"),
    ],
)
def test_a_wrong_row_of_heights_is_named_by_its_line(file, row, message):
    with pytest.raises(InputError, match=message):
        HeightFile(path=file(f"date,time,height\n2021-02-03,12:00,1\n{row}\n2021-02-03,14:00,1")).read()


@pytest.mark.parametrize(
    "text",
    [
        "shot,lat,lon\n1,-33.5,-70.25",
        "shot,Latitude,Longitude\n1,33.5S,70.25W",
        "shot,lat,lon\n1,33 30.0 S,70 15.0 W",
        "shot;lat;lon\n1;33°30'00,0\"S;70°15'00,0\"W",
        "shot,lat,ns,lon,ew\n1,33.5,S,70.25,W",
        "shot,Longitude (deg W),Latitude (deg S)\n1,70.25,33.5",
        "shot,lat,lon\n1,-33.5,289.75",
    ],
)
def test_latitudes_and_longitudes_are_read_however_they_are_spelled(file, text):
    read = table(file(text))
    assert "zone 19S" in read.projection
    assert abs(read.sources[0] - complex(*Transformer.from_crs(4326, 32719).transform(-33.5, -70.25))) < 0.01


def test_a_damaged_first_height_and_a_trailing_minus_are_refused(file):
    with pytest.raises(InputError, match=r"file.txt:2: expected a number"):
        HeightFile(path=file("time,height_m\n12:00,n/a\n13:00,1\n14:00,2")).read()
    with pytest.raises(InputError, match=r"file.txt:2: '3.2-' is not a lon"):
        table(file("shot,lat,lon\n1,54.1,3.2-"))


def test_degrees_named_x_and_y_are_refused(file):
    with pytest.raises(InputError, match="look like degrees"):
        table(file("shot,x,y\n1,3.0001,54.0\n2,3.0002,54.0001"))


LOG = "\n".join(
    [
        sentence("GPRMC,115959.00,V,,,,,,,130521,,"),
        *(f"12:00:0{n} COM3 {gga(43_200 + n, 54 + n * 2e-5, 3)}" for n in range(6)),
        gga(43_206, 10, 10, quality=0),
        sentence("GPHDT,12.0,T"),
    ]
)


def test_a_log_takes_its_date_from_rmc_and_passes_over_what_is_damaged(file):
    with collecting() as remarks:
        read = nmea(file(LOG.replace("120002.00,54", "120002.00,55")))
    assert np.array_equal(read.seconds - NOON, [0, 1, 3, 4, 5])
    assert np.allclose(read.sources, 500_000 + 1j * (5_983_521.7 + 2.225 * (read.seconds - NOON)), rtol=0, atol=0.1)
    assert "the first on line 4" in " ".join(remarks.notices + remarks.warnings)


def test_a_receiver_of_several_satellite_systems_logs_gns(file):
    fixes = [
        sentence(f"GNGNS,12000{n}.00,5400.000,N,00300.000,E,{modes},12,0.9,4,45,,")
        for n, modes in enumerate(("AN", "NN", "ND"))
    ]
    assert list(nmea(file("\n".join(fixes))).seconds) == [43_200, 43_202]


CARDS = [card for card in p190.cards(surveys.demo(3), "L1") if card[0] != "R"]
SAMPLES = {
    "NMEA": (LOG.encode(), nmea),
    "NMEA with no checksums": ("\n".join(line[:-3] for line in LOG.splitlines()).encode(), nmea),
    "table": (b"SP,Easting,Northing,Depth\n1,500000.5,6000000,20\n2,500002.5,6000000,21\n", table),
    "log table": (b"date,time,lat,lon\n2021-05-13,12:00:00,54.1,3 10.5 E\n2021-05-13,12:00:01,54.2,3 10.6 E\n", table),
    "tides": (
        b"date time,tide_m\n13/05/2021 12:00,1.5\n13/05/2021 1:30 PM,0.25\n",
        lambda p: HeightFile(path=p).read(),
    ),
    "numbered times": (
        b"year month day hour min heave\n2021 5 3 1 0 1.5\n2021 5 3 1 9 2\n",
        lambda p: HeightFile(path=p).read(),
    ),
    "EBCDIC": ("".join(CARDS).encode("cp037"), read_p190),
    "gzip": (gzip.compress("\n".join(CARDS).encode(), mtime=0), read_p190),
    "latitudes": ("\n".join(c[:46] if c[0] == "S" else c for c in CARDS).encode(), read_p190),
}
patches = st.sampled_from([b"", b"\n", b" ", b"-", b",", b":", b"/", b".", b"99999999", b"1e999", b"nan", b"$", b"0"])


@pytest.mark.parametrize("kind", SAMPLES)
@seeded
@given(edits=st.lists(st.tuples(st.integers(0, 700), patches | st.binary(max_size=3), st.integers(0, 6)), max_size=3))
def test_a_damaged_file_gives_finite_values_or_an_error_that_names_it(file, kind, edits):
    content, read = SAMPLES[kind]
    for place, patch, length in edits:
        place %= len(content)
        content = content[:place] + patch + content[place + length :]
    try:
        result = read(file(content))
    except InputError as error:
        assert edits
        assert "file.txt" in str(error)
    else:
        assert all(
            np.isfinite(vars(result).get(name, 0)).all() for name in ("sources", "shotpoints", "metres", "places")
        )


def test_midpoints_with_their_numbers_set_to_the_left_and_from_an_archive(file):
    plain = read_p190(file("\n".join(CARDS)))
    cards = [f"C{card[1:19]}{card[19:25].strip():6}{card[25:]}" for card in CARDS if card[0] == "S"]
    read = read_p190(file(gzip.compress("\n".join(cards).encode())))
    assert (read.point, list(read.shotpoints), list(read.sources)) == (
        "midpoint",
        list(plain.shotpoints),
        list(plain.sources),
    )
