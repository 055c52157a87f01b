# Radon demultiple of CMP gathers that have no NMO. The step corrects them itself, and leaves primaries unstretched.
seisflow: 1
name: Radon demultiple
vars: {data: data, out: out}
input: $data/input.sgy
steps:
  - radon:
      velocity: $data/velocity.csv
      moveout_ms: [-200, 1000]      # after NMO, at the reference offset; wide enough for the slowest multiple
      reference_offset_m: 3125      # the far offset
      primary_velocity_pct: 3.5     # tight, because these velocities are accurate; the default is 5
      iterations: 30                # the default is 12; more are for multiples that lie close to primaries
      stretch_mute_pct: 60          # a stretched wavelet is not one event to the transform; the default is 100
  - write: $out/result.sgy
