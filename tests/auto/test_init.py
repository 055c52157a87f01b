"""`init --from`: what it measures on modelled lines, what it asks for, and what it turns down."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import seisflow
from seisflow.auto.project import Request, write_flow
from seisflow.cli import datasets
from seisflow.core.errors import InputError
from seisflow.core.gather import concatenate
from seisflow.engine.progress import Progress
from seisflow.formats.segy.writer import write_gathers
from seisflow.synthetic import chirp, earth, surveys
from seisflow.synthetic.streamer import Line
from tests.conftest import layered_line
from tests.helpers import make_gather

COORDINATES = ("source_x_m", "source_y_m", "receiver_x_m", "receiver_y_m")


def init(folder, traces=None, signature=None, navigation=None, data="line.sgy", **settings):
    if traces is not None:
        write_gathers(folder / data, [traces])
    (folder / "flow.yaml").unlink(missing_ok=True)
    request = Request(
        str(folder / data),
        signature,
        navigation,
        {key.replace("__", "."): str(value) for key, value in settings.items()},
    )
    facts = write_flow(folder / "flow.yaml", request, Progress())
    seisflow.validate(folder / "flow.yaml")
    return facts


def shots(line):
    return concatenate([make_gather(line.shot(n), line.survey.dt, **line.headers(n)) for n in range(line.shots)])


def without(traces, *names):
    return replace(traces, headers={name: values for name, values in traces.headers.items() if name not in names})


@pytest.fixture(scope="module")
def demo():
    return shots(surveys.demo(24))


def test_a_line_with_a_delay_bad_channels_and_hum_is_measured(tmp_path):
    traces = shots(Line(earth.slope(), replace(surveys.DEMO, delay=0.06), 32))
    traces = without(traces, "source_water_depth_m", "receiver_water_depth_m")
    factors = np.select([traces["channel"] == 3, traces["channel"] == 20], [0, -1], 1)[:, None]
    hum = 0.05 * np.sin(2 * np.pi * 60 * traces.times + traces["shot"][:, None])
    facts = init(tmp_path, traces.with_samples(factors * (traces.samples + hum)))
    assert facts.spread.value == (32, 64, 25, 12.5, 75, 862.5)
    assert facts.delay.value == pytest.approx(0.06, abs=0.005)
    assert facts.seabed.value.typical == pytest.approx(0.251, abs=0.012)
    assert facts.multiples.value == pytest.approx(0.33, rel=0.25)
    assert facts.bad_channels.evidence == "channel 3 dead; 20 reversed"
    assert "60.0" in facts.hum.evidence
    assert 4 < facts.swell.value < 20
    assert not facts.interference.value


def test_another_vessels_shots_are_noticed(tmp_path, demo):
    late = demo.times - 0.3 - (demo["shot"] * 0.37 % 1 + demo["offset_m"] / 4000)[:, None]
    bursts = 0.5 * np.exp(-((late / 0.08) ** 2)) * np.sin(2 * np.pi * 40 * late) * (demo["shot"] % 4 == 0)[:, None]
    assert init(tmp_path, demo.with_samples(demo.samples + bursts)).interference.value == pytest.approx(0.25, abs=0.1)


def test_the_notches_correct_a_cable_depth_that_the_headers_have_wrong(tmp_path):
    traces = shots(surveys.legacy(16))
    assert init(tmp_path, traces).cable_depth.basis == "Stated"
    cable = init(tmp_path, traces.with_headers(receiver_elevation_m=-16)).cable_depth
    assert (cable.basis, cable.value) == ("Measured", pytest.approx(12, abs=1))


def test_a_line_with_no_coordinates_names_what_to_give(tmp_path, demo):
    with pytest.raises(InputError, match="--set shot_interval_m=METRES from"):
        init(tmp_path, without(demo, *COORDINATES))
    with pytest.raises(InputError, match="--set group_interval_m=METRES --set near_offset_m=METRES"):
        init(tmp_path, without(demo, *COORDINATES, "offset_m"), shot_interval_m=25)
    assert not (tmp_path / "flow.yaml").exists()
    facts = init(tmp_path, shot_interval_m=25, group_interval_m=12.5, near_offset_m=75, cable_depth_m=7.5)
    assert (facts.spread.value.far_offset, facts.cable_depth.value, facts.cable_depth.basis) == (862.5, 7.5, "Given")


def test_a_notch_gives_the_cables_depth_when_the_headers_have_only_the_sources(tmp_path):
    traces = without(shots(Line(earth.slope(), replace(surveys.DEMO, cable_depth=15), 16)), "receiver_elevation_m")
    assert init(tmp_path, traces).cable_depth.value == pytest.approx(15, rel=0.1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_seabed_shows_a_signatures_polarity(tmp_path, demo, sign):
    rows = np.c_[surveys.DEMO.signature_times * 1e3, sign * surveys.DEMO.signature()]
    np.savetxt(tmp_path / "gun.csv", rows, delimiter=",", header="time_ms,amplitude", comments="")
    signature = init(tmp_path, demo, tmp_path / "gun.csv").signature.value
    assert (signature.polarity_seen, signature.reversed) == (True, sign < 0)


@pytest.mark.parametrize(
    "change",
    [
        lambda line: without(line, "channel"),
        lambda line: line.with_headers(channel=np.arange(len(line)) + 1),
        lambda line: without(line, "receiver_x_m", "receiver_y_m").with_headers(offset_m=line["offset_m"].round()),
        lambda line: line.with_headers(source_y_m=line["source_y_m"] + np.where(line["shot"] % 2, 12, -12)),
    ],
    ids=["no channels", "traces counted", "the source's position and whole metres", "flip-flop"],
)
def test_imperfect_headers_give_the_same_spread(tmp_path, demo, change):
    facts = init(tmp_path, change(demo))
    assert facts.spread.value == pytest.approx((24, 64, 25, 12.5, 75, 862.5), rel=0.001)
    assert not facts.delay.value


def test_a_cable_numbered_from_its_tail_is_laid_out_so(tmp_path, demo):
    traces = without(demo, *COORDINATES, "offset_m").with_headers(channel=65 - demo["channel"])
    facts = init(tmp_path, traces, shot_interval_m=25, group_interval_m=12.5, near_offset_m=75)
    assert (facts.positions[1]["near_channel"], facts.doubts) == (64, ())


def test_lengths_in_feet_that_no_header_admits_are_questioned(tmp_path, demo):
    facts = init(tmp_path, demo.with_headers(**{name: demo[name] / 0.3048 for name in (*COORDINATES, "offset_m")}))
    assert "input.units=feet" in facts.doubts[0]
    assert "# CHECK: the direct wave does not fit" in (tmp_path / "flow.yaml").read_text()


def test_a_single_channels_offset_comes_from_its_direct_wave_or_the_log(tmp_path, demo):
    one = without(demo.take(demo["channel"] == 1), "offset_m", "receiver_x_m", "receiver_y_m")
    assert init(tmp_path, one, input__stacked="false").spread.value.near_offset == pytest.approx(75, abs=4)
    (tmp_path / "fixes.csv").write_text("shot,x,y\n" + "".join(f"{1001 + n},{25 * n},100\n" for n in range(24)))
    facts = init(tmp_path, None, None, tmp_path / "fixes.csv", input__stacked="false", near_offset_m=70)
    assert facts.spread.value.near_offset == pytest.approx(70)


@pytest.mark.parametrize("raw", [False, True])
def test_a_chirp_is_known_despite_its_ringing_and_questioned_if_it_is_not_correlated(tmp_path, raw):
    profile, pings = chirp.Profile(60), np.arange(60)
    samples, times = profile.samples(pings), np.arange(300) * chirp.DT
    if raw:
        samples = signal.fftconvolve(samples, signal.chirp(times, 2000, times[-1], 6000)[None])[:, : chirp.NS]
    samples[:, :120] += 3 * samples.max() * np.sin(1.2 * np.arange(120)) * np.exp(-np.arange(120) / 25)
    facts = init(tmp_path, make_gather(samples, chirp.DT, shot=pings + 1, source_x_m=2.5 * pings + 100))
    assert facts.kind == "profiler"
    assert any("have not been correlated" in doubt for doubt in facts.doubts) == raw
    assert "multiple stays" in facts.multiples.evidence


def test_field_tapes_with_their_navigation_and_signature(tmp_path):
    datasets.field_tapes(tmp_path, Line(earth.shelf(), replace(surveys.BOBS08, channels=48, ns=751), 16), "L7")
    facts = init(tmp_path, None, tmp_path / "far_field.csv", tmp_path / "L7.p190", data="L7", about__client="Us")
    assert (facts.name, facts.spread.value.near_offset) == ("L7", pytest.approx(145, abs=1))
    assert facts.delay.value == pytest.approx(0.05, abs=0.005)
    assert (facts.source_depth.value, facts.cable_depth.value) == (pytest.approx(6, abs=0.5), 8)
    assert "client: Us" in (tmp_path / "flow.yaml").read_text()


def one_record(line):
    shot = line.take(line["shot"] == line["shot"][0])
    return make_gather(shot.samples, shot.dt, shot=1, channel=shot["channel"], cdp=shot["channel"])


def split(shot):
    late = shot.times - 0.05 - 0.02 * np.abs(np.arange(len(shot)) - len(shot) / 2)[:, None]
    return shot.with_samples(np.exp(-((late / 0.01) ** 2)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda line: without(line.take(line["channel"] == 1), "offset_m", "shot", "channel", *COORDINATES), "a stack"),
        (lambda line: line.with_headers(receiver_elevation_m=-400), "seabed data.*flows/obn.yaml"),
        (lambda line: line.with_headers(receiver_x_m=4000 + 25 * line["channel"]), "receivers stay where they are"),
        (lambda line: line.with_headers(receiver_elevation_m=310), "land data.*310 m above"),
        (
            lambda line: without(line, *COORDINATES).with_headers(offset_m=25 * line["channel"] - 312),
            "land data.*both sides",
        ),
        (lambda line: without(line, "shot"), "no shot numbers"),
        (lambda line: one_record(line), "one record of"),
        (lambda line: split(one_record(line)), "land data.*middle of the spread"),
        (lambda line: line.take(line["channel"] == line["shot"] - line["shot"][0] + 1).with_headers(cdp=7), "one CDP"),
    ],
)
def test_other_data_is_named_with_where_to_start(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        init(tmp_path, change(layered_line()))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cable_depth": 7}, "did you mean 'cable_depth_m'"),
        ({"cable_depth_m": -3}, "greater than 0"),
        ({"navigation__line": "A"}, "without --navigation"),
    ],
)
def test_a_bad_setting_is_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        init(tmp_path, layered_line(), **settings)
