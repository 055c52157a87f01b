import numpy as np
import pytest

from seisflow.modules import shot_grid
from tests.helpers import process, ricker, run_steps
from tests.modules.noise.lines import NS, as_line, primaries, swell

RNG = np.random.default_rng(4)
SHOTS, CHANNELS = RNG.lognormal(0, 0.2, (40, 1, 1)), RNG.lognormal(0, 0.2, (48, 1))


def scalars_db(samples, step="surface_scaling"):
    out = process(as_line(samples), f"- {step}").samples.reshape(samples.shape)
    with np.errstate(invalid="ignore"):
        return 10 * np.log10(np.sum(out**2, axis=2) / np.sum(samples**2, axis=2))


def test_shots_and_channels_are_evened_out_in_spite_of_swell_and_dead_ones():
    samples = primaries(40, 48) * SHOTS * CHANNELS + swell((40, 48, NS), 0.05)
    samples[11] = samples[:, 20] = 0
    errors = 20 * np.log10(SHOTS * CHANNELS)[..., 0]
    assert np.nanstd(errors + scalars_db(samples)) < 0.35 * errors.std()


def test_avo_a_bright_spot_and_a_sudden_change_of_the_seabed_are_kept():
    shot, channel = np.indices((40, 48))
    bright = (np.abs(2 * shot - channel - 15) < 5) * (1 + channel / 20)
    samples = primaries(40, 48) + bright[..., None] * ricker(np.hypot(0.8, (100 + 25 * channel) / 1750), NS)
    samples[25:] *= 2
    assert np.abs(scalars_db(samples)).max() < 0.5


def test_on_one_channel_the_shots_are_evened_out():
    errors = 20 * np.log10(SHOTS[..., 0])
    assert np.std(errors + scalars_db(primaries(40, 1) * SHOTS)) < 0.45 * errors.std()


def test_on_one_channel_reflectors_that_vary_each_on_its_own_are_kept():
    strengths = np.random.default_rng(0).lognormal(0, 0.3, (200, 1, 6))
    assert scalars_db(strengths @ ricker(0.15 + 0.25 * np.arange(6), NS) + 1e-3 * primaries(200, 1)).std() < 0.5


def test_only_the_terms_asked_for_are_applied_and_no_further_than_the_limit():
    samples = primaries(40, 48) * SHOTS
    samples[:, 30] /= 4
    step = "surface_scaling: {terms: [channel], max_db: 6}"
    assert scalars_db(samples, step) == pytest.approx(np.tile(6.0 * (np.arange(48) == 30), (40, 1)), abs=0.4)
    assert "channel 31: more than 6 dB" in run_steps(as_line(samples), f"- {step}").remarks.warnings[0]


def test_tasks_join_without_a_seam(monkeypatch):
    samples = primaries(40, 24) * SHOTS
    whole = scalars_db(samples, step := "surface_scaling: {terms: [shot]}")
    monkeypatch.setattr(shot_grid, "_TASK_SAMPLES", 7000)
    np.testing.assert_allclose(scalars_db(samples, step), whole, atol=1e-3)


def test_on_one_channel_heave_is_not_taken_for_the_strength_of_the_shots():
    heave = 0.08 * np.sin(0.7 * np.arange(100))[:, None]
    pings = sum(ricker(time + heave, 2000) / time for time in np.arange(1, 7, 0.55))
    assert scalars_db(pings + 1e-3 * np.random.default_rng(0).standard_normal(pings.shape)).std() < 0.15
