"""Where a report goes, and whether a file that stands there is an earlier report."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path

import xxhash

from seisflow.engine.record import RunRecord
from seisflow.report.runs import Run

_SEAL = re.compile(r"<!-- seisflow report version 1 checksum (\w+) -->\n")
_HEADING = '<p class="kind">Seismic data processing report</p>'


def usual_place(flow: Path, runs: Sequence[Run]) -> Path:
    """Beside the outputs. A copied project's report stays in the copy, since its outputs may be the original's."""
    home = flow.resolve().parent
    folders = [
        Path(file.path).parent
        for run in runs
        for file in run.record.outputs
        if file.details and (not run.moved or Path(file.path).is_relative_to(home))
    ]
    try:
        folder = Path(os.path.commonpath(folders))
        if folder not in folders and (len(runs) == 1 or folder == folder.parent):
            folder = folders[0]
    except ValueError:  # there are none, or they are on two drives
        folder = folders[0] if folders else home
    line = f"_{Path(runs[0].line).name}" if len(runs) == 1 and runs[0].record.survey else ""
    return folder / f"{flow.stem}{line}_report.html"


def sealed(page: str) -> str:
    """The page with a checksum that shows later edits."""
    return page.replace("<head>\n", f"<head>\n<!-- seisflow report version 1 checksum {_checksum(page)} -->\n", 1)


def is_our_page(path: Path) -> bool:
    """The first release did not seal its reports, so a page with no seal is judged by its heading."""
    page = path.read_text("utf-8", "replace")
    seal = _SEAL.search(page)
    return seal[1] == _checksum(page.replace(seal[0], "", 1)) if seal else _HEADING in page


def is_our_record(path: Path) -> bool:
    try:
        content = json.loads(path.read_bytes())
        records = content if isinstance(content, list) and content else [content]
        return all(
            RunRecord.model_validate(record)
            and "seisflow_record" in record
            and set(record) <= set(RunRecord.model_fields)
            for record in records
        )
    except ValueError:
        return False


def _checksum(page: str) -> str:
    return xxhash.xxh3_64_hexdigest(page.encode("utf-8", "backslashreplace"))
