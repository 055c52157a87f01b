"""Statics for the sea's motion."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.figures import Curves, Figure, Image
from seisflow.core.gather import Gather
from seisflow.core.grouping import GatherIndex
from seisflow.core.headers import Headers, positions
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import ExistingHeader, Hertz, Speed, param
from seisflow.core.scale import scaled
from seisflow.formats.text.heights import HeightFile
from seisflow.kernels.geometry.arrivals import Search
from seisflow.kernels.geometry.heave import Spread, find_heave
from seisflow.kernels.geometry.seabed import Evidence, Picks, track_seabed
from seisflow.kernels.geometry.seabed_times import Guide, Timing, weights_of
from seisflow.kernels.geometry.spacing import spacing_by_number
from seisflow.modules.base import Objection, Reads, TraceModule
from seisflow.modules.geometry._axis import find_axis
from seisflow.modules.geometry._bins import COORDINATES
from seisflow.modules.geometry._clock import CLOCK, SHIFT_HELP, has_clock, places_in, shot_seconds, unmatched
from seisflow.modules.geometry._picking import Sites, find_sites, picking_objections
from seisflow.modules.geometry._seabed_timing import FiringGrid, laid_out, time_line
from seisflow.modules.geometry._shots import Shots, find_shots, shot_key
from seisflow.modules.line import Line
from seisflow.modules.ranges import ranges, runs
from seisflow.modules.signal.static import shifted
from seisflow.modules.state import State

_FROM_DATA = ("max_period_s", "shot_interval_s", "low_hz")
_SURVEY_SPEED = 2.0  # m/s: four knots
_FEWEST_SHOTS = 8
_RATE_SHOTS = 50  # over which the rate of shooting is measured, to see past whole seconds and held fixes
_SHORTEST_PERIOD = 4  # shots; with slower shooting the heave is aliased, and looks like noise
_HIGHEST_M = 10  # of a recorded heave, either way
_GUIDED_M = 2  # of heave about an earlier water bottom
_LEAST_WEIGHT = 0.25  # of the usual shot's correlation
_SHORTEST_LOSS = 5  # shots in a row
_MOST_LOST = 0.25  # of all shots, however they are scattered
_SHOTS_SHOWN = 600  # in the report, where more would blur the waves
_TOLD_BY = {
    "midpoints": "the mean at each midpoint",
    "beds": "the beds under the seabed",
    "period": "its length alone",
}


@dataclass(frozen=True, eq=False)
class Statics:
    """Milliseconds to add, shots x channels, with the nearest channel first. One column may serve all channels."""

    shots: Shots
    numbers: np.ndarray  # of the shots
    channels: np.ndarray  # increasing
    columns: np.ndarray  # each one's
    total: np.ndarray
    source: np.ndarray
    found: dict[str, str]


class Heave(TraceModule):
    """Remove the rise and fall of the source and of each receiver on the waves, which blurs high-resolution data.

    The seabed is tracked as `water_bottom` does, and timed on every trace by correlation with its channel's other
    shots. What changes within `max_period_s` is heave, unless it is shown to be relief such as sand waves: by staying
    at its midpoint as a long cable passes, or, on one channel or a short cable, by not moving the beds below.

    With `path` or `header` a motion sensor's record is used instead. On one channel it is taken to move the source and
    the receiver alike; on a streamer, the source alone.

    The shifts are added to `static_ms`, `source_static_ms` and `receiver_static_ms`. Run this before `water_bottom`,
    moveout and any step that mixes traces.
    """

    name = "heave"
    example = "heave: {max_period_s: 10}"
    moves_samples = True
    takes_window = True

    max_period_s: float = param(12, "Longest period of the heave, as the moving vessel meets it.", ge=0.1, le=1000)
    shot_interval_s: float | None = param(
        None,
        "Time between shots. By default from the headers' times, or else their positions at 4 knots.",
        gt=0,
        le=600,
    )
    low_hz: Hertz = scaled(15, "Low cut before the seabed is timed, against swell noise and hum.")
    water_velocity: Speed = param(1500, "For the seabed's moveout, and to turn heights into times.")
    path: HeightFile | None = param(None, "A table of recorded heave, positive upward, by time or by shot.")
    header: ExistingHeader | None = param(None, "A header that holds the recorded heave in metres, positive upward.")
    time_shift_s: float = param(0, SHIFT_HELP, ge=-1e7, le=1e7)

    def headers_needed(self) -> tuple[str, ...]:
        return (shot_key(self.context.state.headers),)

    def check(self, state: State) -> Iterator[Objection]:
        if self.path and self.header:
            yield "header", "give path or header, not both"
        if self.path or self.header:
            yield from (
                (name, "has no effect on a recorded heave") for name in _FROM_DATA if name in self.model_fields_set
            )
        else:
            yield from picking_objections(state, self.low_hz)
        if self.path:
            yield from unmatched(self.path, state, self.time_shift_s)
        elif self.time_shift_s:
            yield "time_shift_s", "has no effect without path"
        if state.migrated:
            yield None, "migration has spread the heave over the line: put this step before it"

    def advance(self, state: State) -> State:
        return state.with_headers("static_ms", "source_static_ms", "receiver_static_ms")

    def summary(self) -> str:
        return "heave statics"

    def design_reads(self) -> Reads:
        return "headers" if self.path or self.header else "samples"

    def design(self, line: Line) -> Statics:
        shots, firsts = find_shots(line)
        names = *COORDINATES, *CLOCK, "channel", "offset_m", "shot", "shotpoint", shots.key, self.header or "shot"
        headers = {"channel": np.ones(line.count), "offset_m": np.zeros(line.count)} | line.columns(*names)
        each_shot = {name: column[firsts] for name, column in headers.items()}
        if line.count == len(shots):
            headers["channel"] = np.ones(line.count)
        channels, members = np.unique(headers["channel"], return_inverse=True)
        if self.path or self.header:
            source = -1e3 * self._recorded(each_shot) / self.water_velocity
            total, columns = source[:, None] * (2 if len(channels) == 1 else 1), np.zeros(len(channels), int)
            found = {"Source": "a motion sensor's record"}
        else:
            columns = np.argsort(np.argsort(np.bincount(members, np.abs(headers["offset_m"])) / np.bincount(members)))
            grid = laid_out(each_shot[shots.key], shots.of(headers | line.columns("shot_repeat")), columns[members])
            total, found = self._measured(line, grid, headers, each_shot[shots.key], self._interval(each_shot, grid))
            source = total[:, 0] / 2  # the nearest receiver rides much the same wave
        return Statics(shots, each_shot[shots.key], channels, columns, total.astype(np.float32), source, found)

    def _recorded(self, shots: Headers) -> np.ndarray:
        if self.path:
            heights = self.path.read()
            return np.interp(places_in(heights, shots, self.time_shift_s, margin=1), heights.places, heights.metres)
        metres = shots[str(self.header)]
        if np.abs(metres).max() > _HIGHEST_M:
            raise InputError(
                f"{self.header} reaches {np.abs(metres).max():g}, so it is not a heave in metres: scale it"
            )
        return metres

    def _interval(self, shots: Headers, grid: FiringGrid) -> float:
        """Seconds from one row to the next."""
        if self.shot_interval_s:
            return self.shot_interval_s
        if len(grid.rows) < _FEWEST_SHOTS:
            raise InputError(f"heave cannot be told from relief on {len(grid.rows)} shots: it needs {_FEWEST_SHOTS}")
        per_row = partial(spacing_by_number, numbers=grid.rows, lag=min(_RATE_SHOTS, len(grid.rows) // 2))
        if has_clock(shots) and (interval := per_row(shot_seconds(shots)[0])):
            return interval
        if "source_x_m" in shots and (interval := per_row(positions(shots, "source")) / _SURVEY_SPEED):
            notice(
                f"the headers hold no times: at 4 knots, shots are {interval:.2g} s apart; shot_interval_s overrides"
            )
            return interval
        raise InputError("neither times nor positions in the headers show how often shots came: give shot_interval_s")

    def _measured(
        self, line: Line, grid: FiringGrid, headers: Headers, numbers: np.ndarray, interval: float
    ) -> tuple[np.ndarray, dict[str, str]]:
        state, search = self.context.state, Search(self.line_scale.period, self.water_velocity, self.low_hz)
        direct = grid.filled(np.abs(headers["offset_m"]) / self.water_velocity * (not state.nmo and not state.stacked))
        timing = self._timed(line, grid, direct, search, numbers)
        axis = find_axis(ends := {name: headers[name] for name in COORDINATES if name in headers}, self.line_scale)
        places = grid.filled(axis.of(ends)) if axis.track else np.zeros(direct.shape)
        heave = find_heave(timing, Spread(places, direct), max(self.max_period_s / interval, _SHORTEST_PERIOD))
        if heave.told_by == "period":
            notice("no beds under the seabed tell relief from heave, so all within max_period_s is removed")
        return -1e3 * heave.delays[grid.rows], {
            "Source": "the seabed reflection",
            "Shot interval": f"{interval:.2g} s",
            "Relief told from heave by": _TOLD_BY[heave.told_by],
        }

    def _timed(self, line: Line, grid: FiringGrid, direct: np.ndarray, search: Search, numbers: np.ndarray) -> Timing:
        sites, picks = self._picked(line, grid, search)
        rows, found, every = sites.places.round().astype(int), np.isfinite(picks.times), np.arange(len(direct))
        vertical = np.interp(every, rows[found], picks.times[found])
        picked_on = np.abs(direct.mean(axis=0) - np.median(sites.arrivals.direct_times)).argmin()
        guide = Guide(np.hypot(vertical[:, None], direct) + (picks.lag or 0), int(picked_on))
        # Beside a pick, the correlation can find a seabed that the tracking missed.
        sure = np.isin(every, rows[found][:, None] + np.arange(-1, 2))
        timing = time_line(line, grid, guide, self.context.state, search)
        if np.median(weights_of(timing.qualities).max(axis=1)[sure]) < _LEAST_WEIGHT:
            notice("the seabed's phase changes from shot to shot, so its envelope is timed")
            timing = time_line(line, grid, guide, self.context.state, search, envelopes=True)
        timing = timing._replace(qualities=timing.qualities * sure[:, None])
        _report_losses(numbers, weights_of(timing.qualities[grid.rows]).max(axis=1) > 0, np.isin(grid.rows, rows))
        return timing

    def _picked(self, line: Line, grid: FiringGrid, search: Search) -> tuple[Sites, Picks]:
        """Each site's place is its row."""
        state, held = self.context.state, grid.traces >= 0
        rows = np.zeros(line.count)
        rows[grid.traces[held]] = np.nonzero(held)[0]
        index = GatherIndex(grid.traces[held], np.r_[0, np.cumsum(held.sum(axis=1))])
        if sites := find_sites(line, state, index, rows, search):
            evidence = Evidence(raw=not state.nmo and not state.band_hz)
            if "wbt_ms" in state.headers:
                guide = line.columns("wbt_ms")["wbt_ms"][sites.traces] / 1e3
                reach = 2 * search.period + 2 * _GUIDED_M / self.water_velocity
                evidence = evidence._replace(earliest=guide - reach, latest=guide + reach, raw=False)
            if np.isfinite((picks := track_seabed(sites.arrivals, search, evidence)).times).any():
                return sites, picks
        raise InputError("no seabed reflection was found: put a water_bottom step with start_ms and end_ms before this")

    def apply(self, traces: Gather) -> Gather:
        statics: Statics = self.product
        rows = statics.shots.of(traces.headers)
        several = statics.total.shape[1] > 1
        columns = statics.columns[np.searchsorted(statics.channels, traces["channel"])] if several else 0
        total, source = statics.total[rows, columns].astype(float), statics.source[rows]
        parts = {"source_static_ms": source, "receiver_static_ms": total - source}
        parts = {name: shifts + traces.headers.get(name, 0) for name, shifts in parts.items()}
        return shifted(traces, total, self.context.state).with_headers(**parts)

    def findings(self) -> dict[str, str]:
        total = self.product.total
        sizes = f"{np.sqrt(np.mean(total**2)):.3g} ms rms, {np.abs(total).max():.3g} ms at most"
        return self.product.found | {"Statics": sizes}

    def figures(self) -> Sequence[Figure]:
        statics: Statics = self.product
        first = max(len(statics.numbers) - _SHOTS_SHOWN, 0) // 2
        numbers, total = (values[first : first + _SHOTS_SHOWN] for values in (statics.numbers, statics.total))
        label = statics.shots.key.capitalize()
        figures: list[Figure] = [Curves("Heave", label, "Static (ms)", {"Nearest channel": (numbers, total[:, 0])})]
        if total.shape[1] > 1:
            outward = np.arange(total.shape[1]) + 1.0
            figures.append(Image("Heave on the cable", label, "Channel from the source", numbers, outward, total, "ms"))
        return figures


def _report_losses(numbers: np.ndarray, timed: np.ndarray, live: np.ndarray) -> None:
    lost = live & ~timed
    mostly = lost.mean() > _MOST_LOST
    tally("shots left without a heave static", np.count_nonzero(lost))
    for first, stop in runs(lost):
        lost[first:stop] = stop - first >= _SHORTEST_LOSS or mostly
    if lost.any():
        warn(f"the seabed could not be timed at shots {ranges(numbers, lost)}, so their heave is left in")
