import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from seisflow.core.varying import PerTrace, Varying, VaryingPercent
from tests.helpers import make_gather


def table(by, values, kind=Varying):
    return TypeAdapter(kind).validate_python({"by": by, "values": values})


def test_a_table_is_linear_and_holds_its_ends():
    found = table("offset_m", {300: 30, 100: 10}).evaluate({"offset_m": [0, 100, 150, 300, 900]})
    assert found == pytest.approx([10, 10, 15, 30, 30])


def test_rows_of_equal_length_slide_knot_by_knot():
    ramp = table(["wbt_ms", "time_ms"], {100: {100: 0, 200: 1}, 900: {900: 0, 1000: 1}})
    assert ramp.evaluate({"wbt_ms": 500, "time_ms": [400, 500, 550, 600]}) == pytest.approx([0, 0, 0.5, 1])


def test_rows_of_unequal_length_are_averaged():
    mixed = table(["wbt_ms", "time_ms"], {0: {0: 0, 100: 10}, 100: {0: 0, 50: 20, 100: 0}})
    assert mixed.evaluate({"wbt_ms": 25, "time_ms": [50, 100]}) == pytest.approx([0.75 * 5 + 0.25 * 20, 7.5])


def test_three_axes_reproduce_a_plane():
    values = {a: {b: {c: a + 2 * b + 3 * c for c in (0, 4)} for b in (0, 2, 5)} for a in (0, 1, 7)}
    a, b, c = np.random.default_rng(0).uniform(0, [[7], [5], [4]], (3, 50))
    found = table(["cdp", "offset_m", "time_ms"], values).evaluate({"cdp": a, "offset_m": b, "time_ms": c})
    assert found == pytest.approx(a + 2 * b + 3 * c)


def test_offsets_count_without_their_sign_and_time_runs_along_the_trace():
    gather = make_gather(np.ones((2, 3)), dt=0.5, offset_m=[-100, 50])
    values = {0: {0: 0, 1000: 1}, 100: {0: 10, 1000: 11}}
    assert table(["offset", "time_ms"], values).at(gather).tolist() == [[10, 10.5, 11], [5, 5.5, 6]]


@pytest.mark.parametrize(
    ("by", "values", "kind", "cause"),
    [
        (["wbt_ms", "offset_m"], {100: 5}, Varying, "expected rows keyed by offset_m at wbt_ms 100"),
        (["cdp"], {1: {2: 3}}, Varying, "expected a number at cdp 1"),
        (["cdp"], {1: 101}, VaryingPercent, "above the maximum"),
        (["time_ms"], {1: 1}, PerTrace, "cannot vary by time_ms"),
        (["cdp"], {"one": 1}, Varying, "as a cdp key"),
    ],
)
def test_a_bad_table_says_where(by, values, kind, cause):
    with pytest.raises(ValidationError, match=cause):
        table(by, values, kind)
