# Joint SRME and MWD on three modelled seabed nodes. Make the data with: seisflow model obn data/obn
seisflow: 1
name: Node demultiple
vars: {data: ../data/obn, out: ../out/obn}
input: $data/nodes.sgy
steps:
  - interpolate: {gather: receiver, spacing_m: 12.5}
  - srme: {streamer: $data/streamer.sgy, ghosts: none}
  - mwd: {gather: receiver}
  - adaptive_subtract: [srme, mwd]
  - write: $out/primaries.sgy
