from dataclasses import replace

import numpy as np
import pytest

from seisflow.core.errors import InputError
from seisflow.synthetic import p190, surveys
from tests.helpers import make_gather, process, run_steps

SHOT, CHANNEL = np.indices((40, 24))
BARE = make_gather(np.ones((40, 24, 8)), shot=SHOT + 1001, channel=CHANNEL + 1)
NOMINAL = {"shot_interval_m": 25, "group_interval_m": 12.5, "near_offset_m": 75}


def by_record(gather):
    return gather.take(np.lexsort((gather["channel"], gather["shot"])))


def test_a_nominal_streamer_has_the_textbook_fold_and_leaves_a_gap_for_a_missed_shot():
    binned = by_record(process(BARE, [{"geometry": NOMINAL}]))
    assert np.array_equal(binned["offset_m"], (75 + 12.5 * CHANNEL).ravel())
    assert np.array_equal(binned["cdp"], (4 * SHOT - CHANNEL + 24).ravel())
    assert np.bincount(binned["cdp"].astype(int)).max() == 24 * 12.5 / (2 * 25)
    kept = BARE["shot"] != 1010
    assert np.array_equal(by_record(process(BARE.take(kept), [{"geometry": NOMINAL}]))["cdp"], binned["cdp"][kept])


def test_bins_follow_a_curved_line_at_their_interval():
    radius = 6000
    source, receiver = (
        5e5 + 6e6j + radius * np.exp(1j * along / radius) for along in (25.0 * SHOT, 25.0 * SHOT - 75 - 12.5 * CHANNEL)
    )
    ends = {"source": source.ravel(), "receiver": receiver.ravel()}
    gather = BARE.with_headers(
        **{
            f"{end}_{axis}_m": getattr(at, part)
            for end, at in ends.items()
            for axis, part in (("x", "real"), ("y", "imag"))
        }
    )
    binned = by_record(process(gather, "- geometry"))
    assert np.array_equal(binned["cdp"], (4 * SHOT - CHANNEL + 24).ravel())
    assert (
        np.abs(binned["cdp_x_m"] + 1j * binned["cdp_y_m"] - (source + receiver).ravel() / 2).max() < 6
    )  # long chords cut the bend


def test_rebinning_doubles_the_fold_and_the_interval():
    binned = process(BARE, [{"geometry": NOMINAL}, {"rebin": 12.5}])
    assert np.bincount(binned["cdp"].astype(int)).max() == 12
    assert np.allclose(np.diff(np.unique(binned["cdp_x_m"])), 12.5)


@pytest.fixture
def navigated(tmp_path):
    line = surveys.demo(40)
    line = replace(line, survey=replace(line.survey, channels=24))
    (tmp_path / "line.p190").write_text("\n".join(p190.cards(line, "L1")))
    return line


def assert_on_track(gather, shots, channels, tolerance=0.1):
    assert np.abs(gather["source_x_m"] + 1j * gather["source_y_m"] - p190.track(25.0 * shots)).max() < tolerance
    receivers = p190.track(25.0 * shots - 75 - 12.5 * channels)
    assert np.abs(gather["receiver_x_m"] + 1j * gather["receiver_y_m"] - receivers).max() < tolerance


def test_navigation_gives_positions_depths_and_the_projection(tmp_path, navigated):
    outcome = run_steps(BARE, "- navigation: line.p190", tmp_path)
    merged = by_record(outcome.gather)
    assert_on_track(merged, SHOT.ravel(), CHANNEL.ravel())
    assert np.allclose(merged["source_water_depth_m"], navigated.water_depth(25.0 * SHOT.ravel()), atol=0.06)
    assert np.array_equal(merged["cdp"], (4 * SHOT - CHANNEL + 24).ravel())
    assert "GDA94 / UTM zone 55S" in outcome.modules["navigation"].findings().values()


def test_reversed_channels_and_descending_shots(tmp_path, navigated):
    gather = BARE.with_headers(channel=24 - CHANNEL.ravel(), offset_m=75 + 12.5 * CHANNEL.ravel())
    merged = process(gather.take(slice(None, None, -1)), "- navigation: line.p190", tmp_path)
    assert_on_track(merged, merged["shot"] - 1001, 24 - merged["channel"])


def test_shots_without_navigation_are_listed_and_dropped_or_extrapolated(tmp_path, navigated):
    cards = (tmp_path / "line.p190").read_text().splitlines()
    (tmp_path / "line.p190").write_text("\n".join(cards[:5] + cards[5 + 4 * 9 :]))
    dropped = run_steps(BARE, "- navigation: line.p190", tmp_path)
    assert dropped.gather["shot"].min() == 1005
    assert "1001" in dropped.remarks.warnings[0]
    extended = by_record(process(BARE, "- navigation: {path: line.p190, missing: extrapolate}", tmp_path))
    assert_on_track(extended, SHOT.ravel(), CHANNEL.ravel(), 1)
    with pytest.raises(InputError, match="4 shots have no navigation"):
        process(BARE, "- navigation: {path: line.p190, missing: error}", tmp_path)
