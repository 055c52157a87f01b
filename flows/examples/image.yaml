# The main job: raw shots to a migrated section, with no velocities supplied.
# The observer's log gives the cable's depth, 6.25 m, and the instrument's delay, 48 ms.
seisflow: 1
name: Migrated section
vars: {data: ../../data, out: out}
input: $data/input.sgy
steps:
  # Noise goes first, before any filter can spread it.
  - despike
  - tfdn: {high_hz: 35}
  # Bubble and ghosts out, and a flat zero-phase spectrum in.
  - designature:
      signature: $data/signature.txt
      cable_depth_m: 6.25
      cable_depth_spread_m: 0.3
      ormsby_hz: [3, 7, 50, 66]
      white_noise_pct: 0.3
  # The delay comes off. The signature's time zero is at the sea surface, so only the cable needs moving there.
  - static: -43.8
  - geometry: {cdp_interval_m: 12.5}
  - mute: {moveout_velocity: 1500, outer_ms: -70, moveout: hyperbolic, time_from: seabed}
  - srme: {ghosts: none}
  - pick_velocity: {id: first_pass, interval_m: 250}
  - smooth_velocity: {id: first_smooth, velocity: first_pass, radius_m: 750}
  - divergence: first_smooth
  # Dip raises the first picks. Those made on migrated gathers are free of it.
  - branch:
      - pstm: {velocity: first_smooth, aperture_m: 1500, interval_m: 125}
      - pick_velocity: {id: second_pass, velocity: first_smooth, interval_m: 125, search_pct: 15}
  - smooth_velocity: {id: final, velocity: second_pass, radius_m: 500}
  - pstm: {velocity: final, aperture_m: 1500}
  # What SRME has left of the multiples still curves down; wide angles hold refractions and stretch.
  - radon: {moveout_ms: [-100, 400], reference_offset_m: 1600, primary_ms: [-100, 50], time_from: seabed, start_ms: 150}
  - angle_mute: {velocity: final, degrees: [0, 35]}
  - trim_statics
  - stack: {method: weighted}
  - write: $out/result.sgy
