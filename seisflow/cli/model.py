"""`seisflow model`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from seisflow.core.errors import InputError


class Kind(StrEnum):
    demo = "demo"
    faults = "faults"
    sparker = "sparker"
    chirp = "chirp"
    bobs08 = "bobs08"
    legacy = "legacy"
    obc = "obc"
    obn = "obn"
    vibrator = "vibrator"


def _publish(scratch: Path, folder: Path, overwrite: bool) -> list[Path]:
    """Move what was made into place, unless that would replace something else."""
    import filecmp

    made = sorted(path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file())
    for name in made:
        if not overwrite and (folder / name).exists() and not filecmp.cmp(scratch / name, folder / name, False):
            raise InputError(f"{folder / name} exists already: choose another folder, or give --overwrite")
    for records in {name.parent for name in made if name.suffix == ".segd"}:
        if older := {path.relative_to(folder) for path in (folder / records).glob("*.segd")} - set(made):
            raise InputError(
                f"{folder / records} holds {len(older)} other records, which would join this line: move them"
            )
    for name in made:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).replace(folder / name)
    return sorted({folder / name.parts[0] for name in made})


def make_dataset(kind: Kind, folder: Path, size: int | None, line: str | None, overwrite: bool) -> list[Path]:
    from tempfile import TemporaryDirectory

    from seisflow.cli.datasets import DATASETS

    write, usual_size, usual_name = DATASETS[kind]
    if line and (usual_name is None or Path(line).name != line):
        raise InputError("--line takes a plain name, and is not for obc, obn or vibrator")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder, prefix=".seisflow-") as scratch:
        write(Path(scratch), size or usual_size, line or usual_name or "")
        return _publish(Path(scratch), folder, overwrite)


def model(
    kind: Annotated[Kind, typer.Argument(help="Which data set.", case_sensitive=False, show_default=False)],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write it.", show_default=False)],
    shots: Annotated[
        int | None,
        typer.Option(min=2, max=200_000, help="Length of the line; for obc in receivers, for vibrator in sweeps."),
    ] = None,
    line: Annotated[str | None, typer.Option(help="The line's name, for its files.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")] = False,
) -> None:
    """Make modelled data for the flows that come with seisflow."""
    for path in make_dataset(kind, folder, shots, line, overwrite):
        print(f"Wrote {path}")
