format: 1
description: >
  What decides the height of a second wave? Two independent samples of R(t) profiles around scenario 1 of
  Guias (2020): one to fit a relation on, and one to test it on.
extends: second-wave-1.yaml

metrics:
  first_peak: {wave: 1, measure: peak}
  first_peak_day: {wave: 1, measure: peak_day}
  second_peak: {wave: 2, measure: peak}
  second_peak_day: {wave: 2, measure: peak_day}
  above: {wave: 2, measure: above_l1}
  below: {wave: 2, measure: below_l1}
  above_l2: {wave: 2, measure: above_l2}
  below_l2: {wave: 2, measure: below_l2}
  above_max: {wave: 2, measure: above_max}
  below_max: {wave: 2, measure: below_max}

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
