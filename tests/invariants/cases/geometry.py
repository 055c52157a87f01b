from tests.invariants.case import VELOCITY, Case

CASES = [
    Case("geometry"),
    Case("select: {ranges: {offset_m: [150, 600]}}"),
    Case("set_header: {headers: {side: offset_m / 2}}"),
    Case("sort: channel"),
    Case(f"array_simulation: {{velocity: {VELOCITY}}}", pending=("channels",)),
    Case("rebin: {factor: 2}"),
    Case("water_bottom: {method: pick}\n- mute: {outer_ms: 0, time_from: seabed}"),
]
