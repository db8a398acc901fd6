model:
  extends: seir
  compartments: [H]
  compartment_labels: {H: In hospital}
  parameters:
    severe: {value: 0.02, label: Share admitted}
  flows:
    recovery: {from: I, to: R, rate: (1 - severe) / T_inf}
    admission: {from: I, to: H, rate: severe / T_inf}
    discharge: {from: H, to: R, rate: 0.1}
  outputs:
    cases: {label: Symptom onsets}
    beds: {level: H, label: Occupied beds, unit: beds}
strata: {age: [young, old]}
mixing: {age: proportional}
population: {by: age, values: {young: 8e5, old: 2e5}}
start: 2026-01-05
days: 150
initial: {I: {by: age, values: {young: 50}, default: 0}}
parameters:
  Rt: {steps: {0: before, 60: 1.2}, label: Transmission}
  before: {value: 2, label: R before the measures}
  T_inf: {label: Time infectious, unit: days}
  severe: {by: age, values: {young: 0.01, old: 0.1}, unit: of cases}
variants:
  baseline: {}
  milder: {parameters: {before: 1.7}}
metrics:
  most_beds: {peak: beds, label: Most beds in use, unit: beds}
  busiest: {peak_day: beds, label: Busiest day}
sweep:
  vary: {before: {values: [1.5, 2.5]}}
