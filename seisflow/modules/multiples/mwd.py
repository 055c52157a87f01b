"""Model-based water-layer demultiple."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.headers import positions
from seisflow.core.parameters import param
from seisflow.kernels.multiples import bathymetry
from seisflow.kernels.multiples.gridded_bounce import bounced
from seisflow.kernels.multiples.matching import Matching, seabed_response
from seisflow.kernels.multiples.surface_convolution import SurfaceMatrix, banded_product, product_blocks
from seisflow.kernels.multiples.water_layer import Bounce, bounces
from seisflow.kernels.signal.windows import cosine_ramp
from seisflow.modules.base import Objection
from seisflow.modules.line import Line
from seisflow.modules.multiples._nodes import NodeField
from seisflow.modules.multiples._prediction import Prediction
from seisflow.modules.multiples._run import Run
from seisflow.modules.multiples._streamer import Layout
from seisflow.modules.multiples._subtraction import within_water
from seisflow.modules.state import State

_APERTURE_DEPTHS = 7  # reaches 74 degrees from the vertical
_APERTURES_M = (400, 3000)  # for air guns
_RESPONSE_PERIODS, _RESPONSE_SHARE = 2, 0.5  # the seabed's filter is this long, or this share of the water-bottom time
_RESPONSE_WHITE_NOISE = 1e-3  # firm, so that the response stays near zero outside the band


class Mwd(Prediction):
    """Predict the multiples that bounce in the water layer from the bathymetry, and subtract them.

    The data is convolved along the surface with the water layer's Green's function, after Huang and others (2016).
    Unlike `srme` this needs no recorded seabed reflection and adds no second wavelet, so it works in shallow water,
    at any offset and at the lowest frequencies. It predicts only multiples with a bounce on the seabed: run both, and
    give both models to one `adaptive_subtract`. Without such a step the model is subtracted here.

    For a streamer or a single channel, bounces at the source's end, at the receiver's and at both are predicted in
    their right proportions, and the seabed's response is found from the data. For nodes, whose shots may lie on a line
    or an area, those at the source's end are. The function comes from the wave equation, so the seabed's relief
    focuses and diffracts it. Depths come from `wbt_ms`, or for nodes from the sources' water depths where the
    headers have them.
    """

    name = "mwd"
    example = "mwd: {gather: receiver}"
    wavefields = 3

    gather: Literal["shot", "receiver"] = param("shot", "Streamer shots, or the receiver gathers of nodes.")
    aperture_m: float | None = param(
        None,
        f"The widest bounce. By default {_APERTURE_DEPTHS} water depths, {_APERTURES_M[0]} to {_APERTURES_M[1]} m"
        " (scaled); about one depth for a single channel.",
        ge=0.1,
        le=50_000,
    )
    seabed_reflection: float | None = param(
        None,
        "Streamer data: the seabed's coefficient. By default a short filter that leaves least energy.",
        ge=0.01,
        le=1,
    )

    @property
    def on_nodes(self) -> bool:
        return self.gather == "receiver"

    def summary(self) -> str:
        return "water-layer multiple model" if self.context.wanted else "MWD with adaptive subtraction"

    def check(self, state: State) -> Iterator[Objection]:
        yield from super().check(state)
        if self.on_nodes:
            yield from self.given_in_vain({"seabed_reflection"}, "on node data")

    def matching(self, gather: Gather) -> Matching:
        """The model has the data's wavelet, and except for nodes its strength too."""
        how = super().matching(gather)
        return replace(how, global_filter=how.filter * self.on_nodes)

    def _aperture(self, deepest: float) -> float:
        limits = np.multiply(_APERTURES_M, self.line_scale.factor)
        return self.aperture_m or float(np.clip(_APERTURE_DEPTHS * deepest, *limits))

    def _depths(self, times_ms: np.ndarray) -> np.ndarray:
        return times_ms * self.water_velocity / 2e3

    def node_model(self, node: Gather, field: NodeField) -> np.ndarray:
        places, depths = field.shots, node.headers.get("source_water_depth_m", np.zeros(1))
        if not (depths > 0).all():
            places, depths = (field.shots + positions(node.headers, "receiver")) / 2, self._depths(node["wbt_ms"])
        seabed = bathymetry.on_map(places, depths, field.points.ravel()).reshape(field.points.shape)
        taper = partial(self.aperture_weights, aperture=self._aperture(depths.max()))
        return -field.at_shots(
            bounced(field.spectra, seabed, field.spacing, taper, field.band.omega, self.water_velocity)
        )

    def streamer_reach(self, line: Line, layout: Layout) -> tuple[int, int]:
        reach = int(self._aperture(self._depths(line.columns("wbt_ms")["wbt_ms"]).max()) / layout.spacing + 1e-6) + 1
        return reach, reach

    def line_model(self, run: Run) -> np.ndarray:
        once, twice = self._bounces(run)
        response = self._response(run, once, twice)[:, None, None]
        twice *= response
        once += twice
        once *= -response * self.shift(run.band)[:, None, None]
        return once

    def _bounces(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """With D the data, G the Green's function and W the seabed reflection: DG + G(D - W), and GDG.

        The primaries are D + r (DG + G(D - W)) + r^2 GDG for a coefficient r, whatever the order of the multiple
        (Lokshtanov, 1999). W is left out of one side, or its multiples would be counted at both.
        """
        rows, (sources, stations) = run.rows, (run.rows.sources, run.rows.stations)
        reciprocal = cosine_ramp(np.arange(1, rows.ahead + 1), rows.ahead + 1, rows.ahead / 2)
        deeper, whole = (
            SurfaceMatrix(run.wavefield(prepare), stations, rows.behind, reciprocal)
            for prepare in (self._below_seabed, self.prepared)
        )
        extent = rows.ahead, rows.behind
        blocks = product_blocks(sources, stations, (rows.ahead, rows.ahead), extent, extent)
        once, twice = rows.blank(len(run.band.hertz)), rows.blank(len(run.band.hertz))
        source_side, without_seabed = np.zeros((2, len(sources), stations), np.complex64)
        for frequency, bounce in enumerate(self._green(run)):
            matrix, green = whole.at(frequency), bounce.at_sources(sources, stations)
            banded_product(green, matrix, blocks, source_side)
            banded_product(green, deeper.at(frequency), blocks, without_seabed)
            once[frequency] = rows.by_offset(bounce.at_receivers(matrix[sources], sources, extent) + without_seabed)
            twice[frequency] = rows.by_offset(bounce.at_receivers(source_side, sources, extent))
        return once, twice

    def _green(self, run: Run) -> Iterator[Bounce]:
        """At each frequency in turn."""
        depths = run.depths()
        aperture = min(self._aperture(depths.max()), (run.rows.ahead - 1) * run.spacing)
        reach = int(aperture / run.spacing / 2) + 1
        taper = partial(self.aperture_weights, aperture=aperture)
        return bounces(depths, run.spacing, reach, taper, run.band.omega, self.water_velocity)

    def _below_seabed(self, shot: Gather) -> np.ndarray:
        return self.arrivals(shot).seabed_reflection().applied(self.prepared(shot), shot.dt)

    def _steep_multiples(self, traces: Gather) -> np.ndarray:
        """The samples to which one reflection coefficient can be fitted."""
        starts = np.maximum(self.arrivals(traces).steep, self.above_first_multiple(traces).ends)
        return self.prepared(traces) * (traces.times > starts[:, None])

    def _response(self, run: Run, once: np.ndarray, twice: np.ndarray) -> np.ndarray:
        """The seabed's reflection coefficient at each frequency."""
        if self.seabed_reflection:
            return np.full(len(once), self.seabed_reflection, np.complex64)
        terms = [(self._steep_multiples(some), *models) for some, models in run.examples(once, twice)]
        period = self.line_scale.period
        length = within_water(_RESPONSE_PERIODS * period, run.own[0], _RESPONSE_SHARE)
        how = Matching.usual(period, global_filter=length, white_noise=_RESPONSE_WHITE_NOISE)
        data, first, second = np.concatenate(terms, axis=1) * run.band.spreading
        response = run.band.response(seabed_response(data, first, second, run.band.dt, how))
        return response / np.maximum(np.abs(response), 1)
