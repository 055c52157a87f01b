import numpy as np
import pytest

from seisflow.kernels.signal.sinc import read_at, spans_read


@pytest.mark.parametrize("width", [1, 7, 8, 61])
def test_a_sinusoid_is_read_at_any_places_and_is_zero_outside(width):
    random = np.random.default_rng(width)
    places, phases = random.uniform(4, 95, (5, width)), random.uniform(0, 6, (5, 1))
    outside = random.random(places.shape) < 0.3
    places[outside] = random.choice([-1, 99.5, 1e12, np.nan], outside.sum())
    result = read_at(np.cos(0.9 * np.arange(100) + phases), places)
    np.testing.assert_allclose(result, np.where(outside, 0, np.cos(0.9 * places + phases)), atol=0.01)
    assert not result[outside].any()


def test_whole_samples_are_copied_and_nothing_leaks_into_a_mute():
    trace = np.random.default_rng(0).standard_normal((1, 40), np.float32)
    trace[:, 10:20] *= 0  # some are negative zeros
    assert np.array_equal(read_at(trace, np.arange(40.0)[None]), trace)
    assert np.array_equal(np.flatnonzero(read_at(trace, np.arange(39)[None] + 0.5) == 0), np.arange(10, 19))


def test_a_span_of_samples_lies_where_it_is_read():
    places = np.array([[-1, -1, 2.5, 4, 5.5, 7, 8.5]])
    first, stop = spans_read(places, np.array([0, 4, 20]), np.array([9, 7, 30]))
    assert (first.tolist(), stop.tolist()) == ([2, 3, 7], [6, 5, 7])


def test_traces_that_share_rows_of_places_are_read_as_if_each_had_its_own():
    random = np.random.default_rng(0)
    samples, places = random.standard_normal((12, 50)), np.sort(random.uniform(-20, 60, (3, 37)))
    rows, first, stop = random.integers(0, 3, 12), random.choice([0, 9], 12), random.choice([30, 50], 12)
    assert np.array_equal(read_at(samples, places, rows), read_at(samples, places[rows]))
    assert np.array_equal(spans_read(places, first, stop, rows), spans_read(places[rows], first, stop))


def test_a_mute_stays_zero_in_whatever_order_it_is_read():
    trace, places = np.ones((1, 200), np.float32), np.random.default_rng(0).permutation(199)[None] + 0.5
    trace[:, 30:36] = 0
    assert sorted(places[read_at(trace, places) == 0]) == [30.5, 31.5, 32.5, 33.5, 34.5]
