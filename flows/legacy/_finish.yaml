# All routes. The wavelet steps have removed the absorption that the whole section shares, so little gain is left to give.
steps:
  - q_compensation: {q: 150, max_gain_db: 12, reference_hz: 30}
  - mute: {outer_ms: -80, time_from: seabed}
