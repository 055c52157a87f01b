"""A step that takes over the work of the one before gives just what the two give apart."""

import numpy as np
import pytest

from seisflow.modules.signal.bandpass import Bandpass
from tests.helpers import make_gather, process

FILTER = "- bandpass: {ormsby_hz: [4, 8, 60, 80]}\n"


def line():
    """Enough for several tasks, with a mute and a dead channel. Some shots have a muted band, and a chance zero."""
    shot, channel = np.indices((40, 60))
    samples = np.random.default_rng(0).standard_normal((40, 60, 501))
    samples[:, 40:, :90] = samples[:, 5] = 0
    samples[:12, 10:20, 200:260] = samples[:12, :, 1] = 0
    return make_gather(samples, shot=shot + 1, channel=channel + 1, offset_m=100 + 25 * channel, wbt_ms=200 + shot)


@pytest.mark.parametrize(
    "steps",
    [
        "- gain: {t_power: 2}\n" + FILTER,
        "- gain: {scale: -3}\n- gain: {db_per_s: 6, time_from: seabed}\n" + FILTER,
        "- gain: {t_power: 1, id: early}\n- bandpass: {low_hz: 8, phase: minimum}\n- static: 10\n- undo: early",
    ],
    ids=["by time", "by trace", "undone"],
)
def test_a_filter_that_applies_the_gain_before_it(steps, monkeypatch):
    pairs, taking_over = [], Bandpass.taking_over
    monkeypatch.setattr(Bandpass, "taking_over", lambda *modules: pairs.append(taking_over(*modules)) or pairs[-1])
    together = process(line(), steps)
    assert any(pairs)
    monkeypatch.setattr(Bandpass, "taking_over", lambda *_: None)
    assert np.array_equal(together.samples, process(line(), steps).samples)
