"""Velocity smoothing for migration and ray tracing."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import CDP
from seisflow.core.headers import Headers
from seisflow.core.parameters import Spacing, Speed, param
from seisflow.core.scale import WATER_VELOCITY, scaled
from seisflow.core.table import Table
from seisflow.core.varying import Tabular
from seisflow.core.velocity import VelocityField, VelocityFunction
from seisflow.kernels.velocity.velocity_smoothing import restore_water, smooth_in_time, smooth_laterally, strip_water
from seisflow.modules.base import Objection, Reads
from seisflow.modules.cdps import cdp_spacing, has_positions, line_places
from seisflow.modules.line import Line
from seisflow.modules.state import State
from seisflow.modules.velocity._field import Velocities, VelocityModule
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

_AXES = ("layer", "time_ms")
_CELL = 1.25  # periods
_FEWEST_CELLS = 50
_FUNCTION_SPACING = 2  # wavelengths: close enough for the result to follow the seabed
_MOST_IN_A_GAP = 1000  # functions
_TABLE_FUNCTIONS = 200  # along the line, at which a table is sampled


class SmoothVelocity(VelocityModule):
    """Smooth a velocity field along layers that hang from the seabed, and optionally in time.

    Layer 1 is the first `layer_ms` of two-way time below the seabed, layer 2 the next, and so on; tables `by: layer`
    apply at the middle of each. The water is stripped from every function, the RMS velocity of the sediments is
    smoothed along each layer under a cosine bell, and the water is put back, so the seabed's relief is not smeared.
    Linear trends are kept. Smoothing in time averages interval velocities. With `radius_m: 0` and no `window_ms` the
    picks pass through unchanged, which with `save` converts them to another format.
    """

    name = "smooth_velocity"
    example = (
        "smooth_velocity: {id: migration_velocity, velocity: first_pass,"
        " radius_m: {by: layer, values: {1: 1000, 12: 2000, 20: 4000}}}"
    )
    main = "velocity"

    velocity: Velocity = param(..., VELOCITY_HELP)
    radius_m: Annotated[Table, Tabular(_AXES, 0, 1e6)] = scaled(
        1000, "Distance at which a neighbour's weight reaches zero; may vary by layer."
    )
    mix_back_pct: Annotated[Table, Tabular(_AXES, 0, 100)] = param(
        0, "Share of the input added back after the last pass; may vary by layer."
    )
    window_ms: float = param(0, "Length of the smoothing in time; 0 for none.", ge=0, le=10_000)
    iterations: int = param(1, "Passes of smoothing.", ge=1, le=100)
    layer_ms: float = scaled(100, "Thickness of a layer in two-way time.", gt=0, le=10_000)
    time_from: Literal["seabed", "zero"] = param("seabed", "What the layers, and tables by time_ms, hang from.")
    water_velocity: Speed = param(WATER_VELOCITY, "Velocity of the water in m/s.")
    cdp_spacing_m: Spacing | None = param(None, "Distance between CDP numbers; by default from the coordinates.")

    @property
    def _smooths(self) -> bool:
        return bool(self.radius_m.highest or self.window_ms)

    @property
    def _hangs(self) -> bool:
        return self._smooths and self.time_from == "seabed"

    def check(self, state: State) -> Iterator[Objection]:
        if self._hangs and "wbt_ms" not in state.headers:
            yield "time_from", "the layers hang from the seabed: add a water_bottom step, or give time_from: zero"
        if self.radius_m.highest and not (self.cdp_spacing_m or has_positions(state)):
            yield "cdp_spacing_m", "the data has no coordinates to measure radius_m by: give cdp_spacing_m"
        for name, acts, reason in (
            ("layer_ms", "layer" in self.radius_m.by + self.mix_back_pct.by, "no table is by layer"),
            ("water_velocity", self._hangs, "no water is stripped"),
            ("iterations", self._smooths, "nothing is smoothed"),
            ("mix_back_pct", self._smooths, "nothing is smoothed"),
        ):
            if name in self.model_fields_set and not acts:
                yield name, f"this has no effect, because {reason}"

    def summary(self) -> str:
        return "velocity smoothing" if self._smooths else "velocity conversion"

    def design_reads(self) -> Reads:
        return "headers"

    def design(self, line: Line) -> Velocities:
        places, length = line_places(line), self.context.state.length_ms / 1e3
        cell = min(_CELL * self.line_scale.period, length / _FEWEST_CELLS)
        depths = np.arange(1, np.ceil(length / cell - 1e-6) + 1) * cell  # two-way seconds below what layers hang from
        headers = self._table_headers(line) | places
        field = self.velocity.field(self.context) or self._sampled(headers, depths)
        return Velocities(self._smoothed(field, headers, depths) if self._smooths else field, places)

    def _table_headers(self, line: Line) -> Headers:
        """For each CDP, the headers by which any of the tables varies."""
        tables = [table for table in (self.radius_m, self.mix_back_pct, self.velocity.table) if table]
        firsts, names = line.gathers(CDP).firsts, [name for table in tables for name in table.by]
        return {name: column[firsts] for name, column in line.columns(*names).items()}

    def _sampled(self, headers: Headers, depths: np.ndarray) -> VelocityField:
        """The functions that a number or a table stands for."""
        cdps = np.unique(np.linspace(headers["cdp"][0], headers["cdp"][-1], _TABLE_FUNCTIONS).round())
        sampled = _blank_traces(headers, cdps, len(depths) + 1, depths[0])
        rows = np.broadcast_to(self.velocity.at(sampled, self.context), sampled.samples.shape).astype(float)
        return _field(cdps, np.broadcast_to(sampled.times, rows.shape), rows)

    def _smoothed(self, field: VelocityField, headers: Headers, depths: np.ndarray) -> VelocityField:
        spacing = self.cdp_spacing_m or cdp_spacing(headers)
        if not spacing and self.radius_m.highest and len(headers["cdp"]) > 1:
            raise InputError("the coordinates do not change from CDP to CDP: give cdp_spacing_m")
        widest = _FUNCTION_SPACING * self.line_scale.wavelength / spacing if spacing else np.inf
        cdps = _closer(np.union1d(field.cdps, headers["cdp"][[0, -1]]), widest)

        tops = self._tops(_blank_traces(headers, field.cdps))
        hung = [np.interp(top + depths, f.times, f.velocities) for top, f in zip(tops, field.functions, strict=True)]
        stripped = strip_water(np.array(hung), tops, depths, self.water_velocity)
        original = np.array([np.interp(cdps, field.cdps, layer) for layer in stripped.T]).T

        places = _blank_traces(headers, cdps)
        squares, tops = self._along_layers(original, places, spacing, depths), self._tops(places)
        velocities = restore_water(squares, tops, depths, self.water_velocity)
        first = np.where(tops > 0, self.water_velocity, velocities[:, 0])
        return _field(cdps, tops[:, None] + np.r_[0, depths], np.c_[first, velocities])

    def _tops(self, places: Gather) -> np.ndarray:
        return places["wbt_ms"].clip(0) / 1e3 if self._hangs else np.zeros(len(places))

    def _along_layers(self, original: np.ndarray, places: Gather, spacing: float, depths: np.ndarray) -> np.ndarray:
        """Every pass of smoothing on mean squared velocities, places x depths, and then the mix-back."""
        axes = {"time_ms": depths * 1e3, "layer": depths * 1e3 / self.layer_ms + 0.5}
        radii, squares = np.broadcast_to(self.radius_m.at(places, **axes), original.shape), original
        for _ in range(self.iterations):
            squares = smooth_laterally(squares, places["cdp"] * spacing, radii) if spacing else squares
            squares = smooth_in_time(squares, self.window_ms / 1e3 / depths[0]) if self.window_ms else squares
        return squares + self.mix_back_pct.at(places, **axes) / 100 * (original - squares)


def _blank_traces(headers: Headers, cdps: np.ndarray, ns: int = 0, dt: float = 1) -> Gather:
    """At those CDPs, with the line's headers interpolated to them, for reading tables."""
    at = {name: np.interp(cdps, headers["cdp"], column) for name, column in headers.items()}
    return Gather(np.zeros((len(cdps), ns), np.float32), dt, at)


def _field(cdps: np.ndarray, times: np.ndarray, velocities: np.ndarray) -> VelocityField:
    return VelocityField(tuple(map(VelocityFunction, cdps.tolist(), times, velocities)))


def _closer(cdps: np.ndarray, widest: float) -> np.ndarray:
    """With whole CDP numbers added in gaps wider than that."""
    added = [np.linspace(a, b, min(int((b - a) / widest) + 2, _MOST_IN_A_GAP))[1:-1].round() for a, b in pairwise(cdps)]
    return np.unique(np.concatenate([cdps, *added]))
