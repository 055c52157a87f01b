# Automatic velocity analysis of noisy CMP gathers that still hold their multiples.
seisflow: 1
name: Velocity analysis
vars: {data: data, out: out}
input: $data/input.sgy
steps:
  # With the seabed known, the picker fixes the water layer and can predict its multiples.
  - water_bottom: {method: headers}
  # The line is only 500 m long, so the analyses are close together.
  - pick_velocity: {id: picks, interval_m: 25, supergather_cdps: 3, save: $out/picks.csv}
  # A light smoothing takes out the scatter that noise leaves between neighbouring analyses.
  - smooth_velocity: {id: final, velocity: picks, radius_m: 75, save: $out/velocity.csv}
  - nmo: {velocity: final}
  - stack
  - write: $out/result.sgy
