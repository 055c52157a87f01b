# Route 3 of Sargent, Hobbs and Gröcke (2011), Table 2: modelled signatures by angle, then spiking deconvolution.
# Make the data with: seisflow model legacy data/legacy
seisflow: 1
name: Legacy route 3
vars: {data: ../../data/legacy, out: ../../out/legacy}
input: $data/deep.sgy
steps:
  - include: _prepare.yaml
  - designature:
      ormsby_hz: [2, 5, 80, 160]
      signature_by_angle:
        0: {path: $data/far_field.csv, column: angle_0}
        10: {path: $data/far_field.csv, column: angle_10}
        20: {path: $data/far_field.csv, column: angle_20}
        30: {path: $data/far_field.csv, column: angle_30}
        40: {path: $data/far_field.csv, column: angle_40}
        50: {path: $data/far_field.csv, column: angle_50}
  - include: _stack.yaml
  - include: _spiking.yaml
  - include: _image.yaml
  - include: _finish.yaml
  - resample: 4
  - write: $out/route_3.sgy
