# Bubble and ghosts out of deep-water traces that came with no signature. Both filters are designed from the data.
seisflow: 1
name: Debubble and deghost
vars: {data: ../../data, out: out}
input: $data/input.sgy
steps:
  # Finds the ghosts from their notches, and inverts the rest of the wavelet.
  - debubble: {ormsby_hz: [2, 5, 80, 160], save: $out/debubble.csv}
  # On a line with more than near traces, NMO and stack would come here.
  - deghost: {ormsby_hz: [2, 5, 80, 160]}
  - write: $out/result.sgy
