"""Smoothing against fields whose smooth part is known."""

import numpy as np
import pytest

from seisflow.formats.text.velocities import VelocityFile
from tests.helpers import make_gather, refusal, run_steps

CDPS = np.arange(1, 402, 10)
TIMES = np.arange(1, 151) * 0.02


def rms(seabeds, sediments):
    """Water over one layer."""
    below = np.maximum(TIMES - seabeds[:, None], 0)
    return np.sqrt((1500**2 * (TIMES - below) + sediments[:, None] ** 2 * below) / TIMES)


def smoothed(folder, velocities, seabeds, **parameters):
    rows = [
        f"{c},{t * 1e3:.0f},{v}"
        for c, row in zip(CDPS, velocities, strict=True)
        for t, v in zip(TIMES, row, strict=True)
    ]
    (folder / "in.csv").write_text("\n".join(["cdp,time_ms,velocity", *rows]))
    stack = make_gather(np.ones((len(CDPS), 751)), cdp=CDPS, cdp_x_m=12.5 * CDPS, wbt_ms=seabeds * 1e3)
    steps = [{"smooth_velocity": {"id": "smooth", "velocity": "in.csv", **parameters}}]
    return run_steps(stack, steps, folder).products["smooth"].field.at(CDPS, TIMES)


def test_a_canyon_and_a_trend_survive_while_jitter_goes(tmp_path):
    seabeds = 0.3 + 0.5 * np.exp(-(((CDPS - 200) / 30) ** 2))
    sediments = 1900 + 0.5 * CDPS
    jittered = rms(seabeds, sediments + 60 * (-1) ** np.arange(len(CDPS)))
    true = rms(seabeds, sediments)
    np.testing.assert_allclose(smoothed(tmp_path, jittered, seabeds)[3:-3], true[3:-3], rtol=0.005)
    assert np.abs(smoothed(tmp_path, jittered, seabeds, time_from="zero") / true - 1).max() > 0.05


def test_mix_back_follows_its_table_of_layers(tmp_path):
    seabeds, sediments = np.full(len(CDPS), 0.4), np.full(len(CDPS), 2000.0)
    true, jittered = rms(seabeds, sediments), rms(seabeds, sediments + 40 * (-1) ** np.arange(len(CDPS)))
    result = smoothed(tmp_path, jittered, seabeds, mix_back_pct={"by": "layer", "values": {10: 50, 20: 0}})
    shallow, deep = 44, 139  # layers 5 and 24
    assert (result - true)[20, shallow] / (jittered - true)[20, shallow] == pytest.approx(0.5, abs=0.02)
    assert result[20, deep] == pytest.approx(true[20, deep], abs=1)


def test_smoothing_in_time_spreads_a_step_and_keeps_the_velocity_below_it(tmp_path):
    seabeds = np.full(len(CDPS), 1.2)
    field = rms(seabeds, np.full(len(CDPS), 2500.0))
    result = smoothed(tmp_path, field, seabeds, radius_m=0, window_ms=200, iterations=3, time_from="zero")[0]
    layers = np.sqrt(np.diff(result**2 * TIMES) / 0.02)
    assert np.abs(np.diff(layers)).max() < 250
    assert result[-10] == pytest.approx(field[0, -10], rel=1e-3)


def test_no_smoothing_converts_the_picks(tmp_path):
    seabeds = np.full(len(CDPS), 0.4)
    field = rms(seabeds, 1900 + 0.5 * CDPS)
    smoothed(tmp_path, field, seabeds, radius_m=0, save="out.handvel")
    assert "HANDVEL" in (tmp_path / "out.handvel").read_text()
    np.testing.assert_allclose(VelocityFile(path=tmp_path / "out.handvel").read().at(CDPS, TIMES), field, atol=0.1)


def test_a_constant_stays_constant_and_a_missing_seabed_is_refused():
    stack = make_gather(np.ones((3, 100)), cdp=[1, 2, 3], cdp_x_m=[0, 10, 20])
    assert "water_bottom" in refusal(stack, "- smooth_velocity: 2000")
    field = (
        run_steps(stack, "- smooth_velocity: {id: smooth, velocity: 2000, time_from: zero}").products["smooth"].field
    )
    np.testing.assert_allclose(field.at(np.arange(1, 4), TIMES), 2000, rtol=1e-5)
