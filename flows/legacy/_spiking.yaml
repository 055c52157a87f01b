# Routes 3 and 4: deconvolution after stack.
steps:
  - gain: {id: before_spiking, t_power: 2}
  - decon: {gap_ms: 2, operator_ms: 80, time_from: seabed, design_ms: [-100, 3900], white_noise_pct: 1}
  - undo: before_spiking
