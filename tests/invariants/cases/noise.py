from tests.invariants.case import FLAT, Case

CASES = [
    Case("edit_traces"),
    Case("notch"),
    Case("interference"),
    Case("surface_scaling"),
    Case("tfdn"),
    Case("despike"),
    Case("taup_mute: {moveout_ms: [-400, 600], reference_offset_m: 700, primary_ms: [-100, 500]}"),
    Case("fk_filter: {cut_velocity: 1200}", before=FLAT),
    Case("fx_decon"),
    # It rebuilds each window from events of one wavelet, and NMO stretches the seabed's by a half across this one.
    Case("dip_filter: {dip_ms_per_trace: [-8, 8]}", before=FLAT, within_db={"clean": -18}),
    Case("eigen_filter"),
]
