from tests.invariants.case import FLAT, STACKED, VELOCITY, Case, clean_line


def off_the_grid():
    """The new sources of an offset class would otherwise stand just where the comparison rounds their positions."""
    line = clean_line()
    return line.with_headers(**{name: line[name] + 0.02 for name in ("source_x_m", "receiver_x_m", "cdp_x_m")})


CASES = [
    Case("stack", before=FLAT),
    Case("stack: {method: weighted}", before=FLAT),
    Case("wiener_stack", before=FLAT),
    Case(f"depth: {{velocity: {VELOCITY}, interval_m: 2.5}}", before=STACKED),
    Case(
        "depth: {velocity: {below_seabed: 1900}, interval_m: 5, datum: seabed, max_depth_m: 600}",
        before=STACKED,
        differs={"muted": "the top of the mute is above the datum"},
    ),
    Case(f"pstm: {{velocity: {VELOCITY}}}", line=off_the_grid),
    Case(f"pstm: {{velocity: {VELOCITY}, offset_step_m: 75, keep_offset_m: 150}}"),
    Case("dmo", before=FLAT, line=off_the_grid),
    Case("dmo: {offset_step_m: 75}", before=FLAT),
    Case(f"migrate: {{velocity: {VELOCITY}}}", before=STACKED),
    Case(f"migrate: {{velocity: {VELOCITY}, method: stolt}}", before=STACKED),
]
