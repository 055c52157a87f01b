"""Every step on a line with dead traces, a dead shot, missing shots, short and one-trace gathers, in no order."""

import numpy as np
import pytest

from seisflow.core.errors import InputError
from tests.helpers import process
from tests.invariants.case import all_cases, clean_line, parameters

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.parametrize("case", parameters("ragged", [c for c in all_cases() if c.line is clean_line])),
]


def ragged():
    line = clean_line()
    shot, channel = line["shot"], line["channel"]
    kept = ~np.isin(shot, (107, 108)) & ((shot != 112) | (channel == 5)) & ((shot != 113) | (channel < 4))
    dead = (shot == 103) | (channel == 1) | ((shot + channel) % 17 == 0)
    line = line.with_samples(line.samples * ~dead[:, None]).with_headers(trace_id=1 + (dead & (shot % 2 == 1)))
    return line.take(np.random.default_rng(0).permutation(np.flatnonzero(kept)))


@pytest.fixture
def folder(tmp_path, case):
    if case.files:
        case.files(tmp_path, 1)
    return tmp_path


def test_a_ragged_line_comes_through_finite_and_its_dead_traces_stay_zero(folder, case):
    result = process(ragged(), case.steps, folder)
    assert np.isfinite(result.samples).all()
    assert result.live.mean() > 0.5
    assert not result.samples[result["trace_id"] == 2].any()


@pytest.mark.parametrize("left", ["one trace", "all dead"])
def test_a_hopeless_line_gives_a_result_or_a_refusal(folder, case, left):
    line = clean_line(shots=6)
    line = line.take(slice(30, 31)) if left == "one trace" else line.with_samples(0 * line.samples)
    try:
        assert np.isfinite(process(line, case.steps, folder).samples).all()
    except InputError as error:
        assert str(error)
