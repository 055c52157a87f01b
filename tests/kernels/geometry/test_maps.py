import numpy as np

from seisflow.kernels.geometry.maps import covers_area, values_at

NORTH_EAST = np.exp(0.7j)


def test_values_along_a_bending_track_are_read_beside_it_and_held_beyond_it():
    along = np.random.default_rng(0).permutation(50.0 * np.arange(41))
    track = (along + 60j * np.cos(2 * np.pi * along / 2000)) * NORTH_EAST
    assert not covers_area(track)
    assert np.allclose(values_at(np.array([725 + 100j, 3000]) * NORTH_EAST, track, along), [725, 2000])


def test_a_plane_is_exact_between_the_points_of_an_area():
    grid = (100.0 * (np.arange(9)[:, None] + 1j * np.arange(6))).ravel() * NORTH_EAST
    wanted = np.array([230 + 140j, 610 + 455j]) * NORTH_EAST
    assert covers_area(grid)
    assert np.allclose(values_at(wanted, grid, grid.real - 2 * grid.imag), wanted.real - 2 * wanted.imag)
