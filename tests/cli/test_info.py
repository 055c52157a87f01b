import json

import pytest

from seisflow.cli.info import info
from seisflow.core.errors import InputError
from tests.formats.trace_files import CHANNEL, SAMPLES, SHOT, segd, segy, su


def described(capsys, path, content, *options):
    path.write_bytes(content)
    info([str(path)], as_json=True, input_options=list(options))
    return json.loads(capsys.readouterr().out)


def test_layout_ranges_geometry_and_oddities(tmp_path, capsys):
    content = segy(code=1, order="<", sx=1000 + 50 * SHOT, offset=-100 - 25 * CHANNEL, at197=SHOT)
    found = described(capsys, tmp_path / "line.sgy", content)
    assert (found["traces"], found["samples"], found["sample_interval_ms"]) == (12, 50, 4)
    assert (found["layout"]["sample format"], found["layout"]["byte order"]) == ("ibm", "little-endian")
    assert found["headers"]["offset_m"] == {"first": 125, "last": 200, "min": 125, "max": 200}
    assert (found["geometry"]["shot_interval_m"], found["geometry"]["group_interval_m"]) == (50, 25)
    assert found["unread_bytes"] == {"197": {"min": 1, "max": 3}}
    assert found["amplitudes"]["max"] == pytest.approx(SAMPLES.max())
    assert any("negative" in notice for notice in found["notices"])
    assert found["text_header"][0] == "C01 A TEST FILE"


def test_offsets_in_whole_metres_still_show_the_group_interval(tmp_path, capsys):
    found = described(capsys, tmp_path / "line.sgy", segy(offset=100 + (12.5 * CHANNEL).astype(int)))
    assert found["geometry"]["group_interval_m"] == pytest.approx(12.5, abs=0.2)


def test_input_settings_on_the_command_line(tmp_path, capsys):
    options = "sample_interval_ms=2", "headers.cdp.byte=197", "headers.cdp.scalar=10", "headers.offset=null"
    found = described(capsys, tmp_path / "line.su", su(dt=0, at197=SHOT), *options)
    assert (found["sample_interval_ms"], found["headers"]["cdp"]["max"]) == (2, 30)
    assert "offset_m" not in found["headers"]


@pytest.mark.parametrize(
    ("option", "message"),
    [("sample_interval=4", "did you mean 'sample_interval_ms'"), ("units", "KEY=VALUE"), ("units=yards", "'feet'")],
)
def test_a_bad_setting(tmp_path, capsys, option, message):
    with pytest.raises(InputError, match=message):
        described(capsys, tmp_path / "line.su", su(), option)


def test_a_file_that_cannot_be_read_still_shows_its_headers(tmp_path, capsys):
    (tmp_path / "line.sgy").write_bytes(segy(binary={"dt": 2000}))
    with pytest.raises(InputError, match="sample_interval_ms"):
        info([str(tmp_path / "line.sgy")])
    shown = " ".join(capsys.readouterr().out.split())
    assert all(
        words in shown for words in ("binary header: interval_us 2000", "trace 1: interval_us 4000", "A TEST FILE")
    )


def test_a_folder_of_segd(tmp_path, capsys):
    for number in (1, 2):
        (tmp_path / f"{number}.segd").write_bytes(segd([(2, SAMPLES[:1]), (1, SAMPLES)], number=number))
    info([str(tmp_path)])
    shown = " ".join(capsys.readouterr().out.split())
    assert all(words in shown for words in ("SEG-D revision 2.1", "shots 2", "auxiliary traces set aside: 2"))
