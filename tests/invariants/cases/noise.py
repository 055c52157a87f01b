from functools import cache, partial

import numpy as np

from tests.helpers import ricker
from tests.invariants.case import FLAT, Case, clean_line
from tests.modules.noise.lines import swell


@cache
def spoilt(kind):
    """On the clean line these steps do nothing, and so respect every invariant."""
    line, random = clean_line(), np.random.default_rng(2)
    shot, channel, shape = line["shot"][:, None], line["channel"][:, None], line.samples.shape
    noise = {
        "spikes": 30 * (random.random(shape) < 2e-4),
        "swell": swell((24, 24, line.ns), 0.3).reshape(shape),
        "hum": 0.1 * np.sin(2 * np.pi * 50 * line.times + random.uniform(0, 7, (len(line), 1))),
        "shots": (shot % 5 == 0) * ricker(0.4 + 0.13 * (line["shot"] % 4) + line.offsets / 3000, line.ns),
        "channels": -2 * line.samples * (channel == 6) + 0.3 * random.standard_normal(shape) * (channel == 17),
        "gains": line.samples * (0.2 * np.sin(2.1 * shot) + 0.2 * np.sin(1.7 * channel)),
    }
    return line.with_samples((line.samples + noise[kind]).astype(np.float32))


def at_work(step, kind, differs=None, **more):
    differs = {"clean": "this line has the noise that the step removes"} | (differs or {})
    return Case(step, line=partial(spoilt, kind), differs=differs, **more)


CASES = [
    Case("edit_traces"),
    Case("notch"),
    Case("interference"),
    Case("surface_scaling"),
    Case("tfdn"),
    Case("despike"),
    at_work("despike", "spikes"),
    # It is warier at the edge of a mute, which padding makes of a recording delay, than at the end of a trace.
    at_work("tfdn", "swell", within_db={"window": -33}),
    at_work("notch", "hum", {"shrunk": "the mains keep their frequency on a smaller line"}),
    # Dead channels at the end of the cable move the edges of its patches.
    at_work(
        "interference",
        "shots",
        {"shrunk": "it allows for heave, which does not shrink"},
        within_db={"dead": -30},
    ),
    at_work("edit_traces", "channels"),
    at_work("surface_scaling", "gains"),
    Case("taup_mute: {moveout_ms: [-400, 600], reference_offset_m: 700, primary_ms: [-100, 500]}"),
    Case("fk_filter: {cut_velocity: 1200}", before=FLAT),
    Case("fx_decon"),
    # It dims the traces at either end of a gather, and NMO stretches the seabed's wavelet by a half across this one.
    Case("dip_filter: {dip_ms_per_trace: [-8, 8]}", before=FLAT, within_db={"clean": -18}),
    Case("eigen_filter"),
]
