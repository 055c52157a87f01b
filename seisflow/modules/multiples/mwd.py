"""Model-based water-layer demultiple."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT
from seisflow.core.parameters import param
from seisflow.kernels.multiples.bounce_sum import add_bounces
from seisflow.kernels.multiples.matching import Matching
from seisflow.kernels.multiples.surface_convolution import SurfaceMatrix, banded_product, product_blocks
from seisflow.kernels.multiples.water_layer import Bathymetry, Green, dealiased
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.base import Objection
from seisflow.modules.geometry._bins import positions
from seisflow.modules.line import Line, Piece
from seisflow.modules.multiples._nodes import NodeField
from seisflow.modules.multiples._prediction import MUTE_TAPER_S, Prediction
from seisflow.modules.multiples._streamer import Run, cut_runs
from seisflow.modules.state import State

_APERTURE_DEPTHS = 7  # reaches 74 degrees from the vertical
_APERTURES_M = (400, 3000)
_PULSE_S = 0.03  # half the length of the seabed reflection
_MATCHED_SHOTS = 4


class Mwd(Prediction):
    """Predict the multiples that bounce in the water layer from the bathymetry, and subtract them.

    The data is convolved along the surface with the water layer's Green's function, after Huang and others (2016).
    Unlike `srme` this needs no recorded seabed reflection and adds no second wavelet, so it works in shallow water,
    at any offset and at the lowest frequencies. It predicts only multiples with a bounce on the seabed: run both, and
    give both models to one `adaptive_subtract`. Without such a step the model is subtracted here.

    For a streamer, bounces at the source's end, at the receiver's and at both are predicted in their right proportions.
    For nodes, whose shots may lie on a line or an area, those at the source's end are. The seabed may slope and curve,
    but each path has one reflection point, so its diffractions are not modelled. Depths come from `wbt_ms`, or for
    nodes from the sources' water depths where the headers have them.
    """

    name = "mwd"
    example = "mwd: {gather: receiver}"
    wavefields = 3

    gather: Literal["shot", "receiver"] = param("shot", "Streamer shots, or the receiver gathers of nodes.")
    aperture_m: float | None = param(
        None,
        f"The widest bounce. By default {_APERTURE_DEPTHS} water depths, {_APERTURES_M[0]} to {_APERTURES_M[1]} m.",
        ge=10,
        le=50_000,
    )
    seabed_reflection: float | None = param(
        None, "Streamer data: the seabed's coefficient. By default that which leaves least energy.", ge=0.01, le=1
    )

    @property
    def on_nodes(self) -> bool:
        return self.gather == "receiver"

    def summary(self) -> str:
        return "water-layer multiple model" if self.context.wanted else "MWD with adaptive subtraction"

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if self.on_nodes:
            yield from self.given_in_vain("node data", "seabed_reflection")

    def matching(self, gather: Gather) -> Matching:
        """The model has the data's wavelet, and for a streamer its strength too."""
        return Matching(global_filter=0.024 * self.on_nodes)

    def _aperture(self, depths: np.ndarray) -> float:
        return self.aperture_m or float(np.clip(_APERTURE_DEPTHS * np.max(depths), *_APERTURES_M))

    def _depths(self, times_ms: np.ndarray) -> np.ndarray:
        return times_ms * self.water_velocity / 2e3

    def node_model(self, node: Gather, field: NodeField) -> np.ndarray:
        depths = node.headers.get("source_water_depth_m", np.zeros(1))
        if (depths > 0).all():
            seabed = Bathymetry(field.shots, depths)
        else:
            depths = self._depths(node["wbt_ms"])
            seabed = Bathymetry((field.shots + positions(node.headers, "receiver")) / 2, depths)
        aperture, model = self._aperture(depths), field.blank()
        for shots, points, distances in field.pairs(aperture):
            lengths, cosines = seabed.reflections(field.shots[shots], field.points[points])
            green = Green.spanning(lengths, field.band.omega, self.water_velocity, field.areal)
            weights = -self.aperture_weights(distances, aperture) * cosines * field.spacing ** (1 + field.areal)
            add_bounces(model, shots, field.spectra, points, green.table, green.rows(lengths), weights)
        return model

    def streamer_pieces(self, line: Line) -> list[Piece]:
        layout = self.layout(line)
        reach = int(self._aperture(self._depths(line.columns("wbt_ms")["wbt_ms"])) / layout.spacing) + 1
        return cut_runs(line, line.gathers(SHOT), layout, reach, reach, self.task_shots)

    def streamer_models(self, run: Run) -> Iterator[np.ndarray]:
        once, twice = self._bounces(run)
        strength = np.float32(self.seabed_reflection or self._best_strength(run, once, twice))
        once += strength * twice
        once *= -strength * self.shift(run.band)[:, None, None]
        return (run.recorded(once, number) for number in range(len(run.own)))

    def _bounces(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """With D the data, G the Green's function and W the seabed reflection: DG + G(D - W), and GDG.

        The primaries are D + r (DG + G(D - W)) + r^2 GDG for a coefficient r, whatever the order of the multiple.
        """
        reach, stations, spacing = run.reach, run.stations, run.layout.spacing
        taper = cosine_ramp(np.arange(1, reach + 1), reach + 1, reach / 2)
        whole, deeper = (
            SurfaceMatrix(run.wavefield(prepare), stations, run.behind, taper)
            for prepare in (self.prepared, self._below_seabed)
        )
        starts, ends = np.nonzero(np.abs(np.subtract.outer(*[np.arange(stations)] * 2)) < reach)
        lengths, cosines = self._seabed(run).reflections(starts * spacing + 0j, ends * spacing + 0j)
        table = Green.spanning(lengths, run.band.omega, self.water_velocity, False)
        weights = self.aperture_weights(np.abs(ends - starts) * spacing, (reach - 1) * spacing) * cosines * spacing
        weights, sines, rows = weights.astype(np.float32), np.sqrt(1 - cosines**2), table.rows(lengths)

        data, bounce = (reach, run.behind), (reach, reach)
        source_side = product_blocks(run.sources, stations, bounce, data, (reach, run.behind))
        receiver_side = product_blocks(run.sources, stations, data, bounce, (0, run.behind))
        once, twice = np.zeros((2, len(run.band.hertz), len(run.sources), stations), np.complex64)
        green = np.zeros((stations, stations), np.complex64)
        ahead, term = np.zeros((2, len(run.sources), stations), np.complex64)
        for frequency, hertz in enumerate(run.band.hertz):
            green[starts, ends] = (
                table.table[rows, frequency] * weights * dealiased(sines, hertz, spacing, self.water_velocity)
            )
            matrix = whole.at(frequency)
            banded_product(matrix[run.sources], green, receiver_side, once[frequency])
            banded_product(green[run.sources], matrix, source_side, ahead)
            banded_product(ahead, green, receiver_side, twice[frequency])
            banded_product(green[run.sources], deeper.at(frequency), source_side, term)
            once[frequency] += term
        return once, twice

    def _below_seabed(self, shot: Gather) -> np.ndarray:
        apart = np.abs(shot.times - self.seabed_times(shot))
        return self.prepared(shot) * cosine_ramp(apart, _PULSE_S, _PULSE_S + MUTE_TAPER_S)

    def _seabed(self, run: Run) -> Bathymetry:
        midpoints, times = np.concatenate(run.soundings, axis=1)
        return Bathymetry(midpoints + 0j, self._depths(times))

    def _best_strength(self, run: Run, once: np.ndarray, twice: np.ndarray) -> float:
        products = np.zeros((3, 3))
        for number in range(len(run.own) // (2 * _MATCHED_SHOTS), len(run.own), -(-len(run.own) // _MATCHED_SHOTS)):
            shot = run.own[number]
            terms = np.array([self.prepared(shot), run.recorded(once, number), run.recorded(twice, number)], float)
            # Steep waves near the source, where one coefficient holds, and with their decay levelled.
            terms *= (shot.times > 1.5 * self.seabed_times(shot)) * shot.times * shot.live[:, None]
            products += np.einsum("ikl,jkl->ij", terms, terms)
        trials = np.linspace(0.05, 0.8, 76)
        powers = trials[:, None] ** np.arange(3)
        return float(trials[np.einsum("ti,ij,tj->t", powers, products, powers).argmin()])
