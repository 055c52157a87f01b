"""The scratch folder: one job for each set of input files, holding its checkpoints and cached results."""

import json
import os
import re
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from seisflow.core.files import PARTIAL, write_text
from seisflow.core.stamps import Stamp, stamp_of
from seisflow.engine.checkpoint import load_object, save_object
from seisflow.engine.fingerprint import file_checksum, fingerprint

WORK_FOLDER = ".seisflow"
_KEY = re.compile(r"[0-9a-f]{32}")
_OWN_FILE = re.compile(
    rf"\d{{6}}\.(part|headers|done)|[0-9a-f]{{32}}\.result|manifest|stamps|title|checksums|\..*\{PARTIAL}"
)
_CLOCK_TICK_NS = 2_000_000_000  # of the coarsest file system: a second edit that soon may leave the same stamp


def default_scratch(flow: Path) -> Path:
    return flow.parent / WORK_FOLDER / "scratch"


@dataclass(frozen=True)
class StoredStage:
    folder: Path
    title: str
    size_bytes: int  # with its share of any files that other stages hold too
    used: float  # when a run last needed it


class Job:
    """Flows that read the same input share a job, and so any stages that they have in common."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = FileLock(folder.with_suffix(".lock"))

    @classmethod
    def for_input(cls, scratch: Path, files: Sequence[Path]) -> "Job":
        return cls(scratch / f"job-{fingerprint(files)[:16]}")

    @property
    def inputs(self) -> list[Path]:
        try:
            return [Path(name) for name in json.loads((self.folder / "job.json").read_bytes())["input"]]
        except (OSError, ValueError, KeyError, TypeError):
            return []

    @contextmanager
    def held(self, files: Sequence[Path], on_wait: Callable[[], None]) -> Iterator[None]:
        """Have the job alone. The system frees the lock of a run that is killed."""
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            self._lock.acquire()
        try:
            write_text(self.folder / "job.json", json.dumps({"input": [str(file) for file in files]}))
            for leftover in self.folder.glob(f"**/.*{PARTIAL}"):
                leftover.unlink(missing_ok=True)
            yield
        finally:
            self._lock.release()

    def checksums(self, files: Sequence[Path], map_over: Callable[..., list[str]]) -> dict[Path, str]:
        """Each file's checksum, read again only if the file has been touched."""
        known = load_object(self.folder / "checksums") or {}
        stamps, now = {file: stamp_of(file) for file in files}, time.time_ns()
        found = {file: known[file, stamp] for file, stamp in stamps.items() if (file, stamp) in known}
        if new := [file for file in stamps if file not in found]:
            found |= dict(zip(new, map_over(file_checksum, new), strict=True))
            lasting = [file for file in new if abs(stamps[file].modified_ns - now) > _CLOCK_TICK_NS]
            save_object(self.folder / "checksums", known | {(file, stamps[file]): found[file] for file in lasting})
        return found

    def begin_stage(self, folder: Path, stamps: dict[Path, Stamp]) -> None:
        """Disown the parts of an unfinished stage if its files have been touched since: they may have read an edit."""
        (folder / "manifest").unlink(missing_ok=True)
        if load_object(folder / "stamps") != stamps:
            for receipt in folder.glob("*.done"):
                receipt.unlink()
            save_object(folder / "stamps", stamps)

    def result_path(self, key: str) -> Path:
        return self.folder / f"{key}.result"

    def stage_folder(self, key: str, title: str) -> Path:
        """Make the folder, or mark it as just used."""
        folder = self.folder / key
        folder.mkdir(exist_ok=True)
        (folder / "title").write_text(title, encoding="utf-8")
        return folder

    def stages(self) -> list[StoredStage]:
        """The checkpoints, least recently used first."""
        found = []
        for folder in self.folder.iterdir() if self.folder.is_dir() else ():
            if _KEY.fullmatch(folder.name) and not folder.is_symlink():
                with suppress(OSError):
                    title, files = folder / "title", [file.stat() for file in folder.iterdir()]
                    size = sum(file.st_size // max(file.st_nlink, 1) for file in files)
                    found.append(StoredStage(folder, title.read_text("utf-8", "replace"), size, title.stat().st_mtime))
        return sorted(found, key=lambda stage: stage.used)

    def make_room(self, limit: float, spared: Collection[str] = ()) -> None:
        """Remove checkpoints, least recently used first, until at most `limit` bytes remain."""
        stages = self.stages()
        total = sum(stage.size_bytes for stage in stages)
        for stage in stages:
            if total > limit and stage.folder.name not in spared:
                _remove_own_files(stage.folder)
                if limit >= 0:  # what it shared with another stage is still there
                    total = sum(left.size_bytes for left in self.stages())

    def forget(self) -> None:
        """Remove every checkpoint and cached result."""
        self.make_room(-1)
        for file in self.folder.glob("*.result"):
            if _OWN_FILE.fullmatch(file.name):
                file.unlink()

    def clear(self) -> bool:
        """Remove everything that seisflow put here. False if a run is using it."""
        try:
            with self._lock.acquire(timeout=0):
                self.make_room(-1)
                (self.folder / "job.json").unlink(missing_ok=True)
                _remove_own_files(self.folder)
        except Timeout:
            return False
        return True

    @property
    def free_bytes(self) -> int:
        return shutil.disk_usage(self.folder).free


def jobs(scratch: Path) -> list[Job]:
    return [Job(path.parent) for path in sorted(scratch.glob("job-*/job.json")) if not path.parent.is_symlink()]


def clear_orphans(scratch: Path) -> None:
    """Drop the checkpoints of input that no longer exists."""
    for job in jobs(scratch):
        if not any(os.path.exists(file) for file in job.inputs):
            job.clear()


def _remove_own_files(folder: Path) -> None:
    with suppress(OSError):  # the folder stays if someone has put a file of their own in it
        (folder / "manifest").unlink(missing_ok=True)
        for file in folder.iterdir():
            if _OWN_FILE.fullmatch(file.name):
                file.unlink()
        folder.rmdir()
