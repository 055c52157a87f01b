# Swell noise and spikes out of raw shots. Both steps change only what stands out from the neighbouring traces.
seisflow: 1
name: Swell noise and spikes
vars: {data: ../../data, out: out}
input: $data/input.sgy
steps:
  # Interpolates the few samples of each spike. It spares events that the traces share, so it needs no start time.
  - despike
  # Swell is strongest below 10 Hz, but its tail reaches well into the band of the deep reflections.
  # Noisy parts of the spectrum are replaced by a prediction from the quiet channels on either side.
  - tfdn: {high_hz: 60, threshold: 3.5}
  - write: $out/result.sgy
