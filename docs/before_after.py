"""Draws the README's picture: the modelled `faults` line as recorded, after the hands-off flow, and as it truly is."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure
from scipy import fft

import seisflow
from seisflow.kernels.signal.filters import ormsby
from seisflow.synthetic import surveys
from seisflow.synthetic.streamer import EASTING

with TemporaryDirectory() as folder:
    for command in (
        "model faults data",
        "init . --from data/faults.sgy --signature data/far_field.csv",
        "run flow.yaml",
    ):
        subprocess.run([sys.executable, "-m", "seisflow", *command.split()], cwd=folder, check=True)
    shots, final = (seisflow.read(Path(folder, name)) for name in ("data/faults.sgy", "out/faults_final.sgy"))

near, x, frequencies = shots.take(shots["channel"] == 2), final["cdp_x_m"] - EASTING, fft.rfftfreq(1024, final.dt)
truth = fft.irfft(surveys.faults().geology.reflectivity(x, frequencies) * ormsby(frequencies, (3, 7, 25, 74)))
sections = {
    "Raw near traces": (near["source_x_m"] - near.offsets / 2 - EASTING, near.samples * near.times),
    "After the three commands": (x, final.samples),
    "The modelled earth": (x, truth[:, : final.ns]),
}

figure = Figure(figsize=(12, 4), dpi=90, layout="constrained")
panels = figure.subplots(1, 3, sharex=True, sharey=True)
for axes, (title, (places, section)) in zip(panels, sections.items(), strict=True):
    clip, extent = np.percentile(np.abs(section), 98), (*places[[0, -1]] / 1e3, final.times[-1] * 1e3, 0)
    axes.imshow(section.T, cmap="gray_r", vmin=-clip, vmax=clip, aspect="auto", extent=extent)
    axes.set(title=title, xlabel="Distance (km)", xlim=(0, 2.5), ylim=(1350, 150))
panels[0].set_ylabel("Two-way time (ms)")
figure.savefig(Path(__file__).with_name("before_after.png"))
