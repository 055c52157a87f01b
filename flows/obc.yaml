# Dual-sensor summation on a modelled seabed cable. Make the data with: seisflow model obc data/obc
seisflow: 1
name: Seabed cable
vars: {data: ../data/obc, out: ../out/obc}
input: [$data/hydrophone.sgy, $data/geophone.sgy]
steps:
  - branch:
      # The downgoing field, as for mirror imaging.
      - pz_sum: {output: down, angle_dependent: true}
      - write: $out/down.sgy
  # The seabed's reflection coefficient makes the sum cancel the reverberation at the receiver as well as the ghost.
  - pz_sum: {angle_dependent: true, seabed_reflection: 0.4}
  - write: $out/up.sgy
