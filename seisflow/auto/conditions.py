"""The facts of the sea and the cable: water depth, multiples, noise and bad channels."""

from typing import Literal

import numpy as np

from seisflow.auto import bench
from seisflow.auto.facts import Fact, Seabed, rounded
from seisflow.auto.sampling import cube, joined
from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.scale import WATER_VELOCITY, Scale
from seisflow.kernels.geometry.seabed import pick_seabed
from seisflow.kernels.multiples.strength import seabed_coefficient
from seisflow.kernels.noise.bad_traces import FEWEST_CHANNELS, Fault, bad_channels
from seisflow.kernels.noise.levels import shots_with_bursts, swell_top
from seisflow.kernels.signal.filters import apply_response, butterworth
from seisflow.modules.state import State

_SOUNDINGS = {"source_water_depth_m", "receiver_water_depth_m"}
_WIDEST_PICKED = 0.7  # the near offset over twice the depth: beyond it a pick says little of the depth
_SIGNAL_CYCLES, _SLOPE_DB = 0.6, 36  # in a period, and an octave: a low cut that leaves no swell
_NEAREST_SHARE = 0.2  # of the traces, on which the multiple is measured
_THREE_FIGURES_S = 0.13  # from about 100 m, depths are given to three figures
_FEWEST_RUN_SHOTS = 5
_LEAST_INTERFERENCE = 0.07  # of the shots: swell and rough geology mark fewer


def find_seabed(traces: Gather, state: State) -> tuple[Fact[Seabed], Gather, list[str]]:
    """Also the traces with `wbt_ms`, and the picker's doubts."""
    if _SOUNDINGS & state.headers and any(traces[name].any() for name in _SOUNDINGS if name in traces):
        sounded = bench.design_on([("water_bottom", {"method": "headers"})], traces, state).apply(traces)
        if traces.offsets.min() > _WIDEST_PICKED * WATER_VELOCITY * np.median(sounded["wbt_ms"]) / 1e3:
            seabed, depths = _seabed(sounded["wbt_ms"], "headers")
            return (
                Fact(seabed, "Stated", f"{depths}, by the soundings; the cable is too far astern to pick it"),
                sounded,
                [],
            )
    try:
        designed = bench.design_on([("water_bottom", {"method": "pick"})], traces, state)
    except InputError:
        raise InputError(
            "no seabed reflection was found on the nearest traces, so these may not be marine shots. Check the offsets"
            " and the delay with `seisflow view FILE`; docs/tutorial.md builds a flow by hand"
        ) from None
    picked = designed.apply(traces)
    seabed, depths = _seabed(picked["wbt_ms"], "pick")
    doubts = [f"water_bottom: {warning}" for warning in designed.warnings]
    return Fact(seabed, "Measured", f"{depths}, by the seabed's reflection"), picked, doubts


def profiler_seabed(runs: list[Gather], scale: Scale) -> Fact[Seabed]:
    """From runs of pings that each have their own window of time."""
    picks = [pick_seabed(run.samples, 0, run.dt, scale.period).times + run.start_ms / 1e3 for run in runs]
    if not np.isfinite(times := np.concatenate(picks)).any():
        raise InputError("no seabed reflection was found: look at the line with `seisflow view FILE`")
    seabed, depths = _seabed(times[np.isfinite(times)] * 1e3, "pick")
    return Fact(seabed, "Measured", f"{depths}, by the seabed's reflection")


def _seabed(times_ms: np.ndarray, method: Literal["pick", "headers"]) -> tuple[Seabed, str]:
    times = np.quantile(times_ms, [0, 0.5, 1]) / 1e3
    least, _, most = (rounded(time * WATER_VELOCITY / 2, 3 if time > _THREE_FIGURES_S else 2) for time in times)
    words = f"{least:,} m of water" if least == most else f"{least:,} to {most:,} m of water"
    return Seabed(float(times[0]), float(times[1]), float(times[2]), method), words


def _signal_band(samples: np.ndarray, dt: float, scale: Scale) -> np.ndarray:
    """Of any shape. Muted samples stay zero."""
    flat = apply_response(
        samples.reshape(-1, samples.shape[-1]),
        dt,
        lambda f: butterworth(f, _SIGNAL_CYCLES * scale.frequency, _SLOPE_DB),
    )
    return flat.reshape(samples.shape) * (samples != 0)


def multiple_strength(traces: Gather, scale: Scale) -> Fact[float]:
    """`traces` have `wbt_ms`."""
    near = traces.take(traces.live & (traces.offsets <= np.quantile(traces.offsets[traces.live], _NEAREST_SHARE)))
    seabed, direct = near["wbt_ms"] / 1e3 / near.dt, near.offsets / WATER_VELOCITY / near.dt
    found = seabed_coefficient(_signal_band(near.samples, near.dt, scale), seabed, direct, scale.period / near.dt)
    if found is None:
        return Fact(0.0, "Measured", "the seabed's first multiple comes after the end of the record")
    return Fact(
        found, "Measured", f"the seabed's first multiple has {min(found, 1):.0%} of its strength, spreading apart"
    )


def find_bad_channels(shots: list[Gather], scale: Scale) -> tuple[Fact[int], np.ndarray]:
    """Also the sound channels, nearest first."""
    samples, numbers, _ = cube(joined(shots))
    if len(numbers) < FEWEST_CHANNELS:
        return Fact(0, "Measured", ""), numbers
    faults = bad_channels(samples, 1 / (scale.dominant_hz * shots[0].dt))
    lists = [
        f"{', '.join(f'{number:g}' for number in np.sort(found))} {fault.name.lower()}"
        for fault in (Fault.DEAD, Fault.NOISY, Fault.REVERSED)
        if len(found := numbers[faults == fault])
    ]
    words = f"channel {'; '.join(lists)}" if lists else f"no bad channel on {len(shots)} shots"
    return Fact(int(np.count_nonzero(faults)), "Measured", words), numbers[faults == Fault.NONE]


def find_swell(traces: Gather, scale: Scale) -> Fact[float]:
    start = int(np.median(traces.zones.spans(traces.dt, traces.ns)[0]))
    top = swell_top(traces.samples[:, (start + traces.ns) // 2 :], scale.period / traces.dt) / traces.dt
    return Fact(
        top, "Measured", f"swell noise stands out below {rounded(top):g} Hz" if top else "no swell noise stands out"
    )


def find_hum(traces: Gather, state: State) -> Fact[bool]:
    found = bench.design_on([("notch", {})], traces, state).findings()
    if "Mains frequency" not in found:
        return Fact(False, "Measured", "no mains hum")
    return Fact(True, "Measured", f"mains hum at {found['Mains frequency']}, with harmonics {found['Harmonics']}")


def find_interference(runs: list[Gather], scale: Scale) -> Fact[float]:
    cubes = [_signal_band(cube(run).samples, run.dt, scale) for run in runs]
    usable = [samples for samples in cubes if len(samples) >= _FEWEST_RUN_SHOTS and samples.shape[1] >= FEWEST_CHANNELS]
    if not usable:
        return Fact(0.0, "Assumed", "no other vessel's shots; there are too few shots or channels to tell")
    marked = np.concatenate([shots_with_bursts(samples, scale.period / runs[0].dt) for samples in usable])
    if marked.mean() < _LEAST_INTERFERENCE:
        return Fact(0.0, "Measured", f"no other vessel's shots stand out on {len(marked)} sampled records")
    words = f"bursts like another vessel's shots on {marked.sum()} of {len(marked)} sampled records"
    return Fact(float(marked.mean()), "Measured", words)
