import numpy as np
import pytest

from seisflow.core.errors import InputError
from seisflow.formats.text.trace_edits import TraceEdit, actions_of, read_edits, was_edited, write_edits

EDITS = [TraceEdit(None, (17, 17), "kill", "noisy, often"), TraceEdit((40, 60), (2, 3), "flip")]


def read(tmp_path, text):
    (path := tmp_path / "edits.csv").write_text(text, encoding="utf-8")
    return read_edits(path)


@pytest.mark.parametrize("edits", [EDITS, []])
def test_a_list_comes_back_as_written_and_only_a_change_of_meaning_is_an_edit(tmp_path, edits):
    write_edits(path := tmp_path / "edits.csv", edits)
    assert read_edits(path) == edits
    path.write_text(path.read_text().replace(",", ";").replace(" to ", "-").replace("\n", "\r\n"), "utf-16")
    assert not was_edited(path)
    path.write_text(path.read_text("utf-16") + "7;;kill\n")
    assert was_edited(path)
    write_edits(path, edits, by_user=True)
    assert was_edited(path)


def test_blanks_ranges_and_lists_are_read_and_the_later_row_decides(tmp_path):
    edits = read(
        tmp_path, 'sep=,\nLine 12, observer\n# log\nFFID, Channel, Action\n,2,KILL\n12\u201311,"1, 3",flip\n12,*,keep\n'
    )
    shots, channels = np.meshgrid([10.0, 11, 12], [1.0, 2, 3], indexing="ij")
    assert actions_of(edits, shots, channels).tolist() == [
        ["keep", "kill", "keep"],
        ["flip", "kill", "flip"],
        ["keep", "keep", "keep"],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shot,chanel,action\n1,2,kill", r":1: .*did you mean 'channel'"),
        ("1,2,kill", ":1: expected the columns"),
        ("", ":1: the first row must name"),
        ("shot,channel,action\n1,03-Jul,kill", ":2: the channel must be a number"),
        ("shot,channel,action\n\n1,2,kil", r":3: .*did you mean 'kill'"),
        ("shot,channel,action\n1,2,3,kill", ":2: expected 3 columns"),
        ("shot,channel,action\n#N/A,2,kill", ":2: the shot must be a number"),
        ("shot,channel,action\n#####,2,kill", ":2: the shot must be a number"),
        ('shot,channel,action\n"1,003",2,kill', ":2: .* may be one number or two"),
        ("shot;channel;action\n1 040 to 1 100;2;kill", ":2: .* may be one number or two"),
        ("shot;channel;action\n2.000;2;kill", ":2: .* may be one number or two"),
        ("7,2,kill\nshot,channel,action", ":1: expected the columns"),
        ("shot,channel,action\n# seisflow edits version 2", "upgrade"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
