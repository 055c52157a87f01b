# The sequence of Fugro Seismic Imaging's processing report for the BOBS08 survey (Bass Basin, 2008), by its sections.
# The values are the report's. Where it gives none, the note says what was chosen.
#
#   seisflow model bobs08 data/bobs08      # 300 modelled shots with that survey's geometry, 1.7 GB
#   seisflow run flows/bobs08.yaml
seisflow: 1
name: Final migration
about: {survey: BOBS08, area: T42/43P Bass Basin, line: $line, vertical_datum: mean sea level}
vars: {line: BOBS08-12, line_number: 12, data: ../data/bobs08, out: ../out/bobs08}

# 5.1 Transcription: a folder of SEG-D records
input: $data/$line

steps:
  # 5.2 Designature
  - designature: {signature: $data/far_field.csv, spectrum: same, cable_depth_m: 8, cable_depth_spread_m: 1}

  # 5.3 Initial gain recovery
  - gain: {id: initial_gain, t_power: 2}

  # 5.4 Resample and pre-filter
  - bandpass: {id: pre_filter, butterworth: [4, 12, 100, 72]}
  - resample: 4

  # 5.5 Correction for instrument delay
  - static: {id: instrument_delay, shift_ms: -50}

  # 5.8 Navigation merging. It changes no sample, and stands here because 5.7 needs offsets and water-bottom times.
  - navigation: {path: $data/$line.p190, cdp_interval_m: 12.5, missing: extrapolate}
  - water_bottom: {method: headers, note: From the navigation's water depths; the report digitised it from stacks.}

  # 5.6 Time frequency de-noise
  - tfdn: {low_hz: 0, high_hz: 20, threshold: 3.5, method: clip}

  # 5.7 Random spike attenuation
  - despike:
      window_ms: 100
      window_traces: 7
      matrix_windows: 7
      peak_ratio: 30
      deviations: 10
      method: scale
      start_ms:
        by: [wbt_ms, offset_m]
        values:
          200:  {100: 1900, 2000: 2400, 6200: 5400}
          1000: {100: 2900, 2000: 3400, 6200: 5800}
          2000: {100: 4300, 2000: 4400, 6200: 6200}
          3000: {100: 5300, 2000: 5400, 6200: 6400}

  # 5.9 First pass velocity analysis
  - pick_velocity:
      id: first_pass
      note: The crude functions are not in the report.
      interval_m: 1000
      search_pct: 40
      velocity:
        by: [wbt_ms, time_ms]
        values:
          100:  {100: 1500, 1000: 1900, 3000: 2700, 6000: 3700}
          3000: {3000: 1500, 3900: 1600, 5900: 2100, 8900: 3000}
      save: $out/${line}_first_pass.csv
  - qc: {id: brute_stack, title: Brute stack, velocity: first_pass}

  # 5.10 Tau-p deconvolution and linear noise attenuation. This transform is exact at 4 ms, so nothing is resampled.
  - taup_decon:
      note: The report does not say how many slopes share a filter. With few, it learns the beds and bends their AVO.
      moveout_ms: [-4500, 5500]
      moveout_step_ms: 10
      reference_offset_m: 6200
      gap_ms: 48
      operator_ms: 300            # 348 with the gap
      design_ms:
        by: [wbt_ms, moveout_ms]
        values:
          100: {-4500: [1000, 5000], 2890: [300, 4300], 5500: [0, 4000]}
          300: {-4500: [1200, 5200], 2890: [500, 4500], 5500: [100, 4100]}
          500: {-4500: [1400, 5400], 2890: [700, 4700], 5500: [300, 4300]}
      start_ms: {by: wbt_ms, values: {100: 0, 300: 200}}
      max_wbt_ms: 500
      window_traces: 41
  - taup_mute:
      note: The report does not give its scaling pattern. This one passes every slope that a reflection can have.
      moveout_ms: [-4500, 5500]
      moveout_step_ms: 10
      reference_offset_m: 6200
      time_from: seabed
      primary_ms: {by: time_ms, values: {300: [-2000, 4200], 2000: [-1800, 3200], 5000: [-1400, 2400]}}

  # 5.11 SRME
  - srme:
      group_interval_m: 12.5
      aperture_m: 1000            # 80 reciprocal traces
      aperture_taper_m: 750       # 60 of them tapered
      max_shots: 300
      shift_ms: 8
      iterations: 1               # one order
      source_depth_m: 6
  - adaptive_subtract:
      note: The report's 30 filter traces are read as 30 ms. In this water 30 samples would reach the primaries.
      gather: shot
      filter_ms: 30
      filter_traces: 1
      window_ms: 500
      window_traces: 21

  # 5.12 Receiver array simulation
  - array_simulation:
      velocity: first_pass
      decimate: 2
      time_from: seabed
      weights: {by: time_ms, values: {2000: [0, 1, 2, 1, 0], 3000: [1, 2, 3, 2, 1]}}

  # 5.13 CDP gather
  - geometry: {cdp_interval_m: 12.5}

  # 5.14 Reverse gain recovery
  - undo: initial_gain

  # 5.15 Spherical divergence
  - divergence: first_pass
  - qc: {id: srme_stack, title: SRME stack, velocity: first_pass}

  # 5.16 Radon multiple attenuation
  - radon:
      id: linear_radon
      method: linear
      moveout_ms: [-500, 4500]
      <<: &radon
        velocity: first_pass
        reference_offset_m: 6200
        moveout_step_ms: 10       # 501 and 401 traces
        low_hz: 4
        high_hz: 100
        interpolate: offset
        agc_window_ms: 300
        start_ms: {by: wbt_ms, values: {100: 600, 500: 900, 1000: 1500, 3000: 3500}}
        primary_ms:
          by: [wbt_ms, time_ms]
          values:
            100:  {600: [-1000, 1000], 1100: [-1000, 700], 1500: [-1000, 500], 6000: [-1000, 200]}
            500:  {1000: [-1000, 1000], 1500: [-1000, 700], 2000: [-1000, 400], 6000: [-1000, 200]}
            1000: {1000: [-1000, 1000], 1500: [-1000, 700], 2000: [-1000, 400], 6000: [-1000, 200]}  # printed as 7000
            1500: {1500: [-1000, 1000], 2000: [-1000, 700], 3000: [-1000, 400], 6000: [-1000, 200]}
            2000: {2000: [-1000, 1000], 3000: [-1000, 500], 4000: [-1000, 300], 6000: [-1000, 200]}
            3000: {3000: [-1000, 1000], 4000: [-1000, 500], 5000: [-1000, 300], 6000: [-1000, 200]}
  - radon: {id: parabolic_radon, method: parabolic, moveout_ms: [-800, 3200], <<: *radon}

  # 5.17 FX deconvolution and FK filter
  - fx_decon:
      id: prestack_fx
      note: The report gives neither the domain nor the mix-back of this step and the next.
      gather: offset
      filter_traces: 9
      window_traces: 96
      white_noise_pct: 1
      time_from: seabed
      mix_back_pct: &protect_shallow {by: time_ms, values: {1000: 90, 3000: 50}}
  - fk_filter: {gather: offset, cut_velocity: 1500, time_from: seabed, mix_back_pct: *protect_shallow}
  - qc: {id: demultiple_stack, title: FX deconvolution and FK filter stack, velocity: first_pass}

  # 5.18 First pass PSTM
  - smooth_velocity:
      id: first_smooth
      velocity: first_pass
      <<: &smoothing
        radius_m: {by: layer, values: {1: 1000, 12: 2000, 20: 4000, 30: 4000}}
        mix_back_pct: {by: layer, values: {1: 50, 12: 25, 20: 25, 30: 0}}
  - branch:
      - pstm:
          id: first_pstm
          note: Only the gathers that the second pass picks are made.
          velocity: first_smooth
          aperture_m: 5000
          stretch_mute_pct: 70
          interval_m: 1000

      # 5.19 Second pass velocity analysis
      - pick_velocity:
          id: second_pass
          interval_m: 1000
          velocity: first_pass
          nmo_velocity: first_smooth
          search_pct: 30
          save: $out/${line}_second_pass.csv

  # 5.20 Final PSTM
  - smooth_velocity: {id: second_smooth, velocity: second_pass, <<: *smoothing}
  - pstm: {id: final_pstm, velocity: second_smooth, aperture_m: 5000, stretch_mute_pct: 70}

  # 5.21 Third pass velocity analysis
  - pick_velocity:
      id: third_pass
      interval_m: 500
      velocity: second_pass
      nmo_velocity: second_smooth
      search_pct: 20
      order: 4
      save: [$out/$line.velocities.csv, $out/$line.velocities.handvel, $out/$line.velocities.sgy]
  - nmo: {id: remove_nmo, velocity: second_smooth, inverse: true}

  # 5.22 Residual Radon demultiple
  - radon:
      id: residual_radon
      method: linear
      velocity: third_pass
      order: 4
      reference_offset_m: 6200
      moveout_ms: [-800, 4000]
      moveout_step_ms: 10         # 481 traces
      low_hz: 4
      high_hz: 100
      primary_velocity_pct: 10
      interpolate: cdp

  # 5.23 NMO correction
  - nmo: {id: final_nmo, velocity: third_pass, order: 4}

  - branch:
      # 5.24 Outer trace mute
      - mute:
          id: outer_mute
          outer_ms:
            by: [wbt_ms, offset_m]
            values:
              200:  {100: 0, 320: 0, 720: 600, 6200: 4200}
              600:  {100: 300, 360: 300, 920: 1000, 6200: 4600}
              1000: {100: 800, 460: 800, 1220: 1400, 6200: 5000}
              1500: {100: 1300, 560: 1300, 1320: 1800, 6200: 5400}
              2000: {100: 1800, 660: 1800, 1420: 2400, 6200: 5800}
              2500: {100: 2300, 760: 2300, 1620: 2900, 6200: 6000}

      # 5.25 Inner trace mute
      - mute:
          id: inner_mute
          inner_end_ms: 6000
          inner_ms:
            by: [wbt_ms, offset_m]
            values:
              600:  {100: 1200, 540: 1600, 740: 2400}
              1000: {100: 1600, 540: 1800, 740: 2400}
              2000: {100: 2600, 540: 2800, 740: 3400}
              2500: {100: 3100, 540: 3300, 740: 3900}

      # 5.26 Stack
      - stack

      # 5.27 Gun and cable static corrections
      - &gun_and_cable {static: 8}

      # Section 8.1
      - &archive_headers
        set_header: &line_and_depths
          inline: $line_number
          source_water_depth_m: wbt_ms * 0.75
          receiver_water_depth_m: wbt_ms * 0.75

      # Section 7, item 2
      - branch:
          - &exponential_gain {gain: {db_per_s: 12, time_from: seabed}}
          - write:
              path: $out/${line}_raw_migration.sgy
              title: Raw migration
              <<: &archive        # sections 6 and 8
                polarity: seg_negative
                format: ibm
                headers:
                  <<: &places
                    inline: 181
                    shotpoint: [17, {byte: 189, scalar_byte: 201}]
                  cdp: [21, 185]
                  cdp_x_m: [193, 73, 81]     # a stacked trace's source and receiver are at its CDP
                  cdp_y_m: [197, 77, 85]

      # 5.28 Tau-p dip filter
      - &dip_filter
        dip_filter:
          dip_ms_per_trace: [-8, 8]
          mix_back_pct:
            by: [wbt_ms, time_ms]
            values:
              100:  {100: 90, 1000: 90, 2000: 80, 4000: 70}
              1000: {1000: 90, 2000: 90, 3000: 80, 5000: 70}
              2000: {2000: 90, 3000: 90, 4000: 80, 5000: 70}
              3000: {3000: 90, 4000: 90, 5000: 80, 6000: 70}

      # 5.29 FX deconvolution
      - &fx_decon
        fx_decon:
          note: The report does not give the mix-back.
          interleave: 2
          filter_traces: 15
          window_traces: 15
          white_noise_pct: 5
          time_from: seabed
          mix_back_pct: *protect_shallow

      # 5.30 Band-pass filter
      - &bandpass
        bandpass:
          butterworth:
            by: [wbt_ms, time_ms]
            values:
              100:  {100: [6, 18, 110, 72], 1000: [4, 12, 75, 72], 3000: [4, 12, 45, 60], 5000: [4, 12, 40, 48]}
              1000: {1000: [6, 18, 110, 72], 2000: [4, 12, 75, 72], 4000: [4, 12, 45, 60], 6000: [4, 12, 40, 48]}
              2000: {2000: [6, 18, 110, 72], 3000: [4, 12, 75, 72], 4500: [4, 12, 45, 60], 6000: [4, 12, 40, 48]}
              2500: {2500: [6, 18, 110, 72], 3500: [4, 12, 75, 72], 4000: [4, 12, 45, 60], 6000: [4, 12, 40, 48]}

      # 5.31 Exponential gain
      - *exponential_gain

      # 5.32 Post-stack scaling
      - balance: {id: post_stack_scaling, window_ms: [1200, 400], equalisation_pct: 80}

      # Section 7, item 1, and the shotpoint-to-CDP table
      - write: {path: "$out/${line}_final_migration.sgy", title: Final migration, <<: *archive}
      - write: $out/${line}_shotpoints.csv

  # 5.33 Angle products, and section 7, item 3
  - smooth_velocity: {id: angle_velocity, velocity: third_pass, iterations: 3, window_ms: 400, mix_back_pct: 50}
  - branch:
      - angle_mute: {id: near_angles, velocity: angle_velocity, degrees: [5, 25]}
      - stack
      - *gun_and_cable
      - *archive_headers
      - *dip_filter
      - *fx_decon
      - *bandpass
      - *exponential_gain
      - balance: {id: near_scalar, method: section, target_mean: 1000}
      - write: {path: "$out/${line}_near.sgy", title: Near angle migration 5-25 degrees, <<: *archive}
  - branch:
      - angle_mute: {id: far_angles, velocity: angle_velocity, degrees: [20, 40]}
      - stack
      - *gun_and_cable
      - *archive_headers
      - *dip_filter
      - *fx_decon
      - *bandpass
      - *exponential_gain
      - balance: {id: far_scalar, method: section, target_mean: 1000}
      - write: {path: "$out/${line}_far.sgy", title: Far angle migration 20-40 degrees, <<: *archive}

  # Section 7, item 4, and section 8.2
  - *gun_and_cable
  - set_header:
      id: stations
      note: The report does not define its stations. These are the CDPs nearest the source and the receiver.
      <<: *line_and_depths
      source_station: round(cdp + offset_m / 25)
      receiver_station: round(cdp - offset_m / 25)
  - write:
      <<: *archive
      path: $out/${line}_gathers.sgy
      title: Final PSTM gathers
      headers:
        <<: *places
        cdp: [21, 185, {byte: 203, type: int16}]
        cdp_x_m: 193
        cdp_y_m: 197
        source_station: 205
        receiver_station: 209
