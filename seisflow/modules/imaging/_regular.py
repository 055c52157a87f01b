"""The traces of one offset class, put on the regular grid of CDPs that imaging needs."""

from dataclasses import dataclass

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.headers import DEAD, positions
from seisflow.core.notices import tally
from seisflow.core.scale import WATER_VELOCITY
from seisflow.core.zones import Zones
from seisflow.kernels.imaging.illumination import edge_gain
from seisflow.kernels.imaging.regularisation import interpolate_along_dips
from seisflow.modules.cdps import AVERAGED, COPIED, headings
from seisflow.modules.imaging._planes import Segment, is_located

_STEEPEST_SINE = 0.8  # of the angle in the water of events that are interpolated along their dip
_NEGLIGIBLE_SHIFT = 1 / 16  # periods: a trace whose distance from its bin's centre can shift no event more stays put
_OWN_BIN = 0.6  # CDPs from its centre, with some room for rounded coordinates
_FARTHEST = 0.49  # CDPs: midpoints must keep the order of their bins


@dataclass(frozen=True, eq=False)
class Plane:
    """A row of samples for every CDP of a segment and its overlap."""

    samples: np.ndarray
    dt: float
    spans: np.ndarray  # of each row, the first live sample and the one after the last
    holes: np.ndarray
    rows: np.ndarray  # those that are imaged
    output: Gather  # blank traces with their headers

    @property
    def unmuted(self) -> np.ndarray:
        """Of the rows that are imaged."""
        zones = Zones.from_spans(self.spans[self.rows, 0], self.spans[self.rows, 1], self.dt, self.holes[self.rows])
        return zones.mask(self.samples[self.rows], self.dt)

    def finished(self, image: np.ndarray, live: np.ndarray, fresnel_radii: np.ndarray) -> Gather:
        """The output traces, muted outside `live` and with the loss near the plane's ends made up."""
        near, gains = edge_gain(self.spans[:, 1] > self.spans[:, 0], self.rows, fresnel_radii)
        image = image * live
        image[near] *= gains
        traces = self.output.with_samples(image).with_zones(Zones.from_mask(live, self.dt))
        return traces.with_headers(trace_id=np.where(live.any(axis=1), 1, DEAD))


def regular_plane(traces: Gather, segment: Segment, period: float) -> Plane:
    """Traces that share a CDP are averaged. Short gaps are filled, and midpoints moved to the centres of their bins."""
    origin = min(traces["cdp"].min(), segment.headers["cdp"][0])
    own, wanted = (
        np.rint((cdps - origin) / segment.step).astype(int) for cdps in (traces["cdp"], segment.headers["cdp"])
    )
    count = max(own.max(), wanted[-1]) + 1
    plane = Plane(
        np.zeros((count, traces.ns), np.float32),
        traces.dt,
        np.zeros((count, 2), np.int32),
        np.zeros(count, bool),
        wanted,
        _blank_output(traces, segment),
    )
    if (live := traces.live).any():
        rows, positions = _fill_bins(plane, traces if live.all() else traces.take(live), own[live], segment)
        _interpolate(plane, rows, positions, segment, period)
    return plane


def _blank_output(traces: Gather, segment: Segment) -> Gather:
    headers = {name: column for name, column in segment.headers.items() if name in (*AVERAGED, *COPIED)}
    if "cdp_shotpoint" in headers:
        headers["shotpoint"] = headers["cdp_shotpoint"]
    if segment.toward_source is not None:
        for end, side in (("source", 1), ("receiver", -1)):
            points = positions(headers, "cdp") + side * segment.offset / 2 * segment.toward_source
            headers |= {f"{end}_x_m": points.real, f"{end}_y_m": points.imag}
    blank = Gather(np.zeros((len(headers["cdp"]), traces.ns), np.float32), traces.dt, headers, first=traces.first)
    return blank.with_headers(offset_m=segment.offset)


def _fill_bins(plane: Plane, traces: Gather, own: np.ndarray, segment: Segment) -> tuple[np.ndarray, np.ndarray]:
    """Put live traces, sorted by CDP, in their rows. Returns those rows, and where their midpoints lie among them."""
    rows, firsts, counts = np.unique(own, return_index=True, return_counts=True)
    zones = traces.zones
    first, stop = zones.spans(traces.dt, traces.ns)
    plane.spans[rows, 0], plane.spans[rows, 1] = np.minimum.reduceat(first, firsts), np.maximum.reduceat(stop, firsts)
    plane.holes[rows] = np.logical_or.reduceat(zones.holes, firsts)
    total = traces.samples[firsts]
    if counts.max() > 1:
        unmuted = zones.mask(traces.samples, traces.dt)
        fold = unmuted[firsts].astype(np.float32)
        for member in range(1, counts.max()):
            more = counts > member
            total[more] += traces.samples[firsts[more] + member]
            fold[more] += unmuted[firsts[more] + member]
        total /= np.maximum(fold, 1)
    plane.samples[rows] = total
    if not is_located(frozenset(traces.headers)):
        return rows, rows.astype(float)
    middles = (positions(traces.headers, "source") + positions(traces.headers, "receiver")) / 2
    centres = {name: traces[name][firsts] for name in ("cdp", "cdp_x_m", "cdp_y_m")}
    ahead = np.add.reduceat(middles - positions(traces.headers, "cdp"), firsts) / counts / headings(centres)
    ahead = ahead.real / segment.spacing
    # A midpoint that is outside its own bin shows that the bins were not made from these coordinates.
    return rows, rows + np.where(np.abs(ahead) < _OWN_BIN, ahead.clip(-_FARTHEST, _FARTHEST), 0)


def _interpolate(plane: Plane, rows: np.ndarray, positions: np.ndarray, segment: Segment, period: float) -> None:
    """Remake the rows that are empty or off centre, wherever there is a trace near enough on either side."""
    steepest = 2 * _STEEPEST_SINE * segment.spacing / WATER_VELOCITY / plane.dt
    wide = np.diff(rows) > segment.widest
    within = (rows[1:] > plane.rows[0]) & (rows[1:] <= plane.rows[-1])
    tally("gaps too wide to fill, over all the planes", np.count_nonzero(wide & within))
    centred = rows[np.abs(positions - rows) * steepest < _NEGLIGIBLE_SHIFT * period / plane.dt]
    targets = np.setdiff1d(np.arange(np.floor(positions[0]) + 1, positions[-1]).astype(int), centred)
    targets = targets[~wide[np.searchsorted(positions, targets) - 1]]
    if len(targets):
        after = np.searchsorted(positions, targets)
        left, right, spans = rows[after - 1], rows[after], plane.spans
        plane.samples[targets] = interpolate_along_dips(
            plane.samples[rows], positions, targets.astype(float), spans[rows], steepest, period / plane.dt
        )
        spans[targets] = np.c_[np.minimum(spans[left, 0], spans[right, 0]), np.maximum(spans[left, 1], spans[right, 1])]
        plane.holes[targets] = plane.holes[left] | plane.holes[right]
