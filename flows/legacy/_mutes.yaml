# All routes: an outer mute against stretch, and an inner one from the first multiple down.
steps:
  - mute:
      time_from: seabed
      outer_ms: {by: offset_m, values: {700: -200, 1100: 300}}
      inner_ms: {by: offset_m, values: {130: 900, 300: 900}}
