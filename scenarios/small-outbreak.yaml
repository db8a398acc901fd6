format: 1
description: One case in a made-up village. Chance decides whether there is an outbreak at all.

model: sir
population: 2000
days: 120
initial: {I: 1}
parameters: {Rt: 2, T_inf: 4}
stochastic: {runs: 1000, seed: 1}

variants:
  baseline: {}
  isolation:
    interventions:
      isolation: {when: I >= 10, multiply: {Rt: 0.6}}

metrics:
  peak_cases: {peak: cases}
  total_cases: {total: cases}
