import pytest

import seisflow
from seisflow.flow.loader import load_flow
from seisflow.flow.model import walk


def problems(flow, **overrides):
    with pytest.raises(seisflow.SeisflowError) as caught:
        seisflow.validate(flow, overrides)
    assert caught.value.exit_code == 2
    return str(caught.value)


def modules(path, overrides=None):
    flow = load_flow(path, overrides)
    assert not flow.problems
    return {step.label: step.module for step in walk(flow.steps)}


def test_all_problems_come_at_once_with_their_lines(project):
    flow = project.flow("""
        - gian: 2
        - tfdn:
            high_hz: 20
            treshold: 3
        - resample: 8
        - bandpass: {high_hz: 90}
        - nmo: 2000
        - nmo: 2000
        - stack
        - srme
        - write
    """)
    found = problems(flow).splitlines()
    for line, words in [
        (4, "did you mean 'gain'"),
        (7, "treshold: no such parameter; did you mean 'threshold'"),
        (9, "Nyquist"),
        (11, "nmo"),
        (13, "srme"),
        (14, "path: needed"),
    ]:
        assert any(text.startswith(f"flow.yaml:{line}: ") and words in text for text in found), (line, found)


def test_numbers_and_text_mean_what_people_expect(project):
    flow = project.flow(
        """
        - static: 1e3
        - static: 010
        - write: {path: $line.sgy, note: NO}
        - write: ${country}_$line.sgy
        - write: $line
        """,
        head="name: 0012\nvars: {line: 0012, country: NO}\ninput: line.sgy",
    )
    found = list(modules(flow).values())
    assert [step.model_dump()[step.main] for step in found[:2]] == [1000, 10]
    assert [step.path.name for step in found[2:]] == ["0012.sgy", "NO_0012.sgy", "0012"]
    assert (load_flow(flow).name, load_flow(flow).steps[2].note) == ("0012", "NO")
    assert modules(flow, {"line": "007"})["write_1"].path.name == "007.sgy"


def test_paths_start_at_the_flow_unless_typed_on_the_command_line(project):
    head = "vars: {out: results, line: a}\ninput: ../line.sgy"
    flow = project.flow("- write: $out/x.sgy\n- write: ${line}_y.sgy", head, "flows/flow.yaml")
    assert modules(flow)["write_1"].path == project / "flows/results/x.sgy"
    typed = modules(flow, {"out": "here", "line": "b"})
    assert (typed["write_1"].path, typed["write_2"].path) == (project / "here/x.sgy", project / "flows/b_y.sgy")
    assert modules(flow, {"write_1.path": "z.sgy"})["write_1"].path == project / "z.sgy"


def test_set_reaches_parameters_by_id_or_name_and_can_disable(project):
    flow = project.flow("- gain: {t_power: 2, id: first}\n- tfdn\n- agc")
    found = modules(flow, {"first.t_power": "1.5", "tfdn.high_hz": "12", "agc.enabled": "false"})
    assert (found["first"].t_power, found["tfdn"].high_hz.values, "agc" in found) == (1.5, 12, False)
    assert "no variable 'lien'" in problems(flow, lien="x")
    assert "did you mean 'tfdn'" in problems(flow, **{"tfnd.high_hz": "1"})


def test_includes_splice_steps_and_the_flow_overrides_their_variables(project):
    (project / "shared").mkdir()
    (project / "shared/a.yaml").write_text(
        "vars: {power: 1, shift: 4}\nsteps:\n- gain: {t_power: $power}\n- include: b.yaml\n"
    )
    (project / "shared/b.yaml").write_text("- static: $shift\n")
    found = modules(project.flow("- include: shared/a.yaml\n- agc", "vars: {power: 3}\ninput: line.sgy"))
    assert list(found) == ["gain", "static", "agc"]
    assert found["gain"].t_power == 3


def test_a_problem_in_an_included_file_names_that_file(project):
    (project / "part.yaml").write_text("- agc\n- gain: {t_power: lots}\n")
    assert problems(project.flow("- include: part.yaml")).startswith("part.yaml:2: gain: t_power")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_flows_saved_on_windows_read_alike(project, encoding):
    text = "name: Côte d'Azur\ninput: line.sgy\nsteps:\n\t- gain:\t{t_power: 2}\n"
    (project / "flow.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_flow(project / "flow.yaml").name == "Côte d'Azur"
    assert modules(project / "flow.yaml")["gain"].t_power == 2


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ("- gain: {t_power: 1, t_power: 2}", "flow.yaml:4: the key 't_power' is repeated"),
        ("- write: {path: out/${line}.sgy}", "put quotes around"),
        ("- gain:\n  t_power: 2", "indent it further"),
        ("- write: $nowhere/x.sgy", "no variable 'nowhere'"),
        ("- include: flow.yaml", "include each other: flow.yaml -> flow.yaml"),
        ("- gain: {id: a, t_power: 1}\n- agc: {id: a}", "id is already used on line 4"),
        ("- gain: {id: first, t_power: 1}\n- undo: frist", "did you mean 'first'"),
        ("- nmo: picks.csv", "no such file"),
        ("- static: {by: wbt_ms, values: {0: 1}}", "add a water_bottom step"),
        ("- agc: {id: a}\n- nmo: 2000\n- undo: a", "'nmo' has moved them"),
        ("- branch: [agc]\n- undo: agc", "stays in its branch"),
        ("- write: line.sgy", "would be overwritten"),
        ("- write: a.sgy\n- write: ./a.sgy", "also written"),
        ("- write: line.sgy/a.sgy", "is a file, not a folder"),
        ("- resample: 1e-9", "resample"),
    ],
)
def test_mistakes_are_explained(project, steps, cause):
    assert cause in problems(project.flow(steps))


def test_a_newer_format_is_refused(project):
    (project / "flow.yaml").write_text("seisflow: 2\ninput: line.sgy\nsteps: [agc]\n")
    assert "format 1, not '2'" in problems(project / "flow.yaml")


def test_explosions_are_refused(project):
    aliases = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
    assert "aliases expand" in problems(project.flow("- agc", aliases))
    assert "aliases expand" in problems(project.flow("- &loop {branch: [*loop]}"))
    assert "nested more than" in problems(project.flow("- gain: " + "[" * 5000))
    variables = ", ".join(f'v{n + 1}: "{f"$v{n} " * 9}"' for n in range(15))
    assert "absurd size" in problems(project.flow("- write: $v15", f"input: line.sgy\nvars: {{v0: x, {variables}}}"))
    for level in range(12):
        (project / f"{level}.yaml").write_text(f"- include: {level + 1}.yaml\n" * 9)
    (project / "12.yaml").write_text("- agc")
    assert "at most 1000 steps" in problems(project.flow("- include: 0.yaml"))
