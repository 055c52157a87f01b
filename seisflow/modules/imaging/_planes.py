"""Kirchhoff migration of a line, cut into offset planes and stretches."""

from dataclasses import dataclass

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers
from seisflow.core.parameters import param
from seisflow.kernels.kirchhoff import migrate_plane
from seisflow.modules.base import RunModule
from seisflow.modules.line import Line, Piece
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

CDP_HEADERS = ("cdp", "cdp_x_m", "cdp_y_m", "wbt_ms", "cdp_shotpoint")
_STRETCH_CDPS = 1024


@dataclass(frozen=True, eq=False)
class Stretch:
    spacing: float
    offset: float
    headers: Headers  # of the CDPs to be imaged


class Kirchhoff(RunModule):
    main = "velocity"
    moves_samples = True

    velocity: Velocity = param(..., VELOCITY_HELP)
    aperture_m: float = param(3000, "Half aperture; its outer fifth is tapered.", gt=0, le=20_000)
    max_dip_degrees: float = param(70, "The steepest dip; the operator is tapered towards it.", ge=5, le=89)
    cdp_spacing_m: float | None = param(None, "By default it is measured from the CDP coordinates.", ge=0.1, le=1000)

    def memory_bytes(self, task_bytes: int) -> int:
        return 40 * task_bytes

    def _pieces(self, line: Line, planes: list[tuple[float, np.ndarray]]) -> list[Piece]:
        """`planes` holds each plane's offset and trace numbers."""
        columns = line.columns(*CDP_HEADERS)
        cdps, rows = np.unique(columns["cdp"], return_index=True)
        headers = {name: column[rows] for name, column in columns.items()}
        spacing = self.cdp_spacing_m or _spacing(headers)
        overlap, block = self.aperture_m / spacing, (cdps - cdps[0]) // _STRETCH_CDPS
        pieces = []
        for number in np.unique(block):
            own = {name: column[block == number] for name, column in headers.items()}
            for offset, traces in planes:
                at = columns["cdp"][traces]
                near = traces[(at >= own["cdp"][0] - overlap) & (at <= own["cdp"][-1] + overlap)]
                if len(near):
                    pieces.append(Piece(near, detail=Stretch(spacing, offset, own)))
        return pieces

    def _image(self, traces: Gather, stretch: Stretch) -> Gather:
        """One migrated trace for each CDP of the stretch."""
        cdps, wanted = traces["cdp"].astype(int), stretch.headers["cdp"].astype(int)
        low, high = min(cdps.min(), wanted[0]), max(cdps.max(), wanted[-1])
        plane, fold = np.zeros((2, high - low + 1, traces.ns), np.float32)
        for row in np.flatnonzero(traces.live):
            plane[cdps[row] - low] += traces.samples[row]
            fold[cdps[row] - low] += traces.samples[row] != 0
        plane /= np.maximum(fold, 1)
        grid = np.arange(wanted[0], wanted[-1] + 1)
        headers = {name: np.interp(grid, wanted, column) for name, column in stretch.headers.items()}
        blank = Gather(np.zeros((len(grid), traces.ns), np.float32), traces.dt, headers)
        blank = blank.with_headers(offset_m=stretch.offset, trace_id=1)
        velocities = np.broadcast_to(self.velocity.at(blank, self.context), blank.samples.shape)
        image = migrate_plane(
            plane,
            traces.dt,
            float(stretch.spacing),
            stretch.offset,
            velocities,
            int(wanted[0] - low),
            self.aperture_m,
            self.max_dip_degrees,
        )
        return blank.with_samples(image).take(wanted - wanted[0])


def _spacing(headers: Headers) -> float:
    if "cdp_x_m" in headers and len(headers["cdp"]) > 1:
        x = headers["cdp_x_m"]
        steps = np.hypot(np.diff(x), np.diff(headers.get("cdp_y_m", 0 * x))) / np.diff(headers["cdp"])
        if (spacing := float(np.median(steps))) >= 0.1:
            return spacing
    raise InputError("the CDP coordinates do not show the distance between CDPs: give cdp_spacing_m")
