import numpy as np
import pytest
from scipy import fft

from seisflow.kernels.imaging.kirchhoff import Operator, migrate_plane
from seisflow.kernels.signal.filters import ormsby
from tests.helpers import decibels, make_gather, process, refusal, ricker

DT = 0.004


def plane_times(x, offset, degrees, depth, velocity=2000):
    """Levin's formula, for a plane that lies `depth` below x = 0."""
    dip = np.radians(degrees)
    return np.hypot(2 * (depth + x * np.tan(dip)) * np.cos(dip), offset * np.cos(dip)) / velocity


def line(samples, x, offsets):
    return make_gather(samples, cdp=np.arange(len(x))[:, None], cdp_x_m=x[:, None], offset_m=offsets)


def test_a_flat_reflector_keeps_time_phase_and_avo_across_a_seam():
    x, offsets, heights = 12.5 * np.arange(2200), np.array([100.0, 500, 900]), np.array([1, 0.5, -0.7])
    samples = np.tile(heights[:, None] * ricker(np.hypot(0.8, offsets / 2000), 300), (len(x), 1, 1))
    gathers = process(line(samples, x, offsets), "- pstm: 2000").samples.reshape(len(x), 3, 300)
    assert np.allclose(gathers[500, :, 200], heights, rtol=0.03)
    assert decibels(gathers[500, 0] - ricker(0.8, 300), ricker(0.8, 300)) < -25
    assert np.allclose(gathers[1050:1150], gathers[500], atol=1e-4)


def test_a_whole_trace_of_flat_reflections_comes_through_with_little_noise():
    noise = np.random.default_rng(0).standard_normal(750)
    trace = fft.irfft(fft.rfft(noise) * ormsby(fft.rfftfreq(750, DT), (5, 10, 60, 80))).astype(np.float32)
    velocities = np.tile(1700 + 1.2 * np.arange(750), (1, 1))
    image = migrate_plane(np.tile(trace, (500, 1)), DT, velocities, np.array([250]), Operator(12.5, 0, 3000))
    assert decibels((image[0] - trace)[120:600], trace[120:600]) < -26


@pytest.mark.parametrize("method", ["kirchhoff", "stolt"])
def test_a_thirty_degree_reflector_migrates_to_thirty_degrees(method):
    x = 10.0 * np.arange(300)
    section = make_gather(ricker(plane_times(x, 0, 30, 200), 500), cdp=np.arange(300), cdp_x_m=x)
    image = process(section, [{"migrate": {"velocity": 2000, "method": method}}], stacked=True).samples[60:140]
    assert np.abs(image.argmax(axis=1) * DT - (200 + x[60:140] * np.tan(np.pi / 6)) / 1000).max() < DT
    assert abs(image.max(axis=1).mean() - 1) < 0.1


def test_a_dipping_reflector_lands_at_one_place_at_every_offset():
    x, offsets = 12.5 * np.arange(260), np.array([100.0, 600, 1100])
    samples = ricker(plane_times(x[:, None], offsets, 25, 400), 520)
    gathers = process(line(samples, x, offsets), "- pstm: 2000").samples.reshape(len(x), 3, -1)[70:130]
    vertical = (400 + x[70:130] * np.tan(np.radians(25))) / 1000
    assert np.abs(gathers.argmax(axis=2) * DT - vertical[:, None]).max() < DT


@pytest.mark.parametrize("step", ["pstm: ", "migrate: ", "stolt"])
def test_diffractions_collapse_to_their_apexes_where_velocity_varies(step):
    x, offset = 12.5 * np.arange(400), 600.0 * (step == "pstm: ")
    lateral = 150 * (step != "stolt")
    velocity = {
        "by": ["cdp", "time_ms"],
        "values": {c: {0: 1800 + lateral * n, 2000: 2200 + lateral * n} for n, c in enumerate((0, 400))},
    }
    apexes, samples = ((120, 0.8), (280, 1.3)), 0
    for cdp, time in apexes:
        speed = 1800 + lateral * cdp / 400 + 200 * time
        legs = sum(np.hypot(time / 2, (x - x[cdp] + side * offset / 2) / speed) for side in (-1, 1))
        samples = samples + ricker(legs, 500) * np.exp(-(((x - x[cdp]) / 700) ** 2))[:, None]
    values = {"velocity": velocity} | ({"method": "stolt"} if step == "stolt" else {})
    steps = [{"pstm" if offset else "migrate": values}]
    image = process(line(samples[:, None], x, offset), steps, stacked=not offset).samples
    near = sum((image[cdp - 5 : cdp + 6, round(t / DT) - 9 : round(t / DT) + 10] ** 2).sum() for cdp, t in apexes)
    assert near > 0.9 * (image**2).sum()


def test_the_steep_flanks_of_the_operator_lose_the_frequencies_that_would_alias():
    plane = np.zeros((201, 400), np.float32)
    plane[100, 300] = 1
    image = migrate_plane(plane, DT, np.full((201, 400), 2000.0), np.arange(201), Operator(25, 0, 5000, 80))
    frequencies = fft.rfftfreq(400, DT)
    for lag, degrees in ((0, 0), (31, 40)):
        power = np.abs(fft.rfft(image[100 + lag])) ** 2
        # Along the image, a dip of 40 degrees has a step of 21 ms a trace, which aliases above 48 Hz.
        high = power[frequencies > 48].sum() / power.sum()
        assert high < 0.01 if degrees else high > 0.5


def rough_plane(offset):
    """Reflectors of three dips, and velocities that change by up to 6% a kilometre."""
    x = 12.5 * np.arange(320)
    reflectors = (0, 1500), (20, 1200), (-35, 3400)
    plane = sum(ricker(plane_times(x, offset, dip, depth), 900) for dip, depth in reflectors).astype("f4")
    return plane, np.tile(2000 * (1 + 0.03 * np.sin(x[:, None] / 500)), (1, 900))


@pytest.mark.parametrize("offset", [0, 1500, 4000])
def test_shared_traveltimes_stay_close_to_the_exact_sum(offset):
    plane, velocities = rough_plane(offset)
    shared, exact = (
        migrate_plane(plane, DT, velocities, np.arange(320), Operator(12.5, offset, 3000, stretch=0.7), *tolerance)
        for tolerance in ((), (0,))
    )
    assert -60 < decibels(shared - exact, exact) < -32


def test_leaving_out_an_unwanted_top_does_not_change_the_rest():
    plane, velocities = rough_plane(2000)
    plane += np.random.default_rng(0).standard_normal(plane.shape, np.float32)
    whole, lower = (
        migrate_plane(plane, DT, velocities, np.arange(320), Operator(12.5, 2000, 3000), tops=np.full(320, top))
        for top in (0, 400)
    )
    assert decibels((lower - whole)[:, 400:], whole[:, 400:]) < -50


def test_dead_traces_in_a_plane_leave_no_scar():
    x = 12.5 * np.arange(200)
    gather = line(np.tile(ricker(np.hypot(0.6, 0.1), 250), (200, 1, 1)), x, 200.0)
    gather.samples[[90, 100, 101]] = 0
    image = process(gather, "- pstm: 2000").samples
    assert np.allclose(image[95:105], image[60], atol=0.01)


def conflicting_dips():
    x, offsets = 12.5 * np.arange(320), 100 + 100.0 * np.arange(14)
    samples = sum(ricker(plane_times(x[:, None], offsets, *plane), 480) for plane in ((0, 1000), (35, -150)))
    return line(samples, x, offsets), x


def test_dmo_makes_conflicting_dips_stack_at_one_velocity():
    gather, x = conflicting_dips()
    cdps = np.arange(190, 230)
    times = np.rint(plane_times(x[cdps], 0, 35, -150) / DT).astype(int)
    plain, moved = (process(gather, f"- nmo: 2000\n{dmo}- stack").samples for dmo in ("", "- dmo\n"))
    assert plain[cdps, times].mean() < 0.4
    assert moved[cdps, times].mean() > 0.8
    assert np.allclose(moved[cdps, 250], 1, atol=0.12)


def test_dmo_and_migration_place_reflectors_where_pstm_does():
    gather, x = conflicting_dips()
    routes = ("- nmo: 2000\n- dmo\n- stack\n- migrate: 2000", "- pstm: 2000\n- stack")
    cheap, full = (process(gather, steps).samples[100:170, 170:400] for steps in routes)
    assert np.corrcoef(cheap.ravel(), full.ravel())[0, 1] > 0.97
    vertical = np.rint((x[145:170] * np.tan(np.radians(35)) - 150) / 1000 / DT).astype(int)
    assert cheap[np.arange(45, 70), vertical - 170].mean() > 0.7


def test_steps_out_of_order_are_refused():
    gather, _ = conflicting_dips()
    assert "put nmo before it" in refusal(gather, "- dmo")
    assert "reverse that first" in refusal(gather, "- nmo: 2000\n- pstm: 2000")
    assert "not stacked" in refusal(gather, "- migrate: 2000")


@pytest.mark.parametrize("step", ["pstm: 2000", "nmo: 2000\n- dmo"])
def test_a_missed_shot_and_a_thin_last_class_keep_the_amplitude(step):
    shot, channel = np.indices((70, 25))
    offsets, cdps = 100 + 12.5 * channel, 6 * shot - channel
    gather = make_gather(ricker(np.hypot(0.6, offsets / 2000), 220), cdp=cdps, cdp_x_m=6.25 * cdps, offset_m=offsets)
    stack = process(gather.take(shot.ravel() != 35), f"- {step}\n- stack")
    assert np.allclose(stack.samples[120:300, 150], 1, atol=0.06)


def test_cdps_may_be_numbered_in_tens():
    x = 12.5 * np.arange(200)
    samples = ricker(plane_times(x, 0, 10, 500), 300)
    ones, tens = (
        process(make_gather(samples, cdp=1 + step * np.arange(200), cdp_x_m=x), "- migrate: 2000", stacked=True)
        for step in (1, 10)
    )
    assert np.allclose(tens.samples, ones.samples, atol=1e-5)


def flat_shots(shots=60, channels=16):
    shot, channel = np.indices((shots, channels))
    offsets, sources = 100 + 25.0 * channel, 5000 + 25.0 * shot
    places = {"source_x_m": sources, "receiver_x_m": sources - offsets, "cdp_x_m": sources - offsets / 2}
    samples = ricker(np.hypot(0.6, offsets / 1800), 250) + 1e-4 * np.random.default_rng(0).standard_normal(250)
    headers = {"shot": shot, "cdp": 2 * shot - channel + channels, "offset_m": offsets} | places
    return make_gather(samples, source_y_m=9, receiver_y_m=9, cdp_y_m=9, **headers)


@pytest.mark.parametrize("step", ["pstm: 1800", "nmo: 1800\n- dmo"])
@pytest.mark.parametrize("loss", ["flagged", "zero", "late"])
def test_channels_lost_for_a_stretch_lower_the_fold_and_not_the_amplitude(step, loss):
    gather = flat_shots()
    lost = (gather["shot"] >= 20) & (gather["shot"] < 45) & (gather.offsets >= 300)
    gather.samples[lost, : 200 if loss == "late" else None] = 0
    stack = process(gather.with_headers(trace_id=1 + lost * (loss == "flagged")), f"- {step}\n- stack")
    assert np.allclose(stack.samples[25:110, 150], 1, atol=0.25 if loss == "late" else 0.13)
    assert np.allclose(stack.samples[65:75, 150], 1, atol=0.05)
    assert (stack["fold"][[30, 70]] == (8, 8 if loss == "late" else 4)).all()


def test_a_mute_before_migration_stays_out_of_the_fold():
    mute = "- mute: {outer_ms: {by: offset_m, values: {275: 0, 300: 800}}}\n"
    stack = process(flat_shots(), mute + "- pstm: 1800\n- stack")
    assert np.allclose(stack.samples[40:100, 150], 1, atol=0.05)


def test_migrated_gathers_and_their_stack_carry_positions_and_water_depths():
    gather = flat_shots(20).with_headers(year=2008, static_ms=-50)
    gather = gather.with_headers(source_water_depth_m=gather["cdp"] + 300)
    gathers, stack = (process(gather, "- pstm: 1800" + more) for more in ("", "\n- stack"))
    assert np.allclose(gathers["source_x_m"] - gathers["cdp_x_m"], gathers.offsets / 2)
    assert np.allclose(gathers["cdp_x_m"] - gathers["receiver_x_m"], gathers.offsets / 2)
    for result in (gathers, stack):
        assert np.allclose(result["source_water_depth_m"], result["cdp"] + 300)
        assert {*result["year"], *result["static_ms"]} == {2008, -50}


def test_gathers_with_no_cdp_positions_take_them_from_their_midpoints():
    x, offsets = np.meshgrid(5000 + 12.5 * np.arange(80), [100.0, 300], indexing="ij")
    ends = {"source_x_m": x + offsets / 2, "receiver_x_m": x - offsets / 2, "source_y_m": 70, "receiver_y_m": 70}
    gathers = make_gather(ricker(np.hypot(0.4, offsets / 2000), 200), cdp=x / 12.5, offset_m=offsets, **ends)
    image = process(gathers, "- pstm: 2000")
    assert np.allclose(image["cdp_x_m"], x.ravel())
    assert np.allclose(image["source_x_m"], ends["source_x_m"].ravel())
    assert image.samples[80, 100] == pytest.approx(1, abs=0.05)


def test_a_migration_for_picking_gives_the_same_gathers_at_a_few_cdps():
    whole, few = (process(flat_shots(), f"- pstm: {{velocity: 1800{more}}}") for more in ("", ", interval_m: 250"))
    assert np.array_equal(np.unique(np.diff(np.unique(few["cdp"]))), [1, 16])
    assert np.allclose(few.samples, whole.samples[np.isin(whole["cdp"], few["cdp"])], atol=1e-5)


def test_a_steep_reflector_is_imaged_as_well_from_every_other_cdp():
    """Across a gap it shifts by 20 ms, half a period, so a plain blend of the neighbours would cancel it."""
    x = 12.5 * np.arange(240)
    section = make_gather(ricker(plane_times(x, 0, 45, 100), 600), cdp=np.arange(240), cdp_x_m=x)
    sparse = section.with_samples(section.samples * (np.arange(240) % 2 == 0)[:, None])
    whole, halved = (process(data, "- migrate: 2000", stacked=True).samples[30:80:2] for data in (section, sparse))
    assert decibels(halved - whole, whole) < -20


def test_a_single_channel_shot_by_the_clock_is_imaged_at_the_centres_of_its_bins():
    centres = 12.5 * np.arange(240)
    errors = np.random.default_rng(0).uniform(-5.5, 5.5, 240)

    def image(x):
        ends = {"source_x_m": x + 20, "receiver_x_m": x - 20, "source_y_m": 0, "receiver_y_m": 0, "cdp_y_m": 0}
        samples = ricker(plane_times(x, 40, 35, 100), 500)
        return process(make_gather(samples, cdp=np.arange(240), cdp_x_m=centres, offset_m=40, **ends), "- pstm: 2000")

    even, uneven = (image(x).samples[30:100] for x in (centres, centres + errors))
    assert decibels(uneven - even, even) < -25


def test_shared_traveltimes_hold_their_bound_on_velocities_as_rough_as_picks():
    x = 12.5 * np.arange(320)
    plane = sum(ricker(plane_times(x, 1500, dip, depth), 600) for dip, depth in ((0, 900), (20, 700))).astype("f4")
    velocities = 2000 * (1 + 0.02 * np.sin(x[:, None] / 400 + np.arange(600) / 90))
    shared, exact = (
        migrate_plane(plane, DT, velocities, np.arange(320), Operator(12.5, 1500, 3000), *tolerance)
        for tolerance in ((), (0,))
    )
    assert -60 < decibels(shared - exact, exact) < -22


@pytest.mark.parametrize("method", ["kirchhoff", "stolt"])
def test_a_stack_longer_than_one_task_migrates_without_a_seam(method):
    section = make_gather(np.tile(ricker(0.4, 150), (2200, 1)), cdp=np.arange(2200), cdp_x_m=12.5 * np.arange(2200))
    image = process(section, [{"migrate": {"velocity": 2000, "aperture_m": 800, "method": method}}], stacked=True)
    assert np.array_equal(image["cdp"], section["cdp"])
    assert np.allclose(image.samples[1000:1200, 100], 1, atol=0.04)
