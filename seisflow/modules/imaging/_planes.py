"""A line cut into offset planes and stretches, for the steps that image."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.headers import Headers
from seisflow.core.notices import notice, tally, warn
from seisflow.core.parameters import param
from seisflow.modules.base import Objection, RunModule
from seisflow.modules.line import Line, Piece
from seisflow.modules.state import State

CDP_HEADERS = ("cdp", "cdp_x_m", "cdp_y_m", "wbt_ms", "cdp_shotpoint")
_STRETCH_CDPS = 2048
_WIDEST_FILLED_M = 100
_MOST_CDPS = 1_000_000
_MOST_PLANES = 2000


@dataclass(frozen=True, eq=False)
class Stretch:
    spacing: float
    step: int  # from one CDP's number to the next
    widest: int  # traces this many CDPs apart are interpolated between
    offset: float
    headers: Headers  # of the CDPs to be imaged


@dataclass(frozen=True, eq=False)
class Plane:
    """A row of samples for every CDP, and blank traces with the headers of those that are imaged."""

    samples: np.ndarray
    first: int  # the row of the first that is
    output: Gather
    wanted: np.ndarray  # the rows of `output` that exist on the line


class PlaneModule(RunModule):
    moves_samples = True

    cdp_spacing_m: float | None = param(None, "By default it is measured from the CDP coordinates.", ge=0.1, le=1000)

    def reach(self, offset: float) -> float:
        """How far energy moves along the line, in metres."""
        raise NotImplementedError

    def memory_bytes(self, task_bytes: int) -> int:
        return 26 * task_bytes + 40_000 * self.context.state.ns

    def cut(self, line: Line, planes: list[tuple[float, np.ndarray]]) -> list[Piece]:
        """`planes` holds each plane's offset and trace numbers. A plane is imaged over the CDPs that it spans."""
        numbers = line.columns("cdp")["cdp"]
        cdps, rows = np.unique(numbers, return_index=True)
        if np.ptp(cdps) > _MOST_CDPS:
            raise InputError(f"the CDP numbers span {np.ptp(cdps):,.0f}, and the limit is {_MOST_CDPS:,}")
        headers = {name: column[rows] for key in CDP_HEADERS for name, column in line.columns(key).items()}
        if "cdp_shotpoint" in headers:
            headers["shotpoint"] = headers["cdp_shotpoint"]
        step = int(np.gcd.reduce(np.rint(np.diff(cdps)).astype(int), initial=0)) or 1
        spacing = self.cdp_spacing_m or _spacing(headers) * step
        blocks = (cdps - cdps[0]) * (np.ptp(cdps) // step // _STRETCH_CDPS + 1) // (np.ptp(cdps) + 1)
        pieces: dict[float, list[Piece]] = defaultdict(list)
        for offset, unsorted in planes:
            traces = unsorted[np.argsort(numbers[unsorted], kind="stable")]
            at = numbers[traces]
            # A class that few channels fall in has wide gaps throughout, and must still be filled.
            usual = np.quantile(np.diff(at, append=at[-1]), 0.9) / step
            widest = int(max(_WIDEST_FILLED_M / spacing, 2 * usual, 5))
            overlap = (self.reach(offset) / spacing + widest) * step
            for block in np.unique(blocks):
                own = np.flatnonzero((blocks == block) & (cdps >= at[0]) & (cdps <= at[-1]))
                if len(own) and len(near := traces[(at >= cdps[own[0]] - overlap) & (at <= cdps[own[-1]] + overlap)]):
                    places = {key: column[own[0] : own[-1] + 1] for key, column in headers.items()}
                    pieces[block].append(Piece(near, detail=Stretch(spacing, step, widest, offset, places)))
        # Planes of one stretch run together, since they read the same parts of the checkpoint.
        return [piece for block in sorted(pieces) for piece in pieces[block]]


class PrestackModule(PlaneModule):
    """Puts out a regular CDP gather with one trace for each offset class."""

    reads_headers = ("cdp", "offset_m")
    edits_headers = True

    offset_step_m: float | None = param(None, "Width of an offset class; by default the offset step in a CDP.", ge=1)

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked or state.migrated:
            yield None, "the data is stacked or migrated already"

    def advance(self, state: State) -> State:
        headers = state.headers & set(CDP_HEADERS) | {"offset_m", "trace_id"}
        headers |= {"shotpoint"} if "cdp_shotpoint" in headers else set()
        gathers = {name: count for name, count in state.gathers.items() if name == "cdp"}
        return state.but(nmo=True, order=CDP, headers=headers, gathers=gathers)

    def pieces(self, line: Line) -> list[Piece]:
        offsets, index = np.abs(line.columns("offset_m")["offset_m"]), line.gathers(CDP)
        width = self.offset_step_m or _offset_step(
            [offsets[index[n]] for n in range(0, len(index), len(index) // 200 + 1)]
        )
        # Class edges go where they cut through the fewest offsets, which navigation scatters a little.
        shortest, sample = offsets.min(), offsets[:: len(offsets) // 100_000 + 1]
        shifts = width * np.linspace(0.02, 0.5, 25)
        clearances = [np.abs((sample - shortest + shift + width / 2) % width - width / 2).min() for shift in shifts]
        classes = ((offsets - shortest + shifts[int(np.argmax(clearances))]) // width).astype(np.int32)
        order = np.argsort(classes, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(classes[order])) + 1)
        if len(members) > _MOST_PLANES:
            raise InputError(f"there would be {len(members):,} offset planes, over {_MOST_PLANES}: raise offset_step_m")
        notice(f"{len(members)} offset planes, {width:.4g} m wide")
        if len(members) > 2.5 * np.diff(index.starts).max():
            warn(
                "most CDPs of an offset plane are empty, and interpolating them weakens steep dips: raise offset_step_m"
            )
        return self.cut(line, [(round(float(offsets[traces].mean()), 2), traces) for traces in members])


def regular_plane(traces: Gather, stretch: Stretch) -> Plane:
    """Traces that share a CDP are averaged, and short gaps are filled from either side."""
    origin = min(traces["cdp"].min(), stretch.headers["cdp"][0])
    own, wanted = (
        np.rint((cdps - origin) / stretch.step).astype(int) for cdps in (traces["cdp"], stretch.headers["cdp"])
    )
    samples = np.zeros((max(own.max(), wanted[-1]) + 1, traces.ns), np.float32)
    live = np.flatnonzero(traces.live)
    rows, firsts, counts = np.unique(own[live], return_index=True, return_counts=True)
    samples[rows] = traces.samples[live[firsts]]
    for row in rows[counts > 1]:
        shared = traces.samples[live[own[live] == row]]
        samples[row] = shared.sum(axis=0) / np.maximum(np.count_nonzero(shared, axis=0), 1)
    for before, after in zip(rows[:-1][np.diff(rows) > 1], rows[1:][np.diff(rows) > 1], strict=True):
        if after - before <= stretch.widest:
            shares = np.linspace(0, 1, after - before + 1)[1:-1, None]
            samples[before + 1 : after] = samples[before] + shares * (samples[after] - samples[before])
        elif wanted[0] < after <= wanted[-1]:
            tally("gaps too wide to fill, over all the planes", 1)
    grid = np.arange(wanted[0], wanted[-1] + 1)
    headers = {name: np.interp(grid, wanted, column) for name, column in stretch.headers.items()}
    blank = Gather(np.zeros((len(grid), traces.ns), np.float32), traces.dt, headers)
    blank = blank.with_headers(offset_m=stretch.offset, trace_id=1)
    return Plane(samples, int(wanted[0]), blank, wanted - wanted[0])


def _offset_step(gathers: list[np.ndarray]) -> float:
    """The usual distance from one offset to the next in a CDP, allowing for offsets that come in clusters."""
    steps = [np.ptp(offsets) / (len(offsets) - 1) for offsets in gathers if len(offsets) > 1 and np.ptp(offsets) >= 1]
    if not steps:
        return float(max(np.ptp(np.concatenate(gathers)) + 1, 25))
    step = float(np.median(steps))
    nominal = round(step / 6.25) * 6.25
    return nominal if abs(nominal / step - 1) < 0.02 else max(step, 1)


def _spacing(headers: Headers) -> float:
    if "cdp_x_m" in headers and len(headers["cdp"]) > 1:
        lag = min(8, len(headers["cdp"]) - 1)
        x, y, cdp = (headers.get(name, 0 * headers["cdp"]) for name in ("cdp_x_m", "cdp_y_m", "cdp"))
        steps = np.hypot(x[lag:] - x[:-lag], y[lag:] - y[:-lag]) / (cdp[lag:] - cdp[:-lag])
        if (spacing := float(np.median(steps))) >= 0.1:
            return spacing
    raise InputError("the CDP coordinates do not show the distance between CDPs: give cdp_spacing_m")
