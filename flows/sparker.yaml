# A multichannel sparker line from a small boat, with no signature and no tow depths.
#
#   seisflow model sparker data/sparker
#   seisflow run flows/sparker.yaml
#
# Defaults follow the line's scale, so few values need giving. docs/high-resolution.md explains the steps.
seisflow: 1
name: Sparker migration
about: {survey: Modelled data, line: $line}
vars: {line: sparker, data: ../data/sparker, out: ../out/sparker}
input: $data/$line.sgy
steps:
  - geometry
  - notch                                 # mains hum, before anything that makes it unsteady
  - edit_traces: {save: "$out/${line}_edits.csv"}
  - despike
  - tfdn: {high_hz: 500}
  - surface_scaling

  - heave
  # With a tide gauge: - tide: {path: $data/tides.csv, datum: LAT}
  - water_bottom: {save: "$out/${line}_seabed.csv"}
  - designature: {estimate: seabed, ormsby_hz: [50, 120, 400, 1200], white_noise_pct: 0.1}
  - srme: {ghosts: none}
  - mute: {outer_ms: -5, time_from: seabed, moveout_velocity: 1500, moveout: hyperbolic}

  - pick_velocity: {id: picks, interval_m: 15, stretch_mute_pct: 28, save: "$out/${line}_velocities.csv"}
  - smooth_velocity: {id: smooth, velocity: picks, radius_m: 45}
  - divergence: smooth
  - pstm: {velocity: smooth, aperture_m: 90}
  - angle_mute: {velocity: smooth, degrees: [0, 36]}
  - trim_statics
  - stack
  - write: $out/${line}_final.sgy
  - branch:
      - depth: {velocity: smooth, interval_m: 0.1, datum: seabed}
      - write: $out/${line}_depth.sgy
