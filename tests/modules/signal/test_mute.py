import numpy as np
import pytest

from tests.helpers import make_gather, process, refusal


def weights(step, **headers):
    return process(make_gather(np.ones((len(headers["offset_m"]), 1501)), **headers), step).samples


def test_an_outer_mute_slides_with_the_seabed_and_has_a_cosine_taper():
    step = """
- mute:
    taper_ms: 80
    outer_ms:
      by: [wbt_ms, offset_m]
      values:
        200: {100: 0, 320: 0, 720: 600, 6200: 4200}
        600: {100: 300, 360: 300, 920: 1000, 6200: 4600}
"""
    out = weights(step, wbt_ms=[200, 200, 400], offset_m=[150, -720, 820])
    assert (out[0] == 1).all()
    for trace, edge in zip(out[1:], (150, 200), strict=True):
        assert not trace[: edge + 1].any()
        assert trace[[edge + 5, edge + 10]] == pytest.approx([0.5 - 0.5**1.5, 0.5], abs=1e-5)
        assert (trace[edge + 20 :] == 1).all()


def test_an_inner_mute_stops_at_the_last_offset_of_its_table():
    step = "- mute: {inner_end_ms: 5000, inner_ms: {by: offset_m, values: {100: 1200, 540: 1600, 740: 2400}}}"
    out = weights(step, offset_m=[50, 640, 760])
    assert [np.flatnonzero(trace == 0)[[0, -1]].tolist() for trace in out[:2]] == [[300, 1250], [500, 1250]]
    assert (out[2] == 1).all()
    assert (out[0, :290] == 1).all()


@pytest.mark.parametrize(
    ("parameters", "first_live"),
    [("outer_ms: 100", [125, 225]), ("outer_ms: -100, time_from: seabed, moveout: hyperbolic", [125, 214])],
)
def test_a_mute_follows_a_velocity(parameters, first_live):
    out = weights(f"- mute: {{moveout_velocity: 1500, taper_ms: 0, {parameters}}}", offset_m=[600, 1200], wbt_ms=400)
    assert out.argmax(axis=1).tolist() == first_live


def test_a_mute_needs_a_time():
    assert "give outer_ms" in refusal(make_gather(np.ones(9)), "- mute")
