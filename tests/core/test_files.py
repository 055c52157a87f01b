from pathlib import Path

import pytest

from seisflow.core import files
from seisflow.core.files import Ledger, NotOurs, saving_for_a_step, write_text
from seisflow.core.notices import collecting
from seisflow.core.text import command_line


def saved(folder, text, earlier=tuple):
    """What the file holds after a step has saved that text, and whether the user was warned."""
    with saving_for_a_step(Ledger(folder / "ledger", earlier)), collecting() as remarks:
        write_text(folder / "saved.csv", text)
    return (folder / "saved.csv").read_text(), bool(remarks.warnings)


def test_a_step_replaces_its_own_file_even_in_a_moved_project_but_not_an_edited_one(tmp_path):
    assert saved(tmp_path / "here", "1") == ("1", False)
    there = (tmp_path / "here").rename(tmp_path / "there")
    assert saved(there, "2") == ("2", False)
    (there / "saved.csv").write_text("mine")
    assert saved(there, "3") == saved(there, "4") == ("mine", True)


def test_a_stamp_leaves_the_judgement_only_to_a_step_that_saves_that_kind_of_file(tmp_path):
    picks = "# seisflow velocity version 1 checksum {}"
    (tmp_path / "saved.csv").write_text(picks.format("a") + ",,")
    assert saved(tmp_path, "# seisflow horizon version 1 checksum b")[1]
    assert saved(tmp_path, picks.format("b")) == (picks.format("b"), False)


def test_a_name_of_our_choosing_spares_a_strangers_file(tmp_path):
    write_text(path := tmp_path / "a", "theirs", lambda _: False)
    with pytest.raises(NotOurs, match="left alone"):
        write_text(path, "ours", lambda _: False)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["theirs"]


def test_a_file_that_a_spreadsheet_holds_open_matters_only_if_it_must_change(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    write_text(path := tmp_path / "picks.csv", "1")
    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(files, "_RETRY_SECONDS", (0,))
    write_text(path, "1")
    with files.atomic(path) as temporary:
        temporary.write_text("1")
    with pytest.raises(PermissionError, match=r"open in another program.*picks\.csv"):
        write_text(path, "2")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["1"]


def test_a_command_is_quoted_for_the_shell_at_hand():
    words = "run", r"C:\My lines\flow.yaml", r"a\b.yaml", "x=[1, 2]", "A&B", "end \\"
    assert command_line(*words, windows=True) == r'run "C:\My lines\flow.yaml" a\b.yaml "x=[1, 2]" "A&B" "end \\"'
    assert command_line("run", "my flow", windows=False) == "run 'my flow'"
