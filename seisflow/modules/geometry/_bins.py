"""CDP bins along a line, as `geometry` and `navigation` make them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves, Figure
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers, positions
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import Spacing, param
from seisflow.core.scale import scaled
from seisflow.kernels.geometry.binning import Track, bin_phase, extended, fit_track, usual_step, without_feather
from seisflow.modules.base import TraceModule
from seisflow.modules.geometry._dropping import kept_only
from seisflow.modules.geometry._shots import is_single_channel
from seisflow.modules.state import State

COORDINATES = ("source_x_m", "source_y_m", "receiver_x_m", "receiver_y_m")
SMOOTHING_M = 1000
MAX_CDPS = 2_000_000
_FITTED = 200_000  # midpoints that are enough to find the track
_BLOCK = 1 << 17
_CABLE_UNIT_M = 3.125  # group intervals are built as multiples of this, as its halves, or in round numbers
_STRETCH = 0.005  # under tow
_FAR_FROM_ZERO_M = 5000
_SHOTS_FOR_SLOPE = 50
_SMOOTHED_SHOTS = 20  # at least, and the cable's length, however fine the line's scale
_END_ON = 0.9  # the share of the offsets that lie to one side
_MOST_EMPTY = 0.05  # of the CDPs


def midpoints(headers: Headers) -> np.ndarray:
    return (positions(headers, "source") + positions(headers, "receiver")) / 2


def position_headers(point: str, values: np.ndarray) -> Headers:
    return {f"{point}_x_m": values.real, f"{point}_y_m": values.imag}


def zero_is_missing(*points: np.ndarray) -> bool:
    """Whether a position of (0, 0) stands for none, because the line passes nowhere near it."""
    nearest = min(np.abs(values[values != 0]).min(initial=np.inf) for values in points)
    return bool(_FAR_FROM_ZERO_M < nearest < np.inf)


def thinned(values: np.ndarray) -> np.ndarray:
    """A sample that does not depend on the traces' order."""
    if len(values) <= _FITTED:
        return np.sort(values)
    scatter = (values.real * 12.9898 + values.imag * 78.233) % 1
    return np.sort(values[scatter < _FITTED / len(values)])


@dataclass(frozen=True, eq=False)
class Bins:
    track: Track
    origin: float  # distance along the track of the first bin's centre
    interval: float
    first_cdp: int
    folds: np.ndarray
    shotpoints: np.ndarray | None  # at each bin
    sources: np.ndarray  # one for each shot
    widest: float  # the largest distance of a midpoint from the track

    @property
    def cdps(self) -> np.ndarray:
        return self.first_cdp + np.arange(len(self.folds))

    def centres(self, numbers: np.ndarray) -> np.ndarray:
        return self.track.at(self.origin + numbers * self.interval).round(3)


def _bin_numbers(distances: np.ndarray, origin: float, interval: float) -> np.ndarray:
    # The excess keeps midpoints that lie on a boundary on one side of it, whatever their rounding errors.
    return np.floor((distances - origin) / interval + 0.500_01).astype(int)


class Binning(TraceModule):
    """A step that ends by putting each trace in the bin nearest its midpoint."""

    edits_headers = True
    takes_window = True

    cdp_interval_m: Spacing | None = param(None, "Distance between CDPs. By default half the group interval.")
    first_cdp: int = param(
        1, "Number of the first CDP. Numbers rise in the direction of sailing.", ge=-(10**8), le=10**8
    )
    smoothing_m: float = scaled(
        SMOOTHING_M,
        "Length over which the line of bins is smoothed; a very long one makes it straight.",
        ge=0.1,
        le=1e7,
    )
    layback_m: float = param(
        0, "How far astern of the given position, such as an antenna's, the source is.", ge=-1e4, le=1e4
    )
    fixes: Literal["mend", "keep"] = param("mend", "Whether held and stray fixes are put in line with the others.")
    max_crossline_m: Spacing | None = param(None, "Drop traces whose midpoint is further than this from that line.")

    @property
    def bins(self) -> Bins:
        return self.product.bins

    def has_midpoints(self, state: State) -> bool:
        """A profiler's pings have no offsets, and so pass for a stack on input; but they were never binned."""
        pings = "shot" in state.headers and "cdp_x_m" not in state.headers and is_single_channel(state)
        return not state.migrated and (not state.stacked or pings)

    def binned_state(self, state: State, shot_interval: float | None = None) -> State:
        shots = state.gathers.get("shot", 1)
        # Until the headers have been read, the count rests on the commonest intervals.
        shot_interval, factor = shot_interval or 25 * state.scale.factor, state.scale.factor
        cdps = int(shots * shot_interval / (self.cdp_interval_m or 6.25 * factor) + state.traces / shots)
        numbered = ["cdp_shotpoint"] if {"shot", "shotpoint"} & state.headers else []
        state = state.with_headers("cdp", "cdp_x_m", "cdp_y_m", "offset_m", *numbered)
        return state.but(stacked=False, gathers=state.gathers | {"cdp": min(cdps, state.traces)})

    def design_bins(self, sources: np.ndarray, receivers: np.ndarray, shotpoints: np.ndarray | None) -> Bins:
        """Each argument has a value for every trace."""
        middles = (sources + receivers) / 2
        if np.abs(middles - middles[0]).max() > 2e7:
            raise InputError("the midpoints span more than 20,000 km: check the coordinates and their scalar")
        shots, firsts = np.unique(sources, return_index=True)
        track = self._track(sources, receivers, shots, None if shotpoints is None else shotpoints[firsts])
        distances, across = np.empty(len(middles)), np.empty(len(middles))
        for start in range(0, len(middles), _BLOCK):
            rows = slice(start, start + _BLOCK)
            distances[rows] = track.locate(middles[rows])
            across[rows] = np.abs(middles[rows] - track.at(distances[rows]))
        interval = self.cdp_interval_m or _natural_interval(sources, receivers, distances)
        if np.ptp(distances) / interval > MAX_CDPS:
            raise InputError(
                f"{np.ptp(distances) / 1e3:,.1f} km of midpoints at {interval:g} m would make over {MAX_CDPS:,} CDPs:"
                " check the coordinates and cdp_interval_m"
            )
        if self.max_crossline_m:
            distances = distances[across <= self.max_crossline_m]
            if not len(distances):
                raise InputError(f"max_crossline_m leaves no trace: the nearest midpoint is {across.min():.1f} m off")
        elif across.max() > max(0.5 * np.abs(sources - receivers).max(), 10 * interval):
            warn(f"midpoints lie up to {across.max():,.0f} m from the line of bins: is this one 2D line?")
        origin = bin_phase(distances, interval)
        origin += interval * float(_bin_numbers(distances.min(), origin, interval))
        folds = np.bincount(np.maximum(_bin_numbers(distances, origin, interval), 0))
        if not self.cdp_interval_m and (empty := np.mean(folds == 0)) > _MOST_EMPTY:
            notice(f"{empty:.0%} of the CDPs are empty; after uneven shooting, a larger cdp_interval_m fills them")
        at_bins = None
        if shotpoints is not None:
            places, order = np.unique(track.locate(shots).round(3), return_index=True)
            centres = origin + interval * np.arange(len(folds))
            at_bins = extended(centres, places, shotpoints[firsts][order], _SHOTS_FOR_SLOPE).round(2)
        return Bins(track, float(origin), interval, self.first_cdp, folds, at_bins, shots, float(across.max()))

    def _track(
        self, sources: np.ndarray, receivers: np.ndarray, shots: np.ndarray, numbers: np.ndarray | None
    ) -> Track:
        """The line of the bins, in the direction of sailing. `shots` are the different sources, with their numbers."""
        middles, cables, window = (sources + receivers) / 2, receivers - sources, self.smoothing_m
        if "smoothing_m" not in self.model_fields_set:
            spacing = np.hypot(np.ptp(shots.real), np.ptp(shots.imag)) / len(shots)
            window = max(window, min(max(_SMOOTHED_SHOTS * spacing, np.abs(cables).max()), SMOOTHING_M))
        track = fit_track(thinned(middles), window)
        ahead = (-cables * np.conj(track.points[-1] - track.points[0])).real
        # A streamer trails its source. In a split spread only the shots' numbers show the direction.
        sense = ahead.sum()
        if abs(sense) > _END_ON * np.abs(ahead).sum():
            track = fit_track(thinned(without_feather(track, middles, cables)), window)
        elif numbers is not None:
            sense = np.dot(track.locate(shots), numbers - numbers.mean())
        return track.reversed() if sense < 0 else track

    def bin(self, traces: Gather) -> Gather:
        bins, middles = self.bins, midpoints(traces.headers)
        distances = bins.track.locate(middles)
        if self.max_crossline_m:
            near = np.abs(middles - bins.track.at(distances)) <= self.max_crossline_m
            traces, distances = kept_only(traces, near, "traces dropped for lying off the line"), distances[near]
        numbers = np.clip(_bin_numbers(distances, bins.origin, bins.interval), 0, len(bins.folds) - 1)
        headers = {"cdp": bins.first_cdp + numbers, **position_headers("cdp", bins.centres(numbers))}
        if bins.shotpoints is not None:
            headers["cdp_shotpoint"] = bins.shotpoints[numbers]
        return traces.with_headers(**headers)

    def findings(self) -> dict[str, str]:
        bins = self.bins
        return {
            "CDPs": f"{bins.cdps[0]} to {bins.cdps[-1]}, {bins.interval:g} m apart",
            "Line length": f"{(len(bins.folds) - 1) * bins.interval / 1e3:.2f} km",
            "Highest fold": str(bins.folds.max()),
            "Furthest midpoint from the line": f"{bins.widest:.1f} m",
        }

    def figures(self) -> Sequence[Figure]:
        bins = self.bins
        centres = bins.centres(np.linspace(0, len(bins.folds) - 1, 500))
        sources = bins.sources[np.argsort(bins.track.locate(bins.sources))]
        plan = {"CDPs": (centres.real, centres.imag), "Sources": (sources.real, sources.imag)}
        figures = [Curves("Fold", "CDP", "Traces", {"Fold": (bins.cdps, bins.folds)})]
        return figures + [Curves("Line", "Easting (m)", "Northing (m)", plan)] * bool(np.ptp(centres.imag) > 0)


def _natural_interval(sources: np.ndarray, receivers: np.ndarray, distances: np.ndarray) -> float:
    for fixed, moving, what in ((sources, receivers, "group"), (receivers, sources, "shot")):
        some = np.flatnonzero(np.isin(fixed, (every := np.unique(fixed))[:: len(every) // 50 + 1]))
        order = some[np.lexsort((distances[some], fixed[some].imag, fixed[some].real))]
        if step := usual_step(np.abs(np.diff(moving[order]))[np.diff(fixed[order]) == 0]):
            step = _nominal(step)
            notice(f"the {what} interval measures {step:g} m, so CDPs are {step / 2:g} m apart")
            return step / 2
    if step := usual_step(np.diff(np.sort(distances))):
        notice(f"CDPs are {_nominal(step):g} m apart, as the midpoints are")
        return _nominal(step)
    raise InputError(
        "every trace has the same midpoint, so cdp_interval_m cannot be measured: are the coordinates set?"
    )


def _nominal(step: float) -> float:
    unit = _CABLE_UNIT_M / 2 ** max(np.ceil(np.log2(_CABLE_UNIT_M / step) - 0.1), 0)
    builds = round(step / unit) * unit, float(f"{step:.2g}")
    return next((built for built in builds if abs(step - built) < _STRETCH * step), float(f"{step:.5g}"))
