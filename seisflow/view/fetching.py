"""Gathers at any place in a flow: read from a checkpoint, or else taken through the steps since the last one."""

from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import NamedTuple

import numpy as np

from seisflow.core.errors import InputError, SeisflowError
from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import SHOT, Grouping
from seisflow.core.source import Held, WindowSource
from seisflow.engine.checkpoint import load_object, save_object
from seisflow.engine.evaluator import task_bytes
from seisflow.engine.fingerprint import fingerprint
from seisflow.engine.line import StoredLine
from seisflow.engine.tasks import Operation, Task, naming_step, process
from seisflow.modules.base import GatherModule, RunModule
from seisflow.modules.line import Piece
from seisflow.view.domains import Catalogue, Selection
from seisflow.view.memo import Memo
from seisflow.view.places import Place, TooLarge

MOST_BYTES = 48e6  # of samples that one picture may take through a step
_MOST_TASK_BYTES = 600e6  # that a step may say it needs; such figures are generous
_GATHER_CACHE_BYTES, _INDEX_CACHE_BYTES = 150e6, 120e6
_SAVED_INDEX_TRACES = 50_000  # a shorter line is indexed again faster than anyone notices
_INDEX_VERSION = 1

_indexing, _processing = Lock(), Lock()  # one of each at a time, so that a user who clicks on cannot pile up memory


def line_of(source: WindowSource, place: Place) -> StoredLine:
    return StoredLine(source, place.reader.executor, place.reader.progress, place.planned.module.takes_window)


class Rows(NamedTuple):
    """Some of a gather's traces, and how many it has."""

    chosen: range
    total: int


class Fetcher:
    def __init__(self) -> None:
        self.gathers, self._indexes = Memo(_GATHER_CACHE_BYTES), Memo(_INDEX_CACHE_BYTES)
        self.written: set[Path] = set()  # the indexes that were put beside the checkpoints

    def listing(self, place: Place, grouping: Grouping) -> Catalogue:
        """The gathers at a place, from the nearest stored line that has the same ones."""
        return self._catalogue(self._stored_alike(place, grouping), grouping)

    def whole(self, place: Place, selection: Selection) -> Gather:
        traces = self.gathers.get((place, selection), lambda: self._made(place, selection))
        if not len(traces):
            raise InputError(f"No traces of this gather are left after {place.label}.")
        return traces

    def size(self, place: Place, selection: Selection) -> int:
        """How many traces a gather has."""
        count = len(self.listing(place, selection.grouping).traces(selection))
        if not count or place.stored() or not _is_small(place, count, selection):
            return count
        return len(self.whole(place, selection))

    def rows_within(self, place: Place, selection: Selection, span: tuple[float, float], most: int) -> Rows:
        """About `most` traces at most, over a span in fractions of the gather. A pan keeps the same ones."""
        if not (total := self.size(place, selection)):
            raise InputError(f"There is no such gather after {place.label}.")
        first = int(np.clip(np.floor(span[0] * total), 0, total - 1))
        stop = int(np.clip(np.ceil(span[1] * total), first + 1, total))
        step = -(-(stop - first) // most)
        return Rows(range(first - first % step, stop, step), total)

    def rows(self, place: Place, selection: Selection, rows: range) -> Gather:
        """Of a gather that may be a whole section, and too large to hold."""
        numbers, cut = (
            self.listing(place, selection.grouping).traces(selection),
            slice(rows.start, rows.stop, rows.step),
        )
        if _is_small(place, len(numbers), selection):
            return self.whole(place, selection).take(cut)

        def made() -> Gather:
            if source := place.stored():
                return source.read_window(numbers[cut])
            operation = place.operation()
            if not operation.module.tracewise or place.renumbers(selection.header):
                raise place.too_large()
            assert place.before is not None
            return _through(place, operation, self.rows(place.before, selection, rows))

        return self.gathers.get((place, selection, rows), made)

    def _stored_alike(self, place: Place, *groupings: Grouping) -> Place:
        needed = {key for grouping in groupings for key in grouping.required}
        for other in place.alike(groupings[0].keys[0] if groupings[0].keys else None):
            if needed <= other.state.headers and other.stored():
                return other
        if place.before is None:
            raise InputError("The input has no such gathers.")
        for earlier in [one for one in place.lineage() if one.before and not one.stored()][::-1]:
            earlier.operation()  # says so if the flow has simply not been run
        raise place.too_large()

    def _catalogue(self, place: Place, grouping: Grouping) -> Catalogue:
        return self._indexes.get((place, grouping), lambda: self._indexed(place, grouping))

    def _indexed(self, place: Place, grouping: Grouping) -> Catalogue:
        """A long line's index is kept with its checkpoint, and goes when that does."""
        source, job = place.stored(), place.reader.job
        assert source is not None
        if source.count < _SAVED_INDEX_TRACES or not job.folder.is_dir():
            return Catalogue.of(source, grouping)
        key = place.reader.key(place.stage)
        path = job.result_path(fingerprint("index", _INDEX_VERSION, key, grouping))
        path = path if place.stage is None else job.folder / key / path.name
        if (catalogue := load_object(path)) is None:
            with _indexing:
                catalogue = Catalogue.of(source, grouping)
            self.written.add(path)
            with suppress(OSError):  # a run may be clearing the folder, or it may be someone else's
                save_object(path, catalogue)
        return catalogue

    def _made(self, place: Place, selection: Selection) -> Gather:
        if source := place.stored():
            numbers = self._catalogue(place, selection.grouping).traces(selection)
            if not _is_small(place, len(numbers), selection):
                raise TooLarge("This takes more traces at once than the viewer holds.")
            return source.read_window(numbers)
        assert place.before is not None
        operation = place.operation()
        module = operation.module
        if isinstance(module, RunModule) and place.before.stored():
            return selection.taken_from(self._from_pieces(place, operation, selection))
        grouping = module.grouping() if isinstance(module, GatherModule | RunModule) and not module.tracewise else None
        if isinstance(module, RunModule) and not (grouping and self._keeps_to_its_gathers(place, module, grouping)):
            raise place.too_large()
        try:
            traces = self.whole(place.before, self._needed(place, selection, grouping))
        except TooLarge as error:
            raise place.explained(error) from None
        return selection.taken_from(_through(place, operation, traces))

    def _needed(self, place: Place, selection: Selection, grouping: Grouping | None) -> Selection:
        """The gathers before a step from which it makes the selected ones."""
        assert place.before is not None
        if not place.renumbers(selection.header) and (grouping is None or grouping.keys == selection.grouping.keys):
            return selection
        grouping = grouping or SHOT
        if any(map(place.sets, grouping.keys)):  # nothing ties the new shot numbers to the old
            raise place.too_large()
        if selection.header is None:
            return Selection(grouping, tuple(self.listing(place.before, grouping).keys.tolist()))
        guide = self._stored_alike(place, selection.grouping, grouping)
        members, others = self._catalogue(guide, selection.grouping).traces(selection), self._catalogue(guide, grouping)
        return Selection(grouping, tuple(others.keys[np.unique(others.gather_of_each_trace()[members])].tolist()))

    def _pieces(self, place: Place, module: RunModule, stored: Place) -> list[Piece]:
        def cut() -> list[Piece]:
            source = stored.stored()
            assert source is not None
            with naming_step(place.label):
                return module.pieces(line_of(source, place))

        return self._indexes.get((place, stored), cut)

    def _keeps_to_its_gathers(self, place: Place, module: RunModule, grouping: Grouping) -> bool:
        """The way that a step cuts any stored line shows whether it looks beyond a gather."""
        assert place.before is not None
        try:
            return all(map(_stands_alone, self._pieces(place, module, self._stored_alike(place.before, grouping))))
        except (SeisflowError, KeyError):  # that line lacks a header that the step cuts by
            return False

    def _from_pieces(self, place: Place, operation: Operation, selection: Selection) -> Gather:
        """Run those of the step's own tasks that reach the selected gathers."""
        module, before = operation.module, place.before
        source = before.stored() if before else None
        assert isinstance(module, RunModule) and before is not None and source is not None
        pieces = self._pieces(place, module, before)
        chosen = list(range(len(pieces)))
        if not place.renumbers(selection.header):
            catalogue, grouping = self._catalogue(before, selection.grouping), module.grouping()
            if grouping and grouping.keys == selection.grouping.keys and all(map(_stands_alone, pieces)):
                return _through(place, operation, self.whole(before, selection))
            spans = self._indexes.get((place, before, selection.grouping), lambda: _spans(pieces, catalogue))
            wanted = catalogue.numbers(selection)
            chosen = np.flatnonzero(((spans[:, :1] <= wanted) & (wanted <= spans[:, 1:])).any(axis=1)).tolist()
        if not _is_small(before, sum(len(pieces[number].traces) for number in chosen), selection):
            raise place.too_large()

        def result(number: int) -> Gather:
            return self.gathers.get((place, number), lambda: _processed(place, operation, source, [pieces[number]]))

        return _joined([result(number) for number in chosen], source)


def _is_small(place: Place, traces: int, selection: Selection) -> bool:
    """The traces of one shot or CDP have much the same delay, so their window leaves out most of its padding."""
    state = place.state
    local = state.windowed and selection.grouping.name in ("shot", "cdp")
    return 4 * traces * (2 * state.held_ns if local else state.ns) <= MOST_BYTES


def _stands_alone(piece: Piece) -> bool:
    return piece.detail is None and len(piece.traces[piece.core]) == len(piece.traces)


def _spans(pieces: list[Piece], catalogue: Catalogue) -> np.ndarray:
    """The first and last gather of each piece. An offset plane gives traces to the CDPs between its own too."""
    gathers = catalogue.gather_of_each_trace()
    return np.array([((own := gathers[piece.traces[piece.core]]).min(), own.max()) for piece in pieces])


def _through(place: Place, operation: Operation, traces: Gather) -> Gather:
    source, module = Held(traces, operation.module.context.state.ns), operation.module
    if not isinstance(module, RunModule):
        return _processed(place, operation, source, [Piece(np.arange(len(traces)))])
    with naming_step(place.label):
        pieces = module.pieces(line_of(source, place))
    return _processed(place, operation, source, pieces)


def _processed(place: Place, operation: Operation, source: WindowSource, pieces: list[Piece]) -> Gather:
    if task_bytes((operation,), pieces, line_of(source, place)) > _MOST_TASK_BYTES:
        raise place.too_large()
    results = (process(Task(source, piece, (operation,), None, windows=True))[0] for piece in pieces)
    with _processing:
        return _joined([traces.trimmed() if place.state.windowed else traces for traces in results], source)


def _joined(parts: list[Gather], source: WindowSource) -> Gather:
    return concatenate([part for part in parts if len(part)] or [source.read(np.zeros(0, np.int64))])
