"""Which kind of trace file a file is."""

from pathlib import Path

from seisflow.core.errors import InputError
from seisflow.core.notices import notice
from seisflow.formats.seg2.blocks import is_seg2
from seisflow.formats.segd.blocks import is_segd
from seisflow.formats.segy.binary_header import SIZE, read_file_header
from seisflow.formats.segy.file import open_segy, open_su
from seisflow.formats.segy.shape import frame_su
from seisflow.formats.traces.compressed import plain_suffix
from seisflow.formats.traces.encodings import SEGY_CODES
from seisflow.formats.traces.input_spec import SUFFIXES, InputSpec
from seisflow.formats.traces.trace_file import TraceFile, bytes_at, opened, size_of

TITLES = {"segy": "SEG-Y", "su": "SU", "segd": "SEG-D", "seg2": "SEG-2"}
_ONLY_FOR_SEGY = ("byte_order", "samples", "headers", "coordinate_scalar", "signal")  # and for SU
_NO_EFFECT = {"segd": (*_ONLY_FOR_SEGY, "units", "coordinates"), "seg2": _ONLY_FOR_SEGY}


def kind_of(path: Path, spec: InputSpec) -> str:
    """The kind that the user gave; or that of the suffix, unless the content is plainly another."""
    if spec.format in TITLES:
        return str(spec.format)
    named = SUFFIXES.get(plain_suffix(path))
    with opened(path) as file:
        if size_of(file) == 0:
            raise InputError(f"{path}: the file is empty")
        head = bytes_at(file, 0, 256)
        fits = {"seg2": is_seg2(head), "segd": is_segd(head)}
        if named and fits.get(named):
            return named
        if fits["seg2"] and named != "su":
            return "seg2"
        fits["segy"] = size_of(file) >= SIZE and read_file_header(file, path).format_code in SEGY_CODES
        if named == "segy" and (fits["segy"] or spec.format):
            return named
        framing = frame_su(file, spec)
    evident = framing is not None and framing.fills_file and (framing.agrees or framing.count == 1)
    if named == "su" and framing and (evident or not fits["segy"]):
        return named
    found = "su" if evident else next((kind for kind, holds in fits.items() if holds), named)
    if found is None and not spec.format:
        raise InputError(
            f"{path}: not recognised as SEG-Y, SU, SEG-D or SEG-2; if it is one of them, say which in input.format"
        )
    if found and named and found != named:
        notice(f"the {plain_suffix(path)} file holds {TITLES[found]}")
    return found or "segy"


def open_file(path: Path, spec: InputSpec) -> TraceFile | None:
    """None for a file that is sound but holds no seismic traces."""
    kind = kind_of(path, spec)
    for option in _NO_EFFECT.get(kind, ()):
        if getattr(spec, option) != InputSpec.model_fields[option].default:
            raise InputError(f"input.{option} has no effect on {path}, which is {TITLES[kind]}")
    if kind in _NO_EFFECT and spec.format not in (None, kind):
        raise InputError(f"input.format cannot change the sample format of {path}, which is {TITLES[kind]}")
    if kind == "segd":
        from seisflow.formats.segd.file import open_segd

        return open_segd(path, spec)
    if kind == "seg2":
        from seisflow.formats.seg2.file import open_seg2

        return open_seg2(path, spec)
    return open_su(path, spec) if kind == "su" else open_segy(path, spec)
