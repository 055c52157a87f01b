# Upgoing pressure from the hydrophones (trace_id 11) and vertical geophones (12) of a seabed cable.
seisflow: 1
name: PZ summation
vars: {data: data, out: out}
input: $data/input.sgy
steps:
  # Receiver depths come from the headers. Shots 12.5 m apart are close enough to measure angles by.
  - pz_sum: {angle_dependent: true}
  - write: $out/result.sgy
