import numpy as np

from tests.helpers import make_gather, process

OFFSETS = np.arange(50, 1500, 100.0)
ONES = make_gather(np.ones((15, 400)), offset_m=OFFSETS, cdp=1)


def test_spreading_in_a_uniform_earth_is_the_path_length():
    assert np.allclose(process(ONES, "- divergence: 2000").samples[:, 250], 2, rtol=1e-3)
    assert np.allclose(process(ONES, "- divergence: {velocity: 2000, id: d}\n- undo: d").samples, 1)


def test_angles_in_a_uniform_earth_follow_straight_rays():
    kept = process(ONES, "- angle_mute: {velocity: 2000, degrees: [5, 25]}", nmo=True).samples[:, 250]
    angles = np.degrees(np.arctan(OFFSETS / 2000))
    assert np.array_equal(kept != 0, (angles > 5) & (angles < 25))
