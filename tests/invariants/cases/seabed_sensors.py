from functools import cache

import numpy as np

from seisflow.synthetic import obc, vibrator
from tests.helpers import make_gather
from tests.invariants.case import Case


@cache
def dual_sensors():
    offsets = 12.5 * np.arange(-20, 21)
    pair = obc.receiver_gather(offsets, 45, ns=500)
    samples = np.array([pair.hydrophone, pair.geophone])
    samples += 1e-3 * samples.std(axis=(1, 2), keepdims=True) * np.random.default_rng(0).standard_normal(samples.shape)
    places = {"source_x_m": 5000 + offsets, "receiver_x_m": 5000, "offset_m": -offsets, "receiver_water_depth_m": 45}
    return make_gather(samples, shot=np.arange(len(offsets)), channel=[[1], [2]], trace_id=[[11], [12]], **places)


@cache
def sweeps():
    samples, starts = vibrator.continuous_record(vibrator.linear_sweep(8, 40, 3, 0.008), 0.008, 40, speed=3)
    return make_gather(samples, 0.008, shot=np.arange(40), channel=1, source_x_m=5000 + starts, receiver_x_m=5000)


CASES = [
    Case(
        "pz_sum: {angle_dependent: true}",
        line=dual_sensors,
        differs={"clean": "it takes out the downgoing half of the wavefield"},
    ),
    Case(
        "vibrator: {sweep: {low_hz: 8, high_hz: 40, length_ms: 3000, taper_ms: 250}, listen_ms: 1600, iterations: 10}",
        line=sweeps,
        differs={
            "muted": "a time in the record is not that time in the decoded trace",
            "reversed": "shot numbers give the order of the sweeps in time",
        },
    ),
]
