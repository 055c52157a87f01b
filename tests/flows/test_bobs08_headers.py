"""The trace headers of the contractor's deliverables. The steps that only change samples are left out, for speed."""

from dataclasses import replace

import numpy as np
import pytest
import segyio
import yaml

import seisflow
from seisflow.cli import datasets
from seisflow.synthetic import surveys
from seisflow.synthetic.earth import Earth, Horizon, fold
from seisflow.synthetic.streamer import Line
from tests.conftest import ROOT

NEEDED = {"static", "navigation", "water_bottom", "geometry", "stack", "set_header", "write"}


def outline(steps):
    for step in steps:
        name, values = (step, None) if isinstance(step, str) else next(iter(step.items()))
        if name == "branch":
            yield from ({name: inner} for inner in [list(outline(values))] if inner)
        elif name == "pstm" and values["id"] == "final_pstm":
            yield {name: {"velocity": 1500, "aperture_m": 100}}
        elif name in NEEDED:
            yield step


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("headers")
    line = Line(Earth(Horizon(fold(0.08), 0.3), ()), replace(surveys.BOBS08, channels=16, ns=200), 24)
    datasets.field_tapes(folder, line, "BOBS08-12")
    flow = yaml.safe_load((ROOT / "flows" / "bobs08.yaml").read_text())
    (folder / "flow.yaml").write_text(yaml.safe_dump(flow | {"steps": list(outline(flow["steps"]))}, sort_keys=False))
    seisflow.run(folder / "flow.yaml", {"data": str(folder), "out": str(folder)}, workers=1)

    def headers(product):
        with segyio.open(folder / f"BOBS08-12_{product}.sgy", ignore_geometry=True) as file:
            stored = np.array([list(bytes(header.buf)) for header in file.header], np.uint8)
        return lambda byte, size=4: stored[:, byte - 1 : byte - 1 + size].copy().view(f">i{size}")[:, 0]

    return headers


@pytest.mark.parametrize("product", ["final_migration", "raw_migration", "near", "far", "gathers"])
def test_line_cdp_shotpoint_and_water_depth(delivered, product):
    at = delivered(product)
    assert set(at(181)) == {12} and np.array_equal(at(185), at(21))
    shotpoints = at(189) / -at(201, 2)
    assert np.ptp(shotpoints - at(21) / 2) < 0.03 and np.abs(shotpoints - at(17)).max() <= 0.5
    np.testing.assert_allclose(np.array([at(61), at(65)]) / -at(69, 2), 60, atol=1)
    assert set(at(103, 2)) == {-42}


@pytest.mark.parametrize("product", ["final_migration", "gathers"])
def test_sources_and_receivers_lie_either_side_of_the_cdp(delivered, product):
    at = delivered(product)
    source, receiver, cdp = ((at(byte) + 1j * at(byte + 4)) / -at(71, 2) for byte in (73, 81, 193))
    np.testing.assert_allclose((source + receiver) / 2, cdp, atol=0.02, rtol=0)
    np.testing.assert_allclose(np.abs(source - receiver), at(37), atol=0.52)


def test_the_gathers_have_record_and_station_numbers(delivered):
    at = delivered("gathers")
    assert np.array_equal(at(203, 2), at(21))
    np.testing.assert_allclose(12.5 * (at(205) - at(209)), at(37), atol=13)
