"""The named modelled lines behind the samples, the tests and the benchmarks."""

from seisflow.synthetic import earth, geology
from seisflow.synthetic.streamer import Line, Survey
from seisflow.synthetic.wave_line import WaveLine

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

# Finite differences need distances and depths that are whole cells. The sparker's are 16 times the recorded ones.
FAULTS = Survey(
    channels=72,
    ns=376,
    dt=0.004,
    near_offset=75,
    source_depth=6.25,
    cable_depth=6.25,
    delay=0.04,
    noise=5e-4,
    swell=0.03,
    spikes=1,
)
SPARKER = Survey(
    channels=24,
    ns=326,
    dt=0.004,
    near_offset=75,
    group_interval=25,
    source_depth=6.25,
    cable_depth=6.25,
    bubble_period=0.028,
    bubble_strength=0.5,
    noise=1e-3,
    swell=0.02,
)


def faults(shots: int = 120) -> WaveLine:
    """With a dead and a reversed channel, and an instrument delay that no header tells of."""
    return WaveLine(geology.fault_blocks(), FAULTS, shots, dead=(14,), reversed=(31,))


def sparker(shots: int = 120) -> WaveLine:
    """A small boat's line: 0.25 ms sampling, groups 1.56 m apart, heave and mains hum."""
    return WaveLine(geology.sand_waves(), SPARKER, shots, 16, by_the_clock=True, heave=0.2, hum=0.02, dead=(9,))


def demo(shots: int = 82) -> Line:
    """Small enough to keep in the repository."""
    return Line(earth.slope(), DEMO, shots)


def bobs08(shots: int = 300) -> Line:
    """The geometry of the BOBS08 survey in the Bass Basin."""
    return Line(earth.shelf(), BOBS08, shots)


def legacy(shots: int = 160) -> Line:
    """Deep water, with the tow depths and near offset of Geoscience Australia's survey S280."""
    return Line(earth.deep_basin(), LEGACY, shots)
