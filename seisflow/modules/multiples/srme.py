"""Surface-related multiple elimination."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.parameters import param
from seisflow.formats.traces.input import InputSpec
from seisflow.kernels.multiples.bounce_sum import add_bounces
from seisflow.kernels.multiples.matching import Matching, global_filters
from seisflow.kernels.multiples.node_grid import pairs_within
from seisflow.kernels.multiples.stations import usual_step
from seisflow.kernels.multiples.surface_convolution import (
    ShotConvolution,
    SurfaceMatrix,
    as_sources,
)
from seisflow.modules.base import Objection
from seisflow.modules.line import Line
from seisflow.modules.multiples._nodes import NodeField
from seisflow.modules.multiples._prediction import Prediction
from seisflow.modules.multiples._run import Run
from seisflow.modules.multiples._streamer import Layout
from seisflow.modules.multiples._streamer_survey import open_streamer, streamer_survey
from seisflow.modules.multiples._subtraction import within_water
from seisflow.modules.state import State

STREAMER_APERTURE_M = 500  # for air guns


class Srme(Prediction):
    """Predict surface-related multiples by convolving the data along the sea surface, and subtract them.

    Every surface multiple is two recorded events joined at a bounce point. Shots are interpolated to the group
    interval, near offsets are extrapolated to zero, receivers ahead of the source come from reciprocity, and the
    products of the two legs are summed over all bounce points. The direct wave is left out, and the model is muted
    above the first seabed multiple. Dead and failed channels are left out. Each further iteration predicts from the
    primaries that the last one left, which corrects the strength of the higher orders.

    If a later `adaptive_subtract` uses this step, the traces pass unchanged and carry the model to it. Otherwise the
    model is subtracted here, as that step's defaults would.

    On a single channel the section, moved out at the water's velocity, stands for the traces to each bounce point. That
    keeps the multiples' dips and diffractions, and the model is matched across neighbouring shots.

    With `streamer`, the data is the receiver gathers of seabed nodes, with shots on a line or an area. Each is
    interpolated to a fine grid and convolved with the streamer trace nearest in midpoint and offset to each bounce.

    The prediction needs amplitudes as recorded: an earlier `gain` is taken off for it, and AGC should come later. It is
    2D, so crossline dip and strong feathering put the model out of time. Where the water is shallower than about half
    the near offset, the seabed reflection cannot be extrapolated: use `mwd` as well.
    """

    name = "srme"
    example = "srme: {aperture_m: 1000, aperture_taper_m: 750}"

    streamer: InputSpec | None = param(
        None, "For nodes: a streamer survey without multiples, direct wave or gain, given as a flow's input is."
    )
    aperture_m: float | None = param(
        None,
        "How far bounce points may lie beyond the source and the receiver: the length of the reciprocal traces,"
        f" {STREAMER_APERTURE_M} m by default (scaled), or about a water depth for a single channel. For nodes, how far"
        " from the shot: by default the streamer's length.",
        ge=0,
        le=50_000,
    )
    max_shots: int | None = param(
        None, "Streamer data: the most recorded shots that go into one shot's model. All by default.", ge=2, le=100_000
    )
    iterations: int = param(3, "Streamer data: number of predictions. Each corrects one more order.", ge=1, le=10)
    ghosts: Literal["both", "source", "cable", "none"] = param(
        "both", "The ghosts still in the data, which change the model's strength with angle."
    )
    source_depth_m: float | None = param(
        None, "For the source ghost. By default from the headers, or else much less than a wavelength.", ge=0, le=100
    )
    cable_depth_m: float | None = param(
        None, "For the cable ghost. By default from the headers, or else much less than a wavelength.", ge=0, le=100
    )

    @property
    def on_nodes(self) -> bool:
        return self.streamer is not None

    def summary(self) -> str:
        return "SRME model" if self.context.wanted else "SRME with adaptive subtraction"

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if self.on_nodes:
            yield from self.given_in_vain({"max_shots", "iterations"}, "on node data")
        if self.streamer and self.aperture_m == 0:
            yield "aperture_m", "cannot be zero for nodes"
        if self.streamer:
            open_streamer(self.streamer)
        for side in ("source", "cable"):
            if self.ghosts not in ("both", side):
                yield from self.given_in_vain({f"{side}_depth_m"}, f"on data without a {side} ghost")

    def streamer_reach(self, line: Line, layout: Layout) -> tuple[int, int]:
        aperture = STREAMER_APERTURE_M * self.line_scale.factor if self.aperture_m is None else self.aperture_m
        ahead, behind = int(aperture / layout.spacing + 1e-6), layout.farthest + 1
        if self.max_shots is not None:
            span = self.max_shots * usual_step(np.sort(layout.positions))
            behind = min(int(max(span - ahead, span / 2, 2)), behind)
        return ahead, behind

    def _ghost_depths(self, source: Gather, cable: Gather) -> tuple[float, ...]:
        sides = {
            "source": (self.source_depth_m, source.headers.get("source_depth_m", 0)),
            "cable": (self.cable_depth_m, cable.headers.get("receiver_elevation_m", 0)),
        }
        return tuple(
            float(np.median(np.abs(header))) if given is None else given
            for side, (given, header) in sides.items()
            if self.ghosts in ("both", side)
        )

    def node_model(self, node: Gather, field: NodeField) -> np.ndarray:
        """M(s) = -(i w)^(n / 2) sum over bounce points b of D(s, b) N(b), on a grid of n dimensions.

        D is the streamer's trace from the shot to that point, and N the node's from a source there.
        """
        assert self.streamer
        survey, band, points = streamer_survey(self.streamer), field.band, field.points.ravel()
        aperture, depths = min(self.aperture_m or np.inf, survey.longest), self._ghost_depths(node, survey.example)
        sources = as_sources(field.spectra, field.spacing, band.hertz, self.water_velocity, depths)
        sources = sources.reshape(len(points), -1)
        model = np.zeros((len(field.shots), len(band.hertz)), np.complex64)
        for pairs in pairs_within(field.places, np.asarray(field.spectra.any(axis=-1)), aperture / field.spacing):
            midpoints, offsets = (field.shots[pairs.shots] + points[pairs.points]) / 2, pairs.distances * field.spacing
            weights = self.aperture_weights(offsets, aperture)
            for legs in survey.legs(midpoints, offsets, band, self.water_velocity, blended=not field.areal):
                shots, bounces = pairs.shots[legs.pairs], pairs.points[legs.pairs]
                shares = (weights[legs.pairs] * legs.shares).astype(np.float32)
                add_bounces(model, shots, sources, bounces, legs.spectra, legs.rows, shares)
        # The streamer's units are unrelated to the node's, so the matching filter must find the scale.
        model *= (-((1j * band.omega) ** (field.points.ndim / 2))).astype(np.complex64)
        return model * (np.abs(field.spectra).max() / max(np.abs(model).max(), 1e-30))

    def line_model(self, run: Run) -> np.ndarray:
        """M = A (D - M) D at each frequency, repeated from M = 0, where A is the inverse of the source's wavelet.

        This is the iteration of Berkhout and Verschuur (1997), with D the data's matrix and D - M the primaries.
        """
        band, rows = run.band, run.rows
        taper = self.aperture_weights(np.arange(1, rows.ahead + 1) * run.spacing, rows.ahead * run.spacing, share=1)
        surface = SurfaceMatrix(run.wavefield(self.prepared), rows.stations, rows.behind, taper)
        depths = self._ghost_depths(run.own[0], run.own[0])
        convolution = ShotConvolution(rows, run.reach, run.spacing, band.hertz, self.water_velocity, depths)
        model, shift = rows.blank(len(band.hertz)), self.shift(band)
        for left in reversed(range(self.iterations)):
            for frequency, multiples in enumerate(model):
                convolution.predict(surface.at(frequency), frequency, shift[frequency], multiples, last=not left)
            model *= band.response(self._inverse_wavelet(run, model))[:, None, None]
        return model

    def _inverse_wavelet(self, run: Run, model: np.ndarray) -> np.ndarray:
        """The one filter that best matches the model to the data of a few shots."""
        pairs = [
            (self.prepared(some), self.above_first_multiple(some).applied(made, some.dt))
            for some, (made,) in run.examples(model)
        ]
        data, predicted = np.concatenate(pairs, axis=1) * run.band.spreading
        how = Matching.usual(self.line_scale.period)
        how = replace(how, global_filter=within_water(how.global_filter, run.own[len(run.own) // 2]))
        return global_filters(data, predicted[None], run.band.dt, how)[0]
