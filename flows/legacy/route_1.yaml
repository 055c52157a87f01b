# Route 1 of Sargent, Hobbs and Gröcke (2011), Table 2: both filters designed from the data.
# Make the data with: seisflow model legacy data/legacy
seisflow: 1
name: Legacy route 1
vars: {data: ../../data/legacy, out: ../../out/legacy}
input: $data/deep.sgy
steps:
  - include: _prepare.yaml
  - debubble: {ormsby_hz: [2, 5, 80, 160], save: $out/debubble.csv}
  - include: _stack.yaml
  - deghost: {ormsby_hz: [2, 5, 80, 160]}
  - include: _image.yaml
  - include: _finish.yaml
  - resample: 4
  - write: $out/route_1.sgy
