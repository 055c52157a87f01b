"""Acquisition geometry as the trace headers of a line show it."""

import numpy as np

from seisflow.core.headers import Headers
from seisflow.core.offsets import group_interval
from seisflow.formats.segy.trace_header import COORDINATES

NAMES = ("shot", "shot_repeat", "channel", "shotpoint", "cdp", "offset_m", "year", *COORDINATES)
_TIE_REACH = 0.75  # CDP intervals: a source this near a centre is on the line of CDPs


def _interval(headers: Headers, key: str, point: str) -> float | None:
    """The usual distance between the positions of neighbouring gathers."""
    if key not in headers or f"{point}_x_m" not in headers or f"{point}_y_m" not in headers:
        return None
    _, firsts = np.unique(headers[key], return_index=True)
    steps = np.hypot(np.diff(headers[f"{point}_x_m"][firsts]), np.diff(headers[f"{point}_y_m"][firsts]))
    return float(np.median(steps)) if steps.any() else None


def measure(headers: Headers, binned: bool = False) -> dict[str, float]:
    """Those figures that the headers give. In `binned` data, stacked or migrated, the shots no longer exist."""
    found: dict[str, float | None] = {}
    if "shot" in headers and not binned:
        shots = headers["shot"] + headers.get("shot_repeat", 0) / (1 + np.max(headers.get("shot_repeat", 0)))
        numbers, sizes = np.unique(shots, return_counts=True)
        found |= {
            "shots": len(numbers),
            "channels": sizes.max(),
            "shot_interval_m": _interval(headers, "shot", "source"),
        }
        if "offset_m" in headers and sizes.max() > 1:
            spread = np.unique(headers["offset_m"][shots == numbers[sizes.argmax()]])
            found["group_interval_m"] = group_interval(spread) if len(spread) > 1 else None
    if "offset_m" in headers and headers["offset_m"].any():
        offsets = np.abs(headers["offset_m"])
        found |= {"min_offset_m": offsets.min(), "max_offset_m": offsets.max()}
    if "cdp" in headers:
        folds = np.unique(headers["cdp"], return_counts=True)[1]
        found["cdp_interval_m"] = _interval(headers, "cdp", "cdp")
        if len(folds) > 1 and folds.max() > 1:
            found["max_fold"] = folds.max()
    return {name: round(float(value), 2) for name, value in found.items() if value is not None}


def shotpoint_ties(headers: Headers) -> list[tuple[float, float]]:
    """Two (CDP, shotpoint) pairs, near the ends of the line, that fix the relation between the two numberings.

    Before stack a shotpoint is tied to the CDP whose centre is nearest its source.
    """
    if "cdp" not in headers or "shotpoint" not in headers:
        return []
    cdps, firsts, members = np.unique(headers["cdp"], return_index=True, return_inverse=True)
    points = headers["shotpoint"][firsts]
    if len(cdps) < 2:
        return []
    if np.array_equal(points[members], headers["shotpoint"]):
        whole = np.flatnonzero(np.abs(points - points.round()) < 0.005)
        ends = whole[[0, -1]] if len(whole) > 1 else np.array([0, -1])
        return [(float(cdps[end]), round(float(points[end]), 2)) for end in ends]
    if not all(f"{point}_{axis}_m" in headers for point in ("source", "cdp") for axis in "xy"):
        return []
    centres = headers["cdp_x_m"][firsts] + 1j * headers["cdp_y_m"][firsts]
    points, shots = np.unique(headers["shotpoint"], return_index=True)
    sources = headers["source_x_m"][shots] + 1j * headers["source_y_m"][shots]
    reach = _TIE_REACH * np.median(np.abs(np.diff(centres)))
    ties = {}
    for order in (range(len(points)), reversed(range(len(points)))):
        # The last sources lie ahead of every midpoint, so the search moves inward.
        for shot in order:
            distances = np.abs(centres - sources[shot])
            if distances.min() <= reach:
                ties[float(cdps[distances.argmin()])] = float(points[shot])
                break
    return sorted(ties.items())


def occurrence(keys: np.ndarray) -> np.ndarray:
    """How many earlier items have the same key."""
    order = np.argsort(keys, kind="stable")
    result = np.empty(len(keys), np.int64)
    result[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return result
