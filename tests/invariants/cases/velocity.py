from tests.invariants.case import FLAT, VELOCITY, Case

SHOWN_BY_NMO = {"muted": "the nmo that shows the field moves the mutes"}

CASES = [
    Case(f"nmo: {{velocity: {VELOCITY}, stretch_mute_pct: 60}}"),
    Case("pick_velocity: {id: v}\n- nmo: {velocity: v}", differs=SHOWN_BY_NMO),
    Case(
        "smooth_velocity: {id: s, velocity: v}\n- nmo: {velocity: s}",
        before="- pick_velocity: {id: v}\n",
        differs=SHOWN_BY_NMO,
    ),
    Case("trim_statics", before="- nmo: {velocity: {below_seabed: 1900}}\n"),
    Case(f"angle_mute: {{velocity: {VELOCITY}, degrees: [5, 25]}}", before=FLAT),
]
