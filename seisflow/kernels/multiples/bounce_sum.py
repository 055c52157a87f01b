"""The surface convolution for one node: a sum over bounce points that may lie on a line or on an area."""

import numpy as np

from seisflow.kernels.compiled import compiled


@compiled
def add_bounces(
    out: np.ndarray,
    shots: np.ndarray,
    field: np.ndarray,
    points: np.ndarray,
    legs: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
) -> None:
    """`out[shot] += weight * field[point] * legs[row]` for each pair. All spectra are traces x frequencies."""
    for pair in range(len(shots)):
        total, first, second = out[shots[pair]], field[points[pair]], legs[rows[pair]]
        weight = np.float32(weights[pair])
        for frequency in range(len(total)):
            product = first[frequency] * second[frequency]
            total[frequency] += complex(weight * product.real, weight * product.imag)
