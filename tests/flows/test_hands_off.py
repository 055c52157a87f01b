"""From finite-difference shots, with their diffractions and every multiple, to the earth that made them."""

import shutil

import numpy as np
import pytest
import segyio

import seisflow
from seisflow.auto.project import Request, write_flow
from seisflow.cli import datasets
from seisflow.core.gather import Gather
from seisflow.engine.progress import Progress
from seisflow.formats.segy.writer import write_gathers
from seisflow.synthetic import chirp, surveys
from seisflow.synthetic.streamer import EASTING
from tests.conftest import ROOT
from tests.flows.truth import likeness

BAND = (6, 12, 40, 55)


def hands_off(folder, data):
    write_flow(folder / "flow.yaml", Request(str(data), None, None, {}), Progress())
    seisflow.run(folder / "flow.yaml")
    return folder / "out" / f"{data.stem}_final.sgy"


def shipped(folder, name, data):
    seisflow.run(shutil.copy(ROOT / "flows" / f"{name}.yaml", folder), {"data": str(data), "out": str(folder)})
    return folder / f"{name}_final.sgy"


def test_an_air_gun_line_with_a_delay_bad_channels_and_no_signature_images_its_fault_blocks(tmp_path):
    datasets.faults(tmp_path, 64, "faults")
    section = hands_off(tmp_path, tmp_path / "faults.sgy")
    assert likeness(section, surveys.faults().geology, BAND, (100, 1000), (0.2, 1.2)) > 0.88


@pytest.fixture(scope="module")
def sparker(tmp_path_factory):
    datasets.sparker(folder := tmp_path_factory.mktemp("sparker"), 80, "sparker")
    return folder


@pytest.mark.xdist_group("sparker")
@pytest.mark.parametrize(("way", "least"), [("hands off", 0.85), ("shipped flow", 0.85), ("one channel", 0.8)])
def test_a_heaving_sparker_line_images_its_sand_waves_and_channel(tmp_path, sparker, way, least):
    data = sparker / "sparker.sgy"
    if way == "one channel":
        line = seisflow.read(data)
        line = line.take(line["channel"] == 1)  # with the boat's position alone, and no offset
        headers = {name: line[name] for name in ("shot", "source_x_m", "source_y_m")}
        write_gathers(data := tmp_path / "one.sgy", [Gather(line.samples, line.dt, headers)])
    section = shipped(tmp_path, "sparker", sparker) if way == "shipped flow" else hands_off(tmp_path, data)
    assert likeness(section, surveys.sparker().geology, BAND, (200, 1600), (0.35, 1.1), shrink=16) > least


@pytest.mark.parametrize("way", ["hands off", "shipped flow"])
def test_a_deep_chirp_keeps_its_delays_and_loses_its_heave(tmp_path, way):
    datasets.chirp_profile(tmp_path, 400, "chirp")
    section = (
        hands_off(tmp_path, tmp_path / "chirp.sgy") if way == "hands off" else shipped(tmp_path, "chirp", tmp_path)
    )
    with segyio.open(section, ignore_geometry=True) as file:
        assert len(file.samples) < 1.1 * chirp.NS
        peaks = file.attributes(109)[:] / 1e3 + file.trace.raw[:].argmax(axis=1) * chirp.DT
        x = file.attributes(181)[:] / -file.header[0][71] - EASTING
    errors = peaks - chirp.Profile(400).seabed(x)
    assert np.quantile(np.abs(errors), 0.7) < 1e-4  # the heave was 4e-4 s rms
