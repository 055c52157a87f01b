"""Draws the README's picture: the nearest traces of the demo's raw shots beside the section that `make demo` wrote."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import seisflow

ROOT = Path(__file__).parents[1]
shots = seisflow.read(ROOT / "sample_data" / "demo.sgy")
near, final = shots.take(shots["channel"] == 1), seisflow.read(ROOT / "out" / "demo" / "section.sgy")
midpoints = (near["source_x_m"] + near["receiver_x_m"]) / 2
sections = {
    "Raw near traces": (np.sort(midpoints), near.samples[np.argsort(midpoints)] * near.times**1.5),
    "After flows/demo.yaml": (final["cdp_x_m"], final.samples * final.times**0.3),
}

figure = Figure(figsize=(10, 3.8), dpi=100, layout="constrained")
panels = figure.subplots(1, 2, sharex=True, sharey=True)
for axes, (title, (x, section)) in zip(panels, sections.items(), strict=True):
    clip, (left, right) = np.percentile(np.abs(section), 98), (x[[0, -1]] - midpoints.min()) / 1e3
    axes.imshow(section.T, cmap="gray_r", vmin=-clip, vmax=clip, aspect="auto", extent=(left, right, 1600, 0))
    axes.set(title=title, xlabel="Distance (km)", xlim=(0, 1.95), ylim=(1500, 150))
panels[0].set_ylabel("Two-way time (ms)")
figure.savefig(Path(__file__).with_name("before_after.png"))
