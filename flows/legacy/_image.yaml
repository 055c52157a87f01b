# Routes 1 to 4: from the deconvolved stack to the migrated section.
steps:
  - bandpass:
      time_from: seabed
      ormsby_hz:
        by: time_ms
        values: {0: [0, 10, 110, 150], 400: [0, 10, 110, 150], 3000: [10, 20, 40, 60], 3500: [10, 20, 30, 50]}
  - fx_decon: {mix_back_pct: 50}
  - gain: {t_power: 1.3}
  - migrate: {velocity: final, aperture_m: 1000}
