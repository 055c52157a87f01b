"""What any step must respect, tried on every module. A case in `cases/` says where and why its step differs."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from seisflow.core.gather import Gather
from seisflow.modules import registry
from tests.helpers import decibels, process
from tests.invariants.case import all_cases, parameters

CASES = all_cases()
CLEANING = [case for case in CASES if registry.families()[case.module] in ("noise", "multiples")]
INVARIANTS = {"dead", "muted", "channels", "reversed", "clean", "louder", "shrunk", "ragged", "window"}


@pytest.fixture
def run(tmp_path):
    def through(case, line, steps=None, shrink=1):
        if case.files:
            case.files(tmp_path, shrink)
        steps = case.steps if steps is None else steps
        return process(line, [shrunk(step, shrink) for step in steps], tmp_path) if steps else line

    return through


def shrunk(value, factor, unit=""):
    """Steps for a line whose times and lengths are that many times smaller."""
    if isinstance(value, dict) and set(value) == {"by", "values"}:
        axis, *inner = [value["by"]] if isinstance(value["by"], str) else value["by"]
        rows = {key: {"by": inner, "values": row} if inner else row for key, row in value["values"].items()}
        rows = {shrunk(key, factor, axis): shrunk(row, factor, unit) for key, row in rows.items()}
        return value | {"values": {key: row["values"] if inner else row for key, row in rows.items()}}
    if isinstance(value, dict):
        return {key: shrunk(member, factor, str(key)) for key, member in value.items()}
    if isinstance(value, list):
        return [shrunk(member, factor, unit) for member in value]
    if type(value) not in (int, float):
        return value
    if unit.endswith(("_ms", "_m", "_ms_per_trace")):
        return value / factor
    return value * factor if unit.endswith(("_hz", "_per_s")) else value


def shrunk_line(line, factor):
    headers = {
        name: column / factor if name.endswith(("_ms", "_m")) else column for name, column in line.headers.items()
    }
    return Gather(line.samples, line.dt / factor, headers)


def places(traces):
    """What tells the traces apart, whatever their numbers."""
    names = ["source_x_m", "receiver_x_m"] if "source_x_m" in traces else ["cdp_x_m", "offset_m"]
    columns = np.column_stack([traces[name] for name in (*names, "trace_id") if name in traces])
    return list(map(tuple, (np.round(columns, 1) + 0.0).tolist()))


def assert_alike(case, invariant, result, expected, usual_db):
    """On the live traces that both have, which must be most of them."""
    result, expected = result.take(result.live), expected.take(expected.live)
    rows = dict(zip(places(result), range(len(result)), strict=True))
    pairs = np.array([(rows[place], row) for row, place in enumerate(places(expected)) if place in rows])
    assert len(pairs) > 0.9 * len(expected)
    one, other = result.samples[pairs[:, 0]], expected.samples[pairs[:, 1]]
    assert np.array_equal(one, other) or decibels(one - other, other) < case.within_db.get(invariant, usual_db)


def mirrored(traces):
    flipped = {name: 20_000 - column for name, column in traces.headers.items() if name.endswith("_x_m")}
    return traces.with_headers(**flipped)


def test_every_module_has_a_case_and_every_exception_a_reason():
    assert set(registry._built_in()) == {case.module for case in CASES}
    for case in CASES:
        assert {*case.differs, *case.within_db} <= INVARIANTS
        assert all(len(reason.split()) > 3 for reason in case.differs.values())


@pytest.mark.parametrize("case", parameters("dead", CASES))
def test_a_dead_trace_is_as_an_absent_one(run, case):
    line = case.line()
    dead = np.random.default_rng(1).random(len(line)) < 0.04
    if "channel" in line and len(np.unique(line["channel"])) > 12:
        dead |= np.isin(line["channel"], (1, 2, 11))
    killed = line.with_samples(line.samples * ~dead[:, None]).with_headers(trace_id=np.where(dead, 2, line["trace_id"]))
    assert_alike(case, "dead", run(case, killed), run(case, line.take(~dead)), -40)


@pytest.mark.parametrize("case", parameters("muted", CASES))
def test_muted_zones_stay_muted(run, case):
    """A step that moves samples may move the mute, but must still leave the top of it empty."""
    prepared, own = yaml.safe_load(case.before) or [], case.steps[len(yaml.safe_load(case.before) or []) :]
    mutes = [{"mute": {"outer_ms": 200, "taper_ms": 20}}, {"mute": {"inner_ms": 860, "inner_end_ms": 920}}]
    result = run(case, case.line(), [*prepared, *mutes, *own])
    kind = registry.find(case.module)
    muted = (result.times <= 0.2) | ((result.times >= 0.86) & (result.times <= 0.92))
    assert result.live.any()
    assert not result.samples[:, result.times < 0.1 if kind.moves_samples else muted].any()


@pytest.mark.parametrize("case", parameters("channels", CASES))
def test_the_order_of_the_channels_changes_nothing(run, case):
    line = case.line()
    renumbered = line.with_headers(channel=line["channel"].max() + 1 - line["channel"])
    renumbered = renumbered.take(np.lexsort((renumbered["channel"], renumbered["shot"])))
    assert_alike(case, "channels", run(case, renumbered), run(case, line), -50)


@pytest.mark.parametrize("case", parameters("reversed", CASES))
def test_the_direction_of_the_line_changes_nothing(run, case):
    """The vessel sails the other way over the mirrored earth, and its shots and CDPs are numbered downward."""
    line = case.line()
    numbers = {name: 1000 - line[name] for name in ("shot", "cdp") if name in line}
    result = run(case, mirrored(line).with_headers(**numbers))
    assert_alike(case, "reversed", mirrored(result), run(case, line), -30)


@pytest.mark.parametrize("case", parameters("clean", CLEANING))
def test_clean_data_is_left_nearly_alone(run, case):
    line = case.line()
    assert_alike(case, "clean", run(case, line), run(case, line, yaml.safe_load(case.before) or []), -20)


@pytest.mark.parametrize("case", parameters("louder", CLEANING))
def test_no_window_of_time_gets_much_louder(run, case):
    """On data whose amplitudes fall by a further 40 dB down the record."""
    line = case.line()
    line = line.with_samples(line.samples * 10 ** (-2 * line.times / line.times[-1]))
    sides = run(case, line, yaml.safe_load(case.before) or []), run(case, line)
    before, after = (np.add.reduceat(np.mean(side.samples**2, axis=0), np.arange(0, side.ns, 50)) for side in sides)
    assert 10 * np.log10(np.max(after / (before + 1e-30))) < case.within_db.get("louder", 3)


@pytest.mark.parametrize("case", parameters("shrunk", CASES))
def test_a_line_16_or_40_times_smaller_gives_the_same_picture(run, case):
    """A gain in seconds or metres may differ by one factor."""
    line = case.line()
    expected = run(case, line)
    for factor in (16, 40):
        result = shrunk_line(run(case, shrunk_line(line, factor), shrink=factor), 1 / factor)
        assert result.dt == pytest.approx(expected.dt)
        gain = np.linalg.norm(expected.samples) / np.linalg.norm(result.samples)
        assert_alike(case, "shrunk", replace(result, samples=result.samples * gain), expected, -35)
