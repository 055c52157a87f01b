"""Picks against the hyperbolas that the gathers were drawn with."""

import numpy as np
import pytest
import segyio

from seisflow.core.errors import SeisflowError
from seisflow.kernels.velocity.semblance import semblance
from tests.helpers import make_gather, refusal, ricker, run_steps

OFFSETS = 100 + 40.0 * np.arange(50)
BELOW_SEABED = np.array([0, 0.25, 0.5, 0.8, 1.1, 1.4])
LAYERS = np.array([1750, 1950, 2200, 2450, 2800])
PICK = "- pick_velocity: {id: picks, interval_cdps: 1, supergather_cdps: 1%s}"


def earth(seabed, scale=1.0):
    times = seabed + BELOW_SEABED
    moments = np.cumsum(np.r_[1500**2 * seabed, (scale * LAYERS) ** 2 * np.diff(times)])
    return times, np.sqrt(moments / times)


def event(time, velocity, ns):
    return ricker(np.hypot(time, OFFSETS / velocity), ns)


def cmp(seabed, multiples=0.0, gradient=0.0, scale=1.0):
    ns = int((seabed + 2.3) / 0.004)
    traces = np.zeros((len(OFFSETS), ns))
    for time, velocity in zip(*earth(seabed, scale), strict=True):
        traces += (1 + gradient * (OFFSETS[:, None] / OFFSETS[-1]) ** 2) * event(time, velocity, ns)
        for order in (1, 2, 3):
            late = time + order * seabed
            slow = np.sqrt((velocity**2 * time + 1500**2 * order * seabed) / late)
            traces += multiples * (-0.7) ** order * event(late, slow, ns)
    return traces


def line(gathers, noise=0.1, **headers):
    samples = np.array(gathers)
    samples = samples + noise * np.random.default_rng(0).standard_normal(samples.shape)
    return make_gather(samples, cdp=np.arange(len(samples))[:, None] + 1, offset_m=OFFSETS, **headers)


def error_pct(outcome, seabed, cdp=1, scale=1.0):
    times, velocities = earth(seabed, scale)
    return 100 * np.abs(outcome.products["picks"].field.at(np.array([cdp]), times)[0] / velocities - 1).max()


def test_semblance_of_one_hyperbola_is_one_at_its_time_and_velocity():
    velocities = np.arange(1500, 3000, 20.0)
    panel = semblance(event(1.2, 2000, 500).astype(np.float32), OFFSETS, 0.004, velocities)
    assert velocities[panel[:, 300].argmax()] == 2000
    assert panel[:, 300].max() > 0.9


@pytest.mark.parametrize(("seabed", "known"), [(0.054, True), (0.4, True), (0.4, False), (2.7, True), (2.7, False)])
def test_primaries_are_picked_under_stronger_multiples(seabed, known):
    gather = line([cmp(seabed, multiples=2)], **({"wbt_ms": seabed * 1e3} if known else {}))
    times, velocities = earth(seabed)
    picked = run_steps(gather, PICK % "").products["picks"].field.at(np.ones(1), times)[0]
    # In 40 m of water the first reflections and their peg-legs are a wavelet apart on very few traces.
    np.testing.assert_allclose(picked[2:], velocities[2:], rtol=0.02 if seabed < 0.1 else 0.004)


def test_polarity_reversal_direct_wave_and_refraction_do_not_move_the_picks():
    traces = cmp(0.4, gradient=-2)
    traces += 20 * ricker(OFFSETS / 1500, traces.shape[1]) + 2 * ricker(0.3 + OFFSETS / 2400, traces.shape[1])
    assert error_pct(run_steps(line([traces], wbt_ms=400), PICK % ""), 0.4) < 0.5


def test_interval_velocities_are_the_layers_and_stay_sane_below_the_last_event():
    field = run_steps(line([cmp(0.4)], noise=0, wbt_ms=400), PICK % "").products["picks"].field
    times = np.r_[earth(0.4)[0], 2.6]
    layers = np.sqrt(np.diff(field.at(np.ones(1), times)[0] ** 2 * times) / np.diff(times))
    np.testing.assert_allclose(layers[:-1], LAYERS, rtol=0.01)
    assert 2600 < layers[-1] < 3400


def test_a_lateral_trend_is_followed_past_a_dead_gather_and_one_of_false_events():
    scales = np.linspace(0.96, 1.04, 7)
    gathers = [cmp(0.4, scale=scale) for scale in scales]
    gathers[3] = cmp(0.4, scale=1.25)
    outcome = run_steps(line(gathers, trace_id=np.array([1, 2, 1, 1, 1, 1, 1])[:, None], wbt_ms=400), PICK % "")
    assert max(error_pct(outcome, 0.4, cdp + 1, scale) for cdp, scale in enumerate(scales)) < 1


def test_a_second_pass_finds_the_true_velocity_in_gathers_corrected_with_a_wrong_one():
    times, velocities = earth(0.4)
    t = np.arange(675) * 0.004
    arrivals = np.hypot(t, OFFSETS[:, None] / np.interp(t, times, 1.04 * velocities))
    phases = [
        (np.pi * 25 * (arrivals - np.hypot(a, OFFSETS[:, None] / b))) ** 2 for a, b in zip(*earth(0.4), strict=True)
    ]
    corrected = sum((1 - 2 * phase) * np.exp(-phase) for phase in phases) * (arrivals < 1.5 * t)
    rows = dict(zip((times * 1e3).tolist(), (1.04 * velocities).tolist(), strict=True))
    guide = f", velocity: {{by: time_ms, values: {rows}}}"
    gather = line([corrected], noise=0, wbt_ms=400)
    assert error_pct(run_steps(gather, PICK % guide, nmo=True, migrated=True), 0.4) < 0.3
    assert error_pct(run_steps(gather, PICK % f"{guide}, search_pct: 1", nmo=True), 0.4) > 2.5


def test_edited_picks_are_kept_used_and_passed_to_the_other_files(tmp_path):
    gather, steps = line([cmp(0.4)] * 2), PICK % ", save: [picks.csv, {path: layers.sgy, kind: interval}]"
    run_steps(gather, steps, tmp_path)
    assert not any("edited" in text for text in run_steps(gather, steps, tmp_path).remarks.notices)
    edited = "cdp,time_ms,velocity\n1,1000,1800\n1,2000,2000\n"
    (tmp_path / "picks.csv").write_text(edited)
    outcome = run_steps(gather, steps, tmp_path)
    assert (tmp_path / "picks.csv").read_text() == edited
    assert outcome.products["picks"].field.at(np.ones(1), np.array([1.5])) == pytest.approx(1900)
    assert any("edited" in text for text in outcome.remarks.notices)
    assert len(outcome.modules["picks"].figures()) == 4
    with segyio.open(tmp_path / "layers.sgy", ignore_geometry=True) as file:
        assert list(file.attributes(segyio.TraceField.CDP)[:]) == [1, 2]
        assert file.trace[1][375] == pytest.approx(np.sqrt(1900**2 + 2 * 1900 * 200 * 1.5), rel=1e-3)


def test_what_cannot_be_picked_is_refused():
    gather = line([cmp(0.4)] * 2)
    assert "interval_cdps" in refusal(gather, "- pick_velocity")
    assert "corrected" in refusal(gather, PICK % "", nmo=True)
    assert "no guide" in refusal(gather, PICK % ", search_pct: 5")
    with pytest.raises(SeisflowError, match="no reflections"):
        run_steps(line([0 * cmp(0.4)], noise=0), PICK % "")


def test_a_thin_fast_layer_is_followed_at_its_top_and_its_base():
    times, layers = np.array([0.3, 0.6, 0.72, 1.0, 1.4]), np.array([1500, 1900, 3100, 2200, 2600])
    velocities = np.sqrt(np.cumsum(layers**2 * np.diff(times, prepend=0)) / times)
    gather = line([sum(event(*pair, 500) for pair in zip(times, velocities, strict=True))] * 5, wbt_ms=300)
    picked = run_steps(gather, PICK % "").products["picks"].field.at(np.array([3]), times)[0]
    np.testing.assert_allclose(picked, velocities, rtol=0.005)


def test_an_analysis_that_lacks_the_deep_events_follows_its_neighbours_and_is_named():
    gathers = [cmp(0.4) for _ in range(5)]
    gathers[2] = sum(event(time, velocity, 674) for time, velocity in list(zip(*earth(0.4), strict=True))[:2])
    outcome = run_steps(line(gathers, wbt_ms=400), PICK % "")
    assert error_pct(outcome, 0.4, cdp=3) < 0.5
    assert any("CDPs 3," in text for text in outcome.remarks.warnings)


def test_faint_slow_events_below_the_last_reflection_do_not_slow_the_layers():
    last = earth(0.4)[1][-1]
    slow = sum(0.08 * event(time, last + 10, 674) for time in (2.05, 2.25, 2.45))
    field = run_steps(line([cmp(0.4) + slow] * 3, wbt_ms=400), PICK % "").products["picks"].field
    bottom = field.at(np.array([2]), np.array([2.5]))[0, 0]
    assert np.sqrt((bottom**2 * 2.5 - last**2 * 1.8) / 0.7) > 0.95 * LAYERS[-1]


def test_a_migration_of_a_few_cdps_corrects_a_wrong_velocity_at_those_cdps():
    traces = event(0.4, 1500, 300) + event(0.8, 1700, 300)
    gather = line([traces] * 70, wbt_ms=400, cdp_x_m=12.5 * np.arange(70)[:, None])
    guide = "velocity: {below_seabed: 2000}, interval_m: 250"
    steps = f"- pstm: {{{guide}}}\n- pick_velocity: {{id: picks, {guide}}}"
    field = run_steps(gather.take(gather.offsets < 1000), steps).products["picks"].field
    assert list(field.cdps) == [15, 35, 55]
    np.testing.assert_allclose(field.at(field.cdps, np.array([0.8])), 1700, rtol=0.005)
