import numpy as np
import pytest

from tests.helpers import decibels, make_gather, process, refusal, ricker, run_steps

SHOT, CHANNEL = np.indices((3, 4)) + 1
GATHER = make_gather(np.ones((3, 4, 50)), shot=SHOT, channel=CHANNEL, offset_m=100.0 * CHANNEL)


def test_select_keeps_drops_kills_and_cuts():
    assert process(GATHER, "- select: offset_m < 250 and shot != 2")["channel"].tolist() == [1, 2, 1, 2]
    assert set(process(GATHER, "- select: {ranges: {shot: [1, 2]}, action: drop}")["shot"]) == {3}
    killed = process(GATHER, "- select: {where: channel == 2, action: kill, end_ms: 100}")
    assert np.array_equal(killed.live, CHANNEL.ravel() != 2)
    assert killed.ns == 26


def test_set_header_computes_in_order():
    result = process(GATHER, "- set_header: {cdp: 2 * shot - channel + 4, side: '1 if cdp > 5 else -1'}")
    assert np.array_equal(result["side"], np.where(2 * result["shot"] - result["channel"] > 1, 1, -1))


@pytest.mark.parametrize(
    "text", ["__import__('os').getcwd()", "shot.real", "[n for n in (1,)]", "lambda: 1", "ofset_m"]
)
def test_an_expression_is_arithmetic_on_headers_and_nothing_else(text):
    assert "set_header" in refusal(GATHER, [{"set_header": {"cdp": text}}])


@pytest.mark.parametrize(
    "step",
    [
        "select: shot < 9",
        "select: {where: shot == 9, action: kill}",
        "set_header: {trace_id: 1}",
        "geometry: {max_crossline_m: 50}",
        "navigation: {path: shots.csv, max_crossline_m: 50}",
        "water_bottom: headers",
    ],
)
def test_a_step_that_only_sets_headers_hands_on_the_same_samples(step, tmp_path):
    (tmp_path / "shots.csv").write_text("shot,easting,northing\n1,9025,0\n2,9050,0\n3,9075,0\n")
    sources = 9000 + 25 * GATHER["shot"]
    line = GATHER.with_headers(source_x_m=sources, receiver_x_m=sources - GATHER["offset_m"], source_water_depth_m=90)
    (module,) = run_steps(line, f"- {step}", tmp_path).modules.values()
    assert module.apply(line).samples is line.samples


def test_sort_orders_the_output():
    assert process(GATHER, "- sort: [channel, shot]")["shot"].tolist() == [1, 2, 3] * 4


def test_the_seabed_comes_from_a_file_of_depths_and_goes_back_to_one(tmp_path):
    (tmp_path / "depths.csv").write_text("Shot;Depth (m)\n1;75,0\n3;150,0\n")
    first = process(GATHER, "- water_bottom: {path: depths.csv, save: saved.csv}", tmp_path)
    assert np.allclose(first["wbt_ms"], 50 + 50 * first["shot"])
    assert np.allclose(process(GATHER, "- water_bottom: {path: saved.csv}", tmp_path)["wbt_ms"], first["wbt_ms"])


OFFSETS = 100 + 12.5 * np.arange(96)


def shot(samples):
    return make_gather(samples, shot=1, channel=np.arange(96) + 1, offset_m=OFFSETS)


def test_an_array_keeps_reflections_and_halves_the_channels():
    reflection = ricker(np.hypot(0.6, OFFSETS / 1800), 400, peak_hz=40)
    result = process(shot(reflection), "- array_simulation: {velocity: 1800, weights: [1, 2, 3, 2, 1]}")
    assert np.array_equal(result["channel"], np.arange(48) + 1)
    assert np.array_equal(result["offset_m"], OFFSETS[::2])
    assert decibels(result.samples - reflection[::2], reflection[::2]) < -35


def test_an_array_has_the_response_of_its_weights_at_each_time():
    wave = np.cos(2 * np.pi * np.arange(96) / 3)[:, None] * np.ones(400)  # 1-2-3-2-1 has a zero at three channels
    weights = {"by": "time_ms", "values": {400: [0, 1, 2, 1, 0], 800: [1, 2, 3, 2, 1]}}
    result = process(shot(wave), [{"array_simulation": {"weights": weights, "decimate": 1}}], nmo=True).samples
    assert np.allclose(result[2:-2, 50], 0.25 * wave[2:-2, 50], atol=1e-5)
    assert np.allclose(result[2:-2, 300], 0, atol=1e-5)
