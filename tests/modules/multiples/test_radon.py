import numpy as np
import pytest

from tests.helpers import decibels, make_gather, process, refusal, ricker
from tests.invariants.case import clean_line

OFFSETS = 100 + 50.0 * np.arange(40)
STEP = {"moveout_ms": [-100, 500], "reference_offset_m": 2050, "primary_ms": [-100, 40]}


def parabolas(offsets, events, power=2):
    return sum(ricker(tau + moveout * (offsets / 2050) ** power, 400) for tau, moveout in events)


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
    primaries = parabolas(offsets, [(tau, 0) for tau in (0.15, 0.4, 0.62, 0.8, 1.0)])
    multiples = parabolas(offsets, zip(np.linspace(0.3, 1, 9), [0.2, 0.45, 0.3] * 3, strict=True))
    gather = make_gather(primaries + multiples, cdp=np.arange(3)[:, None], offset_m=offsets)
    plain, dense = (process(gather, [{"radon": STEP | {"interpolate": on}}], nmo=True) for on in (None, "offset"))
    assert len(dense) == 30
    assert decibels(plain.samples[10:20] - primaries[1], dense.samples[10:20] - primaries[1]) > 3


def test_velocity_is_needed_without_nmo():
    assert "no NMO" in refusal(make_gather(np.ones((40, 50)), cdp=1, offset_m=OFFSETS), [{"radon": STEP}])


def hyperbolas(events, ns):
    """With their natural decay, and faint hiss."""
    arrivals = [(np.hypot(time, OFFSETS / velocity), strength) for time, velocity, strength in events]
    traces = sum(strength / times[:, None] * ricker(times, ns) for times, strength in arrivals)
    return traces + 1e-5 * np.random.default_rng(0).standard_normal(traces.shape)


def test_a_velocity_is_all_that_it_needs():
    velocity = {"by": "time_ms", "values": {600: 1500, 1400: 2200}}
    primaries = hyperbolas([(0.6, 1500, 0.5), (1.0, 1850, 0.1), (1.5, 2200, 0.1)], 650)
    multiples = hyperbolas([(1.2, 1500, -0.25), (1.6, 1720, -0.1), (1.8, 1500, 0.12)], 650)
    gather = make_gather(primaries + multiples, cdp=1, offset_m=OFFSETS, wbt_ms=600)
    assert decibels(multiples, process(gather, [{"radon": velocity}]).samples - primaries) > 15


def test_the_late_record_of_data_without_gain_is_left_as_it_was():
    ringing = [(0.15 * order, 1500, (-0.6) ** order) for order in range(1, 9)]
    data = hyperbolas(ringing + [(time, 1500 + 300 * time, 0.05 / time) for time in np.arange(0.5, 4.9, 0.21)], 1250)
    velocity = {"by": "time_ms", "values": {150: 1500, 500: 1650, 5000: 3000}}
    result = process(make_gather(data, cdp=1, offset_m=OFFSETS), [{"radon": velocity}]).samples
    assert decibels((result - data)[:, -125:], data[:, -125:]) < -12


@pytest.mark.parametrize("pick", [{}, {"wbt_ms": 300}, {"wbt_ms": 1000}])
def test_the_seabed_survives_a_wrong_pick_and_a_wrong_velocity(pick):
    primaries, multiple = hyperbolas([(1.0, 1500, 0.5), (1.15, 1520, 0.2)], 750), hyperbolas([(2, 1500, -0.25)], 750)
    gather = make_gather(primaries + multiple, cdp=1, offset_m=OFFSETS, **pick)
    error = process(gather, [{"radon": 1800}]).samples - primaries
    assert decibels(error[:, :475], primaries) < -25
    assert decibels(error, multiple) < -10


def test_nothing_is_added_above_the_first_seabed_multiple():
    late = [(time, 1500, 0.3) for time in (1.6, 2.2, 2.4, 2.5)]  # the last run off the record, and so wrap round
    gather = make_gather(hyperbolas([(0.8, 1500, 0.5), *late], 650), cdp=1, offset_m=OFFSETS, wbt_ms=800)
    result = process(gather, [{"radon": {"by": "time_ms", "values": {800: 1500, 1600: 2200}}}]).samples
    assert np.array_equal(result[:, :360], gather.samples[:, :360])
    assert decibels(result[:, 390:], gather.samples[:, 390:]) < -8


def test_fourth_order_keeps_a_primary_that_a_hyperbola_does_not_flatten():
    """Under 300 m of water and 1,500 m of rock at 4,000 m/s, by Snell's law."""
    thickness, speed, slowness = np.array([[300], [1500]]), np.array([[1500], [4000]]), np.linspace(0, 1.9e-4, 200)
    cosines, offsets = np.sqrt(1 - (slowness * speed) ** 2), 100 + 50.0 * np.arange(70)
    rays = (2 * thickness * slowness * speed / cosines).sum(axis=0), (2 * thickness / speed / cosines).sum(axis=0)
    data = (
        0.3 * ricker(np.interp(offsets, *rays), 500)
        + ricker(np.hypot(0.4, offsets / 1500), 500) * (offsets < 300)[:, None]
    )
    rms = {time: float(np.sqrt((1500**2 * 400 + 4000**2 * (time - 400)) / time)) for time in range(400, 2000, 20)}
    step = {"velocity": {"by": "time_ms", "values": rms}, "primary_ms": [-12, 12], "reference_offset_m": 3550}
    gather = make_gather(data + 1e-9, cdp=1, offset_m=offsets)
    second, fourth = (process(gather, [{"radon": step | {"order": order}}]).samples - data for order in (2, 4))
    assert decibels(fourth[:, 250:], second[:, 250:]) < -6


def test_the_order_is_that_of_the_picks():
    steps = "- pick_velocity: {id: picks, velocity: 2000, order: 4}\n- smooth_velocity: {id: smooth, velocity: picks}\n"
    line = clean_line()
    usual, second, fourth = (
        process(line, steps + f"- radon: {{velocity: smooth{order}}}").samples
        for order in ("", ", order: 2", ", order: 4")
    )
    assert np.array_equal(usual, fourth)
    assert not np.array_equal(usual, second)
