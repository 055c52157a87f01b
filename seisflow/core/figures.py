"""Pictures that a step offers to the report, described as data. Labels carry their units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

Series = dict[str, tuple[np.ndarray, np.ndarray]]  # legend entry: (x, y)

TIME_LABEL = "Time (ms)"


def vertical_label(facts: Mapping[str, str]) -> str:
    if "depth_interval_m" not in facts:
        return TIME_LABEL
    return "Depth below the seabed (m)" if facts.get("depth_datum") == "seabed" else "Depth (m)"


@dataclass(frozen=True, eq=False)
class Curves:
    """Lines on one pair of axes."""

    title: str
    x_label: str
    y_label: str
    series: Series
    y_down: bool = False


@dataclass(frozen=True, eq=False)
class Image:
    """`values[i, j]` at `x[i]` and `y[j]`, y downward. With no `colour_label` it is drawn as seismic amplitude.

    With `classes` it is a map with a legend: each value is the number of its class, and class 0 is the usual one.
    """

    title: str
    x_label: str
    y_label: str
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    colour_label: str | None = None
    overlays: Series = field(default_factory=dict)
    classes: Sequence[str] = ()


Figure = Curves | Image
