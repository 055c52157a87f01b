"""Neighbouring CDPs as one gather, for a person to pick velocities on."""

import numpy as np

_OFFSET_CLASSES = 240  # up to the farthest offset: 25 m each on a 6 km cable


def live_mean(samples: np.ndarray) -> np.ndarray:
    """Over the traces that are not muted at each time."""
    return samples.sum(axis=0) / np.maximum((samples != 0).sum(axis=0, dtype=np.uint16), 1)


def supergather(samples: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the traces at each offset, and those offsets, which increase."""
    classes = np.rint(offsets * _OFFSET_CLASSES / (offsets.max() or 1))
    members = [classes == number for number in np.unique(classes)]
    means = np.array([live_mean(samples[rows]) for rows in members], np.float32)
    return means, np.array([offsets[rows].mean() for rows in members])
