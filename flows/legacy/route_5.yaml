# Route 5 of Sargent, Hobbs and Gröcke (2011), Table 2: the contractor's original processing.
# Make the data with: seisflow model legacy data/legacy
seisflow: 1
name: Legacy route 5
vars: {data: ../../data/legacy, out: ../../out/legacy}
input: $data/deep.sgy
steps:
  - geometry: {cdp_interval_m: 6.25}    # the paper's 3.125 m would leave every other bin of this line empty
  - water_bottom: headers
  - static: 13.3
  - despike
  - gain: {t_power: 1.3, note: 'Divergence, before any velocity is known.'}
  - taup_mute: {moveout_ms: [-800, 1200], reference_offset_m: 1000, primary_ms: [-300, 550], moveout_taper_ms: 100}
  - bandpass: {butterworth: [4, 18, 110, 72], phase: minimum}
  - resample: 4
  # Only where the seabed is shallow, which on the modelled line is nowhere.
  - decon: {gap_ms: 48, operator_ms: 240, max_wbt_ms: 400}
  - rebin: 12.5
  - pick_velocity: {id: first_pass, interval_m: 1000, supergather_cdps: 7}
  - smooth_velocity: {id: first_smooth, velocity: first_pass, radius_m: 3000}
  - radon: {velocity: first_smooth, moveout_ms: [-40, 120], reference_offset_m: 1000, start_ms: 1850}
  - branch:
      - pstm: {velocity: first_smooth, aperture_m: 1000}
      - pick_velocity: {id: second_pass, velocity: first_smooth, interval_m: 1000, supergather_cdps: 7}
  - smooth_velocity: {id: final, velocity: second_pass, radius_m: 2000}
  - pstm: {velocity: final, aperture_m: 1000}
  - include: _mutes.yaml
  - stack
  - include: _finish.yaml
  - write: $out/route_5.sgy
