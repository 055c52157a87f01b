# All routes: absorption, within a gain that the noise allows, and a cosmetic mute.
steps:
  - q_compensation: {q: 150, max_gain_db: 12, reference_hz: 30}
  - mute: {outer_ms: -80, time_from: seabed}
