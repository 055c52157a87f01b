from tests.invariants.case import VELOCITY, Case


def tides(folder, shrink):
    (folder / "tides.csv").write_text(f"shot,height_m\n0,{3 / shrink}\n1000,{3 / shrink}\n")


CASES = [
    Case("geometry"),
    Case("select: {ranges: {offset_m: [150, 600]}}"),
    Case("set_header: {headers: {side: offset_m / 2}}"),
    Case("sort: channel"),
    Case(
        f"array_simulation: {{velocity: {VELOCITY}}}",
        differs={"channels": "it keeps channel 1 and every other one after it"},
    ),
    Case("rebin: {factor: 2}"),
    Case("water_bottom: {method: pick}\n- mute: {outer_ms: 0, time_from: seabed}"),
    Case("heave: {shot_interval_s: 1}"),
    Case("tide: {path: tides.csv, datum: LAT}", files=tides),
]
