# A hull-mounted chirp in deep water: 100 ms of correlated pings, after a delay of 5 s that changes along the line.
#
#   seisflow model chirp data/chirp
#   seisflow run flows/chirp.yaml
seisflow: 1
name: Chirp profile
about: {survey: Modelled data, line: $line}
vars: {line: chirp, data: ../data/chirp, out: ../out/chirp}
input: {path: $data/$line.sgy, stacked: false}
steps:
  - geometry
  # If the pings are raw: - correlate: {sweep: {low_hz: 2000, high_hz: 6000, length_ms: 20, taper_ms: 2}}
  - bandpass: {low_hz: 1700, high_hz: 6800}
  - heave
  - water_bottom: {save: "$out/${line}_seabed.csv"}
  - gain: {db_per_s: 140, time_from: seabed, end_ms: 80}
  - envelope
  - write: {path: "$out/${line}_final.sgy", start: recorded}
  - branch:
      - depth: {velocity: {below_seabed: 1550}, interval_m: 0.04, datum: seabed}
      - write: $out/${line}_depth.sgy
