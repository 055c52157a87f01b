"""From raw data to a project's flow."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from seisflow.auto import bench
from seisflow.auto.facts import Facts
from seisflow.auto.log import ObserversLog, read_log
from seisflow.auto.recognition import may_be_raw
from seisflow.auto.sequence import choose_sequence, variables
from seisflow.auto.survey import Surveyor
from seisflow.auto.writing import WIDTH, Template, flow_text
from seisflow.core.errors import InputError
from seisflow.core.files import write_text
from seisflow.core.parameters import Scope
from seisflow.engine.progress import Progress
from seisflow.engine.runner import explaining_system_errors
from seisflow.flow.messages import explain
from seisflow.formats.text.signatures import SignatureFile
from seisflow.formats.traces.compressed import SUFFIX
from seisflow.formats.traces.input import InputSpec

Model = TypeVar("Model", bound=BaseModel)

_PREFACE = """\
Written by `seisflow init --from`. It is an ordinary flow: change whatever you disagree with, and run it again.
Each note gives the reason for its step, and says what was measured, stated by the headers, given or assumed.
  seisflow view flow.yaml    shows every step's effect, and corrects the picks, the seabed and the trace edits
  seisflow modules NAME      explains a step"""


@dataclass(frozen=True)
class Request:
    data: str  # a file, a folder or a pattern
    signature: Path | None
    navigation: Path | None
    settings: Mapping[str, str]


def write_flow(flow: Path, request: Request, progress: Progress) -> Facts:
    log = read_log(request.settings)
    if log.signature and not request.signature:
        raise InputError(f"--set signature.{next(iter(log.signature))} has no effect without --signature")
    _validated(InputSpec, {"path": request.data}, "--from")
    signature = (
        _validated(SignatureFile, {"path": request.signature, **log.signature}, "--signature")
        if request.signature
        else None
    )
    try:
        navigation = request.navigation and Scope().read(request.navigation)
    except ValueError as error:
        raise InputError(f"--navigation: {error}") from None
    data = Scope().locate(request.data)
    with explaining_system_errors():
        progress.message(f"Reading the headers of {data.name}")
        opened = bench.open_line({"path": data, **log.input}, log.dominant_hz)
        if "stacked" not in log.input and may_be_raw(opened.input, opened.state):
            log = log.model_copy(update={"input": log.input | {"stacked": False}})
            opened = bench.open_line({"path": data, **log.input}, log.dominant_hz)
        progress.remarks("input", opened.remarks)
        facts = Surveyor(opened.input, opened.state, log, progress).measure(line_name(data), signature, navigation)
        doubts = [fill(f"CHECK: {doubt}.", WIDTH, subsequent_indent="  ") for doubt in facts.doubts]
        head, preface = _head(facts, log, data), "\n".join([_PREFACE, *doubts])
        text = flow_text(head, choose_sequence(facts), flow.resolve().parent, preface)
        write_text(flow, text, is_ours=lambda _: False)
    return facts


def _head(facts: Facts, log: ObserversLog, data: Path) -> dict[str, Any]:
    """The flow's keys before its steps."""
    return {
        "name": "Profile" if facts.kind == "profiler" else "Final migration",
        "about": {"line": Template("$line")} | log.about,
        "vars": variables(facts),
        **({"dominant_hz": log.dominant_hz} if log.dominant_hz else {}),
        "input": {"path": data, **log.input} if log.input else data,
    }


def line_name(data: Path) -> str:
    """The stem of a file, the name of a folder, or that of the folder in which a pattern looks."""
    if data.is_dir():
        return data.name
    if not data.exists():
        return data.parent.name or "line"
    return (data.with_suffix("") if data.suffix.lower() == SUFFIX else data).stem


def _validated(model: type[Model], values: dict[str, Any], option: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError("\n".join(f"{option}: {message}" for _, message in explain(error, model, values))) from None
