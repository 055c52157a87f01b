"""Vibrator decoding against records modelled in time, sample by sample."""

import numpy as np
import pytest
from scipy import fft

from seisflow.core.errors import SeisflowError
from seisflow.core.gather import concatenate
from seisflow.kernels.wavelet.continuous_record import joining_direction, sweeps_between
from seisflow.kernels.wavelet.moving_source import Emission, MovingSource
from seisflow.synthetic.vibrator import IMAGES, continuous_record, impulse_responses, linear_sweep, random_sweep
from tests.helpers import decibels, make_gather, process, refusal

DT = 0.008
LINEAR = {"low_hz": 5, "high_hz": 25, "length_ms": 6000}
SWEEP = linear_sweep(5, 25, 6, DT)
INSIDE = slice(8, -8)


def sail(sweep, count=41, speed=4.0, depth=None, first=1):
    samples, starts = continuous_record(sweep, DT, count, speed, depth)
    return make_gather(samples, DT, shot=first + np.arange(count), source_x_m=starts, receiver_x_m=0)


def in_band(samples, corners=(6, 9, 20, 23)):
    return fft.irfft(fft.rfft(samples, 1024) * np.interp(fft.rfftfreq(1024, DT), corners, [0, 1, 1, 0]))[INSIDE, :226]


def decode(gather, folder=None, **parameters):
    return process(gather, [{"vibrator": {"listen_ms": 1800, **parameters}}], folder)


def match_db(result, **band):
    answer = in_band(impulse_responses(result["source_x_m"], 226, DT), **band)
    return decibels(answer, in_band(result.samples, **band) - answer)


@pytest.fixture
def random_file(tmp_path):
    sweep = random_sweep(5, 25, 6, DT)
    np.savetxt(tmp_path / "sweep.txt", sweep)
    return sweep, {"path": str(tmp_path / "sweep.txt"), "sample_interval_ms": 8}


@pytest.mark.parametrize("depth", [None, 12])
def test_the_operator_passes_the_dot_test(depth):
    random = np.random.default_rng(0)
    positions = -np.cumsum(random.uniform(20, 28, 9))
    operator = MovingSource(Emission(SWEEP, DT, len(SWEEP), positions, 1500, depth), 200, 1e-3)
    model = random.standard_normal(operator.model_shape).astype(np.float32)
    record = random.standard_normal(operator.record_length).astype(np.float32)
    assert np.vdot(operator.forward(model), record) == pytest.approx(np.vdot(model, operator.adjoint(record)), rel=1e-3)


@pytest.mark.parametrize("method", ["inversion", "deconvolve"])
def test_a_sweep_decodes_to_the_impulse_response_with_true_amplitude(method):
    assert match_db(decode(sail(SWEEP), sweep=LINEAR, method=method)) > 35


@pytest.mark.parametrize("method", ["inversion", "deconvolve", "correlate", "random"])
def test_opposite_sailings_agree_once_motion_is_corrected(method, random_file):
    sweep, options = (
        (random_file[0], {"sweep": random_file[1]})
        if method == "random"
        else (SWEEP, {"sweep": LINEAR, "method": method})
    )

    def nrms_pct(corrected):
        east, west = (
            in_band(decode(sail(sweep, speed=speed), correct_motion=corrected, **options).samples) for speed in (4, -4)
        )
        return 200 * np.std(east - west) / (np.std(east) + np.std(west))

    assert nrms_pct(False) > 30
    assert nrms_pct(True) < 3


def test_a_long_pseudo_random_line_with_a_dead_and_a_missing_trace(random_file):
    gather = sail(random_file[0], count=81, speed=3.0)
    gather = gather.with_headers(trace_id=np.where(gather["shot"] == 2, 2, 1)).take(gather["shot"] != 30)
    result = decode(gather, sweep=random_file[1])
    assert list(result["shot"][~result.live]) == [2]
    assert match_db(result) > 25


def test_sparsity_helps_where_the_sweeps_alias_the_wavefield():
    gather = sail(SWEEP, speed=11.0)
    plain, sparse = (match_db(decode(gather, sweep=LINEAR, sparse=flag, iterations=15)) for flag in (False, True))
    assert sparse > plain + 1


@pytest.mark.parametrize("method", ["inversion", "deconvolve"])
def test_passes_at_two_depths_merge_into_one_band_without_ghosts(method):
    low = sail(linear_sweep(3, 16, 8, DT), count=31, speed=3.0, depth=24)
    high = sail(linear_sweep(13, 40, 4, DT), count=61, speed=-3.0, depth=9, first=101)
    passes = [
        {"shots": [1, 99], "sweep": {"low_hz": 3, "high_hz": 16, "length_ms": 8000}, "source_depth_m": 24},
        {
            "shots": [101, 199],
            "sweep": {"low_hz": 13, "high_hz": 40, "length_ms": 4000},
            "source_depth_m": 9,
            "record_ms": 4000,
        },
    ]
    result = decode(
        concatenate([low, high.with_samples(np.pad(high.samples, ((0, 0), (0, 500))))]), passes=passes, method=method
    )
    assert len(result) == 61
    assert match_db(result, corners=(4, 7, 32, 37)) > (22 if method == "inversion" else 18)


def test_what_cannot_be_decoded_is_refused(random_file):
    gather = sail(SWEEP, count=9)
    assert "only inversion" in refusal(
        gather, [{"vibrator": {"sweep": random_file[1], "listen_ms": 900, "method": "correlate"}}]
    )
    assert "longer than" in refusal(gather, [{"vibrator": {"sweep": LINEAR | {"length_ms": 9000}, "listen_ms": 900}}])
    with pytest.raises(SeisflowError, match="steadily"):
        decode(gather.with_headers(source_x_m=np.abs(gather["source_x_m"])), sweep=LINEAR)


@pytest.mark.parametrize("renumbered", [False, True])
def test_lost_records_cost_their_neighbours_little(renumbered):
    gather = sail(SWEEP).take(~np.isin(np.arange(41), (14, 21, 22)))
    gather = gather.with_headers(shot=np.arange(len(gather))) if renumbered else gather
    assert match_db(decode(gather, sweep=LINEAR)) > 35


def test_a_faster_stretch_is_not_taken_for_lost_records():
    moves = np.array([16, 16, 16, 26, 26, 26, 26, 16, 16, 32, 16, 16, 48, 16, 16])
    numbers = np.where(moves == 48, 6, 2)
    assert list(sweeps_between(moves, numbers)) == [1] * 9 + [2, 1, 1, 3, 1, 1]


def test_boat_speed_measures_a_short_pause(random_file):
    gather = sail(np.pad(random_file[0], (0, 50)))
    gather = gather.with_samples(gather.samples[:, : len(SWEEP)])
    ignored, honoured = (match_db(decode(gather, sweep=random_file[1], boat_speed=speed)) for speed in (None, 4))
    assert honoured > max(30, ignored + 6)


@pytest.mark.parametrize("order", [1, -1], ids=["as recorded", "reversed"])
@pytest.mark.parametrize("numbers", [1, -1], ids=["rising", "falling"])
def test_shot_numbers_may_run_either_way_in_either_order(numbers, order):
    gather = sail(SWEEP).with_headers(shot=100.0 + numbers * np.arange(41)).take(np.delete(np.arange(41), 14)[::order])
    assert match_db(decode(gather, sweep=LINEAR, method="deconvolve")) > 33


def test_traces_that_do_not_join_need_a_clock_if_their_numbers_fall(random_file):
    gather = sail(np.pad(random_file[0], (0, 50)))
    gather = gather.with_samples(gather.samples[:, : len(SWEEP)]).with_headers(shot=100.0 - np.arange(41))
    step = {"vibrator": {"sweep": random_file[1], "listen_ms": 1800, "boat_speed": 4}}
    with pytest.raises(SeisflowError, match="which way time runs"):
        process(gather, [step])
    assert match_db(process(gather, [{"set_header": {"second": "-shot"}}, step])) > 30
    seconds = (86_300 + 6.4 * np.arange(41)) % 86_400  # past midnight
    timed = gather.with_headers(hour=seconds // 3600, minute=seconds // 60 % 60, second=seconds % 60 // 1)
    assert match_db(process(timed, [step])) > 30


def test_noise_shows_no_order():
    assert joining_direction(np.random.default_rng(0).standard_normal((41, 750))) == 0


def test_a_sweep_may_fall():
    assert match_db(decode(sail(linear_sweep(25, 5, 6, DT)), sweep=LINEAR | {"low_hz": 25, "high_hz": 5})) > 35


@pytest.mark.parametrize("method", ["inversion", "deconvolve"])
def test_swell_and_bias_below_the_sweep_stay_out_of_its_band(method):
    gather = sail(SWEEP)
    times = DT * np.arange(gather.samples.size).reshape(gather.samples.shape)
    noise = gather.samples.std() * (1 + 2 * np.sin(2 * np.pi * 0.13 * times) + np.sin(2 * np.pi * 0.7 * times))
    assert match_db(decode(gather.with_samples(gather.samples + noise), sweep=LINEAR, method=method)) > 35


def test_a_change_of_speed_is_followed():
    """The boat goes from 2.4 to 4 m/s for ten sweeps, and no shot number is skipped."""

    def place(times):
        return 2.4 * times + 1.6 * np.clip(times - 90, 0, 60) - 340

    times, fine = DT * np.arange(41 * len(SWEEP)).reshape(41, -1), fft.irfft(fft.rfft(SWEEP), 16 * len(SWEEP)) * 16
    record = np.zeros(times.shape)
    for position, below, strength in IMAGES:
        emitted = times
        for _ in range(3):
            distance = np.hypot(place(emitted) - position, below)
            emitted = times - distance / 1500
        record += 1e3 * strength / distance * np.interp(emitted / DT % len(SWEEP) * 16, np.arange(len(fine)), fine)
    gather = make_gather(record, DT, shot=np.arange(41), source_x_m=place(times[:, 0]), receiver_x_m=0)
    assert match_db(decode(gather, sweep=LINEAR)) > 35
