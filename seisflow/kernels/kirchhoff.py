"""Kirchhoff time migration of one regular common-offset plane."""

import numpy as np
from scipy import fft

from seisflow.kernels.compiled import compiled

# Copies of the plane whose bandwidth falls by half an octave each, so that the later ones need fewer samples.
_OVERSAMPLING = np.array([4, 4, 4, 2, 2, 1, 1, 1])
_SHARED_VELOCITY_ERROR = 0.002


def migrate_plane(
    plane: np.ndarray,
    dt: float,
    spacing: float,
    offset: float,
    velocities: np.ndarray,
    first: int,
    aperture: float,
    dip_degrees: float,
) -> np.ndarray:
    """The image at the plane's traces from `first` on, one for each row of `velocities`."""
    count, ns = plane.shape
    size = fft.next_fast_len(ns + ns // 4, real=True)
    hertz = fft.rfftfreq(size, dt)
    half_derivative = (np.sqrt(hertz) * np.exp(-0.25j * np.pi)).astype(np.complex64)
    spectrum = fft.rfft(plane, size) * half_derivative
    starts = np.concatenate([[0], np.cumsum(_OVERSAMPLING * ns)])
    panel = np.empty((starts[-1], count), np.float32)
    for level, factor in enumerate(_OVERSAMPLING):
        response = factor * np.clip((1 - hertz * 2 * dt * 2 ** (level / 2)) / 0.2, 0, 1)
        copy = fft.irfft(spectrum * response.astype(np.float32), size * factor)
        panel[starts[level] : starts[level + 1]] = copy[:, : ns * factor].T
    change = np.abs(np.diff(np.log(velocities), axis=0)).max(initial=1e-9)
    width = int(np.clip(2 * _SHARED_VELOCITY_ERROR / change, 1, 256))
    slowness = np.ascontiguousarray(spacing / (velocities * dt), np.float32)
    image = _sum(
        panel,
        starts,
        _OVERSAMPLING,
        slowness,
        first,
        width,
        offset / 2 / spacing,
        aperture / spacing,
        float(np.tan(np.radians(dip_degrees))),
    )
    return np.ascontiguousarray(image.T * np.float32(np.sqrt(dt)))


@compiled
def _sum(
    panel: np.ndarray,
    starts: np.ndarray,
    oversampling: np.ndarray,
    slowness: np.ndarray,
    first: int,
    width: int,
    half: float,
    aperture: float,
    tangent: float,
) -> np.ndarray:
    """Times are in samples and distances in traces. The weight is the root of the operator's curvature."""
    count, ns = slowness.shape
    image = np.zeros((ns, count), np.float32)
    for left in range(0, count, width):
        right = min(left + width, count)
        for i in range(1, ns):
            slow = slowness[(left + right) // 2, i]
            vertical = (i / 2) ** 2
            depth = i / 2 / slow
            # Where the migration ellipse reaches the dip limit.
            major = depth * (1 + tangent**2) / 2
            reach = min(aperture, tangent * (major + np.sqrt(major**2 + half**2 * (1 + tangent**2))) / (1 + tangent**2))
            for lag in range(int(reach) + 1):
                near, far = (lag - half) * slow, (lag + half) * slow
                down, up = np.sqrt(vertical + near**2), np.sqrt(vertical + far**2)
                time = down + up
                if time >= ns - 1:
                    break
                slope = slow * (near / down + far / up)
                level, limit = 0, 1.1
                while slope > limit and level < len(oversampling) - 1:
                    level += 1
                    limit *= 2**0.5
                edge = min(1.0, 5 * (1 - lag / reach))
                weight = np.float32(edge**2 * (3 - 2 * edge) * slow * np.sqrt(vertical * (1 / down**3 + 1 / up**3)))
                row = starts[level] + int(time * oversampling[level] + 0.5)
                for side in range(2 if lag else 1):
                    shift = first + lag * (1 - 2 * side)
                    for x in range(max(left, -shift), min(right, panel.shape[1] - shift)):
                        image[i, np.uint64(x)] += weight * panel[row, np.uint64(x + shift)]
    return image
