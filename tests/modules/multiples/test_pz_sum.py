"""Dual-sensor summation against image-source modelling."""

import numpy as np
import pytest
from scipy import fft

from seisflow.synthetic.obc import SEABED_REFLECTION, receiver_gather
from tests.helpers import decibels, make_gather, process, refusal, run_steps

OFFSETS = 12.5 * np.arange(-50, 51)
DEPTH = 45.0
LATE = np.arange(751) * 0.004 > 0.45 + np.abs(OFFSETS[:, None]) / 1500
NEAR = slice(45, 56)
MODEL = receiver_gather(OFFSETS, DEPTH)


def sensors(hydrophone=MODEL.hydrophone, geophone=MODEL.geophone, **changes):
    headers = {
        "shot": np.arange(len(OFFSETS)),
        "trace_id": [[11], [12]],
        "offset_m": OFFSETS,
        "source_x_m": OFFSETS,
        "receiver_x_m": 0,
        "receiver_water_depth_m": DEPTH,
    }
    return make_gather([hydrophone, geophone], **headers | changes)


def summed(gather=None, **parameters):
    return process(gather or sensors(), [{"pz_sum": parameters}]).samples


def match_db(result, answer, rows=slice(None)):
    return decibels((answer * LATE)[rows], ((result - answer) * LATE)[rows])


def test_the_sum_fills_the_ghost_notches():
    notches = np.round(np.array([1, 2]) * 1500 / (2 * DEPTH) * 3.004).astype(int)
    hydrophone, result, up = (
        np.abs(fft.rfft((traces * LATE)[50]))[notches]
        for traces in (MODEL.hydrophone, summed(angle_dependent=True), MODEL.up)
    )
    assert (hydrophone < 0.2 * up).all()
    np.testing.assert_allclose(result, up, rtol=0.1)


def test_allowing_for_angles_improves_the_far_offsets():
    far = slice(0, 25)
    vertical, angled = (match_db(summed(angle_dependent=flag), MODEL.up, far) for flag in (False, True))
    assert angled > max(vertical + 3, 25)


def test_the_downgoing_field_is_the_rest_of_the_pressure_whatever_the_geophone_polarity():
    result = summed(sensors(geophone=-MODEL.geophone), output="down", angle_dependent=True)
    assert match_db(result, MODEL.hydrophone - MODEL.up) > 25


def test_the_reflection_scalar_removes_the_reverberation():
    assert match_db(summed(), MODEL.primaries, NEAR) < 10
    assert match_db(summed(seabed_reflection=SEABED_REFLECTION), MODEL.primaries, NEAR) > 20


def test_spectrum_matching_needs_the_phase_shift_and_equalisation_mends_a_drifting_gain():
    ideal = receiver_gather(OFFSETS, DEPTH, resonance_hz=None).geophone
    colour = -1j * 0.03 / (1 + fft.rfftfreq(1502, 0.004) / 40)
    lagging = sensors(geophone=fft.irfft(fft.rfft(ideal, 1502) * colour)[:, :751])
    assert match_db(summed(lagging, method="spectrum"), MODEL.up, NEAR) < 8
    assert match_db(summed(lagging, method="spectrum", phase_degrees=90), MODEL.up, NEAR) > 20
    drifting = sensors(geophone=ideal * np.geomspace(1, 30, 751))
    assert match_db(summed(drifting, equalise_ms=400), MODEL.up, NEAR) > match_db(summed(drifting), MODEL.up, NEAR) + 3


def test_shuffled_traces_are_paired_and_a_missing_sensor_is_named():
    gather = sensors()
    kept = np.random.default_rng(0).permutation(np.delete(np.arange(len(gather)), 130))
    outcome = run_steps(gather.take(kept), "- pz_sum: {angle_dependent: true}")
    result = outcome.gather.take(np.argsort(outcome.gather["shot"]))
    assert list(np.flatnonzero(~result.live)) == [29]
    assert match_db(result.samples, MODEL.up, result.live) > 25
    assert any("receiver_x_m 0" in text and "geophone" in text for text in outcome.remarks.warnings)


@pytest.mark.parametrize(("unpaired", "share"), [("kill", 0), ("hydrophone", 1)])
def test_a_receiver_with_a_dead_geophone(unpaired, share):
    result = summed(sensors(geophone=0 * MODEL.geophone), unpaired=unpaired)
    np.testing.assert_array_equal(result, share * MODEL.hydrophone.astype(np.float32))


def test_contradictory_scalars_are_refused():
    assert "not both" in refusal(sensors(), "- pz_sum: {seabed_reflection: 0.4, equalise_ms: 200}")


def test_a_wrong_depth_in_the_headers_is_corrected_from_the_ghost():
    gather = sensors(receiver_water_depth_m=1.04 * DEPTH)
    fixed, fitted = (match_db(summed(gather, angle_dependent=True, fit_depth=fit), MODEL.up) for fit in (False, True))
    assert fitted > max(fixed + 6, 25)


def test_spectrum_matching_warns_of_a_phase_that_it_cannot_mend():
    ideal = receiver_gather(OFFSETS, DEPTH, resonance_hz=None).geophone
    assert not run_steps(sensors(geophone=ideal), "- pz_sum: {method: spectrum}").remarks.warnings
    lagging = sensors(geophone=fft.irfft(-1j * fft.rfft(ideal, 1502))[:, :751])
    (warning,) = run_steps(lagging, "- pz_sum: {method: spectrum}").remarks.warnings
    assert float(warning.split("phase_degrees: ")[1]) == pytest.approx(90, abs=5)


def test_records_without_positions_are_paired_by_station():
    headers = {"shot": np.arange(11), "trace_id": [[[11]], [[12]]], "receiver_point": [[7], [8]]}
    pairs = [[part[NEAR], 2 * part[NEAR]] for part in (MODEL.hydrophone, MODEL.geophone)]
    result = process(make_gather(pairs, **headers), "- pz_sum: {water_depth_m: 45, start_ms: 600}").samples
    assert decibels((result[11:] / 2 - MODEL.up[NEAR]) * LATE[NEAR], (MODEL.up * LATE)[NEAR]) < -20


@pytest.mark.parametrize("angle_dependent", [False, True])
def test_a_spike_and_a_noisy_shot_cost_the_other_shots_nothing(angle_dependent):
    geophone, level = MODEL.geophone.copy(), MODEL.geophone[:, 300:].std()
    geophone[48, 400] += 300 * level
    geophone[70] += 20 * level * np.random.default_rng(0).standard_normal(751)
    others = ~np.isin(np.arange(101), (48, 70))
    clean, noisy = (
        run_steps(gather, [{"pz_sum": {"angle_dependent": angle_dependent}}])
        for gather in (sensors(), sensors(geophone=geophone))
    )
    assert match_db(noisy.gather.samples, MODEL.up, others) > match_db(clean.gather.samples, MODEL.up, others) - 1
    assert [each.remarks.counts["shots with a noisy sensor, summed as vertical"] for each in (clean, noisy)] == [0, 2]


def test_sensors_that_were_interpolated_first_still_cancel_the_ghost():
    gather = sensors()
    steps = "- interpolate: {gather: receiver, spacing_m: 12.5}\n- pz_sum: {angle_dependent: true}"
    result = process(gather.take(gather["shot"] % 2 == 0), steps)
    assert match_db(result.samples[np.argsort(result["source_x_m"])], MODEL.up) > 22
