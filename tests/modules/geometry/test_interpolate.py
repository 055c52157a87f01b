import numpy as np

from seisflow.core.gather import concatenate
from tests.helpers import decibels, make_gather, process, ricker


def node_gather(x, y, peak_hz=20):
    distance = np.hypot(x, y)
    samples = ricker(np.hypot(0.5, distance / 1500), 250, peak_hz=peak_hz)
    samples -= 0.6 * ricker(0.45 + (x + 0.5 * y) / 2500, 250, peak_hz=peak_hz)
    headers = {"source_x_m": x, "source_y_m": y, "receiver_x_m": 0, "receiver_y_m": 0, "offset_m": distance}
    return make_gather(samples, shot=np.arange(x.size), **headers)


def quality(result, peak_hz=20):
    truth = node_gather(result["source_x_m"], result["source_y_m"], peak_hz)
    np.testing.assert_allclose(result.offsets, truth.offsets, atol=1e-6)
    return decibels(truth.samples, result.samples - truth.samples)


def test_aliased_line_with_a_hole():
    x = np.delete(np.arange(-800.0, 801, 50), 9)
    gather = node_gather(x, 0 * x)
    result = process(gather, "- interpolate: {gather: receiver, spacing_m: 12.5}")
    np.testing.assert_allclose(result["source_x_m"], np.arange(-800, 801, 12.5), atol=1e-6)
    np.testing.assert_array_equal(result.samples[result["shot"] < len(x)], gather.samples)
    assert len(set(result["shot"])) == len(result)
    assert quality(result) > 18


def test_rotated_areal_grid():
    along, across = (axis.ravel() for axis in np.meshgrid(50.0 * np.arange(7), 50.0 * np.arange(6)))
    gather = node_gather(0.8 * along - 0.6 * across, 0.6 * along + 0.8 * across, 15)
    result = process(gather, "- interpolate: {gather: receiver, spacing_m: 25}")
    assert len(result) == 13 * 11
    assert quality(result, 15) > 20


def test_fourier_rebuilds_dead_traces_among_uneven_ones():
    x = 12.5 * np.arange(60) + np.random.default_rng(0).uniform(-4, 4, 60)
    gather, dead = node_gather(x, 0 * x), [5, 17, 18, 30, 44]
    holed = gather.with_samples(gather.samples * ~np.isin(np.arange(60), dead)[:, None])
    result = process(holed, "- interpolate: {gather: receiver, method: fourier}")
    assert decibels(gather.samples[dead], (result.samples - gather.samples)[dead]) > 20


def test_shot_gathers_get_new_channels_with_their_geometry():
    offsets, source = 100 + 25.0 * np.arange(24), np.array([[0.0], [25.0]])
    headers = {"channel": np.arange(24), "source_x_m": source, "receiver_x_m": source - offsets, "offset_m": offsets}
    samples = np.tile(ricker(np.hypot(0.4, offsets / 1500), 200), (2, 1, 1))
    result = process(make_gather(samples, shot=[[1], [2]], **headers), "- interpolate: {gather: shot, spacing_m: 12.5}")
    np.testing.assert_allclose(result.offsets, np.tile(100 + 12.5 * np.arange(47), 2))
    np.testing.assert_allclose(result["source_x_m"] - result["receiver_x_m"], result.offsets)
    truth = ricker(np.hypot(0.4, result.offsets / 1500), 200)
    assert decibels(truth, result.samples - truth) > 20


def test_scattered_shots_are_moved_onto_a_grid():
    random = np.random.default_rng(0)
    x, y = (axis.ravel() + random.uniform(-6, 6, 36) for axis in np.meshgrid(30.0 * np.arange(6), 30.0 * np.arange(6)))
    result = process(node_gather(x, y, 15), "- interpolate: {gather: receiver, spacing_m: 30, regularise: true}")
    places = result["source_x_m"] + 1j * result["source_y_m"]
    assert sorted(result["shot"]) == list(range(36))
    np.testing.assert_allclose(np.sort(np.abs(places - places[:, None]))[:, 1:3], 30)
    assert quality(result, 15) > 25


def test_each_sensor_is_interpolated_on_its_own_and_they_share_their_new_shots():
    x = np.arange(-300.0, 301, 25)
    one = node_gather(x, 0 * x)
    other = one.with_samples(-0.01 * one.samples).with_headers(trace_id=np.where(x == 50, 2, 12))
    result = process(
        concatenate([one.with_headers(trace_id=11), other]), "- interpolate: {gather: receiver, spacing_m: 12.5}"
    )
    hydrophone, geophone = (result.take(result["trace_id"] == kind) for kind in (11, 12))
    assert len(hydrophone) == 49
    assert list(hydrophone["shot"]) == list(geophone["shot"])
    assert min(quality(hydrophone), quality(geophone.with_samples(-100 * geophone.samples))) > 20


def test_new_traces_are_muted_where_their_neighbours_are_and_so_do_not_dim_a_stack():
    offsets = 100 + 25.0 * np.arange(16)
    samples = ricker(np.full(16, 0.6), 250) + 1e-3 * np.random.default_rng(0).standard_normal((16, 250))
    samples[:3, 120:], samples[12:, :200] = 0, 0
    result = process(make_gather(samples, shot=1, offset_m=offsets), "- interpolate: {gather: shot, spacing_m: 12.5}")
    peaks = result.samples[:, 150]
    np.testing.assert_array_equal(result["offset_m"][peaks != 0], np.arange(175, 376, 12.5))
    assert abs(peaks[peaks != 0].mean() - 1) < 0.05
