"""The flows in the repository, from the command line's modelled data to the earth that made it."""

import shutil
from dataclasses import replace

import numpy as np
import obspy
import pytest
import segyio
from scipy import fft

import seisflow
from seisflow.cli import datasets
from seisflow.synthetic import nodes, surveys
from seisflow.synthetic.earth import Earth, Horizon, fold
from seisflow.synthetic.streamer import EASTING, Line
from tests.conftest import ROOT
from tests.flows.truth import likeness
from tests.helpers import decibels

SAND = 1.092  # two-way time of the bed whose AVO is measured


def run(folder, name, **settings):
    """A copy of the flows runs, so that no record is left in the checkout."""
    shutil.copytree(ROOT / "flows", folder / "flows", ignore=shutil.ignore_patterns(".seisflow"), dirs_exist_ok=True)
    return seisflow.run(folder / "flows" / name, {"data": str(folder / "data"), "out": str(folder / "out"), **settings})


def test_the_demo_images_its_earth_from_sample_data_that_the_code_still_makes(tmp_path):
    sample, line = seisflow.read(ROOT / "sample_data" / "demo.sgy"), surveys.demo()
    assert decibels(sample.samples[sample["shot"] == 1011] - line.shot(10) + 1e-12, line.shot(10)) < -60
    run(tmp_path, "demo.yaml", data=str(ROOT / "sample_data"))
    assert likeness(tmp_path / "out" / "section.sgy", line.earth, (6, 12, 50, 70), (200, 1500), (0.2, 1.45)) > 0.9


@pytest.fixture(scope="module")
def bobs08(tmp_path_factory):
    """The whole flow on a shorter cable and record, over flat beds and a sand that holds gas west of 750 m."""
    folder, random = tmp_path_factory.mktemp("bobs08"), np.random.default_rng(0)
    beds = [Horizon(fold(t), random.normal(0, 0.025)) for t in random.uniform(0.25, 2.4, 45) if abs(t - SAND) > 0.06]
    gas = Horizon(fold(SAND), -0.1, -0.2, lambda x: np.clip((800 - x) / 100, 0, 1))
    brine = Horizon(fold(SAND), -0.1, 0, lambda x: 1 - gas.extent(x))
    earth = Earth(Horizon(fold(0.08), 0.3), (*beds, gas, brine))
    line = Line(earth, replace(surveys.BOBS08, channels=176, ns=1251), 110)
    datasets.field_tapes(folder / "data", line, "BOBS08-12")
    run(folder, "bobs08.yaml", **{"near_scalar.enabled": False, "far_scalar.enabled": False})
    return folder / "out" / "BOBS08-12", earth


@pytest.mark.xdist_group("bobs08")
def test_an_avo_gradient_survives_the_contractors_sequence(bobs08):
    amplitudes, changes = [], []
    for name, angles in (("near", (5, 25)), ("far", (20, 40))):
        stack = seisflow.read(f"{bobs08[0]}_{name}.sgy")
        peaks = stack.samples[:, np.abs(stack.times - SAND) < 0.01].max(axis=1)
        amplitudes.append([peaks[np.abs(stack["cdp_x_m"] - EASTING - x) < 200].mean() for x in (350, 1150)])
        # Each offset counts once in a stack, so the mean of sin^2 is taken over traced rays.
        velocities = bobs08[1].interval_velocity(np.zeros(500), np.linspace(0, SAND, 500))
        sines = np.sin(np.radians(np.linspace(*angles, 50)))[:, None] * velocities / velocities[-1]
        offsets = (velocities * sines / np.sqrt(1 - sines**2)).sum(axis=1)
        changes.append(np.trapezoid(sines[:, -1] ** 2, offsets) / np.ptp(offsets))
    gas, brine = np.divide(amplitudes[1], amplitudes[0])
    assert brine == pytest.approx(1, abs=0.1)
    ratio = gas / brine  # the wet sand calibrates the far stack against the near one, as in practice
    gradient = -0.1 * (ratio - 1) / (changes[1] - ratio * changes[0])
    assert gradient == pytest.approx(-0.2, rel=0.2)


@pytest.mark.xdist_group("bobs08")
def test_the_final_migration_is_the_earth_in_negative_polarity(bobs08):
    assert likeness(f"{bobs08[0]}_final_migration.sgy", bobs08[1], (10, 20, 50, 70), (600, 1600), (0.35, 1.7)) < -0.8


@pytest.mark.xdist_group("bobs08")
@pytest.mark.parametrize("product", ["_final_migration", "_raw_migration", "_near", "_far", "_gathers", ".velocities"])
def test_segyio_and_obspy_read_every_deliverable(bobs08, product):
    path, is_velocity = f"{bobs08[0]}{product}.sgy", product == ".velocities"
    ours = seisflow.read(path)
    samples = ours.samples
    with segyio.open(path, ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], samples)
        assert np.array_equal(file.attributes(21)[:], ours["cdp"])
        assert np.allclose(file.attributes(181 if is_velocity else 193)[:] / 100, ours["cdp_x_m"])
        assert ("SEG NEGATIVE" in file.text[0].decode()) != is_velocity
    stream = obspy.read(path, format="SEGY")
    assert np.allclose([trace.data for trace in stream], samples, rtol=1e-6, atol=1e-30)
    assert stream[-1].stats.segy.trace_header.ensemble_number == ours["cdp"][-1]
    assert stream[0].stats.delta == 0.004


def test_the_legacy_routes_run_and_the_deterministic_one_is_truest(tmp_path):
    datasets.legacy(tmp_path / "data", 100, "deep")
    scores = {}
    for route in range(1, 6):
        run(tmp_path, f"legacy/route_{route}.yaml") if route in (1, 3, 5) else seisflow.validate(
            ROOT / "flows" / "legacy" / f"route_{route}.yaml", {"data": str(tmp_path / "data")}
        )
    for route in (1, 3, 5):
        path = tmp_path / "out" / f"route_{route}.sgy"
        scores[route] = likeness(path, surveys.legacy().earth, (5, 10, 50, 70), (400, 2800), (0.9, 1.84))
    assert scores[1] > max(0.85, scores[3], scores[5])


def test_the_node_flow(tmp_path):
    datasets.seabed_nodes(tmp_path / "data", 101, "")
    run(tmp_path, "obn.yaml")
    result = seisflow.read(tmp_path / "out" / "primaries.sgy")
    result = result.take((result["receiver_x_m"] == nodes.ORIGIN.real) & (result.offsets < 700))
    raw, primaries = (
        nodes.node_gather(result["source_x_m"] - nodes.ORIGIN.real + 0j, 0, multiples=on)[0] for on in (True, False)
    )
    assert decibels((result.samples - primaries) * result.times, (raw - primaries) * result.times) < -12


def test_the_cable_and_vibrator_flows(tmp_path):
    datasets.seabed_cable(tmp_path / "data", 2, "")
    datasets.vibrator_trial(tmp_path / "data", 8, "")
    run(tmp_path, "obc.yaml"), run(tmp_path, "vibrator.yaml")
    assert seisflow.read(tmp_path / "out" / "up.sgy").live.sum() == 2 * 121
    merged = seisflow.read(tmp_path / "out" / "merged.sgy")
    power = (np.abs(fft.rfft(merged.samples)) ** 2).mean(axis=0)
    low, high = (power[np.abs(fft.rfftfreq(merged.ns, merged.dt) - hertz) < 3].mean() for hertz in (8, 60))
    assert 0.25 < low / high < 4
