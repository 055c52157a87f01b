# Route 4 of Sargent, Hobbs and Gröcke (2011), Table 2: statistical deconvolution before and after the stack.
# Make the data with: seisflow model legacy data/legacy
seisflow: 1
name: Legacy route 4
vars: {data: ../../data/legacy, out: ../../out/legacy}
input: $data/deep.sgy
steps:
  - include: _prepare.yaml
  - gain: {id: before_taup, t_power: 1.5}
  - taup_decon:
      moveout_ms: [-300, 750]
      reference_offset_m: 1000
      gap_ms: 80
      operator_ms: 140
      time_from: seabed
      design_ms: [120, 4120]
  - undo: before_taup
  - include: _stack.yaml
  - include: _spiking.yaml
  - include: _image.yaml
  - include: _finish.yaml
  - resample: 4
  - write: $out/route_4.sgy
