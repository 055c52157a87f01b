"""Surface-related multiple elimination."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy import fft

from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT
from seisflow.core.parameters import param
from seisflow.formats.traces.input import InputSpec
from seisflow.kernels.multiples.bounce_sum import add_bounces
from seisflow.kernels.multiples.matching import global_filters
from seisflow.kernels.multiples.surface_convolution import (
    SurfaceMatrix,
    angle_filtered,
    banded_product,
    obliquity,
    product_blocks,
)
from seisflow.kernels.multiples.surface_sampling import usual_step
from seisflow.modules.base import Objection
from seisflow.modules.line import Line, Piece
from seisflow.modules.multiples._nodes import NodeField
from seisflow.modules.multiples._prediction import STREAMER_APERTURE_M, Prediction
from seisflow.modules.multiples._streamer import Run, cut_runs
from seisflow.modules.multiples._streamer_survey import StreamerSurvey, open_streamer
from seisflow.modules.state import State

MATCHED_SHOTS = 4  # of a run, from which its inverse wavelet is estimated


class Srme(Prediction):
    """Predict surface-related multiples by convolving the data along the sea surface, and subtract them.

    Every surface multiple is two recorded events joined at a bounce point. Shots are interpolated to the group
    interval, near offsets are extrapolated to zero, receivers ahead of the source come from reciprocity, and the
    products of the two legs are summed over all bounce points. The direct wave is left out, and the model is muted
    above the first seabed multiple. Each further iteration predicts from the primaries that the last one left, which
    corrects the strength of the higher orders.

    If a later `adaptive_subtract` uses this step, the traces pass unchanged and carry the model to it. Otherwise the
    model is subtracted here, as that step's defaults would.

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
        f" {STREAMER_APERTURE_M} m by default. For nodes, how far from the shot: by default the streamer's length.",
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
            yield from self.given_in_vain("node data", "max_shots", "iterations")
        if self.streamer and self.aperture_m == 0:
            yield "aperture_m", "cannot be zero for nodes"
        if self.streamer:
            open_streamer(self.streamer)
        for side in ("source", "cable"):
            if self.ghosts not in ("both", side):
                yield from self.given_in_vain(f"data without a {side} ghost", f"{side}_depth_m")

    def _aperture(self, spacing: float) -> np.ndarray:
        """The weight of each reciprocal trace."""
        aperture = STREAMER_APERTURE_M if self.aperture_m is None else self.aperture_m
        return self.aperture_weights(np.arange(1, int(aperture / spacing + 1e-6) + 1) * spacing, aperture, 1)

    def streamer_pieces(self, line: Line) -> list[Piece]:
        layout = self.layout(line)
        ahead, behind = len(self._aperture(layout.spacing)), layout.farthest + 1
        if self.max_shots is not None:
            span = self.max_shots * usual_step(np.sort(layout.positions))
            behind = min(int(max(span - ahead, span / 2, 2)), behind)
        return cut_runs(line, line.gathers(SHOT), layout, ahead, behind, self.task_shots)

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
        assert self.streamer
        survey, band = StreamerSurvey(open_streamer(self.streamer)), field.band
        aperture, model = min(self.aperture_m or np.inf, survey.longest), field.blank()
        spectra = self._as_sources(field, self._ghost_depths(node, survey.example))
        for shots, points, distances in field.pairs(aperture):
            legs, blends = survey.legs(field.shots[shots], field.points[points], band, self.water_velocity)
            weights = self.aperture_weights(distances, aperture)
            for rows, shares in blends:
                add_bounces(model, shots, spectra, points, legs, rows, shares * weights)
        # The streamer's units are unrelated to the node's, so the matching filter must find the scale.
        model *= (-((1j * band.omega) ** (1 if field.areal else 0.5))).astype(np.complex64)
        return model * (np.abs(field.spectra).max() / max(np.abs(model).max(), 1e-30))

    def _as_sources(self, field: NodeField, depths: tuple[float, ...]) -> np.ndarray:
        """The node's field, weighted by each wave's angle at the surface."""
        shape = [fft.next_fast_len(size + 16) for size in field.cells.max(axis=0)]
        axes = np.meshgrid(*(fft.fftfreq(size, field.spacing) for size in shape), indexing="ij")
        wavenumbers, cells = np.linalg.norm(axes, axis=0).ravel(), tuple(field.cells.T)
        result, grid = np.empty_like(field.spectra), np.zeros(shape, np.complex64)
        for frequency, hertz in enumerate(field.band.hertz):
            grid[cells] = field.spectra[:, frequency]
            factor = obliquity(np.array([hertz]), wavenumbers, self.water_velocity, depths).reshape(shape)
            result[:, frequency] = fft.ifftn(fft.fftn(grid) * factor)[cells]
        return result

    def streamer_models(self, run: Run) -> Iterator[np.ndarray]:
        model = self._predict(run)
        return (run.recorded(model, number) for number in range(len(run.own)))

    def _predict(self, run: Run) -> np.ndarray:
        """Frequencies x sources x stations, in the data's units."""
        band, spacing = run.band, run.layout.spacing
        surface = SurfaceMatrix(run.wavefield(self.prepared), run.stations, run.behind, self._aperture(spacing))
        extent = surface.ahead, run.behind
        blocks = product_blocks(run.sources, run.stations, (surface.ahead, run.reach), extent, extent)
        spread = run.spread(surface.ahead, run.reach, 4 if run.reach == run.behind else run.reach // 10)
        depths = self._ghost_depths(run.own[0], run.own[0])
        angles = obliquity(
            band.hertz, fft.fftfreq(fft.next_fast_len(run.stations + 16), spacing), self.water_velocity, depths
        )
        shift = self.shift(band)
        model = np.zeros((len(band.hertz), len(run.sources), run.stations), np.complex64)
        for _ in range(self.iterations):
            for frequency, multiples in enumerate(model):
                matrix = surface.at(frequency)
                primaries = angle_filtered((matrix[run.sources] - multiples) * spread, angles[frequency])
                banded_product(primaries * (spread > 0) * shift[frequency], matrix, blocks, multiples)
            model *= band.response(self._inverse_wavelet(run, model))[:, None, None]
        return model

    def _inverse_wavelet(self, run: Run, model: np.ndarray) -> np.ndarray:
        """The one filter that best matches the model to the data of a few shots."""
        live = [number for number, shot in enumerate(run.own) if shot.live.any()]
        recorded, predicted = [], []
        for number in live[len(live) // (2 * MATCHED_SHOTS) :: -(-len(live) // MATCHED_SHOTS)]:
            every = len(run.own[number]) // 12 + 1
            shot = run.own[number].take(slice(None, None, every))
            recorded.append(self.prepared(shot) * shot.live[:, None])
            predicted.append(run.recorded(model, number, every) * self.below_first_multiple(shot))
        spreading = run.band.spreading
        data, models = np.concatenate(recorded) * spreading, np.concatenate(predicted)[None] * spreading
        return global_filters(data, models, run.band.dt, self.matching(run.own[0]))[0]
