"""Pictures of gathers: before and after a step, and their difference, at one gain."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from seisflow.core.errors import InputError, SeisflowError
from seisflow.core.gather import Gather
from seisflow.kernels.signal.filters import apply_response, butterworth
from seisflow.kernels.signal.gain import agc_scalars
from seisflow.modules.state import State
from seisflow.report.levels import clip_level, display_power
from seisflow.view.domains import DOMAINS, Selection
from seisflow.view.fetching import Rows
from seisflow.view.places import Place
from seisflow.view.session import Edition
from seisflow.view.trial import Changes, Trial, trial_of
from seisflow.view.wire import Reduction

Side = Literal["before", "after", "difference", "model", "flow"]  # "flow" is after the step as the flow has it
Pixels = Annotated[int, Field(ge=8, le=8192)]
Span = tuple[float, float]

WHOLE = (0.0, 1.0)
_MOST_SAMPLES = 8_000_000  # that are read at once
_GAUGED_TRACES, _GAUGED_ROWS, _GAUGED_SAMPLES = 128, 800, 50_000  # from which the gain is set
_TRACES_A_PIXEL = 1.25
_GREATEST_RATIO = 1000  # of times in a power of time, which would otherwise zero the first sample
_LOW_CUT_DB_PER_OCTAVE = 24
_WINDOW_ROOM = 0.05


class Request(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Subject(Request):
    """A gather at a step, or with `changes` at that step on trial."""

    step: str
    domain: Literal["shot", "cdp", "channel", "offset", "section", "traces"]
    gather: float = 0
    changes: Changes = {}


class PictureRequest(Subject):
    side: Side = "after"
    span: Span = WHOLE  # in fractions of the gather's traces
    window_ms: Span | None = None
    width: Pixels = 1000
    height: Pixels = 700
    power: float | None = Field(None, ge=0, le=4)  # of time; by default from the data's decay
    agc_ms: float | None = Field(None, gt=0, le=1e6)
    low_hz: float | None = Field(None, gt=0, le=1e6)
    same_gain: bool = True
    with_headers: bool = True


@dataclass(frozen=True)
class Sides:
    """One gather around one step."""

    edition: Edition
    subject: Subject
    low_hz: float | None = None  # a low cut for the display

    def place(self, side: Side) -> Place:
        stop, changes = self.edition.stop(self.subject.step), self.subject.changes
        if side in ("before", "flow") or not changes or stop.after is stop.before:
            place = stop.before if side == "before" else stop.shown_in(self.subject.domain)
            while place.before and place.adds_model and side != "model" and not place.stored():
                place = place.before
            return place
        trial = self.edition.trials.get((stop, *changes.items()), lambda: trial_of(stop, changes))
        if not trial.lacks_design():
            return trial
        selection = self.selection(stop.before)
        return self.edition.trials.get((trial, selection), lambda: trial.designed_on(self.edition.fetcher, selection))

    def selection(self, place: Place) -> Selection:
        domain, suited = self.subject.domain, place.domains
        if domain not in (*suited, "traces") and not (domain == "cdp" and domain in place.state.headers):
            raise InputError(f"After {place.label} the data has no such gathers: choose {' or '.join(suited)}.")
        return Selection(DOMAINS[domain], (self.subject.gather if DOMAINS[domain].keys else 0.0,))

    def rows(self, side: Side, span: Span, most: int) -> Rows:
        place = self.place(side)
        return self.edition.fetcher.rows_within(place, self.selection(place), span, most)

    def most_at_once(self, side: Side) -> int:
        return max(_MOST_SAMPLES // self.place(side).state.ns, 1)

    def sample(self, side: Side, span: Span, most: int) -> Gather:
        """Traces evenly spread over a span."""
        return self.traces(side, self.rows(side, span, min(most, self.most_at_once(side))).chosen)

    def traces(self, side: Side, rows: range) -> Gather:
        place = self.place(side)
        if side == "difference":
            if not self.match("before", "after"):
                raise InputError("This step changes the traces' number or length, so they have no difference.")
            pair = self.traces("before", rows), self.traces("after", rows)
            window = min(one.first for one in pair), max(one.first + one.ns for one in pair)
            before, after = (one.window(*window) for one in pair)
            return after.with_samples(before.samples - after.samples)
        traces = self.edition.fetcher.rows(place, self.selection(place), rows)
        if side == "model":
            if self.subject.step not in traces.layers:
                raise InputError("This step makes no model.")
            traces = traces.with_samples(traces.layers[self.subject.step])
        if self.low_hz is None:
            return traces
        response = partial(butterworth, low_hz=self.low_hz, low_slope=_LOW_CUT_DB_PER_OCTAVE)
        return traces.with_samples(apply_response(traces.samples, traces.dt, response) * (traces.samples != 0))

    def match(self, *sides: Side) -> bool:
        """Whether they have the same number of traces on the same time axis."""
        states = [self.place(side).state for side in sides]
        shapes = {
            (s.dt, s.ns, s.in_depth, self.rows(side, WHOLE, 1).total) for s, side in zip(states, sides, strict=True)
        }
        return len(shapes) == 1


class _Gain(NamedTuple):
    power: float
    agc_ms: float | None
    end: float  # the time in seconds at which the power of time is one

    def in_time(self, times: np.ndarray) -> np.ndarray:
        return ((np.maximum(times, self.end / _GREATEST_RATIO) / self.end) ** self.power).astype(np.float32)[None]

    def of(self, traces: Gather) -> np.ndarray:
        """One row for all the traces, or with AGC one for each."""
        if self.agc_ms:
            return agc_scalars(traces.samples, max(round(self.agc_ms / 1e3 / traces.dt), 1))
        return self.in_time(traces.times)

    def level(self, traces: Gather) -> float:
        """The gained amplitude that is drawn full black, judged on what a screen would show of the whole traces."""
        gained = Reduction.of(1, traces.ns, None, _GAUGED_ROWS).image(traces.samples * self.of(traces))["samples"]
        return clip_level([gained[:, :: gained.size // _GAUGED_SAMPLES + 1]]) or 1.0


def _reference(sides: Sides, request: PictureRequest) -> tuple[Side, Gather]:
    """The side that sets the gain, and some of its traces: the flow's own result, if that can be had."""
    if request.same_gain:
        with suppress(SeisflowError):
            if (own := sides.sample("flow", WHOLE, _GAUGED_TRACES)).samples.any():  # not a shot that the step kills
                return "flow", own
    return request.side, sides.sample(request.side, WHOLE, _GAUGED_TRACES)


def _extent(traces: Gather, state: State) -> Span:
    """In ms. A window that was found from a few traces may not hold the others, so it gets some room."""
    room = _WINDOW_ROOM * traces.ns
    first, last = max(traces.first - room, 0), min(traces.first + traces.ns + room, state.ns) - 1
    return first * state.dt * 1e3, max(last, first + 1) * state.dt * 1e3


def picture(edition: Edition, request: PictureRequest) -> dict[str, Any]:
    """True amplitudes, with the gain and the level at which to draw them. No gain depends on the zoom."""
    sides, side = Sides(edition, request, request.low_hz), request.side
    place, own = sides.place(side), sides.sample(side, WHOLE, _GAUGED_TRACES)
    reference, gauged = _reference(sides, request)
    decays = not gauged.first and not place.state.in_depth
    power = (display_power(gauged.samples) if decays else 0.0) if request.power is None else request.power
    gain = _Gain(power, request.agc_ms, max(gauged.times[-1], gauged.dt))
    level, extent = gain.level(gauged), _extent(own, place.state)
    reduction = Reduction.of(own.dt * 1e3, place.state.ns, request.window_ms or extent, request.height)
    rows, total = sides.rows(side, request.span, int(_TRACES_A_PIXEL * request.width))
    gained_by = (reference if sides.match(reference, side) else side) if request.agc_ms else None
    samples, scalars, headers = [], [], []
    for first in range(0, len(rows), size := sides.most_at_once(side)):
        traces = sides.traces(side, block := rows[first : first + size])
        samples.append(reduction.extremes(traces.window(reduction.first, reduction.stop).samples))
        headers.append(traces.without_zones().headers if request.with_headers else {})
        if gained_by:
            other = sides.traces(gained_by, block)
            scalars.append(
                reduction.middles(other.with_samples(gain.of(other)).window(reduction.first, reduction.stop).samples)
            )
    times = np.arange(reduction.first, reduction.stop) * own.dt
    columns = {name: np.concatenate([block[name] for block in headers]) for name in headers[0]}
    return (
        reduction.described(np.concatenate(samples))
        | {
            "first": rows.start,
            "step": rows.step,
            "total": total,
            "extent": extent,
            "vertical": place.vertical,
            "unsigned": bool(side != "difference" and own.samples.min() >= 0 and own.samples.any()),  # an envelope
            "gain": np.concatenate(scalars) if scalars else reduction.middles(gain.in_time(times)),
            "power": power,
            "level": level,
            "excess": 1.0 if reference == side or not own.samples.any() else gain.level(own) / level,
            "headers": {
                name: column[:1] if (column == column[0]).all() else column for name, column in columns.items()
            },
            "computed": place.stored() is None,
            "rehearsed": isinstance(place, Trial) and place.rehearsed is not None,
        }
    )


def gathers(edition: Edition, subject: Subject) -> dict[str, Any]:
    """The keys of a domain's gathers, and their places on the map."""
    stop, grouping = edition.stop(subject.step), DOMAINS[subject.domain]
    after = stop.shown_in(subject.domain)
    place = after if set(grouping.required) <= after.state.headers else stop.before
    catalogue = edition.fetcher.listing(place, grouping)
    return {"keys": catalogue.keys, "sizes": np.diff(catalogue.index.starts), "points": catalogue.points}
