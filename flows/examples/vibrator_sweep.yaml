# A seabed node's continuous record of a moving marine vibrator, decoded to zero-phase traces from a source at rest.
seisflow: 1
name: Marine vibrator, frequency sweep
vars: {data: data, out: out}
input: $data/input.sgy
steps:
  # The boat's speed and direction follow from the source positions.
  - vibrator: {sweep: $data/sweep.sgy, listen_ms: 4000}
  - write: $out/result.sgy
