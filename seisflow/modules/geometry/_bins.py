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
from seisflow.kernels.geometry.binning import Track, bin_numbers, bin_phase, fit_track, without_feather
from seisflow.kernels.geometry.curves import extended
from seisflow.kernels.geometry.spacing import mean_step, nominal_interval
from seisflow.modules.base import TraceModule
from seisflow.modules.geometry._dropping import kept_only
from seisflow.modules.geometry._shots import is_single_channel
from seisflow.modules.state import State

COORDINATES = ("source_x_m", "source_y_m", "receiver_x_m", "receiver_y_m")
SMOOTHING_M = 1000
MAX_CDPS = 2_000_000
_WIDEST_SPAN_M = 2e7  # half-way round the earth
_FAR_FROM_ZERO_M = 5000  # longer than most cables, which a nominal line may start at zero
_SHOTS_FOR_SLOPE = 50  # whose numbering is carried on to the bins beyond the first and last source
_WIDEST_BINS = 10  # how far a midpoint of a 2D line may lie from it, if half the cable is less
_MEASURED_GATHERS = 50  # for the group interval
_COMMON_SHOT_M, _COMMON_CDP_M = 25, 6.25  # intervals for air guns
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
        shot_interval, factor = shot_interval or _COMMON_SHOT_M * state.scale.factor, state.scale.factor
        cdps = int(shots * shot_interval / (self.cdp_interval_m or _COMMON_CDP_M * factor) + state.traces / shots)
        numbered = ["cdp_shotpoint"] if {"shot", "shotpoint"} & state.headers else []
        state = state.with_headers("cdp", "cdp_x_m", "cdp_y_m", "offset_m", *numbered)
        return state.but(stacked=False, gathers=state.gathers | {"cdp": min(cdps, state.traces)})

    def design_bins(self, sources: np.ndarray, receivers: np.ndarray, shotpoints: np.ndarray | None) -> Bins:
        """Each argument has a value for every trace."""
        middles = (sources + receivers) / 2
        if np.abs(middles - middles[0]).max() > _WIDEST_SPAN_M:
            raise InputError("the midpoints span more than 20,000 km: check the coordinates and their scalar")
        shots, firsts = np.unique(sources, return_index=True)
        numbers = None if shotpoints is None else shotpoints[firsts]
        track = self._track(sources, receivers, shots, numbers)
        distances, across = track.along_and_across(middles)
        interval = self.cdp_interval_m or _natural_interval(sources, receivers, distances)
        if np.ptp(distances) / interval > MAX_CDPS:
            raise InputError(
                f"{np.ptp(distances) / 1e3:,.1f} km of midpoints at {interval:g} m would make over {MAX_CDPS:,} CDPs:"
                " check the coordinates and cdp_interval_m"
            )
        distances = distances[self._on_the_line(across, np.abs(sources - receivers).max(), interval)]
        origin = bin_phase(distances, interval)
        origin += interval * float(bin_numbers(distances.min(), origin, interval))
        folds = np.bincount(np.maximum(bin_numbers(distances, origin, interval), 0))
        if not self.cdp_interval_m and (empty := np.mean(folds == 0)) > _MOST_EMPTY:
            notice(f"{empty:.0%} of the CDPs are empty; after uneven shooting, a larger cdp_interval_m fills them")
        centres = origin + interval * np.arange(len(folds))
        at_bins = None if numbers is None else _shotpoints_at(centres, track.locate(shots), numbers)
        return Bins(track, float(origin), interval, self.first_cdp, folds, at_bins, shots, float(across.max()))

    def _on_the_line(self, across: np.ndarray, far_offset: float, interval: float) -> np.ndarray:
        """Which midpoints are kept, from their distances across the line."""
        kept = across <= (self.max_crossline_m or np.inf)
        if not kept.any():
            raise InputError(f"max_crossline_m leaves no trace: the nearest midpoint is {across.min():.1f} m off")
        if not self.max_crossline_m and across.max() > max(far_offset / 2, _WIDEST_BINS * interval):
            warn(f"midpoints lie up to {across.max():,.0f} m from the line of bins: is this one 2D line?")
        return kept

    def _track(
        self, sources: np.ndarray, receivers: np.ndarray, shots: np.ndarray, numbers: np.ndarray | None
    ) -> Track:
        """The line of the bins, in the direction of sailing. `shots` are the different sources, with their numbers."""
        middles, cables, window = (sources + receivers) / 2, receivers - sources, self.smoothing_m
        if "smoothing_m" not in self.model_fields_set:
            spacing = np.hypot(np.ptp(shots.real), np.ptp(shots.imag)) / len(shots)
            window = max(window, min(max(_SMOOTHED_SHOTS * spacing, np.abs(cables).max()), SMOOTHING_M))
        track = fit_track(middles, window)
        ahead = (-cables * np.conj(track.points[-1] - track.points[0])).real
        # A streamer trails its source. In a split spread only the shots' numbers show the direction.
        sense = ahead.sum()
        if abs(sense) > _END_ON * np.abs(ahead).sum():
            track = fit_track(without_feather(track, middles, cables), window)
        elif numbers is not None:
            sense = np.dot(track.locate(shots), numbers - numbers.mean())
        return track.reversed() if sense < 0 else track

    def bin(self, traces: Gather) -> Gather:
        bins, middles = self.bins, midpoints(traces.headers)
        distances = bins.track.locate(middles)
        if self.max_crossline_m:
            near = np.abs(middles - bins.track.at(distances)) <= self.max_crossline_m
            traces, distances = kept_only(traces, near, "traces dropped for lying off the line"), distances[near]
        numbers = np.clip(bin_numbers(distances, bins.origin, bins.interval), 0, len(bins.folds) - 1)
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


def _shotpoints_at(centres: np.ndarray, sources: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """At distances along the line, from those of the sources."""
    places, order = np.unique(sources.round(3), return_index=True)
    return extended(centres, places, numbers[order], _SHOTS_FOR_SLOPE).round(2)


def _natural_interval(sources: np.ndarray, receivers: np.ndarray, distances: np.ndarray) -> float:
    """Half the step of the receivers in a shot; or of the shots at a fixed receiver; or else that of the midpoints."""
    for fixed, moving, what in ((sources, receivers, "group"), (receivers, sources, "shot")):
        gathers = np.unique(fixed)
        some = np.flatnonzero(np.isin(fixed, gathers[:: len(gathers) // _MEASURED_GATHERS + 1]))
        order = some[np.lexsort((distances[some], fixed[some].imag, fixed[some].real))]
        if step := mean_step(np.abs(np.diff(moving[order]))[np.diff(fixed[order]) == 0]):
            step = nominal_interval(step)
            notice(f"the {what} interval measures {step:g} m, so CDPs are {step / 2:g} m apart")
            return step / 2
    if step := mean_step(np.diff(np.sort(distances))):
        step = nominal_interval(step)
        notice(f"CDPs are {step:g} m apart, as the midpoints are")
        return step
    raise InputError(
        "every trace has the same midpoint, so cdp_interval_m cannot be measured: are the coordinates set?"
    )
