format: 1
description: >
  An outbreak that spreads across a map from one town, with and without a cordon around that town. It has the model of
  Santos et al. (2020), with the diffusion in two dimensions that they propose. The map and the diffusion are made up.

model: seir-vital
days: 360

space:
  cells: [100, 80]
  spacing: 0.5    # km
  diffusion: {E: D_move, I: D_move}
  maps: [60, 120, 180, 240]

population:    # a town, a city, and the country around them
  per_cell: 100 + 900 * exp(-from_town^2 / 18) + 2900 * exp(-((x - 36)^2 + (y - 26)^2) / 32)
initial:
  I: {per_cell: from_town < 1}    # one in each of those cells

parameters:
  # Case 2 of the paper's table 1, before its lockdown.
  beta: 0.58
  alpha: 0.00323
  T_inc: 4.29
  T_inf: 3.31
  D_move: {value: 0.1, label: diffusion, unit: km² a day}
  from_town: sqrt((x - 12)^2 + (y - 14)^2)
  ring: {per_cell: 6 < from_town and from_town < 7.5}
  inside: {per_cell: from_town < 7.5}

variants:
  baseline: {}
  cordon:
    interventions:
      cordon: {from: 0, multiply: {D_move: 1 - ring}}
  leaky-cordon:    # it lets 1% of the movement through
    interventions:
      cordon: {from: 0, multiply: {D_move: 1 - 0.99 * ring}}

metrics:
  total_cases: {total: cases}
  total_deaths: {total: deaths}
  outside: {value: (R + D) * (1 - inside), label: People infected outside the cordon}
