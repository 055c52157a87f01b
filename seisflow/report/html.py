"""The full report: one HTML file with no scripts and nothing to fetch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from seisflow.core.figures import Curves, Image
from seisflow.core.sizes import format_size
from seisflow.core.text import printable
from seisflow.engine.record import StepRecord
from seisflow.engine.sampling import Comparison
from seisflow.engine.scan import latest_scans
from seisflow.report import charts, comparisons, concerns, evidence, facts, parameters
from seisflow.report.multiples import multiples_left
from seisflow.report.runs import Run, stored_picture

_MOST_CONCERNS = 7  # they share the first page with the section


@dataclass(frozen=True)
class Plate:
    source: str | None  # a data URI; None where the caption says all
    caption: str = ""


def render(runs: Sequence[Run]) -> str:
    """A survey's steps are shown on one line, the first that finished; every line has its section and concerns."""
    main = next((run for run in runs if run.record.status == "finished"), None) or max(
        runs, key=lambda run: len(run.record.passes)
    )
    steps = [step for step in main.record.steps if step.module != "branch"]
    verdict = multiples_left(main)
    ranked = concerns.concerns(main.record, verdict)
    survey = charts.survey_figure({run.line: run.record for run in runs}, main.record)
    return _template().render(
        runs=runs,
        main=main,
        record=main.record,
        steps=steps,
        numbers={step.label: number for number, step in enumerate(steps, 1)},
        changes=list(dict.fromkeys(change for run in runs for change in run.changes())),
        total_km=sum(run.record.geometry.get("length_km", 0) for run in runs),
        final=_final_plate(main),
        shortlist=concerns.shortlist(ranked, _MOST_CONCERNS),
        concern_count=len(ranked),
        multiples=verdict,
        multiples_plate=Plate(charts.data_uri(charts.section_and_graph(*verdict.pictures)))
        if verdict.pictures
        else None,
        survey_plate=survey and Plate(charts.data_uri(survey)),
        plates={step.label: list(_step_plates(main, step)) for step in steps},
        others=[
            (run, _final_plate(run), concerns.concerns(run.record, multiples_left(run)))
            for run in runs
            if run is not main
        ],
        scans=list(_scan_plates(main.folder.parent)),
        doubts=concerns.doubts,
        evidence=evidence,
        facts=facts,
        parameters=parameters,
    )


def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("seisflow.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Any] = {
        "size": format_size,
        "duration": facts.duration,
        "file_name": lambda path: Path(path).name,
        "prose": _prose,
        "sentence": lambda text: _prose(facts.sentence(printable(text))),
        "text": parameters.text_of,
    }
    environment.filters.update(filters)
    return environment.get_template("report.html")


def _prose(text: str) -> Markup:
    """Text with `names` set as code."""
    parts = text.split("`")
    return Markup().join(
        Markup("<code>%s</code>") % part if odd % 2 else escape(part) for odd, part in enumerate(parts)
    )


def _step_plates(run: Run, step: StepRecord) -> Iterator[Plate]:
    pictures = [run.picture(name) for name in step.pictures]
    for figure in charts.described_figures([picture for picture in pictures if isinstance(picture, Curves | Image)]):
        yield Plate(charts.data_uri(figure))
    partners = [other for other in run.record.steps if other.merged_into == step.label]
    for picture in pictures:
        if isinstance(picture, Comparison) and comparisons.shows_nothing(picture):
            yield Plate(None, f"The traces kept for the picture ({picture.place}) pass unchanged.")
        elif isinstance(picture, Comparison):
            autocorrelation = any(member.shows_autocorrelation for member in (step, *partners))
            figure, caption = comparisons.step_figure(
                picture, step.moves_samples or step.makes == "gain", autocorrelation
            )
            yield Plate(charts.data_uri(figure), caption)


def _final_plate(run: Run) -> Plate | None:
    if run.final is None:
        return None
    panel, place = run.final.panels["after"], run.final.place
    interval = run.record.geometry.get("cdp_interval_m") if place == "section" and panel.axis == "cdp" else None
    figure, power = comparisons.section_figure(panel, interval)
    what = "The section" if place == "section" else f"The data is not stacked. This is {place}"
    caption = f"{what} at the end of the flow. Positive samples are black.{comparisons.gain_sentence(power)}"
    return Plate(charts.data_uri(figure), caption)


def _scan_plates(runs: Path) -> Iterator[tuple[str, list[str], list[Plate]]]:
    for folder, scan in latest_scans(runs):
        pictures = [stored_picture(folder / Path(name).name) for name in scan.pictures]
        described = [picture for picture in pictures if isinstance(picture, Curves | Image)]
        plates = [Plate(charts.data_uri(figure)) for figure in charts.described_figures(described)]
        for picture in pictures:
            if isinstance(picture, Comparison):
                figure, caption = comparisons.scan_figure(picture, scan.parameter)
                plates.append(Plate(charts.data_uri(figure), caption))
        yield scan.parameter, scan.values, plates
