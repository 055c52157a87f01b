"""When each trace was shot, on the clock of a table or a log."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import Headers, missing_header
from seisflow.core.notices import collecting
from seisflow.formats.text.clock import DAY, days_since_1970, past_midnights, spelled
from seisflow.formats.text.heights import HeightFile, Heights
from seisflow.kernels.geometry.curves import local_line
from seisflow.modules.base import Objection
from seisflow.modules.state import State

CLOCK = ("year", "day", "hour", "minute", "second")
NO_CLOCK = "the data's headers hold no time of day: match by shot, or give the bytes under input.headers"
SHIFT_HELP = "Added to the headers' times to give the file's, for a time zone or a clock's error."
_STEADY_SHOTS = 30  # on either side, over which a clock's rate is fitted
_EXACT_S = 0.01  # shots this near a steady rate come at whole seconds, and have no fractions to find
_ON_TIME_S = 0.6  # cutting to whole seconds explains half a second of misfit, and the fit a little more
_DAYS_TRIED = 4  # in a longer file, two of these already fit
_NEW_YEAR_DAYS = 300  # a day number that falls by more has passed the year's end


def has_clock(present: frozenset[str] | Headers) -> bool:
    return any(name in present for name in CLOCK[2:])


def clock_direction(shots: Headers) -> int:
    """1 if the clock mostly runs on from each of these shots to the next, -1 if back, and 0 if it does not tell."""
    units = zip(CLOCK[1:], (DAY, 3600, 60, 1), strict=True)
    ticks = np.sign(np.diff(np.atleast_1d(sum(shots.get(name, 0) * seconds for name, seconds in units))))
    return int(np.sign(ticks.sum())) if abs(ticks.sum()) > max(np.count_nonzero(ticks) / 2, 1) else 0


def shot_seconds(shots: Headers) -> tuple[np.ndarray, bool]:
    """Seconds for shots in the order fired, and whether they count from 1970 or only from some midnight.

    Headers hold whole seconds, cut short. Where shots come at a steady rate, that rate gives the fractions.
    """
    year, day, hour, minute, second = (shots.get(name, np.zeros(len(next(iter(shots.values()))))) for name in CLOCK)
    seconds, dated = 3600 * hour + 60 * minute + second, bool(year.all() and day.all())
    if day.all():
        seconds += DAY * (days_since_1970(year, day) if dated else day - day[0] + 365 * (day < day[0] - _NEW_YEAR_DAYS))
    else:
        seconds = past_midnights(seconds)
    steady = seconds[0] + local_line(seconds - seconds[0], np.ones(len(seconds)), _STEADY_SHOTS)
    misfits = np.abs(steady - seconds)
    if (second % 1).any() or np.median(misfits) < _EXACT_S or np.quantile(misfits, 0.75) > 0.5:
        return seconds, dated
    return np.where(misfits < _ON_TIME_S, steady, seconds) + 0.5, dated


def on_clock_of(shots: Headers, times: np.ndarray, dated: bool, shift: float) -> np.ndarray:
    """The shots' times as a file counts its own, which increase. Where either has no date, the days are made to fit."""
    seconds, own_dated = shot_seconds(shots)
    seconds = seconds + shift
    if dated and own_dated:
        return seconds
    if dated and shots.get("day", np.zeros(1)).all():
        years = np.unique(times[[0, -1]].astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970)
        choices = [seconds + DAY * days_since_1970(year, shots["day"][0]) for year in years]
    else:
        days = np.arange(times[0] // DAY - 1, times[-1] // DAY + 1)[:_DAYS_TRIED] - (seconds[0] - shift) // DAY
        choices = [seconds + DAY * day for day in days]
    covered = [int(np.sum((times[0] <= choice) & (choice <= times[-1]))) for choice in choices]
    if covered.count(len(seconds)) > 1:
        raise InputError(
            f"the shots from {spelled(seconds[0], False)} on fit more than one of the file's days, and"
            f" {'the headers have' if dated else 'the file has'} no date: cut the file down to the day of this line"
        )
    return choices[int(np.argmax(covered))]


def unmatched(file: HeightFile, state: State, time_shift: float) -> Iterator[Objection]:
    """What keeps a table of heights from being matched to such data."""
    with collecting():  # the design pass makes the same remarks
        key = file.read().key
    if key == "time" and not has_clock(state.headers):
        yield "path", f"the file is by time, but {NO_CLOCK}"
    elif key != "time" and key not in state.headers:
        yield "path", f"the file is by {key}, but {missing_header(key, state.headers)}"
    elif key != "time" and time_shift:
        yield "time_shift_s", f"has no effect, because the file is by {key}"


def places_in(heights: Heights, shots: Headers, shift: float, margin: float) -> np.ndarray:
    """Each shot's time or number. It is an error if one lies more than `margin` steps beyond the table."""
    known = heights.places
    places = on_clock_of(shots, known, heights.dated, shift) if heights.key == "time" else shots[heights.key]
    margin *= float(np.median(np.diff(known)))
    if places.min() < known[0] - margin or places.max() > known[-1] + margin:
        remedy = "; see time_shift_s" if heights.key == "time" else ""
        raise InputError(
            f"the file covers {heights.named(known[0])} to {heights.named(known[-1])}, but the data"
            f" {heights.named(places.min())} to {heights.named(places.max())}{remedy}"
        )
    return places
