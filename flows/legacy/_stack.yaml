# Routes 1 to 4: demultiple, DMO and stack.
steps:
  - pick_velocity: {id: first_pass, interval_m: 1000, supergather_cdps: 13}
  - smooth_velocity: {id: first_smooth, velocity: first_pass, radius_m: 3000}
  - radon: {velocity: first_smooth, moveout_ms: [-40, 120], reference_offset_m: 1000, high_hz: 160, start_ms: 1850}
  - eigen_filter
  - nmo: {velocity: first_smooth}
  - dmo
  - pick_velocity: {id: after_dmo, velocity: first_smooth, interval_m: 1000, supergather_cdps: 13}
  - smooth_velocity: {id: final, velocity: after_dmo, radius_m: 2000}
  - nmo: {velocity: first_smooth, inverse: true}
  - nmo: {velocity: final}
  - include: _mutes.yaml
  - stack
