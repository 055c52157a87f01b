# The whole sequence on a small modelled line with a bubble, ghosts, swell, spikes and surface multiples.
seisflow: 1
name: Demo migration
about: {survey: Modelled data, line: demo}
vars: {data: ../sample_data, out: ../out/demo}
input: $data/demo.sgy
steps:
  - geometry: {cdp_interval_m: 12.5}
  - qc: {id: brute_stack, title: Brute stack of the raw shots, velocity: {by: time_ms, values: {240: 1500, 1600: 2200}}}

  # Noise goes first, before any filter can spread it.
  - despike
  - tfdn: {high_hz: 20}

  - designature:
      signature: $data/far_field.csv
      cable_depth_m: 7
      cable_depth_spread_m: 0.3
      ormsby_hz: [3, 8, 60, 85]
  - static: {shift_ms: 8.7, note: 'Gun and cable to sea level: (6 m + 7 m) / 1500 m/s.'}

  - srme: {ghosts: none}
  - adaptive_subtract
  - mute: {outer_ms: 80, moveout_velocity: 1500, taper_ms: 20, note: Removes the direct wave.}
  - pick_velocity: {id: first_pass, interval_m: 250}
  - smooth_velocity: {id: first_smooth, velocity: first_pass, radius_m: 1000}
  - divergence: first_smooth
  - qc: {id: srme_stack, title: Stack after SRME, velocity: first_pass}

  # Dip raises the first picks. Those made on migrated gathers are free of it.
  - branch:
      - pstm: {id: first_pstm, velocity: first_smooth, aperture_m: 1000}
      - pick_velocity: {id: second_pass, velocity: first_smooth, interval_m: 125, save: $out/velocities.csv}
  - smooth_velocity: {id: final, velocity: second_pass, radius_m: 600}
  - pstm: {id: final_pstm, velocity: final, aperture_m: 1000}
  - radon: {moveout_ms: [-60, 200], reference_offset_m: 850, primary_ms: [-60, 25]}
  - stack
  - fx_decon: {window_traces: 32, mix_back_pct: 50}
  - write: $out/section.sgy
