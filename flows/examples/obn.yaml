# Surface multiples out of a seabed node's upgoing gather, with a streamer survey of the same ground.
seisflow: 1
name: Node demultiple
vars: {data: ../../data, out: out}
input: $data/input.sgy
steps:
  # All surface multiples, within the streamer's offsets. This data is modelled in 2D; leave `spreading` out otherwise.
  - srme: {streamer: $data/streamer.sgy, spreading: line, ghosts: none}
  # Those that bounce in the water, at any offset and with the node's own wavelet.
  - mwd: {gather: receiver, spreading: line}
  # Fits both models at once.
  - adaptive_subtract
  - write: $out/result.sgy
