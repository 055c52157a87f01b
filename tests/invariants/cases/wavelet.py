from tests.invariants.case import STACKED, Case


def gun(folder, shrink):
    rows = [f"{4 * number / shrink} {value}" for number, value in enumerate((1, 0.2, -0.9, 0))]
    (folder / "gun.txt").write_text("\n".join(["time_ms amplitude", *rows]))


CASES = [
    Case("designature: {signature: gun.txt}", files=gun),
    Case("designature: {signature_by_angle: {0: gun.txt, 40: gun.txt}}", files=gun),
    Case("designature: {estimate: seabed}"),
    Case("debubble: {ormsby_hz: [2, 5, 50, 80]}"),
    Case("deghost: {ormsby_hz: [2, 5, 50, 80]}", before=STACKED),
    Case("deghost: {method: angle, cable_depth_m: 8}"),
    Case("decon: {gap_ms: 24, operator_ms: 100}"),
    Case("decon: {gap_ms: 4, operator_ms: 100, window_traces: 5}"),
    Case("taup_decon: {moveout_ms: [-400, 600], reference_offset_m: 700, gap_ms: 24, operator_ms: 100}"),
    Case("correlate: {sweep: {low_hz: 10, high_hz: 60, length_ms: 200, taper_ms: 40}}"),
]
