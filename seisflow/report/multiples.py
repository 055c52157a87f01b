"""The check for multiples on a run's final section."""

from typing import NamedTuple

import numpy as np

from seisflow.core.figures import Curves, Image
from seisflow.engine.sampling import Panel
from seisflow.kernels.multiples.leftovers import Leftovers, Repeat, leftovers
from seisflow.report.facts import span
from seisflow.report.runs import Run

_NOT_MEASURED = "Multiples were not measured"
_STRONG = 0.15  # an autocorrelation as before demultiple: a check that would miss so much clears nothing


class Verdict(NamedTuple):
    headline: str
    detail: str
    deserves_a_look: bool = False
    pictures: tuple[Image, Curves] | None = None

    @property
    def text(self) -> str:
        return f"{self.headline}. {self.detail}"


def multiples_left(run: Run) -> Verdict:
    if run.final is None or run.final.place != "section":
        return Verdict(_NOT_MEASURED, "The run gave no section.")
    panel = run.final.panels["after"]
    if not panel.in_time:
        return Verdict(_NOT_MEASURED, "The section is in depth.")
    if (seabed_ms := _seabed_ms(run, panel)) is None:
        return Verdict(_NOT_MEASURED, "The seabed's time is not known: add a `water_bottom` step.")
    return verdict_on(panel, seabed_ms)


def verdict_on(panel: Panel, seabed_ms: np.ndarray) -> Verdict:
    ms, samples = panel.dt * 1e3, panel.samples
    period = max(panel.period / panel.dt, 2)  # a picture that spans long delays is coarser than its wavelet
    if (found := leftovers(samples, seabed_ms / ms, period, panel.start_ms / ms)) is None:
        return Verdict(_NOT_MEASURED, "Twice the seabed's time is off the record, muted, or too near the seabed's own.")
    if samples.min() >= 0:
        times = span([2 * seabed_ms.min(), 2 * seabed_ms.max()])
        detail = f"An envelope has no sign by which to tell it from a bed: look for it near {times} ms."
        return Verdict("The seabed's multiple falls on the section", detail, deserves_a_look=True)
    left = found.autocorrelation.stands_out or bool(found.echo and found.echo.stands_out)
    if left:
        headline = "The water layer's multiples show on the section"
    elif found.autocorrelation.threshold > _STRONG:
        headline = "Multiples cannot be told from the beds, which run along the seabed"
    else:
        headline = "No multiple stands out from the beds"
    return Verdict(headline, _in_figures(found), left, _pictures(found, panel))


def _seabed_ms(run: Run, panel: Panel) -> np.ndarray | None:
    """Older records hold the seabed only as a graph."""
    if panel.seabed_ms is None and panel.axis == "cdp" and "water_bottom" in run.record.geometry:
        cdps, times = run.record.geometry["water_bottom"]
        return np.interp(panel.positions, cdps, times)
    return panel.seabed_ms


def _in_figures(found: Leftovers) -> str:
    size, chance = found.autocorrelation.size, found.autocorrelation.chance
    words = f"The autocorrelation's trough at the seabed's lag is {size:.3f} (chance: {chance:.3f})."
    if echo := found.echo:
        words += f" At twice its time the seabed repeats at {echo.size:.1%} of itself (chance: {echo.chance:.1%})."
    return words


def _pictures(found: Leftovers, panel: Panel) -> tuple[Image, Curves]:
    lags_ms = found.autocorrelation.lags * panel.dt * 1e3
    measures: dict[str, Repeat | None] = {"Seabed's repeat": found.echo, "Autocorrelation": found.autocorrelation}
    series = {name: (lags_ms, measure.values) for name, measure in measures.items() if measure}
    axis = "CDP" if panel.axis == "cdp" else panel.axis.capitalize()
    return (
        Image(
            "The section, hung from twice the seabed's time", axis, "Time (ms)", panel.positions, lags_ms, found.hung
        ),
        Curves("Mean along the line", "Lag beyond the seabed's time (ms)", "Relative amplitude", series),
    )
