"""Draws the README's picture from the demo's latest run: its brute stack beside its final section."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

import seisflow
from seisflow.report.runs import latest_runs

ROOT = Path(__file__).parents[1]
(run,) = latest_runs(ROOT / "flows" / "demo.yaml", {})
brute = run.picture(next(step for step in run.record.steps if step.label == "brute_stack").pictures[0])
final = seisflow.read(run.record.outputs[-1].path)

figure = Figure(figsize=(10, 3.8), dpi=100, layout="constrained")
panels = figure.subplots(1, 2, sharey=True)
titles = "Raw shots, stacked", "After flows/demo.yaml"
for axes, title, section in zip(panels, titles, (brute.values, final.samples), strict=True):  # type: ignore[union-attr]
    section = section / ndimage.uniform_filter1d(np.sqrt((section**2).mean(axis=0)), 150)
    clip = np.percentile(np.abs(section), 99)
    axes.imshow(section.T, cmap="gray_r", vmin=-clip, vmax=clip, aspect="auto", extent=(1, len(section), 1600, 0))
    axes.set(title=title, xlabel="CDP", xlim=(20, len(section) - 5), ylim=(1500, 130))
panels[0].set_ylabel("Two-way time (ms)")
figure.savefig(Path(__file__).with_name("before_after.png"))
