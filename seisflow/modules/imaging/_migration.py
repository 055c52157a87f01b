"""What pre-stack and post-stack migration share."""

import numpy as np

from seisflow.core.parameters import param
from seisflow.core.scale import scaled
from seisflow.kernels.imaging.illumination import migration_radii
from seisflow.kernels.imaging.kirchhoff import Operator, migrate_plane
from seisflow.modules.imaging._planes import PlaneModule, Segment
from seisflow.modules.imaging._regular import Plane
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity

_RADII_IN_APERTURE = 3  # more than the distance from an end at which `edge_gain` finds nothing missing


class Migration(PlaneModule):
    main = "velocity"

    velocity: Velocity = param(..., VELOCITY_HELP)
    aperture_m: float = scaled(3000, "Half aperture; its outer fifth is tapered.", gt=0, le=20_000)
    max_dip_degrees: float = param(70, "The steepest dip; the operator is tapered towards it.", ge=5, le=89)

    def reach(self, offset: float) -> float:
        return self.aperture_m

    def velocities(self, plane: Plane) -> np.ndarray:
        return np.broadcast_to(self.velocity.at(plane.output, self.context), plane.output.samples.shape)

    def kirchhoff(
        self, plane: Plane, segment: Segment, velocities: np.ndarray, live: np.ndarray, most_stretch: float
    ) -> np.ndarray:
        """The image, which is complete wherever it is `live`."""
        limits = self.aperture_m, self.max_dip_degrees, most_stretch
        operator = Operator(segment.spacing, segment.offset, *limits, delay=plane.output.first)
        tops = np.where(live.any(axis=1), live.argmax(axis=1), live.shape[1])
        return migrate_plane(plane.samples, plane.dt, velocities, plane.rows, operator, tops=tops)

    def fresnel_radii(self, plane: Plane, segment: Segment, velocities: np.ndarray) -> np.ndarray:
        """In traces. The aperture bounds them, so that the end of a task's overlap is not taken for the line's."""
        radii = migration_radii(velocities, plane.output.times, segment.offset, self.line_scale.period)
        radii /= segment.spacing
        return np.minimum(radii, np.float32(self.aperture_m / _RADII_IN_APERTURE / segment.spacing), out=radii)
