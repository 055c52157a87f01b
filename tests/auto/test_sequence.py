"""From facts to steps, with no data."""

from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from seisflow.auto.facts import Fact, Facts, Placement, Seabed, SignatureFacts, Spread
from seisflow.auto.sequence import choose_sequence, variables
from seisflow.auto.writing import Part, Step, flow_text
from seisflow.core.scale import Scale


def known(value):
    return Fact(value, "Measured", "so it is")


STREAMER = Facts(
    "L1", 0.004, 4.0, Scale(), Placement("geometry", {}), known(Spread(1000, 240, 25, 12.5, 100, 3087.5)),
    band=known((3, 80)), seabed=known(Seabed(0.6, 0.7, 0.8, "pick")), multiples=known(0.3),
    source_depth=known(6.0), cable_depth=known(9.0),
)  # fmt: skip


def steps(**changes):
    """The values of the steps that run on the main line, by id or else module."""
    parts = choose_sequence(replace(STREAMER, **changes))
    chosen = [step for part in parts for step in part.steps if step.values.get("enabled", True)]
    return {step.values.get("id", step.module): step.values for step in chosen}


def test_noise_goes_before_the_wavelet_and_multiples_before_any_gain():
    order = list(steps(hum=known(True), interference=known(0.3)))
    wanted = [
        "geometry",
        "notch",
        "edit_traces",
        "tfdn",
        "interference",
        "designature",
        "srme",
        "divergence",
        "final_pstm",
    ]
    assert [name for name in order if name in wanted] == wanted


def test_steps_with_nothing_to_do_are_left_out():
    assert not {"notch", "interference", "srme", "mwd", "heave", "resample"} & set(steps(multiples=known(0)))


def test_a_seabed_seen_only_at_wide_angles_gets_a_modelled_water_layer_too():
    assert {"srme", "mwd", "adaptive_subtract"} <= set(steps(seabed=known(Seabed(0.08, 0.09, 0.1, "headers"))))


@pytest.mark.parametrize(
    ("signature", "shift_ms"),
    [
        (SignatureFacts("gun.txt", True, False, None), 10),  # (6 m + 9 m) / 1500 m/s
        (SignatureFacts("gun.txt", True, False, -0.004), 10),  # timed at the gun, as the direct wave shows
        (SignatureFacts("gun.txt", True, False, 0.0), 6),  # timed at the surface
        (SignatureFacts("gun.txt", False, False, 0.0), 10),  # notional, so the source's ghost is added
        (SignatureFacts("gun.txt", True, False, None, 0.03), 40),  # its pulse starts 30 ms after its time zero
    ],
)
def test_the_static_brings_any_kind_of_signature_to_sea_level(signature, shift_ms):
    assert steps(signature=known(signature))["datum"]["shift_ms"] == shift_ms


def test_a_signature_of_the_other_polarity_is_allowed_for():
    assert steps(signature=known(SignatureFacts("gun.txt", True, True, 0.0)))["polarity"]["scale"] == -1


def test_without_a_signature_the_direct_wave_serves_where_the_seabed_cannot():
    assert steps(direct_wave=True)["designature"]["estimate"] == "seabed"
    assert steps(direct_wave=True, seabed=known(Seabed(0.1, 0.1, 0.1, "pick")))["designature"]["estimate"] == "direct"


def test_a_bubble_that_the_seabeds_multiple_hides_is_predicted():
    assert "decon" not in steps()
    assert steps(seabed=known(Seabed(0.15, 0.16, 0.17, "pick")))["decon"]["gap_ms"] == 64


def test_a_notch_inside_the_band_is_not_filled():
    assert (
        steps(cable_depth=known(15.0))["designature"]["white_noise_pct"] > 1 > steps()["designature"]["white_noise_pct"]
    )


def test_a_polarity_that_nothing_showed_is_not_stated():
    assert "polarity" not in steps(signature=known(SignatureFacts("gun.txt", True, False, None)))["section"]
    assert steps()["section"]["polarity"] == "seg_positive"


def test_a_band_that_needs_fewer_samples_gets_them():
    assert steps(dt=0.001)["resample"]["sample_interval_ms"] == 4


def test_a_line_sixteen_times_smaller_gets_the_same_steps_sized_for_it():
    small = steps(
        dt=0.00025, end=0.25, scale=Scale(0.002, 500, (80, 1440)), band=known((48, 1280)),
        spread=known(Spread(1000, 240, 25 / 16, 12.5 / 16, 100 / 16, 193)),
        seabed=known(Seabed(0.04, 0.044, 0.05, "pick")),
    )  # fmt: skip
    assert set(small) - set(steps()) == {"heave"}
    for name, key in (("geometry", "cdp_interval_m"), ("final_pstm", "aperture_m"), ("first_pass", "interval_m")):
        assert 16 * small[name][key] == pytest.approx(steps()[name][key], rel=0.05)


def test_one_channel_states_the_velocity_that_it_assumes():
    facts = replace(STREAMER, kind="single channel", spread=known(Spread(1000, 1, 25, None, 100, 100)))
    chosen = {step.module: step for part in choose_sequence(facts) for step in part.steps}
    assert "pick_velocity" not in chosen
    assert chosen["pstm"].note.startswith("Assumed: 1650 m/s under the seabed")
    assert variables(facts)["velocity"]["below_seabed"]["values"][0] == 1650


def test_a_few_shots_are_migrated_after_the_stack():
    assert list(steps(spread=known(Spread(4, 120, 25, 25, 262, 3237))))[-4:] == ["nmo", "stack", "migrate", "section"]


def test_any_name_and_note_survive_the_writing():
    note, name = "It's: {odd} #1 $5. " * 12, "a: $b, 'c' #2 ü.sgy"
    text = flow_text({"input": Path("/a/b") / name}, [Part("One", [Step("agc", {}, note.strip())])], Path("/a/c"), "Hi")
    flow = yaml.safe_load(text.replace("$$", "$"))
    assert flow["input"] == f"../b/{name}"
    assert flow["steps"] == [{"agc": {"note": note.strip()}}]
