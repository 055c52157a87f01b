import numpy as np

from tests.helpers import decibels, make_gather, process, ricker

OFFSETS = 150 + 50.0 * np.arange(50)


def event(time, velocity):
    return ricker(np.hypot(time, OFFSETS / velocity), 900)


def test_water_multiples_go_whatever_their_avo_and_primaries_stay():
    primaries = event(0.8, 1500) + 0.5 * sum(
        event(*pick) for pick in ((1.3, 1800), (1.75, 2000), (2.1, 2200), (2.6, 2400))
    )
    multiples = (0.6 * event(2.4, 1500) - event(1.6, 1500)) * (1 - OFFSETS[:, None] / 4000)
    gather = make_gather(primaries + multiples, offset_m=OFFSETS, cdp=1, wbt_ms=800)
    assert decibels(process(gather, "- eigen_filter").samples - primaries, multiples) < -12
    alone = process(gather.with_samples(primaries), "- eigen_filter").samples
    assert decibels(alone - primaries, primaries) < -25
