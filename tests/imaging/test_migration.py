import numpy as np

from tests.helpers import decibels, make_gather, process, ricker


def test_flat_reflector_keeps_time_phase_and_avo_across_a_seam():
    cdps, offsets = np.arange(1200)[:, None], np.array([100.0, 500, 900])
    heights = np.array([1, 0.5, -0.7])
    samples = np.tile(heights[:, None] * ricker(np.hypot(0.8, offsets / 2000), 350), (1200, 1, 1))
    out = process(make_gather(samples, cdp=cdps, cdp_x_m=12.5 * cdps, offset_m=offsets), "- pstm: 2000")
    gathers = out.samples.reshape(1200, 3, 350)
    assert np.allclose(gathers[500, :, 200], heights, rtol=0.05)
    assert decibels(gathers[500, 0] - ricker(0.8, 350), ricker(0.8, 350)) < -20
    assert np.allclose(gathers[1000:1050], gathers[500], atol=1e-4)


def test_a_thirty_degree_reflector_migrates_to_thirty_degrees():
    x, dip = 10.0 * np.arange(300), np.radians(30)
    vertical = 2 * (200 + x * np.tan(dip)) / 2000
    section = make_gather(ricker(vertical * np.cos(dip), 500), cdp=np.arange(300), cdp_x_m=x)
    image = process(section, "- migrate: 2000", stacked=True).samples[60:140]
    assert np.abs(image.argmax(axis=1) * 0.004 - vertical[60:140]).max() < 0.004
    assert abs(image.max(axis=1).mean() - 1) < 0.1
