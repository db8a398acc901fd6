format: 1
description: A lockdown that begins when hospitals fill, and ends when they have emptied. All values are examples.

model:
  extends: seir
  compartments: [H, D]
  compartment_labels: {H: in hospital, D: dead}
  parameters: {severe: 0.02, T_stay: 10, fatal: 0.15}
  flows:
    recovery: {from: I, to: R, rate: (1 - severe) / T_inf}
    admission: {from: I, to: H, rate: severe / T_inf}
    discharge: {from: H, to: R, rate: (1 - fatal) / T_stay, stages: 3}
    death: {from: H, to: D, rate: fatal / T_stay}
  outputs:
    deaths: {count: death}
    beds: {level: H, label: Hospital beds in use, unit: beds}

population: 5e6
start: 2026-09-01
days: 365
initial: {I: 200}
parameters:
  Rt: 1.8
  T_inc: 3
  T_inf: 4
  alarm: {value: 1000, label: Threshold for a lockdown, unit: beds}

interventions:
  lockdown: {when: H > alarm, release: H < alarm / 3, multiply: {Rt: 0.4}}

baseline: no-lockdown
variants:
  no-lockdown: {interventions: {lockdown: null}}
  early: {parameters: {alarm: 500}}
  late: {parameters: {alarm: 2000}}

metrics:
  most_beds: {peak: beds, label: Most beds in use}
  total_deaths: {total: deaths}
