import numpy as np
import pytest

from seisflow.kernels.velocity.moveout import Flattening
from tests.helpers import decibels, make_gather, process, refusal, ricker

OFFSETS = np.arange(0, 1500, 100.0)
GATHER = make_gather(ricker(np.hypot(1, OFFSETS / 2000), 500), offset_m=OFFSETS, cdp=1)


def test_a_hyperbola_stacks_at_its_zero_offset_time_and_height():
    stack = process(GATHER, "- nmo: 2000\n- stack: {}")
    assert stack.samples.argmax() == 250
    assert abs(stack.samples.max() - 1) < 0.01
    assert stack["fold"] == 15


def test_inverse_restores_the_gather():
    back = process(GATHER, "- nmo: 2000\n- nmo: {velocity: 2000, inverse: true}")
    assert decibels(back.samples - GATHER.samples, GATHER.samples) < -45


def test_nmo_twice_is_refused():
    assert "already" in refusal(GATHER, "- nmo: 2000\n- nmo: 2000")


def test_fourth_order_flattens_a_ray_traced_reflection():
    layers = np.array([1500, 3000])
    sines = np.linspace(0, 0.7, 8)[:, None] * layers / 3000
    times = (0.8 / np.sqrt(1 - sines**2)).sum(axis=1)
    offsets = (0.8 * layers * sines / np.sqrt(1 - sines**2)).sum(axis=1)
    rms = np.sqrt(np.cumsum(np.where(np.arange(700) < 200, 1500.0, 3000.0) ** 2) / np.arange(1, 701))
    # At long offsets the slow layer's moveout crosses the event too, so look below that layer.
    deep = {n: Flattening(offsets, rms, 0.004, order=n).forward(ricker(times, 700))[:, 300:] for n in (2, 4)}
    error = {n: np.abs(deep[n].argmax(axis=1) - 100).max() for n in deep}
    assert error[4] <= 1 < error[2]


def test_the_stretch_mute_falls_where_theory_puts_it_and_is_tapered():
    ones = make_gather(np.ones((1, 500)), offset_m=1500)
    trace = process(ones, "- nmo: {velocity: 2000, stretch_mute_pct: 25, taper_ms: 40}").samples[0]
    first = np.flatnonzero(trace)[0]  # t / t0 = 1.25 at t0 = 1 s
    assert abs(first - 250) <= 1
    assert trace[first] < 0.1 < trace[first + 5] < 0.9 < trace[first + 10]


def test_dead_and_muted_traces_stay_out_of_the_fold():
    samples = np.ones((4, 100))
    samples[1, :50], samples[2] = 0, 50
    stack = process(make_gather(samples, cdp=1, offset_m=OFFSETS[:4], trace_id=[1, 1, 2, 1]), "- stack", nmo=True)
    assert np.array_equal(stack.samples[0], np.ones(100))
    assert stack["fold"] == 3


@pytest.mark.parametrize("mute", [{}, {"stretch_mute_pct": 120}])
def test_a_reflection_above_a_fast_layer_is_kept_at_long_offsets_and_comes_back(mute):
    offsets = 100 + 200.0 * np.arange(15)
    gather = make_gather(ricker(np.hypot(1.5, offsets / 1850), 900), offset_m=offsets, cdp=1)
    velocity = {"velocity": {"by": "time_ms", "values": {0: 1500, 1000: 1700, 2000: 2000, 2200: 2431, 3600: 2800}}}
    stack = process(gather, [{"nmo": velocity | mute}, "stack"])
    assert stack.samples[0, 375] == pytest.approx(1, abs=0.01)
    back = process(gather, [{"nmo": velocity | mute}, {"nmo": velocity | {"inverse": True}}])
    assert decibels(back.samples - gather.samples, gather.samples) < -35


def test_the_band_muted_in_a_fast_layer_stays_out_of_the_fold():
    ones = make_gather(np.ones((2, 900)), offset_m=[100, 3500], cdp=1)
    velocity = {"by": "time_ms", "values": {2000: 2000, 2200: 2431}}
    flat = [{"nmo": {"velocity": velocity}}]
    assert not process(ones, flat).samples[1, 505:530].any()
    assert np.allclose(process(ones, [*flat, "stack"]).samples[0, 300:700], 1, atol=1e-4)


def test_a_weighted_stack_leaves_out_a_burst_and_keeps_the_signal():
    signal = ricker(0.8, 400)
    samples = signal + 0.05 * np.random.default_rng(0).standard_normal((24, 400))
    samples[[3, 17], 150:300] += 2 * np.random.default_rng(1).standard_normal((2, 150))
    mean, weighted = (
        process(make_gather(samples, cdp=1), f"- stack: {{method: {method}}}", nmo=True).samples[0]
        for method in ("mean", "weighted")
    )
    assert decibels(weighted - signal, mean - signal) < -10
    assert weighted[200] == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    "step", ["nmo: {velocity: 1500, stretch_mute_pct: 30%s}", "pstm: {velocity: 1500, stretch_mute_pct: 30%s}"]
)
def test_the_nearest_offsets_can_be_kept_to_image_a_shallow_seabed(step):
    offsets, cdps = 150 + 25.0 * np.arange(6), np.arange(60)[:, None]
    samples = np.tile(ricker(np.hypot(0.1, offsets / 1500), 150, peak_hz=40), (60, 1, 1))
    gather = make_gather(samples, cdp=cdps, cdp_x_m=6.25 * cdps, offset_m=offsets)
    steps = f"- {step}\n- angle_mute: {{velocity: 1500, degrees: [0, 35]%s}}\n- stack"
    lost, kept = (process(gather, steps % (more, more)).samples[30] for more in ("", ", keep_offset_m: 160"))
    assert lost[25] == 0
    assert kept.argmax() == 25
    assert kept[25] == pytest.approx(1, abs=0.1)


def test_a_stack_of_cdps_that_came_without_positions_lies_at_their_midpoints():
    cdps, offsets = np.arange(1, 4)[:, None], np.array([100, 200])
    ends = {"source_x_m": 1000 + 12.5 * cdps + offsets / 2, "receiver_x_m": 1000 + 12.5 * cdps - offsets / 2}
    stack = process(make_gather(np.ones((3, 2, 20)), cdp=cdps, **ends), "- stack", nmo=True)
    assert stack["cdp_x_m"].tolist() == [1012.5, 1025, 1037.5]


@pytest.mark.parametrize("by_cdp", [True, False], ids=["CDP order", "offset order"])
@pytest.mark.parametrize("velocity", ["picks.csv", {"by": "cdp", "values": {1: 1800, 5: 2600}}, {"below_seabed": 2400}])
def test_each_cdp_is_flattened_with_its_own_velocity(velocity, by_cdp, tmp_path):
    (tmp_path / "picks.csv").write_text("cdp,time_ms,velocity_m_s\n1,0,1800\n1,2000,1800\n5,0,2600\n5,2000,2600\n")
    cdps, offsets = np.meshgrid(np.arange(1, 6), OFFSETS, indexing="ij" if by_cdp else "xy")
    seabeds, speeds = 0.15 * cdps, 1600 + 200.0 * cdps
    if "below_seabed" in velocity:
        speeds = np.sqrt(1500**2 * seabeds + 2400**2 * (1 - seabeds))
    line = make_gather(ricker(np.hypot(1, offsets / speeds), 500), offset_m=offsets, cdp=cdps, wbt_ms=seabeds * 1e3)
    flat = process(line, [{"nmo": {"velocity": velocity}}], tmp_path)
    assert (230 + flat.samples[:, 230:].argmax(axis=1) == 250).all()
