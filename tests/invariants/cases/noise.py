from tests.invariants.case import FLAT, Case

CASES = [
    Case("edit_traces"),
    Case("tfdn", pending=("dead", "louder", "shrunk")),
    Case("despike", pending=("shrunk",)),
    Case("taup_mute: {moveout_ms: [-400, 600], reference_offset_m: 700, primary_ms: [-100, 500]}", pending=("shrunk",)),
    Case(
        "fk_filter: {velocity: 1200}",
        pending=("muted", "dead", "reversed", "channels", "clean", "louder", "shrunk", "ragged"),
    ),
    Case("fx_decon", pending=("clean", "shrunk")),
    Case("dip_filter: {dip_ms_per_trace: [-8, 8]}", before=FLAT, pending=("dead", "clean", "shrunk")),
    Case("eigen_filter", pending=("shrunk",)),
]
