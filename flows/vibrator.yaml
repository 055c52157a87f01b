# Four modelled sailings of a marine vibrator over one node, merged into a gather from 3 to 75 Hz.
# Make the data with: seisflow model vibrator data/vibrator
seisflow: 1
name: Marine vibrator
vars: {data: ../data/vibrator, out: ../out/vibrator}
input: $data/node.sgy
steps:
  - vibrator:
      listen_ms: 2500
      white_noise_pct: 1
      passes:                     # every trace is padded to the longest sweep, so each pass gives its record length
        - shots: [10001, 19999]
          sweep: {low_hz: 3, high_hz: 6, length_ms: 40000}
          source_depth_m: 24
        - shots: [20001, 29999]
          sweep: {low_hz: 5, high_hz: 25, length_ms: 12000}
          source_depth_m: 24
          record_ms: 12000
        - shots: [30001, 39999]
          sweep: {low_hz: 20, high_hz: 40, length_ms: 20000}
          source_depth_m: 11
          record_ms: 20000
        - shots: [40001, 49999]
          sweep: {low_hz: 40, high_hz: 75, length_ms: 8000}
          source_depth_m: 7
          record_ms: 8000
  - write: $out/merged.sgy
