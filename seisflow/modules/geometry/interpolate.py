"""Trace interpolation."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from seisflow.core.gather import Gather, concatenate
from seisflow.core.grouping import CDP, RECEIVER, SHOT, Grouping
from seisflow.core.headers import DEAD
from seisflow.core.notices import tally
from seisflow.core.parameters import Duration, ExistingHeader, Spacing, Speed, param
from seisflow.core.scale import scaled
from seisflow.kernels.geometry.interpolation import Predictor, antileakage_fourier, interpolate, sparse_taup
from seisflow.kernels.geometry.spacing import trace_spacing
from seisflow.modules.base import GatherModule, Objection
from seisflow.modules.geometry._trace_grid import Layout
from seisflow.modules.state import State


class _Kind(NamedTuple):
    grouping: Grouping
    moving: str | None  # the end that moves within a gather
    counter: str | None  # the header that numbers its traces


_GATHERS = {
    "receiver": _Kind(RECEIVER, "source", "shot"),
    "shot": _Kind(SHOT, "receiver", "channel"),
    "cdp": _Kind(CDP, None, None),
}
_FEWEST_TRACES = 4
_USUAL_REACH = 4  # recorded intervals
_SAME_PLACE = 1e-3  # of a wavelength
_FEWEST_SAMPLES = 8  # in a window
_WINDOW_TRACES = {1: 12, 2: 36}  # by the number of dimensions
_ITERATIONS = {"sparse_taup": 6, "fourier": 30}


class Interpolate(GatherModule):
    """Make traces on a regular grid through each gather, and rebuild dead ones, from locally fitted plane waves.

    `sparse_taup` finds slopes at the low frequencies and carries them up, so it copes with aliased data. `fourier`,
    the anti-leakage Fourier transform, is quicker, and suits uneven sampling that is not aliased. Shots around a node
    may lie on a line or on an area, where the grid follows their rows. Hydrophones and geophones are treated apart.

    Recorded traces are kept as they are, and serve the grid point within half a spacing of them; with `regularise` they
    are moved onto it. A new trace gets interpolated coordinates, offset and depths, a shot or channel number above the
    gather's highest, and its neighbours' mutes. Nothing is extrapolated.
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
    regularise: bool = param(False, "Give only the grid: recorded traces that lie off it are replaced, not kept.")
    sensor_header: ExistingHeader | None = param(
        None, "Tells apart sensors that are interpolated each on its own; by default trace_id."
    )
    method: Literal["sparse_taup", "fourier"] = param("sparse_taup", "How the plane waves are found.")
    slowest_velocity: Speed = param(1400, "The least apparent velocity of any event across the gather.")
    window_ms: Duration = scaled(800, "Length of the windows in time; well over the moveout across a window.")
    window_traces: int | None = param(None, "Recorded traces in a window: 12 on a line, 36 on an area.", ge=4, le=256)
    max_distance_m: Spacing | None = param(
        None, "No trace is made farther than this from a live one; by default four recorded intervals."
    )
    white_noise_pct: float = param(0.3, "Damping of sparse_taup; raise it for noisy data.", ge=0.001, le=100)
    iterations: int | None = param(None, "By default 6 for sparse_taup and 30 for fourier.", ge=3, le=1000)

    def grouping(self) -> Grouping:
        return _GATHERS[self.gather].grouping

    def check(self, state: State) -> Iterator[Objection]:
        if state.stacked:
            yield None, "needs gathers, but the data is stacked"
        if self.gather == "receiver" and not {"receiver_x_m", "source_x_m"} <= state.headers:
            yield "gather", "receiver gathers need source and receiver coordinates: add a navigation or geometry step"
        if self.method == "fourier" and "white_noise_pct" in self.model_fields_set:
            yield "white_noise_pct", "has no effect with the fourier method"
        if self.regularise and not self.spacing_m:
            yield "regularise", "needs spacing_m"
        if self.window_ms < _FEWEST_SAMPLES * 1e3 * state.dt:
            yield "window_ms", f"must span at least {_FEWEST_SAMPLES} samples"

    def summary(self) -> str:
        method = "anti-leakage Fourier" if self.method == "fourier" else "sparse tau-p"
        return f"{method} {'regularisation' if self.regularise else 'interpolation'}" + (
            f" to {self.spacing_m:g} m" if self.spacing_m else ""
        )

    def apply(self, gather: Gather) -> Gather:
        layout = Layout.of(gather, _GATHERS[self.gather].moving, self.line_scale)
        grid, numbers = self._grid(gather, layout)
        sensors = [
            self._one_sensor(gather.take(rows), replace(layout, positions=layout.positions[rows]), grid, numbers)
            for rows in self._sensors(gather, layout)
        ]
        result = concatenate(sensors)
        return result.take(self.grouping().index(result.headers, len(result)).traces)

    def _grid(self, gather: Gather, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
        """The points that need a trace, which all sensors share, and the shot or channel number of each."""
        counter = _GATHERS[self.gather].counter
        recorded = gather[counter] if counter and counter in gather else np.zeros(len(gather))
        if not self.spacing_m or len(np.unique(layout.positions, axis=0)) < _FEWEST_TRACES:
            return layout.positions[:0], recorded[:0]
        points = layout.grid(self.spacing_m)
        distances, nearest = cKDTree(layout.positions).query(points, p=np.inf)
        free = distances > 0.5 * self.spacing_m
        if self.regularise:  # a trace halfway between two points gives its number to only one
            free |= ~np.isin(np.arange(len(points)), np.unique(np.where(free, -1, nearest), return_index=True)[1])
        numbers = np.where(free, recorded.max() + np.cumsum(free), recorded[nearest])
        return (points, numbers) if self.regularise else (points[free], numbers[free])

    def _sensors(self, gather: Gather, layout: Layout) -> list[np.ndarray]:
        """The rows of each kind of sensor. A trace flagged dead goes to a kind that lacks one at its place."""
        name = self.sensor_header or "trace_id"
        kinds = gather[name].copy() if name in gather else np.zeros(len(gather))
        unknown = (kinds == DEAD) & (name == "trace_id")
        known = np.unique(kinds[~unknown])
        if len(known) < 2:
            return [np.arange(len(gather))]
        for row in np.flatnonzero(unknown):
            beside = np.isclose(layout.positions, layout.positions[row]).all(axis=1)
            kinds[row] = next(iter(np.setdiff1d(known, kinds[beside])), known[0])
        return [np.flatnonzero(kinds == kind) for kind in known]

    def _one_sensor(self, gather: Gather, layout: Layout, grid: np.ndarray, numbers: np.ndarray) -> Gather:
        live, counter = gather.take(gather.live), _GATHERS[self.gather].counter
        recorded = layout.positions[gather.live]
        if len(np.unique(recorded, axis=0)) < _FEWEST_TRACES:
            tally("gathers left alone for too few traces", 1)
            return gather
        tree, reach = cKDTree(recorded), self.max_distance_m or _USUAL_REACH * trace_spacing(recorded)
        dead = np.flatnonzero(~gather.live & (tree.query(layout.positions)[0] <= reach) & (not self.regularise))
        near = tree.query(grid)[0] <= reach
        if not (len(dead) or near.any()):
            return gather
        made = self._traces_at(live, recorded, np.concatenate([layout.positions[dead], grid[near]]))
        tally("dead traces rebuilt", len(dead))
        tally("traces on the grid" if self.regularise else "traces added", near.sum())

        kind = {"trace_id": live["trace_id"][0]} if "trace_id" in live else {}
        samples, rebuilt = gather.samples.copy(), np.isin(np.arange(len(gather)), dead)
        samples[dead] = made[: len(dead)]
        flags = {name: np.where(rebuilt, value, gather[name]) for name, value in kind.items()}
        parts = [] if self.regularise else [Gather(samples, gather.dt, gather.headers).with_headers(**flags)]
        if near.any():
            added = Gather(made[len(dead) :], gather.dt, layout.headers_at(gather, grid[near])).with_headers(**kind)
            parts.append(added.with_headers(**{counter: numbers[near]}) if counter and counter in added else added)
        return concatenate([part.without_zones() for part in parts])

    def _traces_at(self, live: Gather, recorded: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Each is muted as its two neighbours are. One that was recorded at its place is copied."""
        distances, neighbours = cKDTree(recorded).query(wanted, 2)
        made, new = live.samples[neighbours[:, 0]], distances[:, 0] > _SAME_PLACE * self.line_scale.wavelength
        if new.any():
            window = round(self.window_ms * 1e-3 / live.dt)
            traces = self.window_traces or _WINDOW_TRACES[wanted.shape[1]]
            made[new] = interpolate(live.samples, live.dt, recorded, wanted[new], window, traces, self._predictor())
            made[new] *= self._unmuted(live, neighbours[new], distances[new])
        return made

    def _unmuted(self, live: Gather, neighbours: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """Where both neighbours are live, and ahead of the later one by as much as a first arrival can be."""
        onsets, numbers = (live.samples != 0).argmax(axis=1), np.arange(live.ns)
        earliest = onsets[neighbours] - distances / self.slowest_velocity / live.dt
        starts = np.maximum(earliest.max(axis=1), onsets[neighbours].min(axis=1))
        below = live.unmuted | (numbers < onsets[:, None])
        return below[neighbours].all(axis=1) & (numbers >= starts[:, None])

    def _predictor(self) -> Predictor:
        slowness, iterations = 1 / self.slowest_velocity, self.iterations or _ITERATIONS[self.method]
        if self.method == "fourier":
            return partial(antileakage_fourier, slowness=slowness, iterations=iterations)
        damping = self.white_noise_pct / 100
        return partial(sparse_taup, slowness=slowness, damping=damping, iterations=iterations)
