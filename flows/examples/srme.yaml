# Surface multiples out of a towed-streamer line. Geometry, tow depths and water depth come from the headers.
seisflow: 1
name: SRME
vars: {data: ../../data, out: out}
input: $data/input.sgy
steps:
  # Predicts the multiples. On its own, `srme` would also subtract them, with the next step's defaults.
  - srme
  # Matches the model to each shot: one long filter, then short ones in sliding windows.
  - adaptive_subtract
  - write: $out/result.sgy
