from tests.invariants.case import FLAT, VELOCITY, Case

CASES = [
    Case(f"nmo: {{velocity: {VELOCITY}, stretch_mute_pct: 60}}"),
    Case("pick_velocity: {id: v}\n- nmo: {velocity: v}", pending=("muted", "shrunk")),
    Case(
        "smooth_velocity: {id: s, velocity: v}\n- nmo: {velocity: s}",
        before="- pick_velocity: {id: v}\n",
        pending=("muted", "shrunk"),
    ),
    Case(f"angle_mute: {{velocity: {VELOCITY}, degrees: [5, 25]}}", before=FLAT),
]
