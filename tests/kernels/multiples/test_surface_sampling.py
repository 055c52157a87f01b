import numpy as np
import pytest

from seisflow.kernels.multiples.arrival_windows import TAPER_PERIODS, Arrivals, Mute
from seisflow.kernels.multiples.damped_spectra import DampedBand
from seisflow.kernels.multiples.failed_traces import sound_traces
from seisflow.kernels.multiples.surface_sampling import at_offsets, near_offsets
from tests.helpers import decibels

DT, NS, PERIOD, WATER = 0.004, 600, 0.04, 1500
TIMES = np.arange(NS) * DT
BAND = DampedBand(NS, DT, 100, False, PERIOD)


def pulses(times):
    phase = (np.pi * (TIMES - np.asarray(times)[:, None]) / PERIOD) ** 2
    return ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32)


def seabed(offsets):
    times = np.hypot(0.6, offsets / WATER)
    return pulses(times) / times[:, None].astype(np.float32)


def test_a_product_of_spectra_adds_the_times_and_what_wraps_round_is_weak():
    early, late = BAND.traces(BAND.spectra(pulses([0.5, 2.0])) ** 2)
    assert TIMES[early.argmax()] == pytest.approx(1.0)
    assert decibels(late, early) < -25


@pytest.mark.parametrize("shift", [0, 5])
def test_a_reflection_moves_to_other_offsets(shift):
    known, wanted = 100 + shift + 12.5 * np.arange(101), 150 + 12.5 * np.arange(91)
    moved = BAND.from_tiles(at_offsets(BAND.tiles(seabed(known)), known, wanted, BAND, 0.6, WATER), len(wanted))
    assert decibels(moved - seabed(wanted), seabed(wanted)) < -35


def test_a_reflection_is_carried_in_to_zero_offset():
    known, wanted = 100 + 12.5 * np.arange(9), 12.5 * np.arange(8)
    filled = near_offsets(seabed(known)[:, None], known, wanted, DT, WATER)[:, 0]
    assert decibels(filled - seabed(wanted), seabed(wanted)) < -40


def test_the_direct_wave_goes_and_the_reflection_and_an_earlier_refraction_stay():
    direct = np.array([0.4, 1.0])
    arrivals = Arrivals(direct, np.full(2, 0.8), PERIOD)
    kept = pulses(arrivals.seabed) + pulses(direct - 0.2)
    assert decibels(arrivals.direct_wave().applied(kept + pulses(direct + 0.01), DT) - kept, kept) < -40


def test_a_mute_is_half_a_cosine_and_may_lie_off_the_record():
    ends = np.array([-1, 0.01, 0.5, 9])
    mute = Mute.before(ends, PERIOD)
    exact = 0.5 + 0.5 * np.cos(np.pi * np.clip((ends[:, None] - TIMES) / (TAPER_PERIODS * PERIOD), 0, 1))
    np.testing.assert_allclose(mute.applied(np.ones((4, NS), np.float32), DT), exact, atol=1e-6)
    assert mute.spares(TIMES[-1]).tolist() == [True, True, True, False]


@pytest.mark.parametrize("count", [6, 40])
def test_weak_and_loud_channels_fail_even_at_the_ends_but_swell_does_not(count):
    traces = np.random.default_rng(0).standard_normal((count, NS), np.float32) * np.float32(1e25)
    traces[[0, 2, -1]] *= np.float32([[0.01], [0], [30]])
    traces[3] += 3e26 * np.sin(2 * np.pi * TIMES)
    assert np.flatnonzero(~sound_traces(traces, traces.any(axis=1))).tolist() == [0, 2, count - 1]
