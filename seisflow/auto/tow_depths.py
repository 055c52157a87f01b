"""The depths of the source and the cable: as given, or as the headers state them unless the notches say otherwise."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from seisflow.auto.facts import Fact, rounded
from seisflow.auto.log import ObserversLog
from seisflow.core.gather import Gather
from seisflow.core.scale import WATER_VELOCITY, Scale
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.kernels.wavelet.ghost_fitting import Search, fit_ghosts

_DEEPEST_M = 100  # a header that says more holds something else
_STEEP_TIMES = 3  # the direct wave's time: later reflections arrive within 20 degrees of the vertical
_LOWEST_CYCLES = 0.4  # a period: under it the source's own spectrum falls away
_FEWEST_FREQUENCIES = 30
_HEADER_RANGE = (0.6, 1.6)  # of a stated depth, in which its notch is looked for
_LONE_RANGE = (0.9, 1.1)  # the same, if the other depth is not known: a stray notch is then that one's
_UNKNOWN_WAVELENGTHS = (1 / 16, 10 / 16)  # 3 to 30 m for air guns
_LEAST_EXPLAINED = 0.5  # of a spectrum's ripples, for the ghosts' fit to count
_NOTCH_RISE = 0.7  # of the logarithm of power, on both sides: 3 dB
_NOTCH_SIDES, _NOTCH_WIDTH = 0.15, 0.04  # of its frequency: where those sides are, and half of what is averaged
_BAND_EDGE = 0.95  # of the band's top: a higher notch has no upper side
_MOST_DISAGREEMENT = 0.15  # between depths that are the same


class _Towed(NamedTuple):
    """The source or the cable, with its depth in the log and in the headers."""

    name: str
    given: float | None
    stated: float | None

    @property
    def known(self) -> float | None:
        return self.given or self.stated


class _Notch(NamedTuple):
    depth: float  # that fits the spectrum best
    seen: bool  # the spectrum really dips there


def tow_depths(
    traces: Gather, scale: Scale, log: ObserversLog, top_hz: float
) -> tuple[Fact[float | None], Fact[float | None]]:
    """The source's and the cable's. `traces` have `wbt_ms`."""
    source = _Towed("source", log.source_depth_m, _stated(traces, "source_depth_m", "source_elevation_m"))
    cable = _Towed("cable", log.cable_depth_m, _stated(traces, "receiver_elevation_m"))
    lone = bool(source.known) != bool(cable.known)
    searches = _search(source, lone, scale, top_hz), _search(cable, lone, scale, top_hz)
    of_source, of_cable = _fit_notches(_steep(traces, scale), searches, (_LOWEST_CYCLES * scale.frequency, top_hz))
    # A spectrum cannot say whose notch is whose. The source is the shallower, unless it is known not to be.
    if not lone:
        if (of_source.depth > of_cable.depth) != (searches[0].longest > searches[1].longest):
            of_source, of_cable = of_cable, of_source
    elif of_source.depth >= (1 - _MOST_DISAGREEMENT) * of_cable.depth:
        if source.known:
            of_cable = of_cable._replace(seen=False)
        else:
            of_source = of_source._replace(seen=False)
    return _depth(source, of_source, top_hz), _depth(cable, of_cable, top_hz)


def _stated(traces: Gather, *names: str) -> float | None:
    """Some recorders give the source's depth as a negative elevation, and the cable's as a positive one."""
    depths = [abs(float(np.median(traces[name]))) for name in names if name in traces]
    return next((depth for depth in depths if 0 < depth <= _DEEPEST_M), None)


def _steep(traces: Gather, scale: Scale) -> Gather:
    """Only reflections that come up steeply have their notches where the depths put them."""
    start = np.maximum(traces["wbt_ms"] / 1e3 - scale.period, _STEEP_TIMES * traces.offsets / WATER_VELOCITY)[:, None]
    return traces.with_samples(traces.samples * cosine_ramp(traces.times, start - scale.period, start))


def _search(towed: _Towed, lone: bool, scale: Scale, top_hz: float) -> Search:
    """The delays that its ghost may have. A depth that is given, or whose notch is beyond the band, is fixed."""
    if not towed.known:
        least, most = (share * scale.wavelength for share in _UNKNOWN_WAVELENGTHS)
    elif towed.given or _notch_hz(towed.known) > top_hz:
        least = most = towed.known
    else:
        least, most = (share * towed.known for share in (_LONE_RANGE if lone else _HEADER_RANGE))
    return Search(2 * least / WATER_VELOCITY, 2 * most / WATER_VELOCITY)


def _fit_notches(traces: Gather, searches: tuple[Search, Search], band_hz: tuple[float, float]) -> list[_Notch]:
    frequencies = fft.rfftfreq(traces.ns, traces.dt)
    band = (frequencies > band_hz[0]) & (frequencies < band_hz[1])
    if band.sum() <= _FEWEST_FREQUENCIES or not traces.live.any():
        return [_Notch(0.0, seen=False)] * len(searches)
    power = np.abs(fft.rfft(traces.samples[traces.live]))[:, band] ** 2
    level = np.log(np.mean(power / (power.sum(axis=1, keepdims=True) + 1e-30), axis=0) + 1e-30)
    ghosts, explained = fit_ghosts(frequencies[band], level, searches, None)
    depths = [ghost.delay * WATER_VELOCITY / 2 for ghost in ghosts]
    return [_Notch(z, explained > _LEAST_EXPLAINED and _dips(frequencies[band] / _notch_hz(z), level)) for z in depths]


def _dips(ratios: np.ndarray, level: np.ndarray) -> bool:
    """Whether the spectrum rises again on both sides of where `ratios` are 1, unlike at the edge of a filter."""
    at, below, above = (level[np.abs(ratios - 1 - side) < _NOTCH_WIDTH] for side in (0, -_NOTCH_SIDES, _NOTCH_SIDES))
    return all(map(len, (at, below, above))) and min(below.mean(), above.mean()) > at.mean() + _NOTCH_RISE


def _notch_hz(depth: float) -> float:
    return WATER_VELOCITY / (2 * depth)


def _depth(towed: _Towed, notch: _Notch, top_hz: float) -> Fact[float | None]:
    name, given, stated = towed
    if given:
        return Fact(given, "Given", f"the {name} at {given:g} m")
    if stated and not (notch.seen and abs(notch.depth / stated - 1) > _MOST_DISAGREEMENT):
        hertz = _notch_hz(notch.depth if notch.seen else stated)
        verdict = "agrees" if notch.seen else "is beyond the band" if hertz > _BAND_EDGE * top_hz else "is not clear"
        return Fact(round(stated, 2), "Stated", f"the {name} at {stated:.3g} m; its notch at {hertz:.0f} Hz {verdict}")
    if notch.seen:
        words = f"a notch at {_notch_hz(notch.depth):.0f} Hz puts the {name} at {notch.depth:.2g} m"
        against = f", though the headers say {stated:.3g} m" if stated else ""
        return Fact(rounded(notch.depth), "Measured", words + against)
    return Fact(None, "Assumed", f"the {name} is shallow, for no notch of its own is seen (--set {name}_depth_m)")
