"""One number for each trace that says where along the line its midpoint is, from whichever headers the data has."""

from dataclasses import dataclass

import numpy as np

from seisflow.core.headers import Headers, positions
from seisflow.core.scale import Scale
from seisflow.kernels.geometry.binning import Track, fit_track
from seisflow.modules.geometry._bins import midpoints, zero_is_missing

NUMBERS = ("cdp", "shotpoint", "shot", "crossline", "inline")
_SMOOTHING_M = 1000  # a vessel's course, whatever its source: the axis only has to put places in order


@dataclass(frozen=True, eq=False)
class Axis:
    """Metres along a track, or else the value of a header; with neither, the line is a single place."""

    key: str | None  # with a track, "cdp" or "midpoint"
    track: Track | None = None

    @property
    def label(self) -> str:
        return "Distance along the line (m)" if self.track else (self.key or "place").replace("cdp", "CDP")

    def points(self, headers: Headers) -> np.ndarray:
        return positions(headers, "cdp") if self.key == "cdp" else midpoints(headers)

    def cells(self, places: np.ndarray, scale: Scale) -> np.ndarray:
        """Places too close to tell apart share a number: within a metre, for air guns."""
        return np.rint(places / scale.factor if self.track else places)

    def of(self, headers: Headers) -> np.ndarray:
        if self.track:
            points, members = np.unique(self.points(headers), return_inverse=True)
            return self.track.locate(points)[members]
        return headers[self.key] if self.key else np.zeros(len(next(iter(headers.values()))))


def find_axis(headers: Headers, scale: Scale) -> Axis:
    """Bin centres come first, so that the traces of a CDP share one place."""
    for key, names in (("cdp", {"cdp_x_m"}), ("midpoint", {"source_x_m", "receiver_x_m"})):
        if names <= set(headers):
            points = Axis(key).points(headers)
            ends = [positions(headers, name.removesuffix("_x_m")) for name in names]
            points = points[np.all(ends, axis=0)] if zero_is_missing(*ends) else points
            if len(points) and np.abs(points - points[0]).max() > scale.factor:
                return Axis(key, fit_track(points, _SMOOTHING_M))
    return Axis(next((name for name in NUMBERS if name in headers and np.ptp(headers[name]) > 0), None))
