import re
from contextlib import suppress

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import seisflow
from seisflow.flow.reference import all_modules, example

FLOW = """seisflow: 1
name: Test
about: {client: Someone}
vars: {line: line, out: out}
input: {path: $line.sgy, headers: {wbt_ms: 37}}
steps:
  - gain: {t_power: 2, id: first}
  - despike:
      start_ms: &table
        by: [wbt_ms, offset_m]
        values: {200: {100: 900, 2000: 1000}}
  - pick_velocity: {id: picks, enabled: true, note: text}
  - undo: first
  - branch:
      - nmo: picks
      - stack
      - write: $out/stack.sgy
"""
JUNK = ["", "0", "-1", "1e30", "1e999", "9" * 30, "null", "true", "x", "[]", "{}", "[1, 2]", "{a: b}", "$x", "*table"]
JUNK += ["\n", ":", "- ", "'", "\t", "\0", "/", "..", "~x", "{by: cdp, values: {1: 2}}", "[[1]]", "0.0001", "a" * 300]
EDITS = st.lists(st.tuples(st.integers(0, 10_000), st.sampled_from(JUNK)), min_size=1, max_size=3)
SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))


def mutated(text, edits):
    for place, junk in edits:
        words = list(re.finditer(r"[\w.$/-]+|\[[^][]*\]|[:,{}]", text))
        if words:
            word = words[place % len(words)]
            text = text[: word.start()] + junk + text[word.end() :]
    return text


@settings(SEEDED, max_examples=500)
@given(EDITS)
def test_a_mutated_flow_is_valid_or_refused(project, edits):
    (project / "flow.yaml").write_text(mutated(FLOW, edits))
    with suppress(seisflow.SeisflowError):
        assert seisflow.validate(project / "flow.yaml") is None


@settings(SEEDED, max_examples=700)
@given(st.data(), EDITS)
def test_any_module_with_mutated_parameters_is_valid_or_refused(project, data, edits):
    kind = data.draw(st.sampled_from([kind for family in all_modules().values() for kind in family]))
    name, colon, parameters = example(kind).partition(":")
    flow = project.flow(name + colon + mutated(parameters, edits[:1]), "input: {path: line.sgy, headers: {wbt_ms: 37}}")
    with suppress(seisflow.SeisflowError):
        assert seisflow.validate(flow) is None
