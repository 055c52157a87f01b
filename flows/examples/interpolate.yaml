# A node gather shot every 50 m, with aliased events and missing shots, interpolated to 12.5 m.
seisflow: 1
name: Node gather interpolation
vars: {data: data, out: out}
input: $data/input.sgy
steps:
  - interpolate:
      gather: receiver
      spacing_m: 12.5
      method: sparse_taup           # the method for aliased data
  - write: $out/result.sgy
