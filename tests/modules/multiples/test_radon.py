import numpy as np
import pytest

from seisflow.kernels.signal.radon import RadonOperator
from tests.helpers import decibels, make_gather, process, refusal, ricker

OFFSETS = 100 + 50.0 * np.arange(40)
STEP = {"moveout_ms": [-100, 500], "reference_offset_m": 2050, "primary_ms": [-100, 40]}


def parabolas(offsets, events, power=2):
    return sum(ricker(tau + moveout * (offsets / 2050) ** power, 400) for tau, moveout in events)


def test_operator_is_the_sum_along_moveouts_and_has_its_adjoint():
    rng = np.random.default_rng(0)
    frequencies, positions, moveouts = np.array([3.0, 31, 97]), rng.random(20), np.linspace(-0.8, 3.2, 401)
    model, data = (rng.normal(size=(3, count, 2)).astype("f4").view("c8")[..., 0] for count in (401, 20))
    operator = RadonOperator(frequencies, positions, moveouts)
    matrix = np.exp(-2j * np.pi * np.outer(frequencies, positions)[..., None] * moveouts)
    exact = (matrix @ model[..., None])[..., 0]
    assert decibels(abs(operator.forward(model) - exact), abs(exact)) < -40
    assert np.vdot(data, operator.forward(model)) == pytest.approx(np.vdot(operator.adjoint(data), model), rel=1e-4)


@pytest.mark.parametrize(("method", "power", "more"), [("parabolic", 2, {}), ("linear", 1, {"agc_window_ms": 800})])
def test_multiples_go_on_uneven_offsets_and_dead_traces_stay_dead(method, power, more):
    offsets = OFFSETS + np.random.default_rng(1).uniform(-15, 15, 40)
    primaries, multiples = parabolas(offsets, [(0.4, 0), (0.8, 0)]), parabolas(offsets, [(0.7, 0.2), (0.8, 0.3)], power)
    primaries[7] = multiples[7] = 0
    gather = make_gather(primaries + multiples, cdp=1, offset_m=offsets)
    result = process(gather, [{"radon": STEP | {"method": method} | more}], nmo=True).samples
    assert decibels(multiples, result - primaries) > 15
    assert not result[7].any()


def test_without_nmo_primaries_stay_and_nothing_changes_before_the_start():
    primary, multiple = ricker(np.hypot(1.0, OFFSETS / 2000), 500), ricker(np.hypot(1.1, OFFSETS / 1600), 500)
    gather = make_gather(primary + multiple, cdp=1, offset_m=OFFSETS)
    step = {"velocity": 2000, "moveout_ms": [-100, 500], "reference_offset_m": 2050, "start_ms": 900}
    result = process(gather, [{"radon": step}]).samples
    assert decibels(multiple, result - primary) > 18
    np.testing.assert_array_equal(result[:, :220], gather.samples[:, :220])


@pytest.mark.parametrize("fold", [1, 6, 12, 20])
def test_primaries_survive_partial_fold(fold):
    primaries = parabolas(OFFSETS[:fold], [(0.4, 0), (0.8, 0.01)]) * np.linspace(1, 0.7, fold)[:, None]
    result = process(make_gather(primaries, cdp=1, offset_m=OFFSETS[:fold]), [{"radon": STEP}], nmo=True).samples
    assert np.linalg.norm(result - primaries) < 0.1 * np.linalg.norm(primaries)


def test_interpolation_between_cdps_helps_aliased_multiples():
    offsets = 100 + 200.0 * np.arange(10) + 100 * (np.arange(3)[:, None] % 2)
    primaries = parabolas(offsets, [(tau, 0) for tau in (0.4, 0.62, 0.8, 1.0)])
    multiples = parabolas(offsets, zip(np.linspace(0.3, 1, 9), [0.2, 0.45, 0.3] * 3, strict=True))
    gather = make_gather(primaries + multiples, cdp=np.arange(3)[:, None], offset_m=offsets)
    plain, dense = (process(gather, [{"radon": STEP | {"interpolate": on}}], nmo=True) for on in (None, "offset"))
    assert len(dense) == 30
    assert decibels(plain.samples[10:20] - primaries[1], dense.samples[10:20] - primaries[1]) > 3


def test_velocity_is_needed_without_nmo():
    assert "no NMO" in refusal(make_gather(np.ones((40, 50)), cdp=1, offset_m=OFFSETS), [{"radon": STEP}])
