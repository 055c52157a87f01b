"""A line cut into offset planes and segments, for the steps that image."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.grouping import CDP
from seisflow.core.headers import Headers, positions
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import Spacing, param
from seisflow.kernels.imaging.offset_classes import offset_classes, offset_step
from seisflow.modules.base import Objection, RunModule
from seisflow.modules.cdps import (
    AVERAGED,
    COPIED,
    cdp_headers,
    cdp_spacing,
    headings,
    number_step,
    unbinned_positions,
    unflagged,
)
from seisflow.modules.line import Line, Piece
from seisflow.modules.state import State

ENDS = frozenset(("source_x_m", "source_y_m", "receiver_x_m", "receiver_y_m"))
_SEGMENT_CDPS = 2048
_WIDEST_FILLED = 2.1  # wavelengths: 100 m for air guns
_FEWEST_FILLED = 5  # CDPs
_MOST_CDPS = 1_000_000
_MOST_PLANES = 2000
_LEAST_SPACING = 1e-3  # wavelengths; coordinates that step by less are not those of a line
_USUAL_GAP = 0.9  # the quantile of the gaps in a plane that counts as its own spacing
_SPARSE_PLANES = 2.5  # times the fold: with more planes than that, each is mostly empty
_MEASURED_CDPS, _MEASURED_TRACES = 200, 10_000  # enough to show the offset step, and which way the cable trails
_WORKING_ARRAYS = 26  # of a plane's size: its anti-alias copies, velocities, masks and image
_OUTPUT_BYTES = 40_000  # for each sample of the time axis: the arrays of a whole segment, however sparse its input


@dataclass(frozen=True, eq=False)
class Segment:
    """The length of one offset plane that a task images."""

    spacing: float
    step: int  # from one CDP's number to the next
    widest: int  # traces this many CDPs apart are interpolated between
    offset: float
    headers: Headers  # of the CDPs to be imaged
    toward_source: np.ndarray | None  # at each of them, a complex direction along the line


class PlaneModule(RunModule):
    moves_samples = True

    cdp_spacing_m: Spacing | None = param(None, "By default it is measured from the CDP coordinates.")

    def reach(self, offset: float) -> float:
        """How far energy moves along the line, in metres."""
        raise NotImplementedError

    def imaged(self, cdps: np.ndarray, spacing: float) -> np.ndarray:
        """True for those of the line's CDPs that are put out. `spacing` is from one number to the next."""
        return np.ones(len(cdps), bool)

    def memory_bytes(self, task_bytes: int) -> int:
        state = self.context.state
        ns = state.held_ns if self.takes_window and state.windowed else state.ns
        return _WORKING_ARRAYS * task_bytes + _OUTPUT_BYTES * ns

    def cut(self, line: Line, planes: list[tuple[float, np.ndarray]]) -> list[Piece]:
        """`planes` holds each plane's offset and trace numbers. A plane is imaged over the CDPs that it spans."""
        numbers, headers = line.columns("cdp")["cdp"], cdp_headers(line)
        cdps, wavelength = headers["cdp"], self.line_scale.wavelength
        if np.ptp(cdps) > _MOST_CDPS:
            raise InputError(f"the CDP numbers span {np.ptp(cdps):,.0f}, and the limit is {_MOST_CDPS:,}")
        step, toward_source = number_step(cdps), _toward_source(line, headers)
        spacing = self.cdp_spacing_m or cdp_spacing(headers) * step
        if spacing < _LEAST_SPACING * wavelength and not self.cdp_spacing_m:
            raise InputError("the CDP coordinates do not show the distance between CDPs: give cdp_spacing_m")
        imaged = self.imaged(cdps, spacing / step)
        count = np.ptp(cdps) // step // _SEGMENT_CDPS + 1  # of equal lengths of line
        blocks = (cdps - cdps[0]) * count // (np.ptp(cdps) + 1)
        pieces: dict[float, list[Piece]] = defaultdict(list)
        for offset, unsorted in planes:
            traces = unsorted[np.argsort(numbers[unsorted], kind="stable")]
            at = numbers[traces]
            # A class that few channels fall in has wide gaps throughout, and must still be filled.
            usual = np.quantile(np.diff(at, append=at[-1]), _USUAL_GAP) / step
            widest = int(max(_WIDEST_FILLED * wavelength / spacing, 2 * usual, _FEWEST_FILLED))
            overlap = (self.reach(offset) / spacing + widest) * step
            for block in np.unique(blocks):
                own = np.flatnonzero((blocks == block) & imaged & (cdps >= at[0]) & (cdps <= at[-1]))
                if len(own) and len(near := traces[(at >= cdps[own[0]] - overlap) & (at <= cdps[own[-1]] + overlap)]):
                    # A slice shares its memory with those of the other planes.
                    rows = slice(own[0], own[-1] + 1) if np.ptp(own) < len(own) else own
                    places = {name: column[rows] for name, column in headers.items()}
                    toward = None if toward_source is None else toward_source[rows]
                    core = slice(*np.searchsorted(numbers[near], [cdps[own[0]], cdps[own[-1]] + step / 2]).tolist())
                    pieces[block].append(Piece(near, core, Segment(spacing, step, widest, offset, places, toward)))
        # Planes of one segment run together, since they read the same parts of the checkpoint.
        return [piece for block in sorted(pieces) for piece in pieces[block]]


class PrestackModule(PlaneModule):
    """Puts out a regular CDP gather with one trace for each offset class."""

    reads_headers = ("cdp", "offset_m")
    edits_headers = True

    offset_step_m: Spacing | None = param(None, "Width of an offset class; by default the offset step in a CDP.")

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.migrated:
            yield None, "the data is stacked or migrated already"

    def advance(self, state: State) -> State:
        headers = state.headers & {*AVERAGED, *COPIED} | {"offset_m", "trace_id", *unbinned_positions(state.headers)}
        headers |= {"shotpoint"} if "cdp_shotpoint" in headers else set()
        headers |= ENDS if is_located(state.headers | headers) else set()
        gathers = {name: count for name, count in state.gathers.items() if name == "cdp"}
        return state.but(nmo=True, order=CDP, headers=headers, gathers=gathers)

    def pieces(self, line: Line) -> list[Piece]:
        offsets, index, live = np.abs(line.columns("offset_m")["offset_m"]), line.gathers(CDP), unflagged(line)
        gathers = [index[n][live[index[n]]] for n in range(0, len(index), len(index) // _MEASURED_CDPS + 1)]
        width = self.offset_step_m or offset_step(
            [offsets[traces] for traces in gathers], np.ptp(offsets[live]), self.line_scale.wavelength
        )
        numbers = np.flatnonzero(live)
        members = [numbers[places] for places in offset_classes(offsets[live], width)]
        if len(members) > _MOST_PLANES:
            raise InputError(f"there would be {len(members):,} offset planes, over {_MOST_PLANES}: raise offset_step_m")
        notice(f"{len(members)} offset planes, {width:.4g} m wide" if len(members) > 1 else "one offset plane")
        if len(members) > _SPARSE_PLANES * np.diff(index.starts).max():
            warn("most CDPs of an offset plane are empty, and must be interpolated: raise offset_step_m")
        factor = self.line_scale.factor
        return self.cut(line, [(round(offsets[traces].mean() / factor, 2) * factor, traces) for traces in members])


def is_located(names: frozenset[str]) -> bool:
    return names >= ENDS | {"cdp_x_m", "cdp_y_m"}


def _toward_source(line: Line, cdps: Headers) -> np.ndarray | None:
    ends = line.columns(*sorted(ENDS))
    if not is_located(frozenset((*ends, *cdps))):
        return None
    along, some = headings(cdps), np.s_[:: line.count // _MEASURED_TRACES + 1]
    ends = {name: column[some] for name, column in ends.items()}
    own = along[np.searchsorted(cdps["cdp"], line.columns("cdp")["cdp"][some])]
    ahead = ((positions(ends, "source") - positions(ends, "receiver")) / own).real
    return along if ahead.sum() >= 0 else -along
