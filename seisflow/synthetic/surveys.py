"""The named modelled lines behind the samples, the tests and the benchmarks."""

from seisflow.synthetic import earth
from seisflow.synthetic.streamer import Line, Survey

DEMO = Survey(channels=64, ns=401, dt=0.004, near_offset=75, cable_depth=7, noise=2e-4, swell=0.02, spikes=1)
BOBS08 = Survey(
    channels=480, ns=3001, dt=0.002, near_offset=145, delay=0.05, bubble_strength=0.2, noise=1e-5, swell=1e-3, spikes=2
)
LEGACY = Survey(
    channels=72,
    ns=1501,
    dt=0.002,
    near_offset=134,
    shot_interval=37.5,
    source_depth=8,
    cable_depth=12,
    wave_height=0.35,
    surface_reflection=0.93,
    bubble_period=0.12,
    corner_hz=90,
    noise=1e-4,
    swell=5e-4,
)


def demo(shots: int = 82) -> Line:
    """Small enough to keep in the repository."""
    return Line(earth.slope(), DEMO, shots)


def bobs08(shots: int = 300) -> Line:
    """The geometry of the BOBS08 survey in the Bass Basin."""
    return Line(earth.shelf(), BOBS08, shots)


def legacy(shots: int = 160) -> Line:
    """Deep water, with the tow depths and near offset of Geoscience Australia's survey S280."""
    return Line(earth.deep_basin(), LEGACY, shots)
