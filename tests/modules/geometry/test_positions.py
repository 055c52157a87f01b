from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer

from seisflow.core.errors import InputError
from seisflow.synthetic import p190, surveys
from tests.formats.navigation.test_logs_and_tables import gga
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


def sources_of(gather):
    return gather["source_x_m"] + 1j * gather["source_y_m"]


def receivers_of(gather):
    return gather["receiver_x_m"] + 1j * gather["receiver_y_m"]


def with_positions(gather, **points):
    parts = {"x": np.real, "y": np.imag}
    return gather.with_headers(
        **{f"{point}_{axis}_m": part(at).ravel() for point, at in points.items() for axis, part in parts.items()}
    )


@pytest.mark.parametrize(
    "numbers",
    [
        {"shot": (9979 + SHOT) % 9999 + 1},
        {"shot": (9979 + SHOT) % 10_000},
        {"shot": SHOT + 1, "shotpoint": np.where(SHOT == 5, 0, 1001 + SHOT)},
        {"shot": SHOT + 1, "shotpoint": SHOT - 7},
        {"shot": SHOT + 1, "shotpoint": 900 - 2 * SHOT},
        {"shot": 400 - SHOT, "shotpoint": 1400 - SHOT},
    ],
    ids=["roll over", "roll to zero", "blank", "through zero", "falling points", "both falling"],
)
def test_a_nominal_line_is_even_however_its_shots_are_numbered(numbers):
    gather = make_gather(np.ones((40, 24, 8)), channel=CHANNEL + 1, **numbers)
    assert np.allclose(process(gather, [{"geometry": NOMINAL}])["source_x_m"], 25 * SHOT.ravel())


def test_a_blank_offset_does_not_make_its_channel_the_nearest():
    offsets = np.where((CHANNEL == 7) | ((SHOT == 3) & (CHANNEL == 15)), 0, 75 + 12.5 * CHANNEL)
    result = process(BARE.with_headers(offset_m=offsets.ravel()), [{"geometry": NOMINAL}])
    assert np.allclose(result["offset_m"], 75 + 12.5 * CHANNEL.ravel())


START, HEADING = 500_000 + 6_000_000j, np.exp(0.7j)
SAILED = START + HEADING * 25.0 * SHOT
CABLE = -HEADING * (75 + 12.5 * CHANNEL)


@pytest.mark.parametrize("shrink", [1, 20])
def test_a_feathered_line_gets_straight_bins_of_half_the_group_interval(shrink):
    cable = CABLE * np.exp(0.15j)
    gather = with_positions(BARE, source=SAILED / shrink, receiver=(SAILED + cable) / shrink)
    binned = process(gather, [{"geometry": {"smoothing_m": 300 / shrink}}])
    centres = np.unique(((binned["cdp_x_m"] + 1j * binned["cdp_y_m"]) * shrink - START) / HEADING)
    assert np.ptp(centres.imag) < 2
    assert np.median(np.diff(centres.real)) == pytest.approx(6.25, abs=0.02)


def test_uneven_pings_that_pass_for_a_stack_fall_in_the_nearest_of_small_bins():
    sailed = np.cumsum(0.3 + 0.08 * np.sin(np.arange(400) / 30))
    pings = make_gather(np.ones((400, 8)), 5e-5, shot=np.arange(400))
    binned = process(
        with_positions(pings, source=START + HEADING * sailed), "- geometry: {cdp_interval_m: 0.3}", stacked=True
    )
    assert np.abs(binned["cdp_x_m"] + 1j * binned["cdp_y_m"] - sources_of(binned)).max() < 0.152


@pytest.mark.parametrize("receivers_too", [True, False])
def test_stray_fixes_in_the_headers_are_mended_and_named(receivers_too):
    strays = 3000j * np.isin(SHOT, (0, 20, 21))
    gather = with_positions(BARE, source=SAILED + strays, receiver=SAILED + CABLE + strays * receivers_too)
    outcome = run_steps(gather, "- geometry")
    assert np.allclose(sources_of(outcome.gather), SAILED.ravel(), rtol=0)
    assert np.allclose(receivers_of(outcome.gather), (SAILED + CABLE).ravel(), rtol=0)
    assert "shots 1001, 1021 to 1022" in outcome.remarks.warnings[0]


def test_a_gap_in_the_shooting_is_no_stray_fix():
    sailed = SAILED + HEADING * 200 * (SHOT > 37) + HEADING * 900 * (SHOT > 15)
    outcome = run_steps(with_positions(BARE, source=sailed, receiver=sailed + CABLE), "- geometry")
    assert np.array_equal(sources_of(outcome.gather), sailed.ravel())


def test_held_fixes_are_spread_unless_they_are_to_be_kept():
    held = START + HEADING * 25.0 * (SHOT // 5 * 5)
    gather = with_positions(BARE, source=held, receiver=held + CABLE)
    assert np.allclose(receivers_of(process(gather, "- geometry")), (SAILED + CABLE).ravel(), rtol=0)
    assert np.array_equal(sources_of(process(gather, "- geometry: {fixes: keep}")), held.ravel())


def test_source_and_streamer_follow_an_antenna_round_a_bend():
    def circle(along):
        return START + 4000 * np.exp(1j * along / 4000)

    shot, channel = np.indices((400, 12))
    gather = make_gather(np.ones((400, 12, 8)), shot=shot, channel=channel + 1)
    step = {"geometry": {"layback_m": 30, "near_offset_m": 5, "group_interval_m": 3}}
    result = process(with_positions(gather, source=circle(2.0 * shot)), [step])
    assert np.abs(sources_of(result) - circle(2.0 * shot.ravel() - 30)).max() < 0.3
    assert np.abs(receivers_of(result) - circle((2.0 * shot - 35 - 3 * channel).ravel())).max() < 1


def edited_cards(tmp_path, change):
    path = tmp_path / "line.p190"
    cards = [change(card) if card[0] == "S" else card for card in path.read_text().splitlines() if card[0] != "R"]
    path.write_text("\n".join(cards))
    return cards


WITH_OFFSETS = BARE.with_headers(offset_m=75 + 12.5 * CHANNEL.ravel())
CHANGES = {
    "only latitudes": lambda card: card[:46] + " " * 18 + card[64:],
    "whole metres": lambda card: f"{card[:46]}{float(card[46:55]):9.0f}{float(card[55:64]):9.0f}{card[64:]}",
    "implied tenths": lambda card: (
        f"{card[:46]}{10 * float(card[46:55]):9.0f}{10 * float(card[55:64]):9.0f}{card[64:]}"
    ),
    "a stray": lambda card: card[:47] + "9" + card[48:] if card[19:25] == "  1020" else card,
}


@pytest.mark.parametrize("change", CHANGES)
def test_p190_source_records_of_every_kind_place_the_line(tmp_path, navigated, change):
    edited_cards(tmp_path, CHANGES[change])
    merged = process(WITH_OFFSETS, "- navigation: line.p190", tmp_path)
    assert np.abs(sources_of(merged) - p190.track(25.0 * SHOT.ravel())).max() < 0.75
    assert np.abs(receivers_of(merged) - p190.track((25.0 * SHOT - 75 - 12.5 * CHANNEL).ravel())).max() < 2


def test_p190_comes_off_tape_in_ebcdic(tmp_path, navigated):
    path = tmp_path / "line.p190"
    path.write_bytes("".join(f"{card:80}" for card in path.read_text().splitlines()).encode("cp037"))
    assert_on_track(by_record(process(BARE, "- navigation: line.p190", tmp_path)), SHOT.ravel(), CHANNEL.ravel())


def test_c_records_place_the_midpoints(tmp_path, navigated):
    edited_cards(tmp_path, lambda card: "C" + card[1:])
    merged = process(WITH_OFFSETS.take(BARE["channel"] == 1), "- navigation: line.p190", tmp_path)
    assert np.abs((sources_of(merged) + receivers_of(merged)) / 2 - p190.track(25.0 * np.arange(40))).max() < 0.3


def test_the_streamer_is_astern_where_shotpoints_fell_and_the_table_is_sorted(tmp_path):
    rows = [f"{900 - shot},{at.real},{at.imag},{50 + shot}" for shot, at in enumerate(SAILED[:, 0])]
    (tmp_path / "line.csv").write_text("\n".join(["SP,Easting,Northing,Water depth", *rows[::-1]]))
    merged = process(WITH_OFFSETS.with_headers(shotpoint=900 - SHOT.ravel()), "- navigation: line.csv", tmp_path)
    assert np.allclose(receivers_of(merged), (SAILED + CABLE).ravel(), rtol=0, atol=0.01)
    assert np.array_equal(merged["source_water_depth_m"], 50 + SHOT.ravel())


def test_clock_fired_pings_are_placed_from_an_nmea_log_through_midnight(tmp_path):
    def antenna(seconds):
        return 501_000 + 1j * (6_000_000 + 2.0 * (seconds - 86_300))

    logged, fired = np.arange(86_300, 86_520), 86_330.1 + 0.37 * np.arange(400)
    fixes = antenna(logged - (logged % 10 == 5)) + 500 * (logged == 86_422)
    longitudes, latitudes = Transformer.from_crs(32631, 4326, always_xy=True).transform(fixes.real, fixes.imag)
    (tmp_path / "gps.log").write_text("\n".join(map(gga, logged, latitudes, longitudes)))
    local = fired + 7200
    clock = {"hour": local // 3600 % 24, "minute": local // 60 % 60, "second": local // 1 % 60}
    pings = make_gather(np.ones((400, 8)), shot=np.arange(400), **clock)
    outcome = run_steps(pings, "- navigation: {path: gps.log, layback_m: 20, time_shift_s: -7200}", tmp_path)
    assert np.abs(sources_of(outcome.gather) - (antenna(fired) - 20j)).max() < 0.2
    assert "stray fixes are passed over, the first at 00:00:22" in outcome.remarks.warnings[0]
    assert "UTM zone 31N" in outcome.modules["navigation"].findings()["Projection"]
    with pytest.raises(InputError, match=r"fired from 01:58:5\d .* runs from 23:58:20 .* time_shift_s"):
        process(pings, "- navigation: gps.log", tmp_path)
