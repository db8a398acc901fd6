format: 1
description: >
  The mildest lockdown of 60 days, and its date, that keeps hospitals within their beds although R is uncertain. All
  values are examples.
extends: hospital-trigger.yaml

parameters:
  alarm: null
  begins: {value: 2026-10-15, label: First day of the lockdown}
  cut: {value: 0.5, label: Cut in transmission}
interventions:
  lockdown: {from: begins, until: begins + 60, multiply: {Rt: 1 - cut}}
variants:
  early: null
  late: null
  lockdown: {}

draws:
  count: 1000
  sample:
    Rt: {distribution: log-normal, mean: 1.8, sd: 0.1}
    severe: {min: 0.015, max: 0.025}

optimise:
  choose:
    cut: {min: 0, max: 0.9}
    begins: {min: 2026-09-15, max: 2027-01-15}
  minimise: cut
  subject_to:
    capacity: {holds: most_beds <= 12000, probability: 0.9}
