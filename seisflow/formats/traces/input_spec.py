"""The `input:` of a flow: which files, and whatever their headers leave in doubt."""

import glob
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ValidationInfo, field_validator

from seisflow.core.parameters import HeaderName, Milliseconds, Scope, Speed, param
from seisflow.core.scale import WATER_VELOCITY
from seisflow.formats.seg2.blocks import is_seg2
from seisflow.formats.segd.blocks import is_segd
from seisflow.formats.segy.trace_header import HeaderByte, Slot
from seisflow.formats.text.path_first import PathFirst
from seisflow.formats.traces.compressed import plain_suffix
from seisflow.formats.traces.encodings import ByteOrder
from seisflow.formats.traces.trace_file import MAX_SAMPLES

SUFFIXES = {
    ".sgy": "segy",
    ".segy": "segy",
    ".seg": "segy",
    ".su": "su",
    ".segd": "segd",
    ".sgd": "segd",
    ".sg2": "seg2",
    ".seg2": "seg2",
}

Format = Literal[
    "segy", "su", "segd", "seg2", "ibm", "ieee", "float64",
    "int8", "int16", "int24", "int32", "int64", "uint8", "uint16", "uint24", "uint32", "uint64",
]  # fmt: skip


def _natural(path: Path) -> list[str | int]:
    """Sorts shot_9 before shot_10."""
    return [int(part) if number % 2 else part for number, part in enumerate(re.split(r"([0-9]+)", str(path)))]


def _in_folder(folder: Path) -> list[Path]:
    """Its trace files by suffix; failing that its field records by content, for recorders name them as they please."""
    files = [file for file in folder.iterdir() if file.is_file() and not file.name.startswith(".")]
    named = [file for file in files if plain_suffix(file) in SUFFIXES]
    if len({SUFFIXES[plain_suffix(file)] for file in named}) > 1:
        example = folder / f"*{named[0].suffix}"
        raise ValueError(f"the folder holds trace files of several kinds; choose with a pattern such as {example}")
    if twins := sorted({file.with_suffix("") for file in named} & set(named)):
        raise ValueError(f"the folder holds {twins[0].name} both plain and compressed; choose with a pattern")
    return named or [file for file in files if _is_field_record(file)]


def _is_field_record(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(256)
    return is_segd(head) or is_seg2(head)


def _matches(value: Any, scope: Scope) -> list[Path]:
    path = scope.locate(value)
    try:
        if path.is_dir():
            found = _in_folder(path)
            absence = (
                f"the folder {path} holds no {', '.join(SUFFIXES)} files; name others with a pattern such as *.dat"
            )
        elif re.search(r"[*?\[]", str(value)) and not path.exists():
            # The flow's own folder may have brackets in its name, which are no part of the pattern.
            folder = scope.locate(type(value)("."))
            found = [folder / name for name in glob.glob(str(Path(value).expanduser()), root_dir=folder)]
            absence = f"no file matches {path}"
        else:
            return [path]
        if found := [file for file in found if file.is_file()]:
            return sorted(found, key=_natural)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    raise ValueError(absence)


def _files(value: Any, info: ValidationInfo) -> tuple[Path, ...]:
    scope = Scope.of(info)
    values = value if isinstance(value, list | tuple) else [value]
    if not values:
        raise ValueError("expected at least one file")
    files: dict[Path, None] = {}
    for path in (scope.read(match) for item in values for match in _matches(item, scope)):
        if path in files:
            raise ValueError(f"{path} is named twice")
        files[path] = None
    return tuple(files)


class InputSpec(PathFirst):
    """Traces to read: a path, a pattern, a folder, a list of those, or these values."""

    path: Annotated[tuple[Path, ...], BeforeValidator(_files, json_schema_input_type=str | list[str])] = param(
        ..., "A file, a pattern such as shots/*.segd, a folder, or a list of them. Together they form one line."
    )
    format: Format | None = param(
        None, "The kind of file, or the sample format of a SEG-Y file whose header is wrong. Detected by default."
    )
    byte_order: ByteOrder | None = param(None, "Byte order of SEG-Y or SU. Detected by default.")
    sample_interval_ms: float | None = param(None, "Overrides the headers' sample interval.", ge=1e-4, le=1e4)
    samples: int | None = param(None, "Samples in every trace; overrides the headers.", ge=1, le=MAX_SAMPLES)
    delay_ms: Milliseconds | None = param(None, "Time of the first sample; overrides the headers' recording delay.")
    headers: dict[HeaderName, HeaderByte | None] = param(
        {}, "Headers at other than their standard bytes: name: byte, or name: {byte, type, scalar}. null ignores one."
    )
    units: Literal["metres", "feet"] | None = param(
        None, "Unit of offsets, depths and map coordinates. By default feet only if the SEG-Y binary header says so."
    )
    coordinates: Literal["length", "arc_seconds", "degrees", "dms", "dm"] | None = param(
        None, "What the coordinates are; overrides trace header byte 89. dms is DDDMMSS.ss, and dm is DDDMM.mm."
    )
    coordinate_scalar: float | None = param(
        None, "Overrides trace header byte 71: a negative value divides, a positive one multiplies.", ge=-1e9, le=1e9
    )
    projection: str | None = param(
        None,
        "The map projection, such as EPSG:28355. Longitudes and latitudes are converted to it, by default to their UTM"
        " zone; for map coordinates it is only recorded.",
    )
    water_velocity: Speed = param(WATER_VELOCITY, "Turns the headers' water depths into water-bottom times.")
    keep_whole_traces: bool = param(False, "Read the whole traces of a file that is cut short, instead of stopping.")
    descale: bool = param(
        True, "Apply the recorder's multiplier to SEG-D and SEG-2 samples, and byte 169's weights to integer SEG-Y."
    )
    signal: Literal["real", "envelope", "analytic"] | None = param(
        None,
        "What a sub-bottom profiler's SEG-Y holds: the waveform, its envelope, or real and imaginary parts in turn,"
        " which are read as the waveform. Detected by default, where the samples show it.",
    )
    stacked: bool | None = param(None, "Whether the traces are a stack. Inferred by default.")
    nmo: bool | None = param(None, "Whether NMO has been applied. By default only if seisflow wrote the file so.")
    migrated: bool | None = param(None, "Whether the data is migrated. By default only if seisflow wrote the file so.")

    @field_validator("format", "byte_order", "units", mode="before")
    @classmethod
    def _any_spelling(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        word = value.lower().replace("-", "")
        return {"sgy": "segy", "sg2": "seg2", "float32": "ieee", "meters": "metres", "m": "metres", "ft": "feet"}.get(
            word, word
        )

    @field_validator("headers")
    @classmethod
    def _within_the_header(cls, headers: dict[str, HeaderByte | None]) -> dict[str, HeaderByte | None]:
        for name, place in headers.items():
            if place:
                place.slot(name)
        return headers

    def slots(self) -> dict[str, list[Slot]]:
        """The places given under `headers`."""
        return {name: [place.slot(name)] if place else [] for name, place in self.headers.items()}
