"""Which kind of trace file a file is."""

from pathlib import Path

from seisflow.core.errors import InputError
from seisflow.formats.input_spec import SUFFIXES, InputSpec
from seisflow.formats.segy import open_segy, open_su
from seisflow.formats.trace_file import TraceFile


def open_file(path: Path, spec: InputSpec) -> TraceFile:
    kind = spec.format if spec.format in SUFFIXES.values() else SUFFIXES.get(path.suffix.lower(), "segy")
    if kind == "segd":
        raise InputError(f"{path}: SEG-D cannot be read")
    return open_su(path, spec) if kind == "su" else open_segy(path, spec)
