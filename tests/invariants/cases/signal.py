from tests.invariants.case import VELOCITY, Case

CASES = [
    Case("gain: {t_power: 2}"),
    Case("gain: {db_per_s: 6, time_from: seabed}"),
    Case(f"divergence: {{velocity: {VELOCITY}}}"),
    Case("agc"),
    Case("undo: {step: a}", before="- agc: {id: a}\n"),
    Case("static: {shift_ms: 3}"),
    Case("resample: {sample_interval_ms: 8}"),
    Case("bandpass: {low_hz: 5, high_hz: 40}"),
    Case("mute: {outer_ms: 100}"),
    Case("q_compensation: {q: 100}"),
    Case("balance"),
]
