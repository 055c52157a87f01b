"""Places along a line, from the coordinates and the offsets."""

import numpy as np

_CHORD_SHOTS = 10  # on either side: enough to follow a bend or a feathered cable, but not the scatter of positions


def distances_sailed(track: np.ndarray) -> np.ndarray:
    """Along the smoothed track, from its first place. Places are x + 1j * y."""
    numbers = np.arange(len(track))
    chords = track[np.minimum(numbers + _CHORD_SHOTS, len(track) - 1)] - track[np.maximum(numbers - _CHORD_SHOTS, 0)]
    return np.cumsum(np.r_[0, (np.diff(track) * np.exp(-1j * np.angle(chords[1:]))).real])


def usual_step(places: np.ndarray) -> float:
    """The median distance between ascending places that differ, or one if none do."""
    steps = np.diff(places)
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0
