"""The facts of a sub-bottom profiler, from runs of pings that each have their own window of time."""

import numpy as np

from seisflow.auto.facts import Fact, Seabed, rounded
from seisflow.auto.log import ObserversLog
from seisflow.core.gather import Gather
from seisflow.core.scale import Scale
from seisflow.kernels.signal.band import measure_band
from seisflow.kernels.signal.sweep_lag import sweep_lag
from seisflow.modules.state import State

_RINGING_PERIODS = 25  # after the shot, in which the transducer hears its own pulse, often clipped
_MOST_PINGS = 100
_BELOW, _ABOVE = 0.8, 1.15  # the filter's corners over the ends of the pulse's band
_HIGHEST = 0.9  # of the Nyquist frequency
_LEAST_SWEEP_LAG = 4  # over the band's width; a correlated pulse is about one long


def _echoes(runs: list[Gather], scale: Scale) -> np.ndarray:
    run = max(runs, key=lambda run: run.live.sum())
    ringing = np.count_nonzero(run.times < _RINGING_PERIODS / scale.dominant_hz)
    return run.samples[run.live][:_MOST_PINGS, min(ringing, run.ns // 2) :]


def echo_band(runs: list[Gather], scale: Scale) -> tuple[float, float]:
    """In hertz."""
    band = measure_band(_echoes(runs, scale))
    return (band.low / runs[0].dt, band.high / runs[0].dt) if band else scale.band_hz


def choose_band(runs: list[Gather], state: State, log: ObserversLog) -> Fact[tuple[float, float]]:
    """A little wider than the pulse's own, which the instrument has tapered already."""
    if state.facts.get("signal") == "envelope":
        return Fact(state.scale.band_hz, "Measured", "the samples are envelopes, which take no filter")
    low, top = echo_band(runs, state.scale)
    band = rounded(_BELOW * low), rounded(min(log.high_hz or _ABOVE * top, _HIGHEST * state.nyquist_hz))
    return Fact(band, "Measured", f"the pulse spans {rounded(low):,} to {rounded(top):,} Hz")


def signs_of_a_sweep(runs: list[Gather], band: tuple[float, float], scale: Scale) -> list[str]:
    dt = runs[0].dt
    lag = abs(sweep_lag(_echoes(runs, scale), band[0] * dt, band[1] * dt)) * dt
    doubt = (
        f"the pulse's low and high frequencies come {lag * 1e3:.2g} ms apart, so the pings have not been correlated:"
        " give the pulse as --signature, or put a `correlate` step with its sweep before the `bandpass`"
    )
    return [doubt] * (lag * (band[1] - band[0]) > _LEAST_SWEEP_LAG)


def draught(runs: list[Gather], log: ObserversLog) -> Fact[float | None]:
    """A depth in the headers is not used unasked, for many profilers have put it into the times already."""
    if log.source_depth_m:
        return Fact(log.source_depth_m, "Given", f"a draught of {log.source_depth_m:g} m")
    stated = abs(float(np.median(runs[0].headers.get("source_depth_m", 0))))
    though = f", though the headers put the transducer at {stated:.3g} m" * bool(stated)
    return Fact(None, "Assumed", f"the times count from sea level{though} (--set source_depth_m)")


def multiple(runs: list[Gather], seabed: Seabed) -> Fact[float]:
    """Its strength is not measured, since nothing is done about it."""
    if seabed.shallowest > max(run.times[-1] for run in runs) / 2:
        return Fact(0.0, "Measured", "the seabed's first multiple comes after the end of the record")
    return Fact(
        0.0, "Measured", f"the seabed's multiple stays in the section, from {rounded(2e3 * seabed.shallowest):g} ms on"
    )
