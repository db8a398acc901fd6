model:
  extends: seir
  compartments: [V, D]
  flows:
    recovery: {from: I, to: R, rate: (1 - fatality) / T_inf}
    death: {from: I, to: D, rate: fatality / T_inf}
    vaccination: {from: S, to: V, total: 2000}
  outputs:
    deaths: {count: death}
    cost: {count: 20 * vaccination}
strata: {age: [young, middle, old]}
population: {by: age, values: {young: 3e5, middle: 5e5, old: 2e5}}
mixing: {age: {normalise: true, contacts: [[9, 5, 1], [3, 8, 1], [1.5, 2.5, 3]]}}
start: 2026-01-01
days: 200
initial: {I: 100}
parameters:
  cut: 0
  fatality: {by: age, values: {young: 1e-4, middle: 2e-3, old: 0.04}}
interventions:
  distancing: {multiply: {Rt: 1 - cut}}
draws: {count: 20, seed: 3, sample: {Rt: {distribution: log-normal, mean: 2, sd: 0.1}}}
metrics:
  most_ill: {peak: I}
  old_deaths: {total: deaths, where: {age: [old]}, discount: 0.03}
  effort: {total: cut}
  cost_a_life: {value: -averted(cost) / averted(old_deaths)}
sweep: {scale: {T_inf: {values: [0.9, 1.1]}}, over_draws: true}
variants:
  baseline:
    model: {flows: {vaccination: {from: S, to: V, total: 0}}}
  ordered:
    model: {flows: {vaccination: {priority: {age: [young, old, middle]}}}}
    optimise:
      choose:
        vaccination: {order: age}
        cut: {values: [0.1, 0.2, 0.3]}
      minimise: cut
      maximise: averted(deaths)
      subject_to:
        capacity: {holds: most_ill <= 30000, probability: 0.75}
  scheduled:
    optimise:
      seed: 2
      choose:
        cut: {values: [0, 0.5], every: 30, from: 2026-01-31, until: 2026-05-01}
      minimise: effort
      subject_to: {capacity: most_ill <= 30000}
