format: 1
description: >
  What decides the height of a second wave? Two independent samples of R(t) profiles around scenario 1 of
  Guias (2020): one to fit a relation on, and one to test it on.
extends: second-wave-1.yaml

metrics:
  first_peak: {wave: 1, measure: peak, label: Peak of the first wave}
  first_peak_day: {wave: 1, measure: peak_day, label: Day of the first peak}
  second_peak: {wave: 2, measure: peak, label: Peak of the second wave}
  second_peak_day: {wave: 2, measure: peak_day, label: Day of the second peak}
  above: {wave: 2, measure: above_l1, label: Area of Rt above 1, unit: days}
  below: {wave: 2, measure: below_l1, label: Area of Rt below 1, unit: days}
  above_l2: {wave: 2, measure: above_l2, label: L2 norm of Rt above 1}
  below_l2: {wave: 2, measure: below_l2, label: L2 norm of Rt below 1}
  above_max: {wave: 2, measure: above_max, label: Furthest rise of Rt above 1}
  below_max: {wave: 2, measure: below_max, label: Furthest fall of Rt below 1}

sweep: null
variants:
  standard: null
  scaled: null
  mild-lockdown: null
  training:
    sweep:
      design: lhs
      samples: 5000
      seed: 1
      vary: &profiles
        c0: {min: 0.9, max: 1.04}
        c60: {min: 1.05, max: 1.3}
        c120: {min: -0.3, max: -0.1}
        c190: {min: 1.8, max: 2.1}
        c250: {min: 0.275, max: 0.55}
        c300: {min: 1.2, max: 1.5}
  fresh:
    sweep: {design: lhs, samples: 5000, seed: 2, vary: *profiles}
