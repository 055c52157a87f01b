"""Trace interpolation."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np
from scipy.spatial import cKDTree

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP, RECEIVER, SHOT, Grouping
from seisflow.core.headers import DEAD
from seisflow.core.notices import tally
from seisflow.core.parameters import Duration, Spacing, Speed, param
from seisflow.kernels.geometry.interpolation import (
    Predictor,
    antileakage_fourier,
    interpolate,
    sparse_taup,
    trace_spacing,
)
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.geometry._trace_grid import Layout
from seisflow.modules.state import State

# The grouping, the end that moves within a gather, and the header that numbers its traces.
_GATHERS = {"receiver": (RECEIVER, "source", "shot"), "shot": (SHOT, "receiver", "channel"), "cdp": (CDP, None, None)}
_FEWEST_TRACES = 4


class Interpolate(GatherModule):
    """Make traces on a regular grid through each gather, and rebuild dead ones, from locally fitted plane waves.

    `sparse_taup` finds slopes at the low frequencies and carries them up, so it copes with aliased data. `fourier`,
    the anti-leakage Fourier transform, is quicker, and suits uneven sampling that is not aliased. Shots around a node
    may lie on a line or on an area, where the grid follows their rows. Recorded traces are kept as they are, and serve
    the grid point within half a spacing of them. A new trace gets interpolated coordinates, offset and depths, a shot
    or channel number above the gather's highest, and its neighbours' top mute. Nothing is extrapolated.
    """

    name = "interpolate"
    example = "interpolate: {gather: receiver, spacing_m: 12.5}"
    reads_headers = ("offset_m",)
    edits_headers = True
    moves_samples = True

    gather: Literal["receiver", "shot", "cdp"] = param(..., "The gathers to work in.")  # type: ignore[assignment, misc]
    spacing_m: Spacing | None = param(
        None, "Interval of the grid: of sources, receivers or, in a CDP, offsets. Without it only dead traces are made."
    )
    method: Literal["sparse_taup", "fourier"] = param("sparse_taup", "How the plane waves are found.")
    slowest_velocity: Speed = param(1400, "The least apparent velocity of any event across the gather.")
    window_ms: Duration = param(800, "Length of the windows in time; well over the moveout across a window.")
    window_traces: int | None = param(None, "Recorded traces in a window: 12 on a line, 36 on an area.", ge=4, le=256)
    max_distance_m: Spacing | None = param(
        None, "No trace is made farther than this from a live one; by default four recorded intervals."
    )
    white_noise_pct: float = param(0.3, "Damping of sparse_taup; raise it for noisy data.", ge=0.001, le=100)
    iterations: int | None = param(None, "By default 6 for sparse_taup and 30 for fourier.", ge=3, le=1000)

    def grouping(self) -> Grouping:
        return _GATHERS[self.gather][0]

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "needs gathers, but the data is stacked"
        if self.gather == "receiver" and not {"receiver_x_m", "source_x_m"} <= state.headers:
            yield "gather", "receiver gathers need source and receiver coordinates: add a navigation or geometry step"
        if self.method == "fourier" and "white_noise_pct" in self.model_fields_set:
            yield "white_noise_pct", "has no effect with the fourier method"
        if self.window_ms < 8e3 * state.dt:
            yield "window_ms", "must span at least 8 samples"

    def summary(self) -> str:
        method = "anti-leakage Fourier" if self.method == "fourier" else "sparse tau-p"
        return f"{method} interpolation" + (f" to {self.spacing_m:g} m" if self.spacing_m else "")

    def apply(self, gather: Gather) -> Gather:
        _, moving, counter = _GATHERS[self.gather]
        layout, live = Layout.of(gather, moving), gather.live
        recorded = layout.positions[live]
        if len(np.unique(recorded, axis=0)) < _FEWEST_TRACES:
            tally("gathers left alone for too few traces", 1)
            return gather
        tree, reach = cKDTree(recorded), self.max_distance_m or 4 * trace_spacing(recorded)
        dead = np.flatnonzero(~live & (tree.query(layout.positions)[0] <= reach))
        points = np.empty((0, recorded.shape[1]))
        if self.spacing_m:
            points = layout.grid(self.spacing_m)
            free = cKDTree(layout.positions).query(points, p=np.inf)[0] > 0.5 * self.spacing_m
            points = points[free & (tree.query(points)[0] <= reach)]
        wanted = np.concatenate([layout.positions[dead], points])
        if not len(wanted):
            return gather

        window, traces = round(self.window_ms * 1e-3 / gather.dt), self.window_traces or (12, 36)[wanted.shape[1] - 1]
        made = interpolate(gather.samples[live], gather.dt, recorded, wanted, window, traces, self._predictor())
        onsets = (gather.samples[live] != 0).argmax(axis=1)[tree.query(wanted, 2)[1]].min(axis=1)
        made *= np.arange(gather.ns) >= onsets[:, None]
        tally("dead traces rebuilt", len(dead))
        tally("traces added", len(points))

        samples = gather.samples.copy()
        samples[dead] = made[: len(dead)]
        result = Gather(samples, gather.dt, gather.headers)
        if len(points):
            headers = layout.headers_at(gather, points)
            if counter in headers:
                headers[counter] = gather[counter].max() + 1 + np.arange(len(points))
            result = concatenate([result, Gather(made[len(dead) :], gather.dt, headers)])
        if "trace_id" in result:
            revived = (result["trace_id"] == DEAD) & np.isin(np.arange(len(result)), dead)
            revived[len(gather) :] = True
            result = result.with_headers(trace_id=np.where(revived, gather["trace_id"][live][0], result["trace_id"]))
        return result.without_zones().take(self.grouping().index(result.headers, len(result)).traces)

    def _predictor(self) -> Predictor:
        slowness = 1 / self.slowest_velocity
        if self.method == "fourier":
            return partial(antileakage_fourier, slowness=slowness, iterations=self.iterations or 30)
        damping = self.white_noise_pct / 100
        return partial(sparse_taup, slowness=slowness, damping=damping, iterations=self.iterations or 6)
