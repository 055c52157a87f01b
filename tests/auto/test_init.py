"""`init --from`: what it measures on modelled lines, what it asks for, and what it turns down."""

from dataclasses import replace

import numpy as np
import pytest

import seisflow
from seisflow.auto.project import Request, write_flow
from seisflow.cli import datasets
from seisflow.core.errors import InputError
from seisflow.core.gather import concatenate
from seisflow.engine.progress import Progress
from seisflow.formats.segy.writer import write_gathers
from seisflow.synthetic import earth, surveys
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


def test_field_tapes_with_their_navigation_and_signature(tmp_path):
    datasets.field_tapes(tmp_path, Line(earth.shelf(), replace(surveys.BOBS08, channels=48, ns=751), 16), "L7")
    facts = init(tmp_path, None, tmp_path / "far_field.csv", tmp_path / "L7.p190", data="L7", about__client="Us")
    assert (facts.name, facts.spread.value.near_offset) == ("L7", pytest.approx(145, abs=1))
    assert facts.delay.value == pytest.approx(0.05, abs=0.005)
    assert "client: Us" in (tmp_path / "flow.yaml").read_text()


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
