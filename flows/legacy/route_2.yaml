# Route 2 of Sargent, Hobbs and Gröcke (2011), Table 2: a modelled notional source, then deghost from the data.
# Make the data with: seisflow model legacy data/legacy
seisflow: 1
name: Legacy route 2
vars: {data: ../../data/legacy, out: ../../out/legacy}
input: $data/deep.sgy
steps:
  - include: _prepare.yaml
  - debubble: {signature: $data/notional.csv, ormsby_hz: [2, 5, 80, 160]}
  - include: _stack.yaml
  # The longer operator also takes in the bubble that the model has left.
  - deghost: {ormsby_hz: [2, 5, 80, 160], operator_ms: 300}
  - include: _image.yaml
  - include: _finish.yaml
  - resample: 4
  - write: $out/route_2.sgy
