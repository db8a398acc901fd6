format: 1
description: Is this outbreak over? A stochastic model is fitted to simulated reports, and goes on from its hidden states.

model: seir
population: 20000
start: 2026-03-02
days: 140
initial: {I: 2}
parameters:
  T_inc: 4
  T_inf: 3
  R_before: {value: 1.5, label: R before the response}
  R_after: {value: 1, label: R under the response}
  Rt: {steps: {0: R_before, 2026-03-30: R_after}}
stochastic: {runs: 1000}

data:
  reported: {file: data/last-cases.csv, column: cases, kind: new}

fit:
  likelihood: particle
  particles: 500
  observe:
    reported: {output: cases, reporting: 0.7, noise: poisson, by: week}
  estimate:
    R_before: {min: 0.5, max: 6}
    R_after: {min: 0, max: 2}

project: {weeks: 8}

variants:
  baseline: {}
  stand-down:
    interventions:
      response_ends: {from: 2026-05-11, set: {Rt: R_before}}
