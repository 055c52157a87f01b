"""What pre-stack and post-stack migration share."""

import numpy as np

from seisflow.core.parameters import param
from seisflow.kernels.imaging.kirchhoff import Operator, migrate_plane
from seisflow.modules.imaging._planes import Plane, PlaneModule, Stretch
from seisflow.modules.velocity_source import VELOCITY_HELP, Velocity


class Migration(PlaneModule):
    main = "velocity"

    velocity: Velocity = param(..., VELOCITY_HELP)
    aperture_m: float = param(3000, "Half aperture; its outer fifth is tapered.", gt=0, le=20_000)
    max_dip_degrees: float = param(70, "The steepest dip; the operator is tapered towards it.", ge=5, le=89)

    def reach(self, offset: float) -> float:
        return self.aperture_m

    def velocities(self, plane: Plane) -> np.ndarray:
        return np.broadcast_to(self.velocity.at(plane.output, self.context), plane.output.samples.shape)

    def kirchhoff(self, plane: Plane, stretch: Stretch, velocities: np.ndarray, most_stretch: float) -> np.ndarray:
        operator = Operator(stretch.spacing, stretch.offset, self.aperture_m, self.max_dip_degrees, most_stretch)
        return migrate_plane(plane.samples, plane.output.dt, velocities, plane.first, operator)
