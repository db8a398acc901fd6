format: 1
description: >
  A model fitted to the simulated epidemic, with a posterior. The true values are 2.2, 0.7 and 1.35, a lockdown on
  day 42, and 60 people exposed at the start.

model: seir
population: 5e6
start: 2020-03-02
days: 300
initial: {E: 30, I: 40}
parameters:
  T_inc: 3
  T_inf: 4
  R_free: {value: 2, label: R before the lockdown}
  R_lockdown: {value: 1, label: R in the lockdown}
  R_after: {value: 1, label: R after the lockdown}
  lockdown_day: {value: 35, label: start of the lockdown}
  Rt: {steps: {0: R_free, lockdown_day: R_lockdown, 2020-06-22: R_after}}

data:
  reported: {file: data/simulated.csv, column: cases, kind: new}

fit:
  observe:
    reported: {output: cases, reporting: 0.5, delay: {mean: 5, sd: 2.6}, weekday: true}
  estimate:
    R_free: {min: 0.5, max: 6}
    R_lockdown: {min: 0.1, max: 3}
    R_after: {min: 0.1, max: 3}
    lockdown_day: {min: 10, max: 80}
    initial.E: {min: 1, max: 1000}
  posterior: {draws: 1000}

metrics:
  second_peak: {peak: cases, from: 120, label: second peak}
  second_peak_day: {peak_day: cases, from: 120, label: day of the second peak}
  total_cases: {total: cases}
