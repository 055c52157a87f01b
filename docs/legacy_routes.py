"""Measures the five legacy routes against the modelled earth: prints the table in legacy.md and draws its picture.

Run the five flows first. The argument is the folder that holds their results.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import fft, ndimage

import seisflow
from seisflow.kernels.signal.filters import ormsby
from seisflow.synthetic import surveys
from seisflow.synthetic.streamer import EASTING

LENGTH, DT = 2048, 0.004
FREQUENCIES = fft.rfftfreq(LENGTH, DT)
WINDOW = slice(225, 460)  # 0.9 to 1.84 s: the seabed and all above its first multiple


def levelled(spectra: np.ndarray) -> np.ndarray:
    section = fft.irfft(spectra)
    return (section / np.sqrt(ndimage.uniform_filter1d((section**2).mean(axis=0), 150) + 1e-30))[:, WINDOW]


figure = Figure(figsize=(11, 6.5), dpi=85, layout="constrained")
panels = figure.subplots(2, 3, sharex=True, sharey=True).ravel()
print("| Route | Band within 6 dB | Correlation | At the best time shift |\n|---|---|---|---|")
for route in range(1, 6):
    result = seisflow.read(Path(sys.argv[1]) / f"route_{route}.sgy")
    x = result["cdp_x_m"] - EASTING
    inside = (x > 400) & (x < x.max() - 900)
    spikes = surveys.legacy().earth.reflectivity(x[inside], FREQUENCIES)
    band = ormsby(FREQUENCIES, (5, 10, 80, 110))
    truth, spectra = levelled(spikes * band), fft.rfft(result.samples[inside], LENGTH)
    shifts = np.arange(-24, 25) / 2
    alike = [
        np.corrcoef(levelled(spectra * np.exp(-2j * np.pi * FREQUENCIES * ms / 1e3)).ravel(), truth.ravel())[0, 1]
        for ms in shifts
    ]
    power = [(np.abs(fft.rfft(levelled(each), LENGTH)) ** 2).mean(axis=0) for each in (spectra, spikes)]
    wavelet = np.divide(*(ndimage.uniform_filter1d(each, 41) for each in power))
    passed = FREQUENCIES[wavelet > wavelet.max() / 4]
    width = f"{len(passed) * FREQUENCIES[1]:.0f} Hz, between {passed[0]:.0f} and {passed[-1]:.0f}"
    print(f"| {route} | {width} | {alike[24]:.2f} | {max(alike):.2f} at {shifts[np.argmax(alike)]:+.1f} ms |")
    shown = [(panels[route], levelled(spectra), f"Route {route}")] + [(panels[0], truth, "The earth")] * (route == 1)
    for axes, section, title in shown:
        extent = (x[inside][0] / 1e3, x[inside][-1] / 1e3, WINDOW.stop * DT * 1e3, WINDOW.start * DT * 1e3)
        axes.imshow(section.T, cmap="gray_r", vmin=-2.5, vmax=2.5, aspect="auto", extent=extent)
        axes.set_title(title)
figure.supxlabel("Distance (km)")
figure.supylabel("Two-way time (ms)")
figure.savefig(Path(__file__).with_name("legacy_routes.png"))
