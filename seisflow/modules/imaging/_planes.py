"""A line cut into offset planes and stretches, for the steps that image."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.grouping import CDP
from seisflow.core.headers import Headers, positions
from seisflow.core.notices import notice, warn
from seisflow.core.parameters import Spacing, param
from seisflow.modules.base import Objection, RunModule
from seisflow.modules.cdps import AVERAGED, COPIED, cdp_headers, cdp_spacing, headings, number_step, unflagged
from seisflow.modules.line import Line, Piece
from seisflow.modules.state import State

ENDS = frozenset(("source_x_m", "source_y_m", "receiver_x_m", "receiver_y_m"))
_STRETCH_CDPS = 2048
_WIDEST_FILLED = 2.1  # wavelengths: 100 m for air guns
_FEWEST_FILLED = 5  # CDPs
_MOST_CDPS = 1_000_000
_MOST_PLANES = 2000
_LEAST_SPACING = 1e-3  # wavelengths; coordinates that step by less are not those of a line
_SAME_OFFSET = 0.02  # wavelengths
_GROUP_UNIT = 6.25 / 48  # wavelengths: group intervals are multiples of this, and their measured value is rounded to it


@dataclass(frozen=True, eq=False)
class Stretch:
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
        return 26 * task_bytes + 40_000 * (state.held_ns if self.takes_window and state.windowed else state.ns)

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
        blocks = (cdps - cdps[0]) * (np.ptp(cdps) // step // _STRETCH_CDPS + 1) // (np.ptp(cdps) + 1)
        pieces: dict[float, list[Piece]] = defaultdict(list)
        for offset, unsorted in planes:
            traces = unsorted[np.argsort(numbers[unsorted], kind="stable")]
            at = numbers[traces]
            # A class that few channels fall in has wide gaps throughout, and must still be filled.
            usual = np.quantile(np.diff(at, append=at[-1]), 0.9) / step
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
                    pieces[block].append(Piece(near, core, Stretch(spacing, step, widest, offset, places, toward)))
        # Planes of one stretch run together, since they read the same parts of the checkpoint.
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
        headers = state.headers & {*AVERAGED, *COPIED} | {"offset_m", "trace_id"}
        headers |= {"shotpoint"} if "cdp_shotpoint" in headers else set()
        headers |= ENDS if is_located(state.headers) else set()
        gathers = {name: count for name, count in state.gathers.items() if name == "cdp"}
        return state.but(nmo=True, order=CDP, headers=headers, gathers=gathers)

    def pieces(self, line: Line) -> list[Piece]:
        offsets, index, live = np.abs(line.columns("offset_m")["offset_m"]), line.gathers(CDP), unflagged(line)
        gathers = [index[n][live[index[n]]] for n in range(0, len(index), len(index) // 200 + 1)]
        width = self.offset_step_m or _offset_step(
            [offsets[traces] for traces in gathers], np.ptp(offsets[live]), self.line_scale.wavelength
        )
        members = _offset_classes(offsets, np.flatnonzero(live), width)
        if len(members) > _MOST_PLANES:
            raise InputError(f"there would be {len(members):,} offset planes, over {_MOST_PLANES}: raise offset_step_m")
        notice(f"{len(members)} offset planes, {width:.4g} m wide" if len(members) > 1 else "one offset plane")
        if len(members) > 2.5 * np.diff(index.starts).max():
            warn("most CDPs of an offset plane are empty, and must be interpolated: raise offset_step_m")
        factor = self.line_scale.factor
        return self.cut(line, [(round(offsets[traces].mean() / factor, 2) * factor, traces) for traces in members])


def is_located(names: frozenset[str]) -> bool:
    return names >= ENDS | {"cdp_x_m", "cdp_y_m"}


def _toward_source(line: Line, cdps: Headers) -> np.ndarray | None:
    ends = line.columns(*sorted(ENDS))
    if not is_located(frozenset((*ends, *cdps))):
        return None
    along, some = headings(cdps), np.s_[:: line.count // 10_000 + 1]
    ends = {name: column[some] for name, column in ends.items()}
    own = along[np.searchsorted(cdps["cdp"], line.columns("cdp")["cdp"][some])]
    ahead = ((positions(ends, "source") - positions(ends, "receiver")) / own).real
    return along if ahead.sum() >= 0 else -along


def _offset_classes(offsets: np.ndarray, traces: np.ndarray, width: float) -> list[np.ndarray]:
    """The edges go where they cut through the fewest offsets, which navigation scatters a little."""
    beyond = offsets[traces] - offsets[traces].min()
    sample, shifts = beyond[:: len(beyond) // 100_000 + 1], width * np.linspace(0.02, 0.5, 25)
    clearances = np.array([np.abs((sample + shift + width / 2) % width - width / 2).min() for shift in shifts])
    classes = ((beyond + shifts[np.argmax(np.round(clearances / width, 6))]) // width).astype(np.int32)
    order = np.argsort(classes, kind="stable")
    return np.split(traces[order], np.flatnonzero(np.diff(classes[order])) + 1)


def _offset_step(gathers: list[np.ndarray], whole_range: float, wavelength: float) -> float:
    """The usual distance from one offset to the next in a CDP, allowing for offsets that come in clusters.

    Where no CDP has two offsets, as with a single channel, one class holds them all.
    """
    least = _SAME_OFFSET * wavelength
    steps = [np.ptp(found) / (len(found) - 1) for found in gathers if len(found) > 1 and np.ptp(found) >= least]
    if not steps or whole_range < wavelength / 4:
        return 2.1 * whole_range + wavelength
    step, unit = float(np.median(steps)), _GROUP_UNIT * wavelength
    nominal = round(step / unit) * unit
    return nominal if abs(nominal / step - 1) < 0.02 else max(step, least)
