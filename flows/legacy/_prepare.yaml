# Routes 1 to 4: geometry, the datum at sea level, and a filter against swell.
steps:
  - geometry: {cdp_interval_m: 6.25}
  - water_bottom: headers
  - static: {shift_ms: 13.3, note: 'Source and cable to sea level: (8 m + 12 m) / 1500 m/s.'}
  - bandpass: {butterworth: [5, 48, 200, 24], phase: minimum}
