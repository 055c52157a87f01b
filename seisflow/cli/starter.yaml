# A flow to start from. It runs on the modelled line in data/; for your own, change the input and the observer's values.
#   seisflow modules NAME    explains a step
#   seisflow validate FLOW   checks a flow without running it
seisflow: 1
name: Final migration
about: {survey: Modelled data, line: $line}
vars: {line: demo, data: data, out: out}
input: $data/$line.sgy
steps:
  # Bins from the coordinates in the headers. Without any, give shot_interval_m, group_interval_m and near_offset_m.
  - geometry: {cdp_interval_m: 12.5}

  - despike
  - tfdn: {high_hz: 20}

  # With no signature, use debubble here and deghost after the stack.
  - designature: {signature: $data/far_field.csv, cable_depth_m: 7, cable_depth_spread_m: 0.5}
  - static: 8.7                                   # gun and cable to sea level: (6 m + 7 m) / 1500 m/s
  - water_bottom
  - srme
  - mute: {outer_ms: 80, moveout_velocity: 1500}  # the direct wave

  # Edit the saved picks if you disagree with them: the next run uses yours.
  - pick_velocity: {id: picks, interval_m: 250, save: "$out/${line}_velocities.csv"}
  - smooth_velocity: {id: smooth, velocity: picks, radius_m: 1000}
  - divergence: smooth
  - pstm: {velocity: smooth, aperture_m: 1000}
  - stack
  - write: $out/${line}_final.sgy
