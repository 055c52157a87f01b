"""Gathers with a known residual moveout."""

import numpy as np

from tests.helpers import decibels, make_gather, process, refusal, ricker

OFFSETS = 100 + 50.0 * np.arange(36)
REACH = (OFFSETS / OFFSETS[-1]) ** 2


def gathers(*events, noise=0.0, cdps=30):
    """Each event is its time, its delay at the far offset and its amplitudes."""
    signal = sum(np.reshape(height, (-1, 1)) * ricker(time + delay * REACH, 400) for time, delay, height in events)
    samples = signal + noise * np.random.default_rng(0).standard_normal((cdps, len(OFFSETS), 400))
    return make_gather(samples, cdp=np.arange(cdps)[:, None], offset_m=OFFSETS)


def test_events_that_curve_opposite_ways_by_more_than_a_period_are_flattened_at_their_own_times():
    curved = gathers((0.5, 0.045, 1), (1.1, -0.045, -0.5), noise=0.1)
    plain, trimmed = (process(curved, f"{trim}- stack", nmo=True).samples[15] for trim in ("", "- trim_statics: 60\n"))
    assert plain.max() < 0.5
    assert (trimmed.argmax(), trimmed.argmin()) == (125, 275)
    assert np.allclose(trimmed[[125, 275]], [1, -0.5], rtol=0.1)


def test_no_shift_exceeds_the_limit():
    curved = gathers((0.5, 0.03, 1), noise=0.01)
    moved = curved.samples.argmax(axis=1) - process(curved, "- trim_statics: 12", nmo=True).samples.argmax(axis=1)
    assert moved.max() == 3


def test_noise_is_not_aligned_into_events():
    hiss = gathers((0.5, 0, 0), noise=1)
    banded = "- bandpass: {ormsby_hz: [8, 15, 35, 50]}\n"
    plain, trimmed = (process(hiss, f"{banded}{trim}- stack", nmo=True).samples for trim in ("", "- trim_statics\n"))
    assert abs(decibels(trimmed, plain)) < 0.2


def test_a_reversal_of_polarity_is_not_taken_for_a_shift():
    reversing = gathers((0.8, 0, 1 - 2.5 * REACH), noise=0.02)
    trimmed = process(reversing, "- trim_statics", nmo=True)
    assert decibels((trimmed.samples - reversing.samples)[:, 180:220], reversing.samples[:, 180:220]) < -30


def test_uncorrected_gathers_are_refused():
    assert "after nmo or pstm" in refusal(gathers((0.5, 0, 1), cdps=2), "- trim_statics")
